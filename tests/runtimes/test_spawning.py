import asyncio
import os

import pytest

from gateway.runtimes.bubblewrap import ConfinedGuest
from tests.helpers.common import descendants, is_alive, wait_for

# Its child keeps the pipes open, as a sandbox does that bubblewrap has not yet tied to itself.
LINGERING = (
    "--unshare-user",
    "--ro-bind",
    "/",
    "/",
    "--dev",
    "/dev",
    "sh",
    "-c",
    "sleep 60 & wait",
)


@pytest.mark.parametrize("turns", range(5))
async def test_a_process_that_is_given_up_as_it_starts_is_ended(guests, turns):
    before = set(descendants(os.getpid()))

    async def launch():
        guest = await ConfinedGuest.spawn(LINGERING)
        try:
            await asyncio.Event().wait()
        finally:
            await guest.stop()

    launching = asyncio.create_task(launch())
    while set(descendants(os.getpid())) <= before:  # noqa: ASYNC110
        await asyncio.sleep(0)
    for _ in range(turns):
        await asyncio.sleep(0)
    # The loop is held, so that the start stays at this very turn until the child exists.
    wait_for(lambda: len(set(descendants(os.getpid())) - before) == 3)
    started = set(descendants(os.getpid())) - before
    launching.cancel()

    await asyncio.wait([launching], timeout=20)
    assert launching.cancelled()
    async with asyncio.timeout(20):
        while any(map(is_alive, started)):  # noqa: ASYNC110
            await asyncio.sleep(0.01)
