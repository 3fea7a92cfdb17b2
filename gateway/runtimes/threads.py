"""Blocking steps of a launch, which must be over before anything is cleared up."""

import asyncio
from collections.abc import Callable
from typing import Any, TypeVar

from gateway.support.cancellation import uninterrupted

Result = TypeVar("Result")


async def to_the_end(job: Callable[..., Result], *arguments: Any) -> Result:
    """As `asyncio.to_thread`, but a cancellation waits for the thread, which it cannot stop."""
    return await uninterrupted(asyncio.to_thread(job, *arguments))
