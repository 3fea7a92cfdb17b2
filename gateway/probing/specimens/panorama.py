"""A QuickTime VR 1.0 panorama. Its picture lies on its side, so as a film it shows no stripes."""

import struct

from PIL import Image

from gateway.perception.signals import Signal
from gateway.probing.specimens.cards import encode, stripes_image
from gateway.probing.specimens.model import PLUGIN_WAYS, Kind, Specimen

_WIDTH, _HEIGHT = 112, 208
_SWEEP_DEGREES, _RISE_DEGREES = 40, 10
_ONE = 1 << 16
_TICKS = 600
_MATRIX = struct.pack(">9I", _ONE, 0, 0, 0, _ONE, 0, 0, 0, 1 << 30)


def _atom(kind: bytes, *parts: bytes) -> bytes:
    body = b"".join(parts)
    return struct.pack(">I4s", len(body) + 8, kind) + body


def _table(kind: bytes, *numbers: int) -> bytes:
    return _atom(kind, struct.pack(f">{len(numbers) + 1}I", 0, *numbers))


def _track(number: int, handler: bytes, description: bytes, start: int, size: int) -> bytes:
    samples = _atom(
        b"stbl",
        _atom(b"stsd", struct.pack(">II", 0, 1), description),
        _table(b"stts", 1, 1, _TICKS),
        _table(b"stsc", 1, 1, 1, 1),
        _table(b"stsz", size, 1),
        _table(b"stco", 1, start),
    )
    in_this_file = _atom(b"dref", struct.pack(">II", 0, 1), _atom(b"alis", struct.pack(">I", 1)))
    header = struct.pack(">6I16x", 3, 0, 0, number, 0, _TICKS)
    return _atom(
        b"trak",
        _atom(b"tkhd", header, _MATRIX, struct.pack(">II", _WIDTH * _ONE, _HEIGHT * _ONE)),
        _atom(
            b"mdia",
            _table(b"mdhd", 0, 0, _TICKS, _TICKS, 0),
            _atom(b"hdlr", struct.pack(">4x4s4s13x", b"mhlr", handler)),
            _atom(b"minf", _atom(b"dinf", in_this_file), samples),
        ),
    )


def _panorama(signal: Signal) -> bytes:
    upright = stripes_image(signal.pattern, (_HEIGHT, _WIDTH))
    picture = encode(upright.transpose(Image.Transpose.ROTATE_90), "JPEG", quality=90)
    view = _atom(b"pHdr", struct.pack(">4i40x", 1, _SWEEP_DEGREES * _ONE // 2, 0, 0))
    film = struct.pack(">6xH16xHHII4xH32xHh", 1, _WIDTH, _HEIGHT, 72 * _ONE, 72 * _ONE, 1, 24, -1)
    angles = (0, _SWEEP_DEGREES * _ONE, _RISE_DEGREES * _ONE, -_RISE_DEGREES * _ONE)
    scene = struct.pack(">6xH4xI68x4i8x3I2x3H20x", 1, 1, *angles, _WIDTH, _HEIGHT, 1, 1, 1, 32)
    header = struct.pack(">12xIIIH10x", _TICKS, _TICKS, _ONE, 256)

    def movie(start: int) -> bytes:
        return _atom(
            b"moov",
            _atom(b"mvhd", header, _MATRIX, struct.pack(">24xI", 3)),
            _track(1, b"vide", _atom(b"jpeg", film), start, len(picture)),
            _track(2, b"STpn", _atom(b"pano", scene), start + len(picture), len(view)),
            _atom(b"udta", _atom(b"ctyp", b"STpn")),
        )

    return movie(len(movie(0)) + 8) + _atom(b"mdat", picture, view)


SPECIMENS = (
    Specimen(
        "quicktime-qtvr",
        "x-fmt/384",
        "QuickTime VR panorama",
        Kind.VIDEO,
        "video/quicktime",
        "mov",
        PLUGIN_WAYS,
        _panorama,
        codec="qtvr",
    ),
)
