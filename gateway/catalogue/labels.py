"""Everyday names for formats and behaviours."""

import functools
import re

from gateway.catalogue.capabilities import ACTIVEX, ANIMATED, WEBGL, Behaviour
from gateway.catalogue.profile import UNKNOWN_FORMAT

_BEHAVIOURS: dict[str, str] = {
    Behaviour.FRAMES: "frames",
    Behaviour.IFRAMES: "pages within pages",
    Behaviour.SCRIPTING: "scripts",
    Behaviour.POPUPS: "pop-up windows that open by themselves",
    Behaviour.AUTOPLAY: "sound that starts by itself",
    Behaviour.BLINK: "blinking text",
    Behaviour.MARQUEE: "scrolling text",
    Behaviour.IMAGE_MAPS: "clickable picture maps",
    Behaviour.META_REFRESH: "pages that turn by themselves",
    Behaviour.LAYERS: "effects written for Netscape 4",
    Behaviour.DOCUMENT_ALL: "effects written for Internet Explorer",
    Behaviour.HTTPS: "secure (https) addresses",
    Behaviour.POSITIONING: "freely placed layout",
    Behaviour.FLEXBOX: "modern page layout",
    Behaviour.GRID: "modern page layout",
    Behaviour.RECENT_SCRIPTS: "recent kinds of script",
    Behaviour.CANVAS: "drawing by script (canvas)",
    Behaviour.WEB_AUDIO: "sound made by script (Web Audio)",
    Behaviour.MODULES: "scripts loaded as modules",
    Behaviour.TABLES: "tables",
    Behaviour.CELL_COLOURS: "coloured table cells",
    Behaviour.PAGE_COLOURS: "page colours",
    WEBGL: "3D graphics (WebGL)",
    ACTIVEX: "ActiveX controls",
}

# Matched against PRONOM's format name, in order.
_FAMILIES = (
    ("Hypertext Markup", "web pages"),
    ("Graphics Interchange", "GIF pictures"),
    ("JPEG 2000|^JP2", "JPEG 2000 pictures"),
    ("JPEG XL", "JPEG XL pictures"),
    ("JPEG|Exchangeable Image File Format .Compressed", "JPEG pictures"),
    ("Portable Network", "PNG pictures"),
    ("Windows Bitmap", "BMP pictures"),
    ("X-Windows Bitmap", "XBM pictures"),
    ("Tagged Image", "TIFF pictures"),
    ("WebP", "WebP pictures"),
    ("AV1 Image", "AVIF pictures"),
    ("Scalable Vector", "SVG drawings"),
    ("Icon file", "icons"),
    ("Cascading Style", "style sheets"),
    ("JavaScript", "scripts"),
    ("FLV", "Flash video"),
    ("Flash", "Flash"),
    ("Director", "Shockwave Director"),
    ("^Java (Class|Archive)", "Java applets"),
    ("Quicktime", "QuickTime movies"),
    ("Virtual Reality", "VRML worlds"),
    ("MIDI", "MIDI music"),
    ("Waveform|WAVE", "WAV sound"),
    ("NeXT/Sun", "AU sound"),
    ("Audio Interchange", "AIFF sound"),
    ("Audio Layer 3", "MP3 sound"),
    ("Ogg", "Ogg sound and video"),
    ("Audio/Video Interleaved", "AVI movies"),
    ("MPEG-4", "MP4 video"),
    ("MPEG-[12] ", "MPEG movies"),
    ("WebM", "WebM video"),
    ("^Real", "RealMedia"),
    ("Windows Media|Advanced Systems", "Windows Media"),
    ("PDF", "PDF documents"),
    ("Microsoft Word", "Word documents"),
    ("Font|TrueType|OpenType", "fonts"),
    ("Plain Text", "plain text"),
    ("Extensible Markup", "XML files"),
    ("JSON", "data files"),
)


PLUGIN_LABELS = frozenset(
    {
        "Flash",
        "Shockwave Director",
        "Java applets",
        "QuickTime movies",
        "VRML worlds",
        "MIDI music",
        "RealMedia",
    }
)
"""What a visitor would not take for granted."""
PROGRAM_LABELS = frozenset({"Flash", "Shockwave Director", "Java applets", "VRML worlds"})
"""A machine that runs one such file may well fail on the next."""


def animation_of(puid: str) -> str:
    """The need for a picture format to move. A browser may show only the first frame."""
    return f"{'fmt/4' if puid == 'fmt/3' else puid}+{ANIMATED}"  # all animated GIFs move alike


def is_format(need: str) -> bool:
    return need not in _BEHAVIOURS and "+" not in need


@functools.lru_cache(4096)
def plain_label(need: str, format_name: str = "") -> str:
    if need == UNKNOWN_FORMAT:
        return "files of a kind that we could not identify"
    if need.endswith(f"+{ANIMATED}"):
        return "animated pictures"
    family = (label for pattern, label in _FAMILIES if re.search(pattern, format_name))
    return _BEHAVIOURS.get(need) or next(family, f"{format_name or need} files")
