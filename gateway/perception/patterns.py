"""Finds patterns on a screenshot, wherever and at whatever scale the browser drew them."""

from collections.abc import Collection, Iterator
from dataclasses import dataclass, replace
from itertools import pairwise

import numpy as np
from numpy.typing import NDArray
from PIL import Image

from gateway.perception.dithering import blended, is_dithered
from gateway.perception.signals import COLOURS, STRIPES, Pattern

ROW_STEP = 2
MIN_STRIPE_WIDTH = 5
MIN_STRIPE_HEIGHT = 6
MAX_BLUR = 8  # pixels between two stripes that scaling or a lossy codec may have smeared
MIN_SATURATION = 70  # low enough to see through the shade of a player's controls
MIN_BAR_HEIGHT = 32  # more than a line of text, so that ordinary words never read as bars

_NAMES = {
    (red > 0) * 4 + (green > 0) * 2 + (blue > 0): name
    for name, (red, green, blue) in COLOURS.items()
}


@dataclass(frozen=True)
class Sighting:
    pattern: Pattern
    left: int
    top: int
    right: int
    bottom: int

    @property
    def centre(self) -> tuple[int, int]:
        return (self.left + self.right) // 2, (self.top + self.bottom) // 2


def find_stripes(screenshot: Image.Image) -> list[Sighting]:
    """Every block of exactly five stripes of about equal width, from the top down."""
    screenshot = screenshot.convert("RGB")
    if is_dithered(screenshot):
        return _joined(_find_stripes(blended(screenshot)))
    return _find_stripes(screenshot)


def _joined(blocks: list[Sighting]) -> list[Sighting]:
    """A chance run of dots can spoil one row in the middle of a block."""
    whole: dict[Sighting, Sighting] = {}
    for block in blocks:
        above = (
            first
            for first, each in whole.items()
            if each.pattern == block.pattern and abs(each.left - block.left) <= MAX_BLUR
            if block.top - each.bottom <= 2 * ROW_STEP
        )
        first = next(above, block)
        whole[first] = replace(first, bottom=block.bottom)
    return list(whole.values())


def _find_stripes(screenshot: Image.Image) -> list[Sighting]:
    hues = _hues(np.asarray(screenshot)[::ROW_STEP])
    found: list[Sighting] = []
    growing: list[int] = []
    for first, last in _bands(hues):
        top, bottom = first * ROW_STEP, last * ROW_STEP
        above, growing = growing, []
        for pattern, left, right in _stripes_in_row(hues[first]):
            for index in above:
                block = found[index]
                if block.pattern == pattern and abs(block.left - left) <= MAX_BLUR:
                    found[index] = replace(block, bottom=bottom)
                    growing.append(index)
                    break
            else:
                growing.append(len(found))
                found.append(Sighting(pattern, left, top, right, bottom))
    return [block for block in found if block.bottom - block.top >= MIN_STRIPE_HEIGHT]


def find_bars(screenshot: Image.Image, wanted: Collection[Pattern]) -> set[Pattern]:
    """Which of the wanted patterns stand on the screen as dark bars, solid or made of letters."""
    ink = np.asarray(screenshot.convert("RGB")).max(axis=2) < 170
    smeared = ink.copy()
    for shift in range(1, 12):  # joins the strokes of a letter, and one line to the next
        smeared[shift:] |= ink[:-shift]
    by_lengths = {pattern.bar_lengths: pattern for pattern in wanted}
    heights: dict[tuple[Pattern, int], int] = {}
    for first, last in _bands(smeared):
        bars = _bars_in_row(smeared[first])
        for start in range(len(bars) - STRIPES):
            group = bars[start : start + STRIPES + 1]
            if (lengths := _read_bars(group)) and lengths in by_lengths:
                place = (by_lengths[lengths], group[0][0] // 8)
                heights[place] = heights.get(place, 0) + last - first
    return {pattern for (pattern, _), height in heights.items() if height >= MIN_BAR_HEIGHT}


def _hues(pixels: NDArray[np.uint8]) -> NDArray[np.uint8]:
    """A key of `_NAMES` for each pixel, or 0 where it is none of the six colours."""
    channels = [pixels[:, :, index].astype(np.int16) for index in range(3)]
    low = np.minimum(np.minimum(channels[0], channels[1]), channels[2])
    spread = np.maximum(np.maximum(channels[0], channels[1]), channels[2]) - low
    clear = spread >= MIN_SATURATION
    hues = np.zeros(low.shape, np.uint8)
    for channel in channels:
        lift = (channel - low) * 3
        on = lift >= spread * 2
        clear &= on | (lift <= spread)
        hues = hues * np.uint8(2) + on
    hues[~clear] = 0
    return hues


def _bands(rows: NDArray[np.uint8] | NDArray[np.bool_]) -> Iterator[tuple[int, int]]:
    """Ranges of identical rows, so that each is read once."""
    changes = np.flatnonzero((rows[1:] != rows[:-1]).any(axis=1)) + 1
    return pairwise([0, *changes.tolist(), len(rows)])


def _runs(row: NDArray[np.uint8] | NDArray[np.bool_], shortest: int) -> list[tuple[int, int, int]]:
    edges = np.concatenate(([0], np.flatnonzero(row[1:] != row[:-1]) + 1, [len(row)]))
    starts, ends = edges[:-1], edges[1:]
    keep = (row[starts] != 0) & (ends - starts >= shortest)
    starts, ends = starts[keep], ends[keep]
    return list(zip(row[starts].tolist(), starts.tolist(), ends.tolist(), strict=True))


def _stripes_in_row(row: NDArray[np.uint8]) -> Iterator[tuple[Pattern, int, int]]:
    groups: list[list[tuple[int, int, int]]] = []
    for run in _runs(row, MIN_STRIPE_WIDTH):
        if groups and run[1] - groups[-1][-1][2] <= MAX_BLUR:
            groups[-1].append(run)
        else:
            groups.append([run])
    for group in groups:
        if len(group) != STRIPES or any(a[0] == b[0] for a, b in pairwise(group)):
            continue
        widths = [end - start for _, start, end in group]
        if min(widths) >= 0.6 * max(widths):
            yield Pattern(tuple(_NAMES[hue] for hue, _, _ in group)), group[0][1], group[-1][2]


def _bars_in_row(row: NDArray[np.bool_]) -> list[tuple[int, int]]:
    bars: list[tuple[int, int]] = []
    for _, start, end in _runs(row, 1):
        if bars and start - bars[-1][1] <= 2:  # the space between two letters
            bars[-1] = (bars[-1][0], end)
        else:
            bars.append((start, end))
    return bars


def _read_bars(bars: list[tuple[int, int]]) -> tuple[int, ...] | None:
    """The lengths that fit six bars best. Only the best counts, since near misses abound."""
    origin, span = bars[0][0], bars[-1][0] - bars[0][0]
    readings = []
    for total in range(2 * STRIPES, min(7 * STRIPES, span // 3) + 1):
        unit = span / total
        places = [round((start - origin) / unit) for start, _ in bars]
        drift = max(abs(bar[0] - origin - at * unit) for bar, at in zip(bars, places, strict=True))
        gaps = max(abs(following[0] - bar[1] - unit) for bar, following in pairwise(bars))
        if drift <= max(1.5, unit / 4) and gaps <= max(2.5, unit / 3):
            readings.append((drift + gaps / 4, tuple(b - a - 1 for a, b in pairwise(places))))
    return min(readings)[1] if readings else None
