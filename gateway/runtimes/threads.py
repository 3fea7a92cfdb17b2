"""Blocking steps of a launch, which must be over before anything is cleared up."""

import asyncio
import contextlib
from collections.abc import Callable
from typing import Any, TypeVar

Result = TypeVar("Result")


async def to_the_end(job: Callable[..., Result], *arguments: Any) -> Result:
    """As `asyncio.to_thread`, but a cancellation waits for the thread, which it cannot stop."""
    call = asyncio.ensure_future(asyncio.to_thread(job, *arguments))
    try:
        return await asyncio.shield(call)
    finally:
        while not call.done():
            with contextlib.suppress(asyncio.CancelledError):
                await asyncio.wait([call])
