"""Screens of 256 colours or fewer, which mix any other colour from dots."""

import numpy as np
from PIL import Image, ImageFilter

_FEWEST_DOTS = 60
_GRAIN = 4


def has_few_colours(picture: Image.Image) -> bool:
    return picture.getcolors(256) is not None


def is_dithered(picture: Image.Image) -> bool:
    """Whether it has few colours, and coloured areas that are strewn with single dots."""
    if not has_few_colours(picture):
        return False
    pixels = np.asarray(picture.convert("RGBX")).view(np.uint32)[:, :, 0]
    left, middle, right = pixels[1:-1, :-2], pixels[1:-1, 1:-1], pixels[1:-1, 2:]
    is_alone = (left == right) & (left != middle)
    is_alone &= (pixels[:-2, 1:-1] != middle) & (pixels[2:, 1:-1] != middle)
    around = left[is_alone].view(np.uint8).reshape(-1, 4)[:, :3]
    # Dots on grey or white are only text.
    return int((around.max(axis=1) != around.min(axis=1)).sum()) >= _FEWEST_DOTS


def blended(picture: Image.Image) -> Image.Image:
    """The colours that the eye sees, with edges left in their places."""
    return picture.filter(ImageFilter.BoxBlur(1))


def without_grain(picture: Image.Image) -> Image.Image:
    """Coarser than `blended`, so that a mixed colour comes out plain."""
    coarse = picture.reduce(_GRAIN).filter(ImageFilter.BoxBlur(1))
    return coarse.resize(picture.size, Image.Resampling.NEAREST)
