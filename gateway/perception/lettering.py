"""Finds a pattern that is written as lines of bars, in any colours and any font of fixed width."""

from collections.abc import Iterator
from dataclasses import replace
from itertools import pairwise

import numpy as np
from numpy.typing import NDArray
from PIL import Image

from gateway.perception.patterns import Sighting
from gateway.perception.signals import ALL_PATTERNS, STRIPES, Pattern

MIN_HEIGHT = 20
"""More than the strokes of one line of text span, so that ordinary words never count."""

_CONTRAST = 48
_LETTER_SPACES = (2, 4, 6, 9)
_NARROWEST_LETTER = 4
_LINE_PITCH = 3
"""In letter widths: lines that are further apart belong to different blocks."""
_BY_LENGTHS = {pattern.bar_lengths: pattern for pattern in ALL_PATTERNS}


def find_lettering(screenshot: Image.Image) -> list[Sighting]:
    """Every block of lines of `Pattern.bars`, from the top down."""
    grey = np.asarray(screenshot.convert("L"), np.int16)
    # The level strokes of a letter make an edge whether it is dark on light or light on dark.
    edges = np.abs(grey[1:] - grey[:-1]) >= _CONTRAST
    read: dict[bytes, set[tuple[Pattern, int, int]]] = {}
    blocks: list[Sighting] = []
    for y in np.flatnonzero(edges.sum(axis=1) > 2 * STRIPES).tolist():
        if (key := edges[y].tobytes()) not in read:
            read[key] = set(_patterns_in_row(edges[y]))
        for pattern, left, right in read[key]:
            _add_row(blocks, Sighting(pattern, left, y, right, y + 1))
    return [block for block in blocks if block.bottom - block.top >= MIN_HEIGHT]


def _add_row(blocks: list[Sighting], row: Sighting) -> None:
    letter = (row.right - row.left) / len(row.pattern.bars)
    for index, block in enumerate(blocks):
        is_below = abs(block.left - row.left) < letter
        is_next = row.top - block.bottom <= _LINE_PITCH * letter
        if block.pattern == row.pattern and is_below and is_next:
            left, right = min(block.left, row.left), max(block.right, row.right)
            blocks[index] = replace(block, left=left, right=right, bottom=row.bottom)
            return
    blocks.append(row)


def _patterns_in_row(row: NDArray[np.bool_]) -> Iterator[tuple[Pattern, int, int]]:
    inked = np.flatnonzero(row)
    for space in _LETTER_SPACES:
        breaks = np.flatnonzero(np.diff(inked) > space + 1)
        starts = inked[np.concatenate(([0], breaks + 1))].tolist()
        ends = (inked[np.concatenate((breaks, [-1]))] + 1).tolist()
        for at in range(len(starts) - STRIPES):
            group = slice(at, at + STRIPES + 1)
            if pattern := _read(starts[group], ends[group]):
                yield pattern, starts[at], ends[at + STRIPES]


def _read(starts: list[int], ends: list[int]) -> Pattern | None:
    """The last bar is one letter, and each gap is one letter and the space between two."""
    gaps = [start - end for start, end in zip(starts[1:], ends, strict=False)]
    letter = (sum(gaps) / STRIPES + ends[-1] - starts[-1]) / 2
    if max(gaps) - min(gaps) > 2 or letter < _NARROWEST_LETTER:
        return None
    steps = [round((b - a) / letter) for a, b in pairwise(starts)]
    if not (pattern := _BY_LENGTHS.get(tuple(step - 1 for step in steps))):
        return None
    letter = (starts[-1] - starts[0]) / sum(steps)
    drift = max(abs(x - starts[0] - letter * sum(steps[:n])) for n, x in enumerate(starts))
    return pattern if drift <= 1.5 else None
