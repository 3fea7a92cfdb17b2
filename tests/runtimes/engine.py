"""A private Docker engine, and an image for it. Load this module as a pytest plugin."""

import contextlib
import json
import shutil
import subprocess
import tempfile
import time
from pathlib import Path

import docker
import pytest

from gateway.runtimes.docker.recipes import build
from tests.runtimes.debian_base import base_tar, require_tools

BASE_IMAGE = "netart-gateway-tests/base"
START_SECONDS = 90


@contextlib.contextmanager
def running_engine(folder, *, own_network=True):
    """Sets DOCKER_HOST, and yields a client. It changes nothing in the host's networking."""
    require_tools("dockerd", "setpriv", "unshare", "ip")
    address, settings = f"unix://{folder}/docker.sock", folder / "daemon.json"
    settings.write_text(json.dumps({"deprecated-key-path": str(folder / "key.json")}))
    command = [
        *("dockerd", "--host", address, "--config-file", settings, "--pidfile", folder / "pid"),
        *("--data-root", folder / "data", "--exec-root", folder / "exec"),
        *("--bridge=none", "--iptables=false", "--ip-forward=false", "--ip-masq=false"),
    ]
    if own_network:
        command = ["unshare", "--net", "sh", "-c", 'ip link set lo up; exec "$@"', "-", *command]
    # Its mounts end with its namespace, and it ends with the tests, however they end.
    command = ["setpriv", "--pdeathsig", "TERM", "unshare", "--mount", *command]
    with (folder / "log").open("w") as log, pytest.MonkeyPatch.context() as patch:
        patch.setenv("DOCKER_HOST", address)
        process = subprocess.Popen(command, stdout=log, stderr=log, start_new_session=True)
        try:
            with contextlib.closing(wait_for_engine(process, address, folder / "log")) as client:
                try:
                    yield client
                finally:
                    for container in client.containers.list(all=True, ignore_removed=True):
                        container.remove(force=True)
        finally:
            process.terminate()
            process.wait(START_SECONDS)


def wait_for_engine(process, address, log):
    deadline = time.monotonic() + START_SECONDS
    while process.poll() is None and time.monotonic() < deadline:
        with contextlib.suppress(docker.errors.DockerException):
            return docker.DockerClient(address, timeout=300)
        time.sleep(0.1)
    pytest.fail(f"dockerd did not start: {log.read_text()[-2000:]}")


@contextlib.contextmanager
def engine_folder():
    """Short enough for the names of the engine's sockets, which pytest's folders are not."""
    folder = Path(tempfile.mkdtemp(prefix="engine-", dir="/tmp"))
    try:
        yield folder
    finally:
        shutil.rmtree(folder, ignore_errors=True)


def everything_in(client):
    containers = client.containers.list(all=True, sparse=True)
    return {each.id for each in (*containers, *client.networks.list(), *client.volumes.list())}


def import_image(client, tar, name):
    with tar.open("rb") as file:
        client.api.import_image_from_data(file, name)
    return client.images.get(name).tags[0]


@pytest.fixture(scope="session")
def debian_system():
    return base_tar()


@pytest.fixture(scope="session")
def docker_engine():
    """A `docker.DockerClient`. DOCKER_HOST names the engine for the rest of the run."""
    with engine_folder() as folder, running_engine(folder) as client:
        yield client


@pytest.fixture(scope="session")
def dillo_machine(docker_engine, debian_system):
    """What `gateway machine build dillo` makes."""
    (machine,) = build(["dillo"], base=import_image(docker_engine, debian_system, BASE_IMAGE))
    return machine


@pytest.fixture(scope="session")
def dillo_image(dillo_machine):
    """The name of an image that `runtime: docker` and `image:` alone can run."""
    return dillo_machine.image
