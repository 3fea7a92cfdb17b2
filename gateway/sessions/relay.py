"""Carries a guest's screen and sound over a visitor's websocket."""

import asyncio
import contextlib
import itertools
import socket as sockets
import time
from collections.abc import AsyncIterator, Callable, Coroutine
from typing import Any

from aiohttp import WSMessage, WSMsgType, web

from gateway.runtimes.contract import SOUND_CHANNELS, SOUND_RATE, Stream
from gateway.runtimes.pacing import Pace
from gateway.sessions.link import Link
from gateway.sessions.opus import PACKET_PCM_BYTES, OpusEncoder
from gateway.sessions.session import Session

STALL_SECONDS = 30
SCREEN_BYTES_PER_SECOND = 32 << 20
# Twice as fast as it plays.
SOUND_BYTES_PER_SECOND = 2 * SOUND_RATE * 2 * SOUND_CHANNELS
_INPUT_MESSAGES = (4, 5, 255)  # key, pointer, extended key
_SOUND_BLOCK_BYTES = 1024 * 2 * SOUND_CHANNELS
# The encoder holds back the end of a sound until more follows.
_SILENT_PACKETS = 2
_MARK_BYTES = 8
_FIRST_PONG_SECONDS = 5


async def relay_screen(session: Session, socket: web.WebSocketResponse, stream: Stream) -> None:
    """A viewer that sends the text `fit` gets the stream at the pace of its connection.

    Pings measure that, since a browser answers them however busy its page is. The viewer is told,
    as text, which quality to ask for. Text never goes to a viewer that has sent none.
    """
    reader, writer = stream
    link, has_room = Link(), asyncio.Event()
    fitting, advised = False, link.quality

    async def room() -> int:
        nonlocal fitting
        while fitting and not link.room:
            has_room.clear()
            try:
                async with asyncio.timeout(STALL_SECONDS if link.arrived else _FIRST_PONG_SECONDS):
                    await has_room.wait()
            except TimeoutError:
                if link.arrived:
                    raise
                fitting = False  # something on the way swallows pings
        return link.room if fitting else 1 << 18

    async def to_visitor() -> None:
        pace = Pace(SCREEN_BYTES_PER_SECOND)
        while data := await reader.read(await room()):
            async with asyncio.timeout(STALL_SECONDS):
                if fitting:
                    link.note_sent(len(data), time.monotonic())
                await socket.send_bytes(data)
                if fitting:
                    await socket.ping(link.sent.to_bytes(_MARK_BYTES))
            await pace.spend(max(len(data), 1 << 14))

    async def to_guest() -> None:
        nonlocal fitting, advised
        async for message in _messages(socket):
            if message.type is WSMsgType.BINARY:
                # A viewer asks for pixels all day; only real input keeps a session alive.
                if len(message.data) >= 6 and message.data[0] in _INPUT_MESSAGES:
                    session.note_use()
                writer.write(message.data)
                async with asyncio.timeout(STALL_SECONDS):
                    await writer.drain()
            elif message.type is WSMsgType.TEXT:
                fitting |= message.data == "fit"
            elif message.type is WSMsgType.PONG and len(message.data) == _MARK_BYTES:
                link.note_arrived(int.from_bytes(message.data), time.monotonic())
                has_room.set()
                if link.quality != advised:
                    async with asyncio.timeout(STALL_SECONDS):
                        await socket.send_str(f"quality {(advised := link.quality)}")

    await _relay(session, socket, writer, to_visitor(), to_guest())


async def relay_sound(session: Session, socket: web.WebSocketResponse, stream: Stream) -> None:
    """As PCM. Silence is not sent."""

    def unless_silent(block: bytes) -> bytes | None:
        return block if block.strip(b"\0") else None

    await _relay_blocks(session, socket, stream, _SOUND_BLOCK_BYTES, unless_silent)


async def relay_opus(
    session: Session, socket: web.WebSocketResponse, stream: Stream, encoder: OpusEncoder
) -> None:
    """Each packet follows its number, so that the viewer can tell a silence from a delay."""
    numbers, silent_blocks = itertools.count(), _SILENT_PACKETS

    def packet(block: bytes) -> bytes | None:
        nonlocal silent_blocks
        number = next(numbers).to_bytes(4)
        silent_blocks = 0 if block.strip(b"\0") else silent_blocks + 1
        return number + encoder.encode(block) if silent_blocks <= _SILENT_PACKETS else None

    await _relay_blocks(session, socket, stream, PACKET_PCM_BYTES, packet)


async def _relay_blocks(
    session: Session,
    socket: web.WebSocketResponse,
    stream: Stream,
    size: int,
    message_for: Callable[[bytes], bytes | None],
) -> None:
    reader, writer = stream

    async def to_visitor() -> None:
        pace = Pace(SOUND_BYTES_PER_SECOND)
        while True:
            await pace.spend(size)
            if message := message_for(await reader.readexactly(size)):
                async with asyncio.timeout(STALL_SECONDS):
                    await socket.send_bytes(message)

    async def until_closed() -> None:
        async for _ in _messages(socket):
            pass

    await _relay(session, socket, writer, to_visitor(), until_closed())


async def _messages(socket: web.WebSocketResponse) -> AsyncIterator[WSMessage]:
    """A socket that shows its pongs also leaves its pings to be answered."""
    async for message in socket:
        if message.type is WSMsgType.PING:
            async with asyncio.timeout(STALL_SECONDS):
                await socket.pong(message.data)
        else:
            yield message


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
