"""Choosing, making and reporting the Debian 12 root. runtimes/test_systems.py runs a real one."""

import json
import os
import tempfile
from pathlib import Path

import pytest

from gateway.catalogue.machine_spec import MachineSpec
from gateway.catalogue.machines import MachineState, all_machines, get_machine
from gateway.cli.main import main
from gateway.machines.registering import refresh, register
from gateway.runtimes import systems
from gateway.runtimes.registry import obstacle
from gateway.runtimes.sandbox import host_obstacle
from gateway.startup import debian_root, demo, doctor
from tests.helpers.common import require

LOST = MachineSpec(
    id="lost",
    name="Lost",
    runtime="sandbox",
    command=["lost-browser"],
    software=[{"name": "Lost", "package": "lost-browser"}, {"name": "Socat", "package": "socat"}],
)
HELPERS = [*systems.HELPERS, *systems.SOUND_HELPERS]
# It leaves a program and an entry for each package, as the real one would.
MMDEBSTRAP = f"""
for word; do
    case $word in --include=*) packages=${{word#*=}} ;; */new) root=$word ;; esac
done
mkdir -p "$root/usr/bin" "$root/var/lib/dpkg"
for name in $packages {" ".join(HELPERS)}; do
    install -m 4755 /dev/null "$root/usr/bin/$name"
    printf 'Package: %s\\nStatus: install ok installed\\nVersion: %s-1\\n\\n' "$name" "$VERSION"
done >"$root/var/lib/dpkg/status"
[ "$VERSION" != broken ]
"""


def program(path, text=""):
    path.parent.mkdir(parents=True, exist_ok=True)
    path.write_text(f"#!/bin/sh\n{text}\n")
    path.chmod(0o755)


@pytest.fixture
def root(monkeypatch):
    """Not yet made, and where `nobody` can reach it."""
    require(not host_obstacle(), host_obstacle())
    with tempfile.TemporaryDirectory(dir="/tmp") as folder:
        Path(folder).chmod(0o755)
        monkeypatch.setenv(systems.ROOT_VARIABLE, f"{folder}/root")
        yield Path(folder, "root")


@pytest.fixture
def tools(tmp_path, monkeypatch):
    """An apt that offers nothing."""
    program(tmp_path / "tools" / "apt-cache")
    program(tmp_path / "tools" / "mmdebstrap", MMDEBSTRAP)
    monkeypatch.setenv("PATH", f"{tmp_path / 'tools'}:{os.environ['PATH']}")
    return tmp_path / "tools"


@pytest.fixture
def make(home, root, tools, monkeypatch, capfd):
    require(os.geteuid() == 0, "Making a root needs root.")
    with home.store.writing() as db:
        for stock in all_machines(db):  # which of them this host lacks is beside the point
            stock.state = MachineState.RETIRED
    register(home, LOST)

    def run(version, *words):
        monkeypatch.setenv("VERSION", version)
        status = main(["--home", str(home.path), "--json", "debian-root", *words])
        return status, json.loads(capfd.readouterr().out)

    return run


def stored(home):
    with home.store.reading() as db:
        return get_machine(db, LOST.id)


def check_of_root(home):
    return doctor._check_root(home, doctor._machines(home))


@pytest.mark.slow
def test_a_root_is_made_when_needed_and_its_versions_are_the_machines(home, root, make):
    assert stored(home).obstacle
    assert not check_of_root(home).ok and "gateway debian-root" in check_of_root(home).detail

    status, made = make("1.0", "--if-needed")
    assert status == 0
    assert {"lost-browser", "openbox", "fonts-liberation"} <= set(made["packages"])
    assert not {"bubblewrap", "ffmpeg", "dillo"} & set(made["packages"])
    assert not (root / "usr/bin/lost-browser").stat().st_mode & 0o6000
    first = stored(home)
    assert not first.obstacle and [each["version"] for each in first.software] == ["1.0", "1.0"]
    assert check_of_root(home).ok and "runs lost;" in check_of_root(home).detail

    assert not make("2.0", "--if-needed")[1]["made"]
    status, fault = make("broken")
    assert status == 1 and "is as it was" in fault["error"]
    assert stored(home).fingerprint == first.fingerprint
    assert make("2.0")[1]["made"]
    assert stored(home).fingerprint != first.fingerprint
    assert {path.name for path in root.parent.iterdir()} == {"root", "root.lock"}


@pytest.mark.parametrize(("offer", "needed"), [("1.0-1", False), ("1:1snap1", True)])
def test_no_root_is_needed_for_what_the_host_offers_unless_as_a_snap(root, tools, offer, needed):
    entry = f"%s:\\n  Installed: (none)\\n  Candidate: {offer}\\n"
    program(tools / "apt-cache", f"shift 2; printf '{entry}' \"$@\"")
    assert debian_root.is_needed([LOST]) == needed


def test_bad_input_leaves_everything_alone(root, make):
    status, fault = make("1.0", "--mirror", "mirror.example")
    assert status == 2 and "whole address" in fault["error"]
    program(root / "precious")
    status, fault = make("1.0")
    assert status == 2 and systems.ROOT_VARIABLE in fault["error"]
    assert list(root.parent.rglob("*")) == [root, root / "precious"]


def test_the_host_comes_first_unless_it_has_only_a_snap(root, tmp_path, monkeypatch):
    monkeypatch.setattr(systems, "HOST", host := systems.System(tmp_path))
    for folder in (root, tmp_path):
        for name in (*HELPERS, "lost-browser", "snap"):
            program(folder / "usr/bin" / name)
    assert systems.system_for(LOST) == host

    program(browser := tmp_path / "usr/bin/lost-browser", 'exec /snap/bin/lost-browser "$@"')
    assert systems.system_for(LOST).root == root
    for target in ("/usr/bin/snap", "lost-browser", "../../../usr/bin/lost-browser"):
        browser.unlink()
        browser.symlink_to(target)
        assert systems.system_for(LOST).root == root


def test_a_root_that_guests_cannot_reach_says_so(root):
    require(os.geteuid() == 0, "Only root starts its guests as another user.")
    for name in (*HELPERS, "lost-browser"):
        program(root / "usr/bin" / name)
    assert obstacle(LOST) is None
    root.parent.chmod(0o700)
    assert f"may not enter {root.parent}" in obstacle(LOST)


def test_the_demo_names_each_machine_that_it_lacks_and_the_remedy(
    home, root, tmp_path, monkeypatch
):
    monkeypatch.setattr(systems, "HOST", systems.System(tmp_path / "bare"))
    for is_debian_12, remedy in ((True, "sudo apt install"), (False, "gateway debian-root")):
        monkeypatch.setattr(systems, "host_is_debian_12", lambda answer=is_debian_12: answer)
        refresh(home)
        lines = demo.machines_left_out(home)
        for name in ("dillo", "webkit-2016", "webkit-java", "chromium-ruffle"):
            assert any(name in line.partition(" cannot")[0] and remedy in line for line in lines)
