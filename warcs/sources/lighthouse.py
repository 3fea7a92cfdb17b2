"""A Cinepak film and a MIDI tune, both brought in with `embed`."""

import math
import random
import struct
import subprocess
import tempfile
from pathlib import Path

from PIL import Image, ImageDraw

from warcs.sources.common import page

SIZE, FRAMES = (320, 240), 40
LULLABY = (67, 64, 60, 62, 64, 67, 69, 67, 64, 62, 59, 62, 65, 64, 62, 60)
MUSIC_BOX = 10


def frame(number: int) -> bytes:
    image = Image.new("RGB", SIZE, "#0a1030")
    draw = ImageDraw.Draw(image, "RGBA")
    stars = random.Random(7)
    for _ in range(40):
        draw.point((stars.randrange(320), stars.randrange(150)), "#ffffff")
    turn = 2 * math.pi * number / FRAMES + 0.5
    reach, spread = 160 + 260 * math.cos(turn), 22 + 26 * abs(math.sin(turn))
    draw.polygon([(160, 72), (reach, 72 - spread), (reach, 72 + spread)], (255, 240, 150, 150))
    draw.rectangle([0, 190, 320, 240], "#06304a")
    draw.ellipse([110, 178, 210, 214], "#1a1a1a")
    for band in range(4):
        top, half = 84 + 26 * band, 11 + 2 * band
        sides = [
            (160 - half, top),
            (160 + half, top),
            (162 + half, top + 26),
            (158 - half, top + 26),
        ]
        draw.polygon(sides, "#dd3333" if band % 2 else "#eeeeee")
    draw.rectangle([152, 62, 168, 82], "#fff7b0")
    draw.polygon([(146, 62), (174, 62), (160, 48)], "#dd3333")
    for wave in range(12):
        x, y = (wave * 53 + number * 8) % 320, 214 + wave % 3 * 9
        draw.line([x, y, x + 18, y], "#5599bb", 2)
    return image.tobytes()


def film() -> bytes:
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "lamp.mov")
        source = ["-f", "rawvideo", "-pix_fmt", "rgb24", "-s", "320x240", "-r", "10", "-i", "-"]
        output = ["-c:v", "cinepak", "-movflags", "+faststart", "-fflags", "+bitexact", str(path)]
        pictures = b"".join(map(frame, range(FRAMES)))
        subprocess.run(
            ["ffmpeg", "-v", "error", *source, *output], input=pictures, check=True, timeout=300
        )
        return path.read_bytes()


def tune() -> bytes:
    track = bytes([0, 0xC0, MUSIC_BOX])
    for beat, note in enumerate(LULLABY * 4):
        track += bytes([0, 0x90, note + 12, 110, 48 if beat % 4 == 3 else 24, 0x80, note + 12, 0])
    track += bytes([0, 0xFF, 0x2F, 0])
    return struct.pack(">4sIHHH4sI", b"MThd", 6, 0, 1, 24, b"MTrk", len(track)) + track


def files() -> dict[str, bytes]:
    body = (
        '<center><br><embed src="lamp.mov" type="video/quicktime" width=640 height=480 '
        'autoplay="true" loop="true" controller="false">\n'
        '<embed src="lullaby.mid" type="audio/midi" autostart="true" loop="true" hidden="true">\n'
        "<p><tt>No ships since 1998. I keep it turning in case.</tt></p></center>"
    )
    index = page("Lighthouse Keeper", body, "#000000", "#fff7b0")
    return {"index.html": index, "lamp.mov": film(), "lullaby.mid": tune()}
