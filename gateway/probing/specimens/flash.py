"""Flash movies of each version, written from the SWF specification."""

import struct
import zlib
from functools import partial

from gateway.perception.signals import STRIPES, Rgb, Signal
from gateway.probing.specimens.model import PLUGIN_WAYS, Kind, Specimen

FLASH_TYPE = "application/x-shockwave-flash"

_STRIPE, _HEIGHT = 32 * 20, 96 * 20  # in twips
_BITS = 14  # enough for every coordinate
_END, _SHOW_FRAME, _DEFINE_SHAPE, _PLACE_OBJECT = 0, 1, 2, 4
_BACKGROUND, _PLACE_OBJECT_2, _ATTRIBUTES = 9, 26, 69


def _pack_bits(*fields: tuple[int, int]) -> bytes:
    """(value, width) pairs, most significant bit first, padded to a whole byte."""
    bits = "".join(f"{value & ((1 << width) - 1):0{width}b}" for value, width in fields)
    bits += "0" * (-len(bits) % 8)
    return int(bits, 2).to_bytes(len(bits) // 8, "big")


def _rectangle(left: int, right: int) -> bytes:
    return _pack_bits((_BITS, 5), *((edge, _BITS) for edge in (left, right, 0, _HEIGHT)))


def _tag(code: int, body: bytes = b"") -> bytes:
    if len(body) < 63:
        return struct.pack("<H", code << 6 | len(body)) + body
    return struct.pack("<HI", code << 6 | 63, len(body)) + body


def _stripe(number: int, colour: Rgb, version: int) -> bytes:
    left = (number - 1) * _STRIPE
    # One style change (move, and choose fill 1), four straight edges, and the end of the shape.
    records = [(0b000101, 6), (_BITS, 5), (left, _BITS), (0, _BITS), (1, 1)]
    for vertical, distance in ((0, _STRIPE), (1, _HEIGHT), (0, -_STRIPE), (1, -_HEIGHT)):
        records += [(0b11, 2), (_BITS - 2, 4), (0, 1), (vertical, 1), (distance, _BITS)]
    one_solid_fill_no_lines = b"\x01\x00" + bytes(colour) + b"\x00\x10"
    shape = (
        struct.pack("<H", number)
        + _rectangle(left, left + _STRIPE)
        + one_solid_fill_no_lines
        + _pack_bits(*records, (0, 6))
    )
    placing = struct.pack("<HHB", number, number, 0)  # its id, the same depth, and no transform
    if version < 3:
        return _tag(_DEFINE_SHAPE, shape) + _tag(_PLACE_OBJECT, placing)
    return _tag(_DEFINE_SHAPE, shape) + _tag(_PLACE_OBJECT_2, b"\x06" + placing)


def _movie(version: int, signal: Signal) -> bytes:
    body = _rectangle(0, STRIPES * _STRIPE) + struct.pack("<HH", 4 << 8, 1)
    if version >= 8:
        actionscript_3 = 0x08 if version >= 9 else 0
        body += _tag(_ATTRIBUTES, struct.pack("<I", actionscript_3))
    body += _tag(_BACKGROUND, b"\xff\xff\xff")
    for number, colour in enumerate(signal.pattern.colours, start=1):
        body += _stripe(number, colour, version)
    body += _tag(_SHOW_FRAME) + _tag(_END)
    header = struct.pack("<BI", version, 8 + len(body))
    return b"CWS" + header + zlib.compress(body) if version >= 6 else b"FWS" + header + body


_PUIDS = [f"fmt/{number}" for number in (*range(104, 111), 505, 506, 507, *range(757, 777))]

SPECIMENS = tuple(
    Specimen(
        f"flash-{version}",
        puid,
        f"Flash movie (version {version})",
        Kind.PLUGIN,
        FLASH_TYPE,
        "swf",
        PLUGIN_WAYS,
        partial(_movie, version),
    )
    for version, puid in enumerate(_PUIDS, start=1)
)
