"""Still and animated pictures."""

import struct
from functools import partial

from PIL import Image, ImageOps, PngImagePlugin

from gateway.catalogue.capabilities import ANIMATED
from gateway.perception.signals import Signal
from gateway.probing.specimens.cards import bars_image, encode, stripes_image
from gateway.probing.specimens.model import IMAGE_WAYS, Kind, Maker, Proof, Specimen


def _plain(format_name: str, signal: Signal, **options: object) -> bytes:
    return encode(stripes_image(signal.pattern), format_name, **options)


def _animated(format_name: str, signal: Signal, **options: object) -> bytes:
    # Unequal times, so that no rhythm of screenshots can keep missing one frame.
    frames = {"append_images": [stripes_image(signal.second)], "duration": [300, 400]}
    return _plain(format_name, signal, save_all=True, loop=0, **frames, **options)


def gif(version: bytes, signal: Signal) -> bytes:
    return b"GIF" + version + _plain("GIF", signal)[6:]


def _png(minor: int, signal: Signal) -> bytes:
    """PRONOM tells the versions apart by the chunks that each one introduced."""
    chunks = PngImagePlugin.PngInfo()
    if minor == 1:
        chunks.add(b"sRGB", b"\0")
    if minor == 2:
        chunks.add_itxt("Title", "Specimen")
    return _plain("PNG", signal, pnginfo=chunks)


def _jpeg(header: bytes, signal: Signal) -> bytes:
    data = _plain("JPEG", signal, quality=90)
    (jfif_length,) = struct.unpack_from(">H", data, 4)
    return data[:2] + header + data[4 + jfif_length :]


def _segment(marker: int, body: bytes) -> bytes:
    return struct.pack(">BBH", 0xFF, marker, len(body) + 2) + body


def _jfif(minor: int) -> Maker:
    body = b"JFIF\0" + struct.pack(">BBBHHBB", 1, minor, 0, 1, 1, 0, 0)
    return partial(_jpeg, _segment(0xE0, body))


def _exif(version: bytes) -> Maker:
    pointer = struct.pack(">HHHIII", 1, 0x8769, 4, 1, 26, 0)
    directory = struct.pack(">HHHI4sI", 1, 0x9000, 7, 4, version, 0)
    return partial(_jpeg, _segment(0xE1, b"Exif\0\0MM\0*\0\0\0\x08" + pointer + directory))


def _bmp(header_size: int, signal: Signal) -> bytes:
    image = stripes_image(signal.pattern)
    pixels = image.tobytes("raw", "BGR")
    if header_size == 12:
        header = struct.pack("<IHHHH", 12, *image.size, 1, 24)
    else:
        header = struct.pack("<IiiHHII", header_size, *image.size, 1, 24, 0, len(pixels))
        header = (header.ljust(56, b"\0") + b"BGRs").ljust(header_size, b"\0")[:header_size]
    start = 14 + header_size
    return b"BM" + struct.pack("<III", start + len(pixels), 0, start) + header + pixels


def _ico(signal: Signal) -> bytes:
    image = stripes_image(signal.pattern, (64, 64)).convert("RGBA")
    return encode(image, "ICO", sizes=[image.size], bitmap_format="bmp")


def _webp_extended(signal: Signal) -> bytes:
    image = stripes_image(signal.pattern).convert("RGBA")
    image.putpixel((0, 0), (0, 0, 0, 0))  # transparency calls for the extended header
    return encode(image, "WEBP", quality=90)


def _xbm(signal: Signal) -> bytes:
    # In XBM a set bit is ink; in Pillow it is white.
    ink = ImageOps.invert(bars_image(signal.pattern).convert("L"))
    text = encode(ink.convert("1", dither=Image.Dither.NONE), "XBM")
    return text.replace(b"static char", b"static unsigned char")


def _xpm(signal: Signal) -> bytes:
    pattern = signal.pattern
    palette = dict(zip(pattern.code, pattern.hex_colours, strict=True))
    lines = [f"80 48 {len(palette)} 1", *(f"{key} c {value}" for key, value in palette.items())]
    lines += ["".join(key * 16 for key in pattern.code)] * 48
    body = ",\n".join(f'"{line}"' for line in lines)
    return f"/* XPM */\nstatic char * card[] = {{\n{body}}};\n".encode()


def _svg(version: str, signal: Signal) -> bytes:
    stripes = "".join(
        f'<rect x="{place * 16}" y="0" width="16" height="48" fill="{colour}"/>'
        for place, colour in enumerate(signal.pattern.hex_colours)
    )
    profile = ' baseProfile="tiny"' if version == "1.2" else ""
    return (
        '<?xml version="1.0" encoding="UTF-8"?>\n'
        f'<svg xmlns="http://www.w3.org/2000/svg" version="{version}"{profile} '
        f'width="80" height="48" viewBox="0 0 80 48">{stripes}</svg>\n'
    ).encode()


_MEDIA_TYPES = {
    "jpg": "image/jpeg",
    "tif": "image/tiff",
    "ico": "image/x-icon",
    "svg": "image/svg+xml",
    "xbm": "image/x-xbitmap",
    "xpm": "image/x-xpixmap",
    "pcx": "image/x-pcx",
}


def _image(
    name: str, puid: str, label: str, extension: str, maker: Maker, proof: Proof = Proof.STRIPES
) -> Specimen:
    media_type = _MEDIA_TYPES.get(extension, f"image/{extension}")
    codec = ANIMATED if proof is Proof.BOTH_PATTERNS else None
    return Specimen(
        name, puid, label, Kind.IMAGE, media_type, extension, IMAGE_WAYS, maker, proof, codec
    )


def _animation(extension: str, puid: str, label: str) -> Specimen:
    maker = partial(_animated, extension.upper())
    return _image(f"{extension}-animated", puid, label, extension, maker, Proof.BOTH_PATTERNS)


SPECIMENS = (
    _image("gif-87a", "fmt/3", "GIF image (87a)", "gif", partial(gif, b"87a")),
    _image("gif-89a", "fmt/4", "GIF image (89a)", "gif", partial(gif, b"89a")),
    _animation("gif", "fmt/4", "Animated GIF"),
    _image("png-1.0", "fmt/11", "PNG image (1.0)", "png", partial(_png, 0)),
    _image("png-1.1", "fmt/12", "PNG image (1.1)", "png", partial(_png, 1)),
    _image("png-1.2", "fmt/13", "PNG image (1.2)", "png", partial(_png, 2)),
    _animation("png", "fmt/935", "Animated PNG"),
    _image("jpeg-raw", "fmt/41", "JPEG image (raw stream)", "jpg", partial(_jpeg, b"")),
    _image("jpeg-jfif-1.00", "fmt/42", "JPEG image (JFIF 1.00)", "jpg", _jfif(0)),
    _image("jpeg-jfif-1.01", "fmt/43", "JPEG image (JFIF 1.01)", "jpg", _jfif(1)),
    _image("jpeg-jfif-1.02", "fmt/44", "JPEG image (JFIF 1.02)", "jpg", _jfif(2)),
    _image("jpeg-exif-2.0", "x-fmt/398", "JPEG image (Exif 2.0)", "jpg", _exif(b"0200")),
    _image("jpeg-exif-2.1", "x-fmt/390", "JPEG image (Exif 2.1)", "jpg", _exif(b"0210")),
    _image("jpeg-exif-2.2", "x-fmt/391", "JPEG image (Exif 2.2)", "jpg", _exif(b"0220")),
    _image("jpeg-exif-2.21", "fmt/645", "JPEG image (Exif 2.21)", "jpg", _exif(b"0221")),
    _image("jpeg-exif-2.3", "fmt/1507", "JPEG image (Exif 2.3)", "jpg", _exif(b"0230")),
    _image("jpeg-2000", "x-fmt/392", "JPEG 2000 image", "jp2", partial(_plain, "JPEG2000")),
    _image("bmp-2", "fmt/115", "Windows bitmap (2.0)", "bmp", partial(_bmp, 12)),
    _image("bmp-3", "fmt/116", "Windows bitmap (3.0)", "bmp", partial(_bmp, 40)),
    _image("bmp-4", "fmt/118", "Windows bitmap (4.0)", "bmp", partial(_bmp, 108)),
    _image("bmp-5", "fmt/119", "Windows bitmap (5.0)", "bmp", partial(_bmp, 124)),
    _image("ico", "x-fmt/418", "Windows icon", "ico", _ico),
    _image("tiff", "fmt/353", "TIFF image", "tif", partial(_plain, "TIFF")),
    _image("pcx", "fmt/90", "PCX image", "pcx", partial(_plain, "PCX")),
    _image("webp-lossy", "fmt/566", "WebP image (lossy)", "webp", partial(_plain, "WEBP")),
    _image(
        "webp-lossless",
        "fmt/567",
        "WebP image (lossless)",
        "webp",
        partial(_plain, "WEBP", lossless=True),
    ),
    _image("webp-extended", "fmt/568", "WebP image (extended)", "webp", _webp_extended),
    _animation("webp", "fmt/568", "Animated WebP"),
    _image("avif", "fmt/2062", "AVIF image", "avif", partial(_plain, "AVIF", speed=10)),
    _image("xbm", "x-fmt/207", "X bitmap", "xbm", _xbm, Proof.BARS),
    _image("xpm", "x-fmt/208", "X pixmap", "xpm", _xpm),
    _image("svg-1.0", "fmt/91", "SVG drawing (1.0)", "svg", partial(_svg, "1.0")),
    _image("svg-1.1", "fmt/92", "SVG drawing (1.1)", "svg", partial(_svg, "1.1")),
    _image("svg-tiny", "fmt/413", "SVG drawing (Tiny 1.2)", "svg", partial(_svg, "1.2")),
)
