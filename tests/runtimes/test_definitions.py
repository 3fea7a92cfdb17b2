"""What a definition may say: from a file, and from the web."""

import subprocess

import pytest
import yaml

from gateway.catalogue.machine_spec import MachineSpec, read_machine_file
from gateway.runtimes.docker.recipes import GUEST, recipes
from gateway.runtimes.eaas.server import Server, remember_server
from gateway.runtimes.qemu.disks import with_disk_located
from gateway.runtimes.web_safety import check_safe_from_web
from gateway.support.errors import InputError
from gateway.support.shipped_files import shipped_folder
from tests.runtimes.debian_base import require_tools

MACHINES = shipped_folder("machines")
DOCKER = {"runtime": "docker", "image": "museum/browser:1"}
QEMU = {"runtime": "qemu", "disk": "pc.img"}
LOGIN = {"server": "https://eaas.example.org", "user": "us", "password_env": "EAAS_PASSWORD"}
EAAS = {"runtime": "eaas", "environment": "abc-1", **LOGIN}


def machine(keys):
    return MachineSpec(id="tested", name="Tested", **keys)


def written(folder, keys):
    (path := folder / "machine.yaml").write_text(yaml.safe_dump({"id": "a", "name": "A", **keys}))
    return path


@pytest.fixture
def home(tmp_path):
    (tmp_path / "disks").mkdir()
    for folder in (tmp_path, tmp_path / "disks"):
        (folder / "pc.img").write_bytes(bytes(4096))
    (tmp_path / "disks" / "link.img").symlink_to(tmp_path / "pc.img")
    remember_server(tmp_path, Server(**LOGIN))
    return tmp_path


def test_the_examples_and_recipes_are_sound():
    examples = [path for path in MACHINES.glob("*/*.yaml") if path.name != "recipes.yaml"]
    # v86's example is refused until staff say that they may distribute its disk.
    examples = [path for path in examples if path.parent.name != "v86"]
    assert {read_machine_file(path).runtime for path in examples} == {"docker", "qemu", "eaas"}
    stock = {spec.id: spec for spec in map(read_machine_file, MACHINES.glob("*.yaml"))}
    browsers = {name for name, spec in stock.items() if spec.runtime == "sandbox"}
    assert set(recipes()) == {GUEST, *browsers}


@pytest.mark.parametrize(
    ("keys", "cause"),
    [
        ({"runtime": "docker"}, "image: is required"),
        ({"runtime": "qemu"}, "disk: is required"),
        (EAAS | {"environment": None}, "environment: is required"),
        (DOCKER | {"image": "a/../../containers"}, "image's name"),
        (DOCKER | {"disk": "pc.img"}, "disk: has no effect"),
        (QEMU | {"command": ["dillo"]}, "command: has no effect"),
        (QEMU | {"hardware": {"cpu": "host,migratable=no"}}, "hardware.cpu"),
        (QEMU | {"start_seconds": 0}, "start_seconds"),
        (EAAS | {"password": "secret"}, "never stored"),
        (EAAS | {"server": "https://us:secret@eaas.example.org"}, "leave out any password"),
        (EAAS | {"server": "eaas.example.org"}, "whole address"),
        (EAAS | {"password_env": None}, "exactly one"),
    ],
)
def test_a_bad_definition_names_its_fault_and_no_secret(tmp_path, keys, cause):
    with pytest.raises(InputError, match=cause) as refusal:
        read_machine_file(written(tmp_path, keys))
    assert "secret" not in str(refusal.value).removeprefix(str(tmp_path))


def test_defaults_follow_the_runtime_and_survive_storing():
    assert machine(QEMU).start_seconds > machine(DOCKER).start_seconds
    assert not machine(EAAS | {"sound": True}).sound
    for spec in map(machine, (DOCKER, EAAS, QEMU, QEMU | {"start_seconds": 60})):
        assert MachineSpec(**spec.model_dump(mode="json", exclude_defaults=True)) == spec
        assert MachineSpec(**spec.model_dump(mode="json")) == spec


def test_a_disk_is_beside_its_definition_or_else_in_the_home(home):
    (elsewhere := home / "elsewhere").mkdir()
    for folder, disk in ((home, "pc.img"), (elsewhere, "disks/pc.img")):
        spec = with_disk_located(read_machine_file(written(folder, QEMU)), home)
        assert spec.disk == str(home / disk)


@pytest.mark.parametrize("keys", [DOCKER, DOCKER | {"command": ["sh"]}, QEMU, EAAS])
def test_the_web_may_register(home, keys):
    check_safe_from_web(machine(keys), home)
    check_safe_from_web(with_disk_located(machine(keys), home), home)


@pytest.mark.parametrize(
    ("keys", "cause"),
    [
        ({"runtime": "sandbox", "command": ["sh"]}, "from the web"),
        ({"runtime": "visitor", "browsers": [machine(DOCKER)]}, "from the web"),
        (DOCKER | {"browsers": [machine({"runtime": "sandbox", "command": ["sh"]})]}, "browsers"),
        (DOCKER | {"capabilities": ["SYS_ADMIN"]}, "capabilities"),
        (DOCKER | {"software": [{"name": "A", "package": "sudo"}]}, "host's packages"),
        (DOCKER | {"memory_mb": 16000}, "at most"),
        (QEMU | {"disk": "../pc.img"}, "only the name"),
        (QEMU | {"disk": "{home}/pc.img"}, "only the name"),
        (QEMU | {"disk": "{home}/disks/../pc.img"}, "only the name"),
        (QEMU | {"disk": "link.img"}, "is a link"),
        (QEMU | {"disk": "absent.img"}, "has no absent.img"),
        (EAAS | {"server": "https://other.example.org"}, "must match"),
        (EAAS | {"client_url": "https://other.example.org"}, "must match"),
        (EAAS | {"password_env": "OTHER_SECRET"}, "must match"),
        (EAAS | {"password_env": None, "password_file": "config.yaml"}, "must match"),
    ],
)
def test_the_web_may_not_register(home, keys, cause):
    if "disk" in keys:
        keys = keys | {"disk": keys["disk"].format(home=home)}
    with pytest.raises(InputError, match=cause):
        check_safe_from_web(machine(keys), home)


def test_the_web_may_not_name_a_disk_that_leads_to_another_file(home):
    require_tools("qemu-img")
    overlay = ["-f", "qcow2", "-F", "raw", "-b", home / "pc.img", home / "disks" / "overlay"]
    subprocess.run(["qemu-img", "create", "-q", *overlay], check=True)
    with pytest.raises(InputError, match="depends on another file"):
        check_safe_from_web(machine(QEMU | {"disk": "overlay"}), home)
