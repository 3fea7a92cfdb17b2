"""Reads which release of Director made a movie, from its settings chunk."""

import io
import struct
import zlib
from pathlib import Path
from typing import IO

from gateway.catalogue.capabilities import DIRECTOR

_MAX_PART_BYTES = 16 << 20
_MAX_ENTRIES = 100_000
_SETTINGS_TAGS = (b"VWCF", b"DRCF")
# The lowest internal number of each release.
_RELEASES = (
    *((1951, "12"), (1922, "11.5"), (1921, "11"), (1851, "10"), (1700, "8.5"), (1410, "8")),
    *((1224, "7"), (1218, "6"), (1201, "5"), (1115, "4"), (1028, "3"), (0, "2")),
)


def director_codecs(path: Path) -> tuple[str, ...]:
    """Such as `("director-7",)`. Empty for any other file, and for a movie that is damaged."""
    with path.open("rb") as file:
        head = file.read(12)
        if head[:4] not in (b"RIFX", b"XFIR"):
            return ()
        reader = _Reader(file, big_endian=head[:4] == b"RIFX")
        try:
            packed = reader.in_order(head[8:]) in (b"FGDM", b"FGDC")
            settings = _packed_settings(reader) if packed else _plain_settings(reader)
            (number,) = struct.unpack_from(">H", settings, 36)
        except (ValueError, struct.error, zlib.error):
            return ()
    return (DIRECTOR + next(name for lowest, name in _RELEASES if number >= lowest),)


class _Reader:
    def __init__(self, file: IO[bytes], *, big_endian: bool) -> None:
        self.file, self._big_endian = file, big_endian

    def in_order(self, four: bytes) -> bytes:
        return four if self._big_endian else four[::-1]

    def take(self, count: int) -> bytes:
        if not 0 <= count <= _MAX_PART_BYTES or len(data := self.file.read(count)) < count:
            raise ValueError("cut short")
        return data

    def tag(self) -> bytes:
        return self.in_order(self.take(4))

    def number(self) -> int:
        return int.from_bytes(self.tag())

    def short_number(self) -> int:
        """Seven bits to a byte, for as long as the top bit is set."""
        value = 0
        for _ in range(5):
            (byte,) = self.take(1)
            value = value << 7 | byte & 0x7F
            if byte < 0x80:
                return value
        raise ValueError("too long for a number")

    def part(self, data: bytes) -> "_Reader":
        return _Reader(io.BytesIO(data), big_endian=self._big_endian)

    def inflated(self) -> "_Reader":
        data = zlib.decompressobj().decompress(self.file.read(_MAX_PART_BYTES), _MAX_PART_BYTES)
        return self.part(data)


def _plain_settings(reader: _Reader) -> bytes:
    reader.take(12)
    reader.file.seek(reader.number() + 16)  # in the map of chunks, the count of those in use
    count = reader.number()
    reader.take(12)
    for _ in range(min(count, _MAX_ENTRIES)):
        tag, _size, offset = reader.tag(), reader.number(), reader.number()
        if tag in _SETTINGS_TAGS:
            reader.file.seek(offset + 8)
            return reader.take(38)
        reader.take(8)
    raise ValueError("no settings")


def _packed_settings(reader: _Reader) -> bytes:
    # The file's version, its kinds of compression, and last the map of its resources.
    for _ in range(3):
        reader.tag()
        chunk = reader.part(reader.take(reader.short_number()))
    chunk.short_number()
    chunk.short_number()
    listing = chunk.inflated()
    *_, count = (listing.short_number() for _ in range(3))
    resources = {}
    for _ in range(min(count, _MAX_ENTRIES)):
        key, _offset, size, *_ = (listing.short_number() for _ in range(5))
        resources[key] = (listing.tag(), size)
    reader.tag()
    reader.short_number()
    segment = reader.inflated()
    for _ in resources:
        tag, size = resources.get(segment.short_number(), (b"", -1))
        data = segment.take(size)
        if tag in _SETTINGS_TAGS:
            return data
    raise ValueError("no settings")
