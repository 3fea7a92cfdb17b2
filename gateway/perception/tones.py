"""Finds tones in what a guest really played."""

from collections.abc import Collection

import numpy as np
from numpy.typing import NDArray

WINDOW_SECONDS = 0.2
TOLERANCE_HZ = 10
MIN_LEVEL = 0.008  # of full scale; specimens play at 0.06
MIN_PROMINENCE = 8  # times the median of the neighbourhood, which rules out noise and clicks
MIN_WINDOWS = 3
SILENCE = 0.002

Samples = NDArray[np.float32]


def decode_pcm(data: bytes, channels: int) -> Samples:
    """Signed 16-bit little-endian frames as one channel between -1 and 1."""
    whole = len(data) - len(data) % (2 * channels)
    frames = np.frombuffer(data[:whole], "<i2").reshape(-1, channels)
    samples: Samples = (frames.mean(axis=1) / 32768).astype(np.float32)
    return samples


def find_tones(samples: Samples, rate: int, wanted: Collection[int]) -> dict[int, float]:
    """The level, in dB below full scale, of each wanted frequency that was held for a while."""
    size = int(rate * WINDOW_SECONDS)
    if len(samples) < size or not wanted or not is_audible(samples):
        return {}
    taper = np.hanning(size)
    windows = np.lib.stride_tricks.sliding_window_view(samples, size)[:: size // 2]
    spectra = np.abs(np.fft.rfft(windows * taper, axis=1)) * 2 / taper.sum()
    bins = np.fft.rfftfreq(size, 1 / rate)
    heard = {}
    for frequency in wanted:
        distance = np.abs(bins - frequency)
        peak = spectra[:, distance <= TOLERANCE_HZ].max(axis=1)
        # The skirt of a louder tone next door rises outwards; a tone of our own does not.
        skirt = spectra[:, distance <= TOLERANCE_HZ + 1 / WINDOW_SECONDS].max(axis=1)
        floor = np.median(spectra[:, distance <= 1000], axis=1)
        held = (peak >= MIN_LEVEL) & (peak >= skirt) & (peak >= floor * MIN_PROMINENCE)
        if held.sum() >= MIN_WINDOWS:
            heard[frequency] = float(20 * np.log10(np.median(peak[held])))
    return heard


def is_audible(samples: Samples) -> bool:
    """Whether there is more than silence, a constant offset or a lone click."""
    block = 1024
    blocks = samples[: len(samples) // block * block].reshape(-1, block)
    return bool((blocks.std(axis=1) > SILENCE).sum() >= 4)
