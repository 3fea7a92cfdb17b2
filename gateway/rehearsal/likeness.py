"""Compares what a browser showed and played with a reference, or with a broken file's showing."""

import itertools
from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray
from PIL import Image

from gateway.perception.tones import SILENCE, Samples
from gateway.probing.markup import Size
from gateway.runtimes.contract import SOUND_RATE

Pixels = NDArray[np.float32]

MARGIN = 2
"""A crop starts this far above and left of where the file should be."""

_MIN_DETAIL = 12
_MAX_ERROR = 0.35  # of the frame's own detail; a flat placeholder cannot get below 1
# A few pixels of play, and the margin that some browsers put around a file in a frame.
_OFFSETS = [*itertools.product((1, 2, 3), (0, 1, 2, 3, 4, 5)), (10, 9), (10, 10), (10, 11)]
_DECIMATION = 4
_SNIPPET = SOUND_RATE // _DECIMATION // 4


class FrameMatcher:
    """Finds reference frames in crops of the screen."""

    def __init__(self, frames: Sequence[Image.Image], box: Size, *, under_controls: bool) -> None:
        width, height = box
        self._size = (width, max(1, height * 3 // 5) if under_controls else height)
        self._small = (max(1, min(48, width // 3)), max(1, min(36, self._size[1] // 3)))
        self._frames = np.stack([self._shrink(frame.resize(box), 0, 0) for frame in frames])
        self._detail = np.sqrt(self._frames.var(axis=(1, 2)).mean(axis=1))

    @property
    def first_detailed(self) -> int | None:
        """The first frame that could be told from an empty box."""
        return next(iter(np.flatnonzero(self._detail >= _MIN_DETAIL).tolist()), None)

    def match(self, crop: Image.Image) -> int | None:
        """The number of the frame that the crop shows."""
        errors = np.min([self._errors(self._shrink(crop, *at)) for at in _OFFSETS], axis=0)
        fits = (self._detail >= _MIN_DETAIL) & (errors <= self._detail * _MAX_ERROR)
        return int(np.where(fits, errors, np.inf).argmin()) if fits.any() else None

    def differs_from_first(self, number: int) -> bool:
        return bool(self._errors(self._frames[number])[0] > max(6, self._detail[0] * _MAX_ERROR))

    def _errors(self, pixels: Pixels) -> Pixels:
        errors: Pixels = np.sqrt(((self._frames - pixels) ** 2).mean(axis=(1, 2, 3)))
        return errors

    def _shrink(self, image: Image.Image, left: int, top: int) -> Pixels:
        part = image.crop((left, top, left + self._size[0], top + self._size[1]))
        return np.asarray(part.resize(self._small, Image.Resampling.BOX), np.float32)


def looks_same(one: Image.Image, other: Image.Image) -> bool:
    difference = np.abs(np.asarray(one, np.int16) - np.asarray(other, np.int16)).max(axis=2)
    return bool((difference > 24).mean() < 0.002)


def shares_palette(one: Image.Image, other: Image.Image) -> bool:
    """True of two error panels with different words, and of two pages of text."""
    return bool(np.minimum(_palette(one), _palette(other)).sum() > 0.7)


def is_flat(crop: Image.Image) -> bool:
    return bool(_palette(crop).max() > 0.998)


def has_colour(crop: Image.Image) -> bool:
    """Placeholders and source text are grey, apart from a small icon."""
    pixels = np.asarray(crop, np.int16)
    return bool((pixels.max(axis=2) - pixels.min(axis=2) > 50).mean() > 0.01)


def _palette(crop: Image.Image) -> NDArray[np.float64]:
    red, green, blue = (np.asarray(crop) >> 6).reshape(-1, 3).T
    return np.bincount(red * 16 + green * 4 + blue, minlength=64) / len(red)


def first_sound(reference: Samples) -> float | None:
    """Seconds until the reference is clearly audible."""
    block = SOUND_RATE // 20
    blocks = reference[: len(reference) // block * block].reshape(-1, block)
    loud = np.flatnonzero(blocks.std(axis=1) > 4 * SILENCE)
    return float(loud[0]) / 20 if len(loud) >= 3 else None


def sounds_like(heard: Samples, reference: Samples) -> bool:
    """Whether some quarter of a second of the reference's waveform is in what was heard."""
    heard, reference = _thin(heard), _thin(reference)
    size = min(_SNIPPET, len(reference))
    if not size or len(heard) < size:
        return False
    energy = np.cumsum(np.concatenate(([0], heard.astype(np.float64) ** 2)))
    loudness = np.sqrt(np.maximum(energy[size:] - energy[:-size], size * SILENCE**2))
    length = 1 << len(heard).bit_length()
    spectrum = np.fft.rfft(heard, length)
    for start in range(0, len(reference) - size + 1, size):
        snippet = reference[start : start + size] - reference[start : start + size].mean()
        if snippet.std() > SILENCE:
            overlap = np.fft.irfft(spectrum * np.fft.rfft(snippet, length).conj())[: len(loudness)]
            if (overlap / loudness).max() > 0.7 * np.linalg.norm(snippet):
                return True
    return False


def _thin(samples: Samples) -> Samples:
    whole = samples[: len(samples) // _DECIMATION * _DECIMATION]
    thinned: Samples = whole.reshape(-1, _DECIMATION).mean(axis=1)
    return thinned
