import asyncio
import os
import sys
from pathlib import Path

from gateway.runtimes.docker.engine import FOLDER_LABEL, PLACE_LABEL
from gateway.runtimes.ownership import is_abandoned, place_of
from gateway.runtimes.registry import remove_orphans
from gateway.sessions.performance import perform
from gateway.support.scratch import Scratch, remove_abandoned
from tests.runtimes.conftest import usable
from tests.runtimes.engine import everything_in
from tests.runtimes.work import URL, Work, descendants, eventually, processes


async def test_after_kill_9_every_orphan_goes_and_nothing_else(
    docker_engine,
    sandbox_machine,
    docker_machine,
    oldwebtoday_machine,
    blank,
    eaas_machine,
    eaas_server,
    scratch,
):
    client, image = docker_engine, docker_machine.image
    # A gateway in a container of its own has folders that this one cannot see.
    elsewhere = {FOLDER_LABEL: f"{scratch}/unseen", PLACE_LABEL: f"{place_of(scratch)}"}
    strangers = [
        client.containers.create(image, name="netart-gateway-lookalike"),
        client.containers.create(image, labels=elsewhere),
        client.networks.create("netart-gateway-lookalike"),
        client.volumes.create("netart-gateway-lookalike"),
    ]
    eaas_server.disk, qemu_machine = blank, usable(runtime="qemu", disk=str(blank))
    machines = [sandbox_machine, docker_machine, oldwebtoday_machine, qemu_machine, eaas_machine]
    async with perform(oldwebtoday_machine, URL, Work().respond) as living:
        kept, kept_folders = everything_in(client), set(scratch.iterdir())
        doomed = await asyncio.create_subprocess_exec(
            *(sys.executable, Path(__file__).with_name("doomed_gateway.py")),
            *(machine.model_dump_json(exclude_defaults=True) for machine in machines),
            stdout=asyncio.subprocess.PIPE,
            env=os.environ | {"TMPDIR": str(scratch)},
        )
        try:
            for _ in range(3):  # the other two are killed while they wait for their guests
                assert await asyncio.wait_for(doomed.stdout.readline(), 90)
            await eventually(lambda: list(scratch.glob("*/viewer/staged")))
            await asyncio.to_thread(remove_orphans)
            orphans, its_processes = everything_in(client) - kept, descendants(doomed.pid)
        finally:
            doomed.kill()
            await doomed.wait()
        assert len(orphans) == 6 and len(eaas_server.machines) == 1 and its_processes
        assert everything_in(client) == kept | orphans

        await asyncio.to_thread(remove_orphans)
        await asyncio.to_thread(remove_abandoned)

        assert everything_in(client) == kept
        assert eaas_server.released and not eaas_server.machines
        assert set(scratch.iterdir()) == kept_folders
        await eventually(lambda: not its_processes & set(processes()))
        assert living.guest.running
    for stranger in strangers:
        stranger.remove()


def test_who_counts_as_abandoned(tmp_path):
    with Scratch(tmp_path) as folder:
        place = place_of(folder)
        assert not is_abandoned(folder, place)
        assert is_abandoned(folder, f"an-earlier-boot {place.partition(' ')[2]}")
    assert is_abandoned(folder, place)
    assert not is_abandoned(folder, "")
    assert not is_abandoned(tmp_path / "unseen" / "folder", place)
