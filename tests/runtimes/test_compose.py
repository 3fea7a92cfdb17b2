"""docker-compose.yml on a real engine. Its images take many minutes, so it runs only if asked."""

import json
import os
import ssl
import subprocess
import time
from pathlib import Path

import pytest

from gateway.runtimes.docker.engine import FOLDER_LABEL
from gateway.runtimes.docker.recipes import build
from tests.runtimes.debian_base import debian_tar, require_tools, run
from tests.runtimes.engine import engine_folder, import_image, running_engine

pytestmark = [pytest.mark.compose, pytest.mark.timeout(3600)]

BASE = "netart-gateway-tests/plain"
ORIGIN = "http://127.0.0.1:8000"


def plain_base(client):
    """Debian and nothing else, but trusting the package registries that this host trusts."""
    trusted = os.environ.get("SSL_CERT_FILE") or ssl.get_default_verify_paths().cafile
    tar = debian_tar("plain.tar", ["apt"], f"--customize-hook=upload {trusted} /opt/trusted.pem")
    container = client.containers.create(import_image(client, tar, BASE), "true")
    container.commit(
        BASE, changes="ENV PIP_CERT=/opt/trusted.pem NODE_EXTRA_CA_CERTS=/opt/trusted.pem"
    )
    container.remove()


def until(condition, seconds=300):
    deadline = time.monotonic() + seconds
    while not (result := condition()):
        assert time.monotonic() < deadline
        time.sleep(0.5)
    return result


def test_compose_serves_a_work_on_a_container_browser_and_keeps_its_data(monkeypatch):
    require_tools("docker-compose", "nsenter", "curl")
    with engine_folder() as folder:
        folder.chmod(0o711)
        settings = {"BASE": BASE, "BROWSERS": "dillo", "BUILD_NETWORK": "host"}
        settings |= {"DOCKER_SOCKET": folder / "docker.sock", "GUESTS": folder / "guests"}
        for name, value in settings.items():
            monkeypatch.setenv(f"GATEWAY_{name}", str(value))
        monkeypatch.setenv("DOCKER_BUILDKIT", "0")
        monkeypatch.setenv("COMPOSE_DOCKER_CLI_BUILD", "0")

        def compose(*words):
            project = ("--project-name", "tested", "--file", "docker-compose.yml")
            return run(
                "docker-compose", *project, *words, cwd=Path(__file__).parents[2], timeout=3000
            )

        def curl(path, *options):
            inside = ("nsenter", "--net", "--target", (folder / "pid").read_text())
            jar = ("--cookie", folder / "cookies", "--cookie-jar", folder / "cookies")
            command = [*inside, "curl", "--silent", "--fail", "--noproxy", "*", *jar, *options]
            return subprocess.run([*command, ORIGIN + path], capture_output=True, timeout=60).stdout

        def launch():
            until(lambda: curl("/healthz"))
            variants = json.loads(curl("/api/works/tide"))["variants"]
            (variant,) = [each for each in variants if each["machine"] == "dillo-docker"]
            assert variant["stoplight"]
            order = json.dumps({"variant": variant["id"]})
            session = json.loads(curl("/api/sessions", "--json", order))["id"]
            until(lambda: json.loads(curl(f"/api/sessions/{session}"))["state"] == "ready")
            assert curl(f"/api/sessions/{session}/screenshot").startswith(b"\x89PNG")
            return session

        # Building needs the host's way to the registries. Running needs a bridge, which must not
        # be the host's; the engine's cache then spares the set-up service the network.
        with running_engine(folder, own_network=False) as client:
            plain_base(client)
            compose("build")
            list(build(["dillo"], base=BASE, network="host"))

        with running_engine(folder) as client:

            def service(name):
                label = {"label": f"com.docker.compose.service={name}"}
                return client.containers.list(all=True, filters=label)[0]

            def guests():
                return {
                    each["Id"] for each in client.api.containers(filters={"label": FOLDER_LABEL})
                }

            compose("up", "--detach")
            set_up = service("browsers")
            assert set_up.wait(timeout=1800)["StatusCode"] == 0, set_up.logs()
            ingest = ("gateway", "ingest", "/works/tide.warc.gz", "--work", "tide")
            compose("exec", "-T", "gateway", *ingest)
            launch()

            orphans = guests()
            service("gateway").kill()
            assert orphans & guests()
            compose("down")
            compose("up", "--detach")
            launch()
            assert not orphans & guests()
            compose("down")
            assert not guests()
