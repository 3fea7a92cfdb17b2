import contextlib
import tempfile
from pathlib import Path

import pytest

from gateway.catalogue.machine_spec import MachineSpec
from gateway.runtimes.docker.recipes import GUEST_IMAGE
from gateway.runtimes.registry import obstacle
from tests.helpers.common import leave_out_if_fast, require
from tests.runtimes import eaas_stand_in, oldwebtoday_images
from tests.runtimes.debian_base import require_tools
from tests.runtimes.disk_image import disk_image

ERRAND = (Path(__file__).parent / "guests" / "errand.sh").read_text()
DILLO_WITH_ERRAND = {
    "command": ["sh", "-c", 'sh ~/errand.sh "$0" & exec dillo "$1"', "{proxy}", "{url}"],
    "files": {"~/errand.sh": ERRAND},
}


def pytest_configure(config):
    config.pluginmanager.import_plugin("tests.runtimes.engine")


def usable(**keys):
    leave_out_if_fast()
    machine = MachineSpec(id="tested", name="Tested", **keys)
    require(not (reason := obstacle(machine)), reason)
    return machine


@pytest.fixture
def scratch(monkeypatch):
    """The temporary folder, with nothing of any other gateway in it."""
    with tempfile.TemporaryDirectory(dir="/tmp") as folder:
        Path(folder).chmod(0o711)
        monkeypatch.setattr(tempfile, "tempdir", folder)
        yield Path(folder)


@pytest.fixture
def sandbox_machine():
    return usable(runtime="sandbox", **DILLO_WITH_ERRAND)


@pytest.fixture
def docker_machine(dillo_image):
    return usable(runtime="docker", image=dillo_image, **DILLO_WITH_ERRAND)


@pytest.fixture(scope="session")
def oldwebtoday_stand_ins(docker_engine, dillo_image):
    oldwebtoday_images.build_stand_ins(docker_engine, GUEST_IMAGE)


@pytest.fixture
def oldwebtoday_machine(oldwebtoday_stand_ins):
    return usable(runtime="docker", image=oldwebtoday_images.NEWER)


@pytest.fixture
def older_oldwebtoday_machine(oldwebtoday_stand_ins):
    keys = {"sound": False, "capabilities": ["SETUID", "SETGID"]}
    return usable(runtime="docker", image=oldwebtoday_images.OLDER, **keys)


@pytest.fixture
def blank(tmp_path):
    """A disk with nothing to boot, for tests that need no guest."""
    require_tools("qemu-system-x86_64", "qemu-img")
    (path := tmp_path / "blank.img").write_bytes(bytes(1 << 20))
    path.chmod(0o600)
    return path


@pytest.fixture
def qemu_machine(tmp_path, debian_system):
    # States are saved beside the disk, and must not stay in the cache.
    (disk := tmp_path / "dillo.qcow2").symlink_to(disk_image())
    return usable(runtime="qemu", disk=str(disk))


@pytest.fixture
async def eaas(tmp_path_factory):
    """Starts a stand-in with the given settings."""
    async with contextlib.AsyncExitStack() as stack:

        async def start(**settings):
            stand_in = eaas_stand_in.StandIn(tmp_path_factory.mktemp("eaas"), **settings)
            return await stack.enter_async_context(stand_in.serving())

        yield start


@pytest.fixture
async def eaas_server(eaas, debian_system):
    return await eaas(disk=disk_image(), needs_login=True)


@pytest.fixture
def eaas_login(monkeypatch):
    monkeypatch.setenv("TEST_EAAS_PASSWORD", eaas_stand_in.PASSWORD)
    return {"user": eaas_stand_in.USER, "password_env": "TEST_EAAS_PASSWORD"}


@pytest.fixture
def eaas_machine(eaas_server, eaas_login):
    where = {"server": eaas_server.url, "environment": eaas_stand_in.ENVIRONMENT}
    return usable(runtime="eaas", **where, **eaas_login)
