"""Web fonts whose letter A is a row of bars."""

import io
import struct
from functools import partial

from fontTools.fontBuilder import FontBuilder
from fontTools.pens.t2CharStringPen import T2CharStringPen
from fontTools.pens.ttGlyphPen import TTGlyphPen

from gateway.catalogue.capabilities import Way
from gateway.perception.signals import Pattern, Signal
from gateway.probing.specimens.model import Kind, Maker, Proof, Specimen

FONT_SIZE = 50
"""In pixels. At this size a unit of the bars is four pixels wide."""
_EM, _UNIT, _HEIGHT = 1000, 80, 900
_FAMILY = "Specimen"


def _draw(pen: TTGlyphPen | T2CharStringPen, pattern: Pattern) -> None:
    left = 0
    for bar in pattern.bars.split():
        right = left + len(bar) * _UNIT
        pen.moveTo((left, 0))
        for corner in ((left, _HEIGHT), (right, _HEIGHT), (right, 0)):
            pen.lineTo(corner)
        pen.closePath()
        left = right + _UNIT


def _font(signal: Signal, *, truetype: bool = True, flavor: str | None = None) -> bytes:
    width = len(signal.pattern.bars) * _UNIT
    builder = FontBuilder(_EM, isTTF=truetype)
    builder.setupGlyphOrder([".notdef", "A"])
    builder.setupCharacterMap({ord("A"): "A"})
    pens = {
        name: TTGlyphPen(None) if truetype else T2CharStringPen(width, None)
        for name in (".notdef", "A")
    }
    _draw(pens["A"], signal.pattern)
    if truetype:
        builder.setupGlyf({name: pen.glyph() for name, pen in pens.items()})
    else:
        builder.setupCFF(_FAMILY, {}, {name: pen.getCharString() for name, pen in pens.items()}, {})
    builder.setupHorizontalMetrics(dict.fromkeys(pens, (width, 0)))
    builder.setupHorizontalHeader(ascent=_EM, descent=0)
    builder.setupNameTable(
        {"familyName": _FAMILY, "styleName": "Regular", "fullName": _FAMILY, "psName": _FAMILY}
    )
    builder.setupOS2(sTypoAscender=_EM, usWinAscent=_EM, usWinDescent=0, fsType=0)
    builder.setupPost()
    builder.font.flavor = flavor
    out = io.BytesIO()
    builder.save(out)
    return out.getvalue()


def _eot(signal: Signal) -> bytes:
    """Embedded OpenType 2.2: a header, then the TrueType font as it is."""
    font = _font(signal)
    header = struct.pack("<II10xBBIHH44x", 0x00020002, 0, 1, 0, 400, 0, 0x504C)
    for name in (_FAMILY, "Regular", "", _FAMILY):
        header += struct.pack("<HH", 0, len(name) * 2) + name.encode("utf-16-le")
    header += struct.pack("<4xI16x", 0x50475342)  # the checksum of an empty list of sites
    return struct.pack("<II", 8 + len(header) + len(font), len(font)) + header + font


def _specimen(extension: str, puid: str, label: str, maker: Maker) -> Specimen:
    media_type = "application/vnd.ms-fontobject" if extension == "eot" else f"font/{extension}"
    return Specimen(
        extension, puid, label, Kind.FONT, media_type, extension, (Way.FONT,), maker, Proof.BARS
    )


SPECIMENS = (
    _specimen("ttf", "x-fmt/453", "TrueType font", _font),
    _specimen("otf", "fmt/520", "OpenType font", partial(_font, truetype=False)),
    _specimen("woff", "fmt/616", "WOFF font", partial(_font, flavor="woff")),
    _specimen("woff2", "fmt/1172", "WOFF2 font", partial(_font, flavor="woff2")),
    _specimen("eot", "fmt/1384", "Embedded OpenType font", _eot),
)
