"""Draws one sheet for each work, from which its variants can be labelled. It shows no light."""

import asyncio
import shutil
import tempfile
from pathlib import Path

from PIL import Image, ImageDraw

from gateway.catalogue.works import get_work
from gateway.home import Home
from gateway.jobs.rehearsal_plans import can_rehearse
from gateway.jobs.rehearsals import Rehearser
from gateway.lights.watches import watch_of
from gateway.replay.front import running_front
from gateway.replay.library import Library
from gateway.startup.opening import open_home
from gateway.store.tables import VariantRow
from gateway.views.variants import ranked_variants

TILE = (480, 330)
_CAPTION_HEIGHT = 22
_VARIANTS_ACROSS = 2


def write_screens(home_folder: Path, slugs: list[str], folder: Path) -> None:
    """Variants that the rehearsal left out are opened in a copy, so that no light changes."""
    folder.mkdir(exist_ok=True)
    with tempfile.TemporaryDirectory() as scratch:
        copy = shutil.copytree(home_folder, Path(scratch, "home"))
        with open_home(copy) as home:
            asyncio.run(_open_the_rest(home, slugs))
            with home.store.reading() as db:
                for slug in slugs:
                    _sheet(home, _variants(ranked_variants(get_work(db, slug)))).save(
                        folder / f"{slug}.png"
                    )


def _variants(offered: list[VariantRow]) -> list[VariantRow]:
    return sorted(filter(can_rehearse, offered), key=lambda each: each.machine_id)


async def _open_the_rest(home: Home, slugs: list[str]) -> None:
    with home.store.reading() as db:
        unopened = [
            variant.id
            for slug in slugs
            for variant in _variants(ranked_variants(get_work(db, slug)))
            if (watch := watch_of(variant)).skipped or watch.same_as
        ]
    library = Library(home)
    async with running_front(home, library) as front, asyncio.TaskGroup() as tasks:
        rehearser = Rehearser(home, library, front, stay_seconds=0)
        for name in unopened:
            tasks.create_task(rehearser.rehearse(name, with_files=False))


def _sheet(home: Home, variants: list[VariantRow]) -> Image.Image:
    width, height = 2 * TILE[0] + 20, TILE[1] + _CAPTION_HEIGHT
    rows = max(1, -(-len(variants) // _VARIANTS_ACROSS))
    sheet = Image.new("RGB", (width * _VARIANTS_ACROSS, height * rows), "#8899aa")
    for number, variant in enumerate(variants):
        left, top = number % _VARIANTS_ACROSS * width, number // _VARIANTS_ACROSS * height
        ImageDraw.Draw(sheet).text((left + 4, top + 2), _caption(variant), "black", font_size=16)
        for place, picture in enumerate(_pictures(home, variant)):
            picture.thumbnail(TILE)
            sheet.paste(picture, (left + place * (TILE[0] + 2), top + _CAPTION_HEIGHT))
    return sheet


def _caption(variant: VariantRow) -> str:
    """What a still picture cannot show."""
    notes = [
        f"{sight.browser}: "
        + ("crashed" if sight.crashed else "changing" if sight.changes else "still")
        + ", sound" * sight.sound
        for sight in watch_of(variant).sights
    ]
    return f"{variant.machine_id.upper()}   {'; '.join(notes) or 'did not open'}"


def _pictures(home: Home, variant: VariantRow) -> list[Image.Image]:
    """The page as it opened, and after the pointer, clicks and keys."""
    if not (variant.rehearsal and variant.rehearsal.screenshot):
        return []
    with Image.open(home.evidence_path(variant.rehearsal.screenshot)) as still:
        pictures = [still.convert("RGB")]
    if digest := watch_of(variant).preview:
        with Image.open(home.preview_path(digest)) as film:
            film.seek(getattr(film, "n_frames", 1) - 1)
            pictures.append(film.convert("RGB"))
    return pictures
