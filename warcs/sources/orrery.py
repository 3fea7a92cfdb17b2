"""A Flash 4 movie, written from the SWF specification."""

import math
import struct

from gateway.probing.specimens.flash import _pack_bits as pack_bits
from gateway.probing.specimens.flash import _tag as tag
from warcs.sources.common import page

SIDE, FRAMES, TWIPS, BITS = 560, 360, 20, 16
# Radius, colour, distance from the sun, and turns in one loop of the movie.
PLANETS = (
    (7, "#c9b79c", 66, 8),
    (12, "#f2a65a", 104, 5),
    (13, "#5aa9e6", 148, 3),
    (10, "#e4572e", 192, 2),
    (22, "#e8d6a8", 246, 1),
)
NIGHT, BRASS = "#14112b", "#8a6d2f"


def rectangle(low: int, high: int) -> bytes:
    return pack_bits((BITS, 5), *((edge, BITS) for edge in (low, high, low, high)))


def disc(number: int, radius: float, colour: str) -> bytes:
    corners = [
        (
            round(radius * TWIPS * math.cos(step * math.tau / 72)),
            round(radius * TWIPS * math.sin(step * math.tau / 72)),
        )
        for step in range(72)
    ]
    records = [(0b000101, 6), (BITS, 5), *((value, BITS) for value in corners[0]), (1, 1)]
    for (x, y), (next_x, next_y) in zip(corners, corners[1:] + corners[:1], strict=True):
        records += [(0b11, 2), (BITS - 2, 4), (1, 1), (next_x - x, BITS), (next_y - y, BITS)]
    extent = round(radius * TWIPS)
    fill = b"\x01\x00" + bytes.fromhex(colour[1:]) + b"\x00\x10"
    return tag(
        2,
        struct.pack("<H", number) + rectangle(-extent, extent) + fill + pack_bits(*records, (0, 6)),
    )


def place(number: int, x: float, y: float, *, first: bool) -> bytes:
    position = (round((SIDE / 2 + value) * TWIPS) for value in (x, y))
    matrix = pack_bits((0, 2), (BITS, 5), *((value, BITS) for value in position))
    head = struct.pack("<BHH", 6, number, number) if first else struct.pack("<BH", 5, number)
    return tag(26, head + matrix)


def movie() -> bytes:
    # Each orbit is a brass disc, all but hidden by a slightly smaller dark one.
    still = [
        pair for *_, far, _ in reversed(PLANETS) for pair in ((far + 1, BRASS), (far - 1, NIGHT))
    ]
    still += [(42, "#ff9f1c"), (36, "#ffd23f")]
    body = rectangle(0, SIDE * TWIPS) + struct.pack("<HH", 24 << 8, FRAMES)
    body += tag(9, bytes.fromhex(NIGHT[1:]))
    for number, (radius, colour) in enumerate(still, 1):
        body += disc(number, radius, colour) + place(number, 0, 0, first=True)
    for frame in range(FRAMES):
        for number, (radius, colour, far, turns) in enumerate(PLANETS, len(still) + 1):
            angle = math.tau * turns * frame / FRAMES + number * 2.4
            body += disc(number, radius, colour) if frame == 0 else b""
            body += place(number, far * math.cos(angle), far * math.sin(angle), first=frame == 0)
        body += tag(1)
    body += tag(0)
    return b"FWS" + struct.pack("<BI", 4, 8 + len(body)) + body


def files() -> dict[str, bytes]:
    body = (
        f'<center><embed src="orrery.swf" type="application/x-shockwave-flash" width={SIDE} '
        f"height={SIDE}>\n<p><i>Everything comes round again, given a plug-in.</i></p></center>"
    )
    return {"index.html": page("Orrery", body, NIGHT, "#e8d6a8"), "orrery.swf": movie()}
