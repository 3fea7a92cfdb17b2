"""A minimal VNC client (RFC 6143): takes screenshots, clicks and types. The server is untrusted."""

import asyncio
import contextlib
import io
import struct
from collections.abc import AsyncIterator
from typing import Self

from PIL import Image

from gateway.runtimes.contract import Stream
from gateway.runtimes.pacing import Pace
from gateway.support.errors import LaunchError

ANSWER_SECONDS = 15
MAX_SIDE = 4096
MAX_TEXT_BYTES = 1 << 20
READS_PER_SECOND = 5000

_RAW, _CURSOR, _NEW_SIZE = 0, -239, -223
_UPDATE, _BELL, _CLIPBOARD = 0, 2, 3
_NO_AUTHENTICATION = 1
_RESIZE_COST = READS_PER_SECOND // 4


class Screen:
    def __init__(self, stream: Stream) -> None:
        self._reader, self._writer = stream
        self._turn = asyncio.Lock()
        self._pace = Pace(READS_PER_SECOND)
        self._unpainted = 0
        self._size = (1, 1)
        self._pixels = Image.new("RGB", self._size)

    @classmethod
    async def connect(cls, stream: Stream) -> Self:
        screen = cls(stream)
        async with screen._exchange():
            await screen._handshake()
        return screen

    @property
    def size(self) -> tuple[int, int]:
        return self._size

    def close(self) -> None:
        self._writer.close()

    async def capture(self) -> Image.Image:
        """The whole screen, without the pointer."""
        async with self._exchange():
            self._unpainted = self.size[0] * self.size[1]
            # An update that brings only the pointer's shape, or a size, still uses up the request.
            while self._unpainted > 0:
                self._writer.write(struct.pack(">BBHHHH", 3, 0, 0, 0, *self.size))
                await self._read_update()
            return self._picture().copy()

    async def next_change(self) -> Image.Image:
        """As `capture`, but waits for a change, and fetches only that."""
        async with self._exchange():
            self._writer.write(struct.pack(">BBHHHH", 3, 1, 0, 0, *self.size))
            await self._read_update()
            return self._picture().copy()

    async def move(self, x: int, y: int, *, pressed: bool = False) -> None:
        await self._send(struct.pack(">BBHH", 5, pressed, x, y))

    async def hold(self, keysym: int, seconds: float) -> None:
        """A game that polls its keys misses one that is let go at once."""
        await self._send(struct.pack(">BBxxI", 4, 1, keysym))
        await asyncio.sleep(seconds)
        await self._send(struct.pack(">BBxxI", 4, 0, keysym))

    async def click(self, x: int, y: int) -> None:
        # Toolkits ignore a press that arrives together with the pointer.
        for buttons in (0, 1, 0):
            await self._send(struct.pack(">BBHH", 5, buttons, x, y))
            await asyncio.sleep(0.03)

    async def press(self, *keysyms: int) -> None:
        """Holds the keys down in order, then lets go of them."""
        strokes = [(1, key) for key in keysyms] + [(0, key) for key in reversed(keysyms)]
        await self._send(b"".join(struct.pack(">BBxxI", 4, *stroke) for stroke in strokes))

    async def _send(self, message: bytes) -> None:
        async with self._exchange():
            self._writer.write(message)
            await self._writer.drain()

    @contextlib.asynccontextmanager
    async def _exchange(self) -> AsyncIterator[None]:
        async with self._turn:
            try:
                async with asyncio.timeout(ANSWER_SECONDS):
                    yield
            except BaseException as error:
                # The stream may have stopped in the middle of a message.
                self.close()
                if isinstance(error, OSError | EOFError):
                    raise LaunchError("The machine's screen stopped answering.") from error
                raise

    async def _read(self, layout: str) -> tuple[int, ...]:
        await self._pace.spend(1)
        return struct.unpack(layout, await self._reader.readexactly(struct.calcsize(layout)))

    async def _skip_text(self) -> None:
        (length,) = await self._read(">I")
        _expect(length <= MAX_TEXT_BYTES, "too much text")
        await self._reader.readexactly(length)

    async def _handshake(self) -> None:
        _expect((await self._reader.readexactly(12)).startswith(b"RFB 003."), "no VNC greeting")
        self._writer.write(b"RFB 003.008\n")
        (count,) = await self._read("B")
        _expect(_NO_AUTHENTICATION in await self._reader.readexactly(count), "a password prompt")
        self._writer.write(bytes([_NO_AUTHENTICATION]))
        _expect(await self._read(">I") == (0,), "a refusal")
        self._writer.write(b"\x01")  # share the screen with other viewers
        self._resize(*await self._read(">HH16x"))
        await self._skip_text()
        self._writer.write(struct.pack(">B3x4B3H3B3x", 0, 32, 24, 0, 1, 255, 255, 255, 0, 8, 16))
        # Taking the pointer's shape separately keeps it out of the picture.
        self._writer.write(struct.pack(">BxH3i", 2, 3, _RAW, _CURSOR, _NEW_SIZE))

    def _resize(self, width: int, height: int) -> None:
        _expect(0 < width <= MAX_SIDE and 0 < height <= MAX_SIDE, "an impossible size")
        self._size, self._unpainted = (width, height), width * height

    def _picture(self) -> Image.Image:
        """Made on first use, since most sessions never take a screenshot."""
        if self._pixels.size != self._size:
            self._pixels = Image.new("RGB", self._size)
        return self._pixels

    async def _read_update(self) -> None:
        while (kind := (await self._read("B"))[0]) != _UPDATE:
            if kind == _CLIPBOARD:
                await self._read("3x")
                await self._skip_text()
            else:
                _expect(kind == _BELL, "an unknown message")
        (count,) = await self._read(">xH")
        for _ in range(count):
            await self._read_rectangle()

    async def _read_rectangle(self) -> None:
        x, y, width, height, encoding = await self._read(">HHHHi")
        if encoding == _NEW_SIZE:
            self._resize(width, height)
            await self._pace.spend(_RESIZE_COST)
            return
        if encoding == _CURSOR:
            _expect(max(width, height) <= 512, "an impossible pointer")
            await self._reader.readexactly((width * 4 + (width + 7) // 8) * height)
            return
        _expect(encoding == _RAW, "an encoding that was not asked for")
        _expect(x + width <= self.size[0] and y + height <= self.size[1], "pixels off the screen")
        data = await self._reader.readexactly(width * height * 4)
        if data:
            self._picture().paste(
                Image.frombytes("RGB", (width, height), data, "raw", "RGBX"), (x, y)
            )
        self._unpainted -= width * height


def _expect(condition: bool, otherwise: str) -> None:
    if not condition:
        raise LaunchError(f"The machine's screen sent {otherwise}.")


def png_bytes(image: Image.Image) -> bytes:
    buffer = io.BytesIO()
    image.save(buffer, "PNG")
    return buffer.getvalue()
