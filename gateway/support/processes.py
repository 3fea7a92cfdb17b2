"""Starts child processes so that giving up on one, at any moment, ends it."""

import asyncio
import contextlib
import os
import signal
from typing import Any

from gateway.support.cancellation import uninterrupted

END_SECONDS = 10


async def start_process(*command: str, **options: Any) -> asyncio.subprocess.Process:
    """As `create_subprocess_exec`, in a session of its own.

    Cancelled half way, asyncio kills only the first process, and then waits without a deadline
    for pipes that its children hold open.
    """
    starting = asyncio.ensure_future(
        asyncio.create_subprocess_exec(*command, start_new_session=True, **options)
    )
    try:
        return await asyncio.shield(starting)
    except asyncio.CancelledError:
        while not starting.done():
            with contextlib.suppress(asyncio.CancelledError):
                await asyncio.wait([starting])
        if not starting.cancelled() and not starting.exception():
            await uninterrupted(end_process(starting.result()))
        raise


async def end_process(process: asyncio.subprocess.Process) -> None:
    """Kills the process and its group, and closes its pipes."""
    if process.returncode is None:
        with contextlib.suppress(ProcessLookupError):
            os.killpg(process.pid, signal.SIGKILL)
    if process.stdin:
        process.stdin.close()
    with contextlib.suppress(TimeoutError):
        async with asyncio.timeout(END_SECONDS):
            await process.communicate()
