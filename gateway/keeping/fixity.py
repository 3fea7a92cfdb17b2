"""Checks masters and access copies against the catalogue, and mends them where it can."""

import contextlib
import hashlib
import json
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import BinaryIO

from sqlalchemy import select

from gateway.catalogue.events import EventType, record_event
from gateway.catalogue.resources import Resource
from gateway.catalogue.works import find_work, get_work, load_resources
from gateway.home import INDEX_NAME, WARC_NAME, Home
from gateway.ingest.adding import Addition, WorkDetails, held_sources, ingest_all
from gateway.ingest.edition import Source
from gateway.ingest.limits import CHUNK_BYTES
from gateway.ingest.masters import Input, fault_of
from gateway.keeping.damage import record_damage
from gateway.store.tables import WorkRow
from gateway.support.errors import InputError


@dataclass(frozen=True)
class Problem:
    what: str
    advice: str


@dataclass
class Checked:
    slug: str
    masters: int = 0
    size: int = 0
    problems: list[Problem] = field(default_factory=list)
    repaired: list[str] = field(default_factory=list)


@dataclass(frozen=True)
class _Holdings:
    sources: list[Source]
    edition: str | None
    resources: list[Resource]


def verify(
    home: Home, slugs: Sequence[str], who: str, *, repair: bool = False, backup: Path | None = None
) -> Iterator[Checked]:
    """With no slugs, every work that has artifacts. Each check becomes an event of its work."""
    if backup and not (backup / "masters").is_dir():
        raise InputError(f"{backup}: is not a backup of any master. Check the path.")
    with home.store.reading() as db:
        every = select(WorkRow.slug).where(WorkRow.artifacts.any()).order_by(WorkRow.slug)
        chosen = [get_work(db, slug).slug for slug in slugs] or list(db.scalars(every))
    for slug in dict.fromkeys(chosen):
        checked = _check_and_record(home, slug, who)
        if checked.problems and repair and _repair(home, slug, who, backup):
            found, checked = checked.problems, _check_and_record(home, slug, who)
            checked.repaired = [each.what for each in found if each not in checked.problems]
        yield checked


def check_access_copy(home: Home, slug: str) -> None:
    """Reads it all, and records what it finds on the work. Blocks."""
    held = _holdings(home, slug)
    record_damage(home, slug, held.edition, _access_fault(home, slug, held))


def _holdings(home: Home, slug: str) -> _Holdings:
    with home.store.reading() as db:
        if not (work := find_work(db, slug)):
            return _Holdings([], None, [])
        return _Holdings(held_sources(home, work), work.edition, load_resources(db, work))


def _check_and_record(home: Home, slug: str, who: str) -> Checked:
    held = _holdings(home, slug)
    # An ingest that ends during the check takes the old access copy away. That is no damage.
    while (problems := _problems(home, slug, held)) and (current := _holdings(home, slug)) != held:
        held = current
    if held.sources:
        sound = f"The access copy and all masters ({len(held.sources)}) match their SHA-256."
        detail = " ".join(problem.what for problem in problems) or sound
        with home.store.writing() as db:
            record_event(db, slug, EventType.FIXITY, who, detail, succeeded=not problems)
    return Checked(slug, len(held.sources), sum(s.master.size for s in held.sources), problems)


def _problems(home: Home, slug: str, held: _Holdings) -> list[Problem]:
    problems = [
        Problem(fault, _advice(slug, source))
        for source in held.sources
        if (fault := fault_of(source.master, source.path))
    ]
    record_damage(home, slug, held.edition, fault := _access_fault(home, slug, held))
    if fault:
        advice = f"Run `gateway verify {slug} --repair`, which builds it again from sound masters."
        problems.append(Problem(fault, advice))
    return problems


def _advice(slug: str, source: Source) -> str:
    if source.path.is_symlink():
        return (
            "Put the file back. If its collection has moved, `gateway import` it from the new "
            "place; if the change was meant, import it with --overwrite."
        )
    return (
        f"Run `gateway verify {slug} --repair --from BACKUP`, or ingest the original into the "
        "work again."
    )


def _access_fault(home: Home, slug: str, held: _Holdings) -> str | None:
    if not held.edition:
        return None
    folder = home.edition_folder(slug, held.edition)
    try:
        with (folder / WARC_NAME).open("rb") as warc:
            places = {(each.offset, each.size, each.sha256): each.url for each in held.resources}
            for (offset, size, sha256), url in sorted(places.items()):
                if _digest(warc, offset, size) != sha256:
                    return f"The access copy is damaged, first at {url}."
            if not _index_fits(folder / INDEX_NAME, warc, held.resources):
                return "The access copy does not match its index."
    except OSError as error:
        return f"The access copy cannot be read ({error.strerror})."
    return None


def _digest(file: BinaryIO, offset: int, size: int) -> str:
    digest = hashlib.sha256()
    file.seek(offset)
    while size and (data := file.read(min(size, CHUNK_BYTES))):
        digest.update(data)
        size -= len(data)
    return digest.hexdigest()


def _index_fits(index: Path, warc: BinaryIO, resources: list[Resource]) -> bool:
    """pywb must find every capture, and at the start of a record."""
    listed = set()
    with index.open("rb") as lines, contextlib.suppress(ValueError, LookupError, TypeError):
        for line in lines:
            _, timestamp, text = line.decode().split(" ", 2)
            entry = json.loads(text)
            warc.seek(int(entry["offset"]))
            if warc.read(5) != b"WARC/":
                return False
            listed.add((entry["url"], timestamp))
        return listed == {(each.url, each.timestamp) for each in resources}
    return False


def _repair(home: Home, slug: str, who: str, backup: Path | None) -> bool:
    """Says whether it could do anything."""
    held, inputs, mendable = _holdings(home, slug), [], True
    for source in held.sources:
        if fault_of(source.master, source.path):
            spare = backup and backup / source.path.relative_to(home.path)
            if spare and not fault_of(source.master, spare):
                inputs.append(Input(spare, kind=source.master.kind))
            else:
                mendable = False
    rebuilds = bool(_access_fault(home, slug, held))
    if mendable:
        ingest_all(home, [Addition(slug, inputs, WorkDetails(who=who), rebuilds=rebuilds)])
    return mendable
