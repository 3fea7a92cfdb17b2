"""The specimens: small files that show a given pattern or play a given tone.

Everything here may block (on ffmpeg, or on the disk), so call it from a worker thread.
"""

from collections.abc import Sequence
from pathlib import Path

from gateway.perception.signals import Signal
from gateway.probing.specimens import (
    behaviours,
    documents,
    flash,
    fonts,
    images,
    java,
    later_web,
    media,
    midi,
    panorama,
    script_media,
    tables,
    worlds,
)
from gateway.probing.specimens.custom import install_checked, read_specimen_file, write_test_card
from gateway.probing.specimens.encoder import Recipe, encode_all
from gateway.probing.specimens.model import Kind, Proof, Specimen
from gateway.support.errors import InputError

__all__ = [
    "Kind",
    "Proof",
    "Specimen",
    "install_specimen",
    "load_specimens",
    "render_all",
    "write_test_card",
]


def load_specimens(extra: Path | None = None) -> list[Specimen]:
    """The project's specimens that this host can make, then those described in `extra`."""
    specimens = [
        *documents.SPECIMENS,
        *images.SPECIMENS,
        *fonts.SPECIMENS,
        *media.available_specimens(),
        *panorama.SPECIMENS,
        *midi.SPECIMENS,
        *flash.SPECIMENS,
        *java.SPECIMENS,
        *worlds.SPECIMENS,
        *behaviours.SPECIMENS,
        *tables.SPECIMENS,
        *later_web.SPECIMENS,
        *script_media.SPECIMENS,
    ]
    for path in sorted(extra.glob("*.yaml")) if extra else []:
        specimens.append(_read_new(path, specimens))
    return specimens


def install_specimen(path: Path, folder: Path) -> Specimen:
    """Checks a staff specimen and copies it into `folder`, replacing one with the same id."""
    _read_new(path, load_specimens())
    return install_checked(path, folder)


def render_all(orders: Sequence[tuple[Specimen, Signal]]) -> list[bytes]:
    """As `Specimen.render` for each, but much quicker for sound and video."""
    recipes = [(each.maker, signal) for each, signal in orders if isinstance(each.maker, Recipe)]
    encoded = iter(encode_all(recipes) if recipes else [])
    return [
        next(encoded) if isinstance(each.maker, Recipe) else each.render(signal)
        for each, signal in orders
    ]


def _read_new(path: Path, known: Sequence[Specimen]) -> Specimen:
    specimen = read_specimen_file(path)
    if any(other.id == specimen.id for other in known):
        raise InputError(f"{path}: id: there is already a specimen called {specimen.id}")
    return specimen
