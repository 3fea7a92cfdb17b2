"""Steps that must run to their end, however often their caller is cancelled."""

import asyncio
import contextlib
from collections.abc import Awaitable
from typing import TypeVar

Result = TypeVar("Result")


async def uninterrupted(step: Awaitable[Result]) -> Result:
    """A cancellation is raised only once `step` is over, so `step` needs a deadline of its own."""
    task = asyncio.ensure_future(step)
    try:
        return await asyncio.shield(task)
    finally:
        while not task.done():
            with contextlib.suppress(asyncio.CancelledError):
                await asyncio.wait([task])
