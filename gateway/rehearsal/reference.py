"""Decodes the start of a work's own file, to know what a browser ought to show and play.

The files are untrusted: decoders get a list of formats, limits on size, and a deadline.
"""

import asyncio
import io
import json
import re
import shutil
import subprocess
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import numpy as np
from PIL import Image, ImageOps, ImageSequence

from gateway.perception.tones import Samples, decode_pcm
from gateway.probing.markup import Size
from gateway.runtimes.contract import SOUND_RATE
from gateway.support.processes import end_process, start_process
from gateway.support.scratch import Scratch

SECONDS = 6
FRAME_RATE = 30
LARGEST_BOX = (560, 360)
DECODE_SECONDS = 20
MAX_ANIMATION_FRAMES = 60
MAX_PIXELS = 40_000_000

_PICTURE_FORMATS = ("GIF", "JPEG", "PNG", "BMP", "ICO", "TIFF", "WEBP", "AVIF", "PCX", "JPEG2000")
_MEDIA_FORMATS = "aac,aiff,asf,au,avi,flac,flv,matroska,mov,mp3,mpeg,mpegts,mpegvideo,ogg,rm,wav"
_GUARDS = (
    *("-v", "error", "-protocol_whitelist", "file", "-format_whitelist", _MEDIA_FORMATS),
    *("-max_pixels", str(MAX_PIXELS)),
)
_QUICKTIME_VR = re.compile(rb"\x00\x00\x00\x0cctyp(stna|STpn|qtvr)")


@dataclass(frozen=True)
class Reference:
    box: Size = LARGEST_BOX
    """The size to embed it at: its own, if that fits."""
    frames: list[Image.Image] = field(default_factory=list)
    sound: Samples = field(default_factory=lambda: np.zeros(0, np.float32))
    is_film: bool = False
    has_sound: bool = False
    moves_after: float | None = None
    """Seconds until the picture first changes."""
    is_virtual_reality: bool = False
    doubt: str = ""
    """Why seeing and hearing this much would not show that the whole file works."""


async def decode(content: bytes) -> Reference | None:
    """None if no decoder here knows the format."""
    return await asyncio.to_thread(_decode_picture, content) or await _decode_media(content)


def _fit(size: Size) -> Size:
    scale = min(1, LARGEST_BOX[0] / size[0], LARGEST_BOX[1] / size[1])
    return max(1, round(size[0] * scale)), max(1, round(size[1] * scale))


def _decode_picture(content: bytes) -> Reference | None:
    frames: list[Image.Image] = []
    elapsed, moves_after = 0.0, None
    try:
        with Image.open(io.BytesIO(content), formats=_PICTURE_FORMATS) as image:
            animated = image.format in ("GIF", "PNG", "WEBP", "AVIF")
            for frame in ImageSequence.Iterator(image):
                if frame.width * frame.height * (len(frames) + 1) > MAX_PIXELS:
                    break
                upright = ImageOps.exif_transpose(frame).convert("RGBA")
                page = Image.alpha_composite(Image.new("RGBA", upright.size, "white"), upright)
                frames.append(page.convert("RGB").resize(_fit(page.size), Image.Resampling.BOX))
                if moves_after is None and frames[-1].tobytes() != frames[0].tobytes():
                    moves_after = elapsed
                elapsed += max(0.1, frame.info.get("duration", 0) / 1000)
                if not animated or len(frames) >= MAX_ANIMATION_FRAMES:
                    break
            unseen = (
                animated and moves_after is None and getattr(image, "n_frames", 1) > len(frames)
            )
    except Exception:  # Pillow raises nearly anything on a damaged file
        return None
    if not frames:
        return None
    if len(frames) == 1 and page.size != frames[0].size:
        # In a frame of its own, a large picture is cut off instead of shrunk.
        frames.append(page.crop((0, 0, *frames[0].size)).convert("RGB"))
    doubt = "It may begin to move later than was watched." if unseen else ""
    return Reference(frames[0].size, frames, moves_after=moves_after, doubt=doubt)


async def _decode_media(content: bytes) -> Reference | None:
    if not (shutil.which("ffmpeg") and shutil.which("ffprobe")):
        return None
    with Scratch() as folder:
        path = folder / "file"
        await asyncio.to_thread(path.write_bytes, content)
        listing = await _run("ffprobe", *_GUARDS, "-show_streams", "-of", "json", str(path))
        streams = json.loads(listing).get("streams", []) if listing else []
        video, audio = (_tracks(streams, kind) for kind in ("video", "audio"))
        box, frames = await _frames(path, video[0]) if video else ((300, 60), [])
        pcm = b""
        if audio:
            pcm = await _ffmpeg(path, audio[0], "-ac", "1", "-ar", str(SOUND_RATE), "-f", "s16le")
    if not frames and not pcm:
        return None
    changes = (at for at, frame in enumerate(frames) if frame.tobytes() != frames[0].tobytes())
    first_change = await asyncio.to_thread(next, changes, None)
    complete = len(video) == bool(frames) and len(audio) == bool(pcm)
    return Reference(
        box,
        frames,
        decode_pcm(pcm, 1),
        is_film=bool(video),
        has_sound=bool(audio),
        moves_after=None if first_change is None else first_change / FRAME_RATE,
        is_virtual_reality=bool(await asyncio.to_thread(_QUICKTIME_VR.search, content)),
        doubt="" if complete else "It has a track that could not be checked.",
    )


def _tracks(streams: list[dict[str, Any]], kind: str) -> list[dict[str, Any]]:
    return [
        each
        for each in streams
        if each.get("codec_type") == kind and not each.get("disposition", {}).get("attached_pic")
    ]


async def _frames(path: Path, track: dict[str, Any]) -> tuple[Size, list[Image.Image]]:
    width, height = track.get("width") or 1, track.get("height") or 1
    if ratio := re.fullmatch(r"([1-9]\d*):([1-9]\d*)", track.get("sample_aspect_ratio", "")):
        width = max(1, width * int(ratio[1]) // int(ratio[2]))
    box = _fit((width, height))
    small = (min(box[0], 144), min(box[1], 120))  # they are only ever compared as thumbnails
    scaling = f"fps={FRAME_RATE},scale={small[0]}:{small[1]}:flags=area"
    raw = await _ffmpeg(path, track, "-vf", scaling, "-pix_fmt", "rgb24", "-f", "rawvideo")
    step = small[0] * small[1] * 3
    starts = range(0, len(raw) - step + 1, step)
    return box, await asyncio.to_thread(
        lambda: [Image.frombytes("RGB", small, raw[at : at + step]) for at in starts]
    )


async def _ffmpeg(path: Path, track: dict[str, Any], *output: str) -> bytes:
    source = ("-i", str(path), "-map", f"0:{track['index']}", "-t", str(SECONDS))
    return await _run("ffmpeg", "-nostdin", *_GUARDS, *source, "-fs", "64M", *output, "pipe:1")


async def _run(*command: str) -> bytes:
    """What the program printed; nothing if it failed or ran out of time."""
    process = await start_process(
        *command, stdin=subprocess.DEVNULL, stdout=subprocess.PIPE, stderr=subprocess.DEVNULL
    )
    try:
        async with asyncio.timeout(DECODE_SECONDS):
            output, _ = await process.communicate()
    except TimeoutError:
        return b""
    finally:
        if process.returncode is None:
            await end_process(process)
    return b"" if process.returncode else output
