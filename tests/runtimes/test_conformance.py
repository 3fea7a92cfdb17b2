"""What every runtime must do, tried on the real thing wherever that can run."""

import asyncio
import os
import socket
from dataclasses import replace

import pytest

from gateway.catalogue.capabilities import Verdict
from gateway.probing.engine import probe_machine
from gateway.probing.specimens import load_specimens
from gateway.sessions.performance import perform
from gateway.sessions.screen import Screen
from gateway.support.errors import LaunchError
from tests.runtimes.engine import everything_in
from tests.runtimes.work import (
    GREEN,
    RED,
    TONE_HERTZ,
    URL,
    Work,
    descendants,
    eventually,
    pitch_heard,
    processes,
    until_shown,
)

pytestmark = pytest.mark.images

RUNTIMES = ["sandbox", "docker", "qemu", "eaas", "oldwebtoday"]


@pytest.fixture
def machine(request):
    return request.getfixturevalue(f"{request.param}_machine")


@pytest.fixture
def host_port():
    with socket.create_server(("127.0.0.1", 0)) as listener:
        yield listener.getsockname()[1]


@pytest.fixture
def leftovers(request, machine):
    """Lists what a runtime keeps outside the gateway's own processes."""
    if machine.runtime == "docker":
        client = request.getfixturevalue("docker_engine")
        return lambda: everything_in(client)
    if machine.runtime == "eaas":
        server = request.getfixturevalue("eaas_server")
        return lambda: set(server.machines)
    return set


@pytest.mark.parametrize("machine", [*RUNTIMES, "older_oldwebtoday"], indirect=True)
async def test_a_work_is_seen_heard_and_used_in_confinement(machine, host_port, leftovers, scratch):
    # Inside QEMU's emulated network, the second address stands for the host's loopback.
    has_own_network = machine.runtime in ("qemu", "eaas")
    work = Work([f"{host}:{host_port}" for host in ["127.0.0.1", *["10.0.2.2"] * has_own_network]])
    before, kept_before = descendants(os.getpid()), leftovers()

    async with perform(machine, URL, work.respond, date="19990601120000") as show:
        await until_shown(show.screen, RED)
        second_viewer = await Screen.connect(await show.guest.open_screen())
        await until_shown(second_viewer, GREEN, clicking=True)
        second_viewer.close()
        await until_shown(show.screen, GREEN)

        report = await eventually(lambda: work.report)
        assert report["reached"] == report["proxy"]
        assert not report["router"]
        if machine.runtime == "qemu":
            assert report["day"] == "19990601"
        if not has_own_network:
            assert report["user"] != "0"
            assert not report["wrote"]

        if machine.sound:
            reader, writer = await show.open_sound()
            silence = await asyncio.wait_for(reader.readexactly(4096), 60)
            assert not any(silence)
            work.may_play.set()
            assert await pitch_heard(reader) == pytest.approx(TONE_HERTZ, abs=12)
            writer.close()
        started = descendants(os.getpid()) - before
        assert (
            show.guest.running
            and (started or leftovers() - kept_before)
            and list(scratch.iterdir())
        )

    assert not show.guest.running
    await show.guest.stop()
    with pytest.raises(LaunchError):
        await show.guest.open_screen()
    assert leftovers() == kept_before
    assert not list(scratch.iterdir())
    await eventually(lambda: not started & set(processes()))


@pytest.mark.parametrize("machine", RUNTIMES, indirect=True)
async def test_a_probe_tells_what_dillo_shows_from_what_it_does_not(machine):
    specimens = [each for each in load_specimens() if each.id in ("png-1.0", "bmp-3")]
    outcome = await probe_machine(machine, [replace(e, ways=e.ways[:1]) for e in specimens])

    assert outcome.valid, outcome.cause
    verdicts = {each.specimen: each.verdict for each in outcome.observations}
    assert verdicts == {"png-1.0": Verdict.SUPPORTED, "bmp-3": Verdict.UNSUPPORTED}


@pytest.mark.parametrize("machine", RUNTIMES, indirect=True)
async def test_a_launch_that_is_given_up_leaves_nothing(machine, leftovers, scratch):
    before, kept_before = descendants(os.getpid()), leftovers()

    async def launch():
        async with perform(machine, URL, Work().respond):
            await asyncio.Event().wait()

    launching = asyncio.create_task(launch())
    await eventually(lambda: descendants(os.getpid()) - before or leftovers() - kept_before)
    launching.cancel()
    await asyncio.gather(launching, return_exceptions=True)

    assert leftovers() == kept_before
    assert not list(scratch.iterdir())
    await eventually(lambda: not descendants(os.getpid()) - before)
