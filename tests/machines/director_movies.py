"""The least that is a Director movie: a coloured stage, and a score of empty frames."""

import struct
import zlib

RELEASE_NUMBERS = {"4": 0x45D, "5": 0x4C1, "6": 0x4C7, "7": 0x57E, "8.5": 0x73A}
STAGE = (120, 60)
STAGE_COLOUR = (0xFF, 0x00, 0x00)
_RED, _MOVIE = 35, 1024


def _settings(number):
    settings = struct.pack(">HH4H2H", 80, number, 0, 0, *reversed(STAGE), 1, 0)
    settings += struct.pack(">BB4HHHBBIH", 15, 0, 0, 0, 12, 0, _RED, 8, 0, 0, 0, number)
    return settings.ljust(80, b"\0")


def _chunk(tag, body):
    return tag + struct.pack(">I", len(body)) + body


def plain_movie(release):
    number, frames = RELEASE_NUMBERS[release], struct.pack(">H", 2) * 30
    score = struct.pack(">3I4H", 20 + len(frames), 20, 30, 4, 20, 50, 0) + frames
    owned = {b"VWCF": _settings(number), b"VWSC": score}
    keys = struct.pack(">HHII", 12, 12, len(owned), len(owned))
    keys += b"".join(struct.pack(">II", 1 + at, _MOVIE) + tag for at, tag in enumerate(owned))
    chunks, entries = b"", b""
    for tag, body in {b"KEY*": keys, **owned}.items():
        entries += tag + struct.pack(">II8x", len(body), 32 + len(chunks))
        chunks += _chunk(tag, body)
    count = 1 + len(owned)
    listing = _chunk(b"mmap", struct.pack(">HHIIiii", 24, 20, count, count, -1, -1, -1) + entries)
    start = _chunk(b"imap", struct.pack(">3I", 1, 32 + len(chunks), number * (release != "4")))
    return _chunk(b"RIFX", b"MV93" + start + chunks + listing)


def packed_movie(release):
    """As Shockwave had it, with only the settings. Every number here fits in seven bits."""
    settings = _settings(RELEASE_NUMBERS[release])
    listing = b"\0\0" + zlib.compress(bytes((0, 0, 1, 5, 0, len(settings), 0, 0)) + b"DRCF")
    body = b"FGDMFver\x02\x8a\x00Fcdr\x00ABMP" + bytes((len(listing),)) + listing
    return _chunk(b"RIFX", body + b"FGEI\0" + zlib.compress(b"\x05" + settings))
