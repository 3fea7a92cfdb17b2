import asyncio
import socket
import struct

import pytest

from gateway.sessions.screen import Screen
from gateway.support.errors import LaunchError

POINTER_ONLY = struct.pack(">BxHHHHHi", 0, 1, 0, 0, 0, 0, -239)
RED_PIXELS = struct.pack(">BxHHHHHi", 0, 1, 0, 0, 2, 1, 0) + b"\xff\0\0\0" * 2
HANDSHAKE_BYTES, REQUEST_BYTES = 50, 10


async def capture(updates, size=(2, 1)):
    """From a server that sends one update for each request, as the protocol says."""
    ours, theirs = socket.socketpair()
    reader, writer = await asyncio.open_connection(sock=theirs)

    async def serve():
        writer.write(b"RFB 003.008\n\x01\x01\0\0\0\0" + struct.pack(">HH16xI", *size, 0))
        await reader.readexactly(HANDSHAKE_BYTES)
        for update in updates:
            await reader.readexactly(REQUEST_BYTES)
            writer.write(update)

    server = asyncio.create_task(serve())
    try:
        screen = await Screen.connect(await asyncio.open_connection(sock=ours))
        image = await screen.capture()
        screen.close()
        return image
    finally:
        server.cancel()
        writer.close()


async def test_an_update_with_no_pixels_is_asked_for_again():
    assert (await capture([POINTER_ONLY, b"\x02" + RED_PIXELS])).getpixel((1, 0)) == (255, 0, 0)


@pytest.mark.parametrize(
    ("update", "size", "cause"),
    [
        (b"", (60000, 60000), "impossible size"),
        (struct.pack(">BxHHHHHi", 0, 1, 0, 0, 60000, 60000, 0), (2, 1), "off the screen"),
        (struct.pack(">B3xI", 3, 1 << 31), (2, 1), "too much text"),
    ],
)
async def test_a_hostile_screen_is_refused(update, size, cause):
    with pytest.raises(LaunchError, match=cause):
        await capture([update], size)
