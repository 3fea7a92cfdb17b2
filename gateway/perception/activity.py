"""Measures a picture in ways that two runs of a random work, or two browsers, have in common."""

import numpy as np
from numpy.typing import NDArray
from PIL import Image, ImageChops

CELL = 16
LAYOUT_GRID = (16, 10)
FEWEST_CHANGED_PIXELS = 48
"""More than a text cursor has."""

_CONTRAST = 10
_FAINTEST_CHANGE = 3
_NEAR_COLOUR = 25
"""Half of a step in the palette of 216 colours."""


def _inked_cells(picture: Image.Image) -> NDArray[np.bool_]:
    rows, columns = picture.height // CELL, picture.width // CELL
    if not rows or not columns:
        return np.zeros((1, 1), np.bool_)
    inked = np.zeros((rows, columns), np.bool_)
    for band in picture.crop((0, 0, columns * CELL, rows * CELL)).split():
        strips = np.asarray(band).reshape(rows, CELL, columns * CELL)
        highest = strips.max(axis=1).reshape(rows, columns, CELL).max(axis=2)
        lowest = strips.min(axis=1).reshape(rows, columns, CELL).min(axis=2)
        inked |= highest - lowest > _CONTRAST
    return inked


def ink(picture: Image.Image) -> float:
    """The share of the picture that is not plain colour."""
    return float(_inked_cells(picture).mean())


def layout(picture: Image.Image) -> str:
    cells = Image.fromarray(_inked_cells(picture).astype(np.uint8) * 255)
    squares = np.asarray(cells.resize(LAYOUT_GRID, Image.Resampling.BOX))
    return "".join("1" if value > 32 else "0" for value in squares.flat)


def palette(picture: Image.Image) -> tuple[float, ...]:
    levels = np.asarray(picture)[::4, ::4].reshape(-1, 3) >> 6
    counts = np.bincount(levels @ np.array([16, 4, 1]), minlength=64)
    return tuple(round(float(count), 4) for count in counts / counts.sum())


def share_of_colour(picture: Image.Image, colour: tuple[int, int, int]) -> float:
    apart = np.abs(np.asarray(picture.reduce(8), np.int16) - colour).max(axis=2)
    return float((apart <= _NEAR_COLOUR).mean())


def differs_beyond_a_cursor(before: Image.Image, after: Image.Image) -> bool:
    """Far quicker than `change`."""
    if before.size != after.size:
        return True
    left, top, right, bottom = ImageChops.difference(before, after).getbbox() or (0, 0, 0, 0)
    return right - left > CELL or bottom - top > 2 * CELL


def change(before: Image.Image, after: Image.Image) -> float:
    """The share of pixels that differ plainly; 0 for a mere flicker."""
    if before.size != after.size:
        return 1.0
    difference = ImageChops.difference(before, after)
    if not (box := difference.getbbox()):
        return 0.0
    changed = int((np.asarray(difference.crop(box)) > _FAINTEST_CHANGE).any(axis=2).sum())
    return changed / (after.width * after.height) if changed >= FEWEST_CHANGED_PIXELS else 0.0
