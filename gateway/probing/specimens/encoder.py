"""Has ffmpeg encode sound and video specimens, many to a process."""

import shutil
import subprocess
import tempfile
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cache
from pathlib import Path

from gateway.perception.signals import Signal
from gateway.probing.specimens.cards import stripes_image, tone_wav

TIME_LIMIT = 60
VIDEO_SIZE = (128, 80)


class EncodingError(Exception):
    """ffmpeg could not make a specimen."""


@dataclass(frozen=True)
class Recipe:
    """An ffmpeg muxer, and for each track an encoder's name followed by its options."""

    muxer: str
    video: str = ""
    audio: str = ""

    def __call__(self, signal: Signal) -> bytes:
        return encode_all([(self, signal)])[0]

    @property
    def available(self) -> bool:
        return all(track.split()[0] in _encoders() for track in (self.video, self.audio) if track)


def encode_all(orders: Sequence[tuple[Recipe, Signal]]) -> list[bytes]:
    """Starting ffmpeg costs more than encoding a specimen, so one process does them all."""
    with tempfile.TemporaryDirectory(prefix="gateway-specimens-") as name:
        folder = Path(name)
        inputs: list[str] = []
        outputs: list[str] = []
        for number, (recipe, signal) in enumerate(orders):
            if recipe.video:
                frame = stripes_image(signal.pattern, VIDEO_SIZE).tobytes()
                (folder / f"{number}.rgb").write_bytes(frame * 6)
                outputs += f"-map {inputs.count('-i')} -threads 1 -c:v {recipe.video}".split()
                inputs += ["-f", "rawvideo", "-pix_fmt", "rgb24", "-r", "5"]
                inputs += ["-s", "{}x{}".format(*VIDEO_SIZE), "-i", f"{number}.rgb"]
            if recipe.audio:
                (folder / f"{number}.wav").write_bytes(tone_wav(signal.frequency))
                outputs += f"-map {inputs.count('-i')} -c:a {recipe.audio}".split()
                inputs += ["-i", f"{number}.wav"]
            outputs += f"-fflags +bitexact -f {recipe.muxer} {number}.out".split()
        _ffmpeg([*inputs, *outputs], folder)
        return [(folder / f"{number}.out").read_bytes() for number in range(len(orders))]


def _ffmpeg(arguments: list[str], folder: Path | None = None) -> str:
    command = ["ffmpeg", "-nostdin", "-v", "error", *arguments]
    try:
        done = subprocess.run(
            command, cwd=folder, capture_output=True, text=True, timeout=TIME_LIMIT, check=False
        )
    except (OSError, subprocess.TimeoutExpired) as error:
        raise EncodingError(f"ffmpeg did not finish: {type(error).__name__}") from error
    if done.returncode:
        raise EncodingError(f"ffmpeg failed: {done.stderr.strip()[-300:]}")
    return done.stdout


@cache
def _encoders() -> frozenset[str]:
    if not shutil.which("ffmpeg"):
        return frozenset()
    try:
        lines = [line.split() for line in _ffmpeg(["-encoders"]).splitlines()]
    except EncodingError:
        return frozenset()
    return frozenset(words[1] for words in lines if len(words) > 1)
