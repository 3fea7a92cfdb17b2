"""A launch is given up at each of its waits in turn, and then again at every later one."""

import asyncio
import gc
import itertools
import os
import types

import psutil
import pytest

from gateway.sessions.performance import perform
from gateway.sessions.waiting_room import WaitingRoom
from tests.runtimes.conftest import usable
from tests.runtimes.work import URL, Work, descendants, eventually


def place_of(coroutine):
    """The lines at which it is waiting, from the outermost in."""
    lines = []
    while coroutine is not None:
        if type(coroutine).__name__ in ("async_generator_asend", "async_generator_athrow"):
            (coroutine,) = (e for e in gc.get_referents(coroutine) if hasattr(e, "ag_frame"))
        if frame := getattr(coroutine, "cr_frame", None) or getattr(coroutine, "ag_frame", None):
            lines.append((frame.f_code.co_filename, frame.f_lineno))
        coroutine = getattr(coroutine, "cr_await", None) or getattr(coroutine, "ag_await", None)
    return tuple(lines)


@types.coroutine
def cancelled_at_a_new_place(coroutine, tried):
    """Runs `coroutine`, and from the first wait that is not in `tried`, cancels every wait."""
    step, giving_up = lambda: coroutine.send(None), False
    while True:
        try:
            awaited = step()
        except StopIteration:
            return
        if not giving_up and (place := place_of(coroutine)) not in tried:
            tried.add(place)
            giving_up = True
        if giving_up:
            asyncio.get_running_loop().call_later(0, asyncio.current_task().cancel)
        try:
            yield awaited
            step = lambda: coroutine.send(None)  # noqa: E731
        except BaseException as error:
            step = lambda error=error: coroutine.throw(error)  # noqa: E731


@pytest.mark.parametrize("command", ["sleep", "false"], ids=["starts", "fails"])
async def test_a_launch_leaves_nothing_wherever_it_is_given_up(command, scratch):
    # With no valid size for its screen, a guest stops as it starts.
    broken = {"GUEST_SCREEN": "none"} if command == "false" else {}
    machine = usable(runtime="sandbox", command=[command, "600"], sound=False, env=broken)

    async def launch():
        async with perform(machine, URL, Work().respond, waiting_room=WaitingRoom()):
            pass

    async def attempt():
        await cancelled_at_a_new_place(launch(), tried)

    def held():
        return psutil.Process().num_fds(), asyncio.all_tasks(), descendants(os.getpid())

    await asyncio.gather(launch(), return_exceptions=True)
    await asyncio.sleep(0.1)
    gc.collect()
    (descriptors, tasks, processes), tried = held(), set()
    for count in itertools.count(1):
        await asyncio.gather(attempt(), return_exceptions=True)
        assert not list(scratch.iterdir())
        await eventually(
            lambda: (now := held())[0] <= descriptors and now[1] <= tasks and now[2] <= processes
        )
        if len(tried) < count:
            break
    assert len(tried) >= 10
