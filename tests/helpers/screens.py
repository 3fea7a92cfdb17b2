"""Screens as an old video card would show them."""

import itertools

from PIL import Image

# Other programs have taken the pure colours, so every stripe must be mixed.
_LEVELS = (20, 80, 150, 204, 240)
_PALETTE = Image.new("P", (1, 1))
_PALETTE.putpalette(
    [0, 0, 0, 255, 255, 255, *itertools.chain(*itertools.product(_LEVELS, repeat=3))]
)


def dithered(picture):
    return picture.quantize(palette=_PALETTE, dither=Image.Dither.FLOYDSTEINBERG).convert("RGB")
