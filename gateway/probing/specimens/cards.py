"""A signal in its plainest forms, from which the specimens are encoded."""

import io
import wave

import numpy as np
from PIL import Image, ImageDraw

from gateway.perception.signals import STRIPES, Pattern

TONE_SECONDS = 1.2
TONE_LEVEL = 0.06  # sixteen at once still do not clip
BAR_UNIT = 4


def stripes_image(pattern: Pattern, size: tuple[int, int] = (80, 48)) -> Image.Image:
    row = Image.frombytes("RGB", (STRIPES, 1), b"".join(map(bytes, pattern.colours)))
    return row.resize(size, Image.Resampling.NEAREST)


def bars_image(pattern: Pattern) -> Image.Image:
    """White, with black bars."""
    image = Image.new("1", (36 * BAR_UNIT, 48), 1)
    draw = ImageDraw.Draw(image)
    for place, mark in enumerate(pattern.bars, start=1):
        if mark == "#":
            draw.rectangle((place * BAR_UNIT, 2, (place + 1) * BAR_UNIT - 1, 45), fill=0)
    return image


def stripes_table(pattern: Pattern) -> str:
    """Stripes that need neither images nor style sheets."""
    return table([f'bgcolor="{colour}"' for colour in pattern.hex_colours])


def table(cell_attributes: list[str]) -> str:
    cells = "".join(f'<td width="16" {each}>&#160;</td>' for each in cell_attributes)
    return f'<table width="80" border="0" cellspacing="0" cellpadding="0"><tr>{cells}</tr></table>'


def stripes_script(pattern: Pattern) -> str:
    """JavaScript 1.0 that writes the stripes, and shows nothing if it is taken for HTML."""
    return script_writing(stripes_table(pattern))


def script_writing(html: str) -> str:
    escaped = "".join(f"%{byte:02x}" for byte in html.encode())
    return f'document.write(unescape("{escaped}"));'


def tone_wav(frequency: int, rate: int = 44100, seconds: float = TONE_SECONDS) -> bytes:
    time = np.arange(int(rate * seconds)) / rate
    fade = np.minimum(1, np.minimum(time, seconds - time) / 0.02)
    samples = np.sin(2 * np.pi * frequency * time) * fade * TONE_LEVEL * 32767
    out = io.BytesIO()
    with wave.open(out, "wb") as file:
        file.setparams((1, 2, rate, 0, "NONE", ""))
        file.writeframes(samples.astype("<i2").tobytes())
    return out.getvalue()


def encode(image: Image.Image, format_name: str, **options: object) -> bytes:
    out = io.BytesIO()
    image.save(out, format_name, **options)
    return out.getvalue()
