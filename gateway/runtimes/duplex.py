"""Runs the two directions of a connection together."""

import asyncio
from collections.abc import Coroutine
from typing import Any


async def until_first_ends(*directions: Coroutine[Any, Any, None]) -> None:
    """A direction that fails has merely ended: the connection is over either way."""
    tasks = [asyncio.create_task(direction) for direction in directions]
    try:
        await asyncio.wait(tasks, return_when=asyncio.FIRST_COMPLETED)
    finally:
        for task in tasks:
            task.cancel()
        await asyncio.gather(*tasks, return_exceptions=True)


async def copy(reader: asyncio.StreamReader, writer: asyncio.StreamWriter) -> None:
    while data := await reader.read(1 << 16):
        writer.write(data)
        await writer.drain()
