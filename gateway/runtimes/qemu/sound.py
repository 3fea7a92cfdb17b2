"""Turns QEMU's sound, which comes as an extension of VNC, into an unbroken stream of PCM."""

import asyncio
import struct
import time

from gateway.runtimes.contract import SOUND_CHANNELS, SOUND_RATE, Stream
from gateway.runtimes.duplex import until_first_ends
from gateway.runtimes.pacing import Pace
from gateway.support.errors import LaunchError

HANDSHAKE_SECONDS = 15
MAX_BLOCK_BYTES = 1 << 20
MESSAGES_PER_SECOND = 2000
_SILENCE_SECONDS = 0.05
_UPDATE, _BELL, _EXTENSION = 0, 2, 255
_SOUND_ENCODING, _SOUND, _SIGNED_16_BIT = -259, 1, 3
_DATA = 2


async def _read(reader: asyncio.StreamReader, layout: str) -> tuple[int, ...]:
    return struct.unpack(layout, await reader.readexactly(struct.calcsize(layout)))


async def _subscribe(vnc: Stream) -> None:
    reader, writer = vnc
    await reader.readexactly(12)
    writer.write(b"RFB 003.008\n")
    await reader.readexactly((await _read(reader, "B"))[0])
    writer.write(b"\x01")  # no authentication
    await _read(reader, ">I")
    writer.write(b"\x01")  # share the screen
    await reader.readexactly(min((await _read(reader, ">20xI"))[0], MAX_BLOCK_BYTES))
    writer.write(struct.pack(">BxHi", 2, 1, _SOUND_ENCODING))
    sound_format = (_SIGNED_16_BIT, SOUND_CHANNELS, SOUND_RATE)
    writer.write(struct.pack(">BBHBBI", _EXTENSION, _SOUND, 2, *sound_format))
    writer.write(struct.pack(">BBH", _EXTENSION, _SOUND, 0))


async def relay_sound(vnc: Stream, listener: asyncio.StreamWriter) -> None:
    """QEMU sends nothing while the guest's card is idle; a listener expects silence then."""
    reader, playing = vnc[0], False

    async def pass_on() -> None:
        nonlocal playing
        messages = Pace(MESSAGES_PER_SECOND)
        while True:
            await messages.spend(1)
            (kind,) = await _read(reader, "B")
            if kind == _UPDATE:  # only ever the acknowledgement, which has no pixels
                (count,) = await _read(reader, ">xH")
                await reader.readexactly(12 * count)
                await messages.spend(count)
            elif kind == _EXTENSION:
                (operation,) = await _read(reader, ">xH")
                playing = operation == _DATA
                if playing:
                    (length,) = await _read(reader, ">I")
                    if length > MAX_BLOCK_BYTES:
                        raise LaunchError("The machine sent too much sound at once.")
                    listener.write(await reader.readexactly(length))
                    await listener.drain()
            elif kind != _BELL:
                raise LaunchError("The machine's sound sent an unknown message.")

    async def fill_gaps() -> None:
        while True:
            since = time.monotonic()
            await asyncio.sleep(_SILENCE_SECONDS)
            if not playing:
                frames = int((time.monotonic() - since) * SOUND_RATE)
                listener.write(bytes(frames * SOUND_CHANNELS * 2))
                await listener.drain()

    try:
        async with asyncio.timeout(HANDSHAKE_SECONDS):
            await _subscribe(vnc)
        await until_first_ends(pass_on(), fill_gaps())
    finally:
        vnc[1].close()
