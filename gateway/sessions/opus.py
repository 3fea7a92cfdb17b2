"""Encodes a guest's sound with the system's libopus.

Opus knows 48,000 samples a second, and guests give 44,100. Theirs go in as they are, and the viewer
plays what comes out at 44,100 again, so that nothing is resampled.
"""

import ctypes
import functools

from gateway.runtimes.contract import SOUND_CHANNELS, SOUND_RATE

PACKET_SAMPLES = 960
PACKET_PCM_BYTES = PACKET_SAMPLES * 2 * SOUND_CHANNELS
BITS_PER_SECOND = 96_000

_OPUS_RATE = 48_000
_FOR_MUSIC, _SET_BITRATE, _SET_COMPLEXITY = 2049, 4002, 4010
_MAX_PACKET_BYTES = 1275


@functools.cache
def library() -> ctypes.CDLL | None:
    """None where it is not installed. Blocks the first time."""
    try:
        return ctypes.CDLL("libopus.so.0")
    except OSError:
        return None


class OpusEncoder:
    """A packet takes a fraction of a millisecond, less than handing it to a thread would."""

    def __init__(self, opus: ctypes.CDLL) -> None:
        self._opus = opus
        self._state = ctypes.create_string_buffer(opus.opus_encoder_get_size(SOUND_CHANNELS))
        self._packet = ctypes.create_string_buffer(_MAX_PACKET_BYTES)
        _checked(opus.opus_encoder_init(self._state, _OPUS_RATE, SOUND_CHANNELS, _FOR_MUSIC))
        rate = BITS_PER_SECOND * _OPUS_RATE // SOUND_RATE
        for request, value in ((_SET_BITRATE, rate), (_SET_COMPLEXITY, 5)):
            _checked(opus.opus_encoder_ctl(self._state, request, value))

    def encode(self, pcm: bytes) -> bytes:
        if len(pcm) != PACKET_PCM_BYTES:
            raise ValueError(f"A packet is made of {PACKET_PCM_BYTES} bytes of PCM.")
        size = self._opus.opus_encode(
            self._state, pcm, PACKET_SAMPLES, self._packet, _MAX_PACKET_BYTES
        )
        return self._packet.raw[: _checked(size)]


def _checked(result: int) -> int:
    if result < 0:
        raise OSError(f"libopus failed with error {result}.")
    return result
