"""Deploys docker-stack.yml on a test Swarm, and visits it through its nginx.

No image can be pulled here. The gateway's and nginx's are stand-ins that run this host's programs
and this checkout; the guests' is built as a user builds it.
"""

import contextlib
import http.client
import io
import json
import os
import ssl
import sys
import tarfile
from pathlib import Path

from gateway.catalogue.machine_spec import MachineSpec
from tests.cluster.swarm import entered
from tests.helpers.common import Answer, wait_for
from tests.runtimes.debian_base import run, swarm_base_tar
from tests.runtimes.engine import BASE_IMAGE, import_image

CHECKOUT = Path(__file__).parents[2]
HOST = "art.example.test"
CONFIG = f"""
public_url: https://{HOST}
replay_domain: replay.other.test
trusted_proxies: [10.214.0.0/24]
cluster:
  network: 10.214.0.0/24
sessions:
  total: 20
  absent_seconds: 300
web:
  pages_per_second: 1000
probes:
  every_minutes: 0
"""
_NGINX = b"daemon off; user root; pid /tmp/pid; events {} http { include conf.d/*.conf; }"


def _stand_in(node, name, command):
    with tarfile.open(fileobj=(buffer := io.BytesIO()), mode="w") as archive:
        for path in ("/bin", "/lib", "/lib64", "/tmp", "/var/lib/nginx", "/var/log/nginx"):
            archive.add(path, recursive=False)
        for path in ("alternatives", "ld.so.cache", "passwd", "group", "fonts"):
            archive.add(f"/etc/{path}")
        member = tarfile.TarInfo("etc/nginx/nginx.conf")
        member.size = len(_NGINX)
        archive.addfile(member, io.BytesIO(_NGINX))
    path = f"{Path(sys.executable).parent}:/usr/sbin:/usr/bin"
    changes = [f"CMD {json.dumps(command)}", f"ENV PATH={path} GATEWAY_HOME=/data"]
    node.client.api.import_image_from_data(buffer.getvalue(), name, changes=changes)
    # By its id, so that the engine does not look for a registry.
    return node.client.images.get(name).id


class Stack:
    def __init__(self, swarm, home):
        self.swarm, self.home, self.client = swarm, home, swarm.manager.client

    def deploy(self, folder, postgres):
        manager = self.swarm.manager
        certificate = "req -x509 -newkey rsa:2048 -nodes -subj /CN=x -keyout key.pem -out chain.pem"
        run("openssl", *certificate.split(), cwd=folder)
        programs = {"/usr", sys.base_prefix, sys.prefix, str(CHECKOUT)}
        volumes = [f"{path}:{path}:ro" for path in sorted(programs)]
        database = f"{postgres.folder}:{postgres.folder}"
        services = {"gateway": {"volumes": [*volumes, database]}, "nginx": {"volumes": volumes}}
        (folder / "host.yml").write_text(json.dumps({"version": "3.8", "services": services}))
        serve = ["gateway", "serve", "--host", "0.0.0.0"]
        settings = {
            "GATEWAY_IMAGE": _stand_in(manager, "gateway", serve),
            "GATEWAY_NGINX_IMAGE": _stand_in(manager, "nginx", ["nginx"]),
            "GATEWAY_SHARED_HOME": str(self.home),
            "GATEWAY_DOCKER_SOCKET": str(manager.socket),
            "GATEWAY_TLS": str(folder),
        }
        files = ("-c", CHECKOUT / "docker-stack.yml", "-c", folder / "host.yml")
        deploy = ("stack", "deploy", "--resolve-image", "never", *files, "art")
        manager.docker(*deploy, env=os.environ | settings)
        self.until_whole()

    def until_whole(self):
        def serving():
            return sum(b"Serving at" in each.logs() for each in self.gateways()) == 2

        def answers():
            with contextlib.suppress(OSError):
                return all(self.request("GET", "/healthz").status == 200 for _ in range(4))

        wait_for(lambda: serving() and answers(), 300)

    def build_guests(self):
        import_image(self.client, swarm_base_tar(), BASE_IMAGE)
        (built,) = self.gateway("machine", "build", "dillo", "--swarm", "--base", BASE_IMAGE)
        self.machine = MachineSpec.model_validate(built)
        self.swarm.worker.client.images.load(
            self.client.images.get(built["image"]).save(named=True)
        )

    def gateways(self):
        label = "com.docker.swarm.service.name=art_gateway"
        return self.client.containers.list(filters={"label": label}, ignore_removed=True)

    def gateway(self, *arguments):
        """Runs a command in a gateway's container, as an operator does."""
        command = ("exec", self.gateways()[0].id, "gateway", *arguments, "--json")
        return json.loads(self.swarm.manager.docker(*command))

    def guests(self):
        return self.client.services.list(filters={"label": "netart-gateway.guest"})

    def request(self, method, url, body=None, headers=None):
        trusting = ssl.create_default_context()
        trusting.check_hostname, trusting.verify_mode = False, ssl.CERT_NONE
        link = http.client.HTTPSConnection(self.swarm.manager.address, timeout=90, context=trusting)
        with entered(self.swarm.switch), contextlib.closing(link):
            link.request(method, url, body and json.dumps(body), {"Host": HOST} | (headers or {}))
            response = link.getresponse()
            return Answer(response.status, response.headers, response.read())
