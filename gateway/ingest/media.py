"""Looks inside pictures, sound and video for what a PUID does not say."""

import json
import re
import warnings
from dataclasses import dataclass
from pathlib import Path

from PIL import Image

from gateway.catalogue.capabilities import ANIMATED
from gateway.ingest.director import director_codecs
from gateway.ingest.identify import Identity
from gateway.support.confinement import SOURCE, Limits, ToolError, has_tool, read_confined

FFPROBE_SECONDS = 30
_MAX_CHECKED_PIXELS = 25_000_000
_PICTURES = {"image/gif": "GIF", "image/png": "PNG", "image/jpeg": "JPEG", "image/webp": "WEBP"}
_CONTAINER_NAMES = re.compile(r"Real|Ogg|MPEG|Matroska|WebM|Windows Media|Advanced Systems|FLV|3GP")
# No playlist formats: they would make ffprobe open other files.
_DEMUXERS = "mov,avi,asf,rm,flv,ogg,matroska,mpeg,mpegts,mpegvideo,wav,aiff,au,mp3,aac,flac"
# Tracks that make a QuickTime file interactive. A player that ignores them shows something else.
_INTERACTIVE_TRACKS = {"pano": "qtvr", "qtvr": "qtvr", "STpn": "qtvr", "sprt": "sprites"}


@dataclass(frozen=True)
class Inspection:
    codecs: tuple[str, ...] = ()
    damaged: bool = False


def can_read_codecs() -> bool:
    return has_tool("ffprobe")


def has_codecs(identity: Identity) -> bool:
    playable = identity.media_type.startswith(("audio/", "video/")) and "MIDI" not in identity.name
    return playable or bool(_CONTAINER_NAMES.search(identity.name))


def inspect_media(path: Path, identity: Identity) -> Inspection:
    if identity.media_type in _PICTURES:
        return _inspect_picture(path, _PICTURES[identity.media_type])
    if has_codecs(identity) and can_read_codecs():
        return Inspection(_codecs(path))
    return Inspection(director_codecs(path) if "Director" in identity.name else ())


def _inspect_picture(path: Path, decoder: str) -> Inspection:
    try:
        with warnings.catch_warnings(action="ignore"), Image.open(path, formats=[decoder]) as image:
            if image.width * image.height > _MAX_CHECKED_PIXELS:
                return Inspection()
            image.draft(None, (1, 1))
            image.load()
            animated = decoder != "JPEG" and getattr(image, "is_animated", False)
            return Inspection((ANIMATED,) if animated else ())
    except Image.DecompressionBombError:
        return Inspection()
    except Exception:  # Pillow raises many kinds of error for a bad file
        return Inspection(damaged=True)


def _codecs(path: Path) -> tuple[str, ...]:
    command = [
        *("ffprobe", "-v", "quiet", "-protocol_whitelist", "file", "-format_whitelist", _DEMUXERS),
        *("-of", "json", "-show_entries"),
        "stream=codec_name,codec_type,codec_tag_string:stream_disposition=attached_pic",
        f"file:{SOURCE}",
    ]
    try:
        said = read_confined(command, path, Limits(FFPROBE_SECONDS, output_mb=1))
        streams = json.loads(said).get("streams", [])
    except (ToolError, ValueError):
        return ()
    codecs = set()
    for stream in streams:
        tag = stream.get("codec_tag_string", "")
        cover = stream.get("disposition", {}).get("attached_pic")
        if tag in _INTERACTIVE_TRACKS:
            codecs.add(_INTERACTIVE_TRACKS[tag])
        elif stream.get("codec_type") in ("audio", "video") and not cover:
            codecs.add(stream.get("codec_name") or tag)
    if codecs and _has_object_controller(path):
        codecs.add("qtvr")
    return tuple(sorted(codecs))


def _has_object_controller(path: Path) -> bool:
    """An early QuickTime VR object is an ordinary video track plus a named controller."""
    with path.open("rb") as file:
        start = file.read(1 << 16)
        file.seek(max(0, path.stat().st_size - (1 << 16)))
        return bool(re.search(rb"ctyp(stna|STpn|qtvr)", start + file.read()))
