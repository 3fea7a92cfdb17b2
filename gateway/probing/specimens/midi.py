"""A MIDI file of one note, bent to the frequency asked for."""

import math
import struct

from gateway.perception.signals import Signal
from gateway.probing.specimens.model import AUDIO_WAYS, Kind, Proof, Specimen

_OCARINA = 79  # the General MIDI instrument nearest to a pure tone


def _midi(signal: Signal) -> bytes:
    pitch = 69 + 12 * math.log2(signal.frequency / 440)
    note = round(pitch)
    bend = 8192 + round((pitch - note) * 4096)  # the wheel spans two semitones each way
    events = [
        (0, 0xC0, _OCARINA),
        (0, 0xB0, 7, 127),  # full volume
        (0, 0xB0, 91, 0),  # no reverberation
        (0, 0xE0, bend & 0x7F, bend >> 7),
        (0, 0x90, note, 127),
        (72, 0x80, note, 0),
        (4, 0xFF, 0x2F, 0),
    ]
    track = b"".join(map(bytes, events))
    header = struct.pack(">4sIHHH", b"MThd", 6, 0, 1, 24)  # 48 ticks a second
    return header + struct.pack(">4sI", b"MTrk", len(track)) + track


SPECIMENS = (
    Specimen(
        "midi",
        "x-fmt/230",
        "MIDI music",
        Kind.AUDIO,
        "audio/midi",
        "mid",
        AUDIO_WAYS,
        _midi,
        Proof.TONE,
    ),
)
