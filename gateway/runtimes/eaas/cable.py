"""Plugs the remote machine's network card into the gateway, which is then its whole network.

EaaS offers the card as a websocket of Ethernet frames. They go to a QEMU with no machine in it,
whose restricted network is the one that local disk images get. So the connection identifies the
session, the gateway opens no port, and the same image works under both runtimes.
"""

import asyncio
import contextlib
import socket
import struct
from collections.abc import AsyncIterator

import aiohttp

from gateway.runtimes.bubblewrap import ConfinedGuest, hand_over
from gateway.runtimes.contract import Launch, Stream
from gateway.runtimes.duplex import until_first_ends
from gateway.runtimes.eaas.client import CALL_SECONDS
from gateway.runtimes.qemu.command import BARE_QEMU, PROXY_NETWORK, confinement
from gateway.support.errors import LaunchError

_MAX_FRAME_BYTES = 4096
# Websocket messages need not end where frames do, and EaaS's own are no longer than this.
_MESSAGE_BYTES = 1500


@contextlib.asynccontextmanager
async def plugged_in(
    http: aiohttp.ClientSession, url: str, launch: Launch
) -> AsyncIterator[asyncio.Task[None]]:
    """Yields a task that ends when the cable is cut."""
    await asyncio.to_thread(hand_over, launch.folder, launch.proxy_socket)
    async with contextlib.AsyncExitStack() as stack:
        near, far = socket.socketpair()
        stream = await asyncio.open_unix_connection(sock=near)
        stack.callback(stream[1].close)
        with far:
            arguments = [
                *confinement(launch.proxy_socket),
                *("--remount-ro", "/", *BARE_QEMU, "-machine", "none", "-netdev", PROXY_NETWORK),
                *("-netdev", f"socket,id=cable,fd={far.fileno()}"),
                *("-netdev", "hubport,id=a,hubid=0,netdev=proxy"),
                *("-netdev", "hubport,id=b,hubid=0,netdev=cable"),
            ]
            router = await ConfinedGuest.spawn(arguments, files=[far.fileno()])
        stack.push_async_callback(router.stop)
        try:
            async with asyncio.timeout(CALL_SECONDS):
                closing = aiohttp.ClientWSTimeout(ws_close=1)
                card = await stack.enter_async_context(http.ws_connect(url, timeout=closing))
        except (aiohttp.ClientError, OSError) as error:
            raise LaunchError(
                f"The EaaS machine's network card cannot be reached ({type(error).__name__}). "
                "The gateway must be able to open websockets to the server's /emucomp."
            ) from error
        carrying = asyncio.create_task(_carry(card, stream))
        stack.callback(carrying.cancel)
        yield carrying


async def _carry(card: aiohttp.ClientWebSocketResponse, router: Stream) -> None:
    """Each frame follows its length: in two bytes for EaaS, and in four for QEMU."""
    reader, writer = router

    async def to_router() -> None:
        unread = bytearray()
        async for message in card:
            unread += message.data if message.type is aiohttp.WSMsgType.BINARY else b""
            while len(unread) >= 2 and len(unread) >= (end := 2 + int.from_bytes(unread[:2])):
                if end <= _MAX_FRAME_BYTES:
                    writer.write(b"\0\0" + unread[:end])
                del unread[:end]
            await writer.drain()

    async def to_card() -> None:
        while True:
            (length,) = struct.unpack(">I", await reader.readexactly(4))
            frame = struct.pack(">H", length) + await reader.readexactly(length)
            for start in range(0, len(frame), _MESSAGE_BYTES):
                await card.send_bytes(frame[start : start + _MESSAGE_BYTES])

    await until_first_ends(to_router(), to_card())
