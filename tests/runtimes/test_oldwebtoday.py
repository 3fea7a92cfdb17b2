"""The shipped definitions, each on a stand-in that starts as its real image does."""

import pytest

from gateway.catalogue.machine_spec import read_machine_file
from gateway.sessions.performance import perform
from gateway.support.shipped_files import shipped_folder
from tests.runtimes.oldwebtoday_images import FOR_REAL_IMAGE
from tests.runtimes.work import RED, URL, Work, eventually, until_shown

FOLDER = shipped_folder("machines") / "oldwebtoday"
SUDO = {"SETUID", "SETGID", "AUDIT_WRITE"}
NEEDS = {
    "chrome-53": set(),
    "firefox-49": SUDO | {"CHOWN"},
    "ie-4": SUDO,
    "ie-5.5": set(),
    "netscape-3": SUDO,
    "netscape-4": SUDO | {"CHOWN"},
}


def on_its_stand_in(name, without=None):
    machine = read_machine_file(FOLDER / f"{name}.yaml")
    kept = [each for each in machine.capabilities if each != without]
    return machine.model_copy(update={"image": FOR_REAL_IMAGE[machine.image], "capabilities": kept})


@pytest.mark.parametrize("name", sorted(path.stem for path in FOLDER.iterdir()))
async def test_a_definition_shows_a_work_with_no_more_privilege_than_it_needs(
    name, docker_engine, oldwebtoday_stand_ins
):
    machine = on_its_stand_in(name)
    browser = docker_engine.images.get(machine.image).id
    async with perform(machine, URL, Work().respond) as show:
        await until_shown(show.screen, RED)
        for container in docker_engine.containers.list():
            limits = container.attrs["HostConfig"]
            needs = NEEDS[name] if container.attrs["Image"] == browser else set()
            assert (set(limits["CapAdd"] or ()), limits["CapDrop"]) == (needs, ["ALL"])
            assert needs or limits["SecurityOpt"] == ["no-new-privileges"]


@pytest.mark.parametrize("capability", ["SETUID", "SETGID", "CHOWN"])
async def test_firefox_gets_no_proxy_without(capability, oldwebtoday_stand_ins):
    async with perform(on_its_stand_in("firefox-49", capability), URL, Work().respond) as show:
        await eventually(lambda: "No proxy is set" in show.guest.last_output)
