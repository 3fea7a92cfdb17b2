"""Presents a VNC server that is behind a websocket and a password as one that is behind neither."""

import asyncio
import struct

import aiohttp
from cryptography.hazmat.decrepit.ciphers.algorithms import TripleDES
from cryptography.hazmat.primitives.ciphers import Cipher, modes

from gateway.runtimes.contract import Stream
from gateway.runtimes.duplex import until_first_ends
from gateway.support.errors import LaunchError

HANDSHAKE_SECONDS = 15
_VERSION = b"RFB 003.008\n"
_NO_AUTHENTICATION, _PASSWORD = 1, 2
_ACCEPTED = struct.pack(">I", 0)


def _answer(challenge: bytes, password: str) -> bytes:
    """VNC uses single DES, with the bits of each byte of the key reversed."""
    key = bytes(int(f"{byte:08b}"[::-1], 2) for byte in password.encode()[:8].ljust(8, b"\0"))
    return Cipher(TripleDES(key * 3), modes.ECB()).encryptor().update(challenge)


async def log_in(server: aiohttp.ClientWebSocketResponse, password: str) -> None:
    """Goes as far as the end of the security handshake. Raises `LaunchError`."""
    unread = bytearray()

    async def read(count: int) -> bytes:
        while len(unread) < count:
            message = await server.receive(HANDSHAKE_SECONDS)
            if message.type is not aiohttp.WSMsgType.BINARY:
                raise LaunchError("The machine's screen hung up.")
            unread.extend(message.data)
        data = bytes(unread[:count])
        del unread[:count]
        return data

    if await read(12) != _VERSION:
        raise LaunchError("The machine's screen does not speak VNC 3.8.")
    await server.send_bytes(_VERSION)
    if _PASSWORD not in await read((await read(1))[0]):
        raise LaunchError("The machine's screen does not take a VNC password.")
    await server.send_bytes(bytes([_PASSWORD]))
    await server.send_bytes(_answer(await read(16), password))
    if await read(4) != _ACCEPTED:
        raise LaunchError("The machine's screen refused its password.")


async def serve(server: aiohttp.ClientWebSocketResponse, viewer: Stream) -> None:
    """Greets the viewer as an open server would, then joins it to one that is logged in to."""
    reader, writer = viewer
    async with asyncio.timeout(HANDSHAKE_SECONDS):
        writer.write(_VERSION)
        await reader.readexactly(12)
        writer.write(bytes([1, _NO_AUTHENTICATION]))
        await reader.readexactly(1)
        writer.write(_ACCEPTED)

    async def to_server() -> None:
        while data := await reader.read(1 << 16):
            await server.send_bytes(data)

    async def to_viewer() -> None:
        async for message in server:
            if message.type is aiohttp.WSMsgType.BINARY:
                writer.write(message.data)
                await writer.drain()

    await until_first_ends(to_server(), to_viewer())
