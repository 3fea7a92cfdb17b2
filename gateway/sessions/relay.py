"""Carries a guest's screen and sound over a visitor's websocket."""

import asyncio
import contextlib
import socket as sockets
from collections.abc import Coroutine
from typing import Any

from aiohttp import WSMsgType, web

from gateway.runtimes.contract import SOUND_CHANNELS, SOUND_RATE, Stream
from gateway.runtimes.pacing import Pace
from gateway.sessions.session import Session

STALL_SECONDS = 30
SCREEN_BYTES_PER_SECOND = 32 << 20
# Twice as fast as it plays.
SOUND_BYTES_PER_SECOND = 2 * SOUND_RATE * 2 * SOUND_CHANNELS
_INPUT_MESSAGES = (4, 5, 255)  # key, pointer, extended key
_SOUND_BLOCK_BYTES = 1024 * 2 * SOUND_CHANNELS


async def relay_screen(session: Session, socket: web.WebSocketResponse, stream: Stream) -> None:
    reader, writer = stream

    async def to_visitor() -> None:
        pace = Pace(SCREEN_BYTES_PER_SECOND)
        while data := await reader.read(1 << 18):
            async with asyncio.timeout(STALL_SECONDS):
                await socket.send_bytes(data)
            await pace.spend(max(len(data), 1 << 14))

    async def to_guest() -> None:
        async for message in socket:
            if message.type is WSMsgType.BINARY:
                # A viewer asks for pixels all day; only real input keeps a session alive.
                if len(message.data) >= 6 and message.data[0] in _INPUT_MESSAGES:
                    session.note_use()
                writer.write(message.data)
                async with asyncio.timeout(STALL_SECONDS):
                    await writer.drain()

    await _relay(session, socket, writer, to_visitor(), to_guest())


async def relay_sound(session: Session, socket: web.WebSocketResponse, stream: Stream) -> None:
    reader, writer = stream

    async def to_visitor() -> None:
        pace = Pace(SOUND_BYTES_PER_SECOND)
        while True:
            await pace.spend(_SOUND_BLOCK_BYTES)
            block = await reader.readexactly(_SOUND_BLOCK_BYTES)
            if block.strip(b"\0"):
                async with asyncio.timeout(STALL_SECONDS):
                    await socket.send_bytes(block)

    async def until_closed() -> None:
        async for _ in socket:
            pass

    await _relay(session, socket, writer, to_visitor(), until_closed())


def _drop_when_stalled(socket: web.WebSocketResponse) -> None:
    """Closing waits for unsent data, and so would wait for ever on a viewer that reads nothing."""
    if (link := socket.get_extra_info("socket")) and hasattr(sockets, "TCP_USER_TIMEOUT"):
        with contextlib.suppress(OSError):
            milliseconds = int(STALL_SECONDS * 1000)
            link.setsockopt(sockets.IPPROTO_TCP, sockets.TCP_USER_TIMEOUT, milliseconds)


async def _relay(
    session: Session,
    socket: web.WebSocketResponse,
    writer: asyncio.StreamWriter,
    *directions: Coroutine[Any, Any, None],
) -> None:
    """Runs until either side, or the session, ends."""
    _drop_when_stalled(socket)
    tasks = [asyncio.create_task(job) for job in (*directions, session.over.wait())]
    try:
        await asyncio.wait(tasks, return_when=asyncio.FIRST_COMPLETED)
    finally:
        writer.transport.abort()
        for task in tasks:
            task.cancel()
        await asyncio.gather(*tasks, return_exceptions=True)
    with contextlib.suppress(OSError):
        async with asyncio.timeout(2):
            await socket.close()
