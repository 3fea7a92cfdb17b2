"""Adds artifacts to a work, all or nothing.

Everything is built in a scratch folder and moved into place with a mark on it. One transaction
then makes it the work's, and the marks come off. What a crash leaves marked, `tidy` removes.
"""

import contextlib
import os
import re
import shutil
from collections.abc import Sequence
from dataclasses import dataclass, field
from pathlib import Path

from gateway.catalog import records
from gateway.catalog.events import EventType, operator, record_event
from gateway.catalog.periods import period_of
from gateway.catalog.profile import Profile
from gateway.catalog.resources import TIMESTAMP
from gateway.catalog.tables import ArtifactRow, WorkRow, now
from gateway.catalog.urls import clean_url
from gateway.catalog.works import find_work, replace_resources
from gateway.collection.editing import Editor, credit_artist, editing
from gateway.collection.scores import rescore_work
from gateway.errors import GatewayError, InputError
from gateway.home import BusyError, Home
from gateway.ingest.edition import (
    Edition,
    Progress,
    Source,
    build_edition,
    content_name,
    edition_name,
)
from gateway.ingest.identify import load_siegfried
from gateway.ingest.masters import Kind, Master, copy_master, printable, sources
from gateway.ingest.retracing import stored, trace_entries
from gateway.scratch import Scratch, remove_abandoned

WAIT_SECONDS = 600
_PENDING = ".pending"


@dataclass(frozen=True)
class WorkDetails:
    """What is None stays as it was."""

    title: str | None = None
    entry: str | None = None
    live_url: str | None = None
    artist: str | None = None
    date: str | None = None
    description: str | None = None
    who: str | None = None
    """For the work's history; by default, the user who runs the command."""


@dataclass
class IngestReport:
    slug: str
    added: list[str] = field(default_factory=list)
    changed: bool = False
    warnings: list[str] = field(default_factory=list)


def check_slug(slug: str) -> str:
    """A slug becomes a host name, so it follows the rules for one."""
    if not re.fullmatch(r"[a-z0-9]([a-z0-9-]{0,61}[a-z0-9])?", slug.lower()):
        suggestion = re.sub(r"[^a-z0-9]+", "-", slug.lower())[:63].strip("-") or "my-work"
        raise InputError(
            f"{slug!r} cannot name a work. Use up to 63 letters, digits and inner hyphens, "
            f"such as {suggestion}."
        )
    return slug.lower()


def ingest(
    home: Home,
    paths: Sequence[Path],
    slug: str,
    details: WorkDetails | None = None,
    progress: Progress = lambda _step, _files: None,
) -> IngestReport:
    """With no paths, brings a work up to date with the signature file. Blocks."""
    slug, details = check_slug(slug), details or WorkDetails()
    if details.live_url and not clean_url(details.live_url):
        raise InputError(
            f"The live URL {details.live_url!r} must be a whole http or https address."
        )
    inputs = [source for path in paths for source in sources(path, home.path)]
    remove_abandoned(home.scratch)
    try:
        with home.lock(f"work-{slug}", wait=WAIT_SECONDS), Scratch(home.scratch) as scratch:
            _tidy_work(home, slug)
            try:
                return _ingest(home, inputs, slug, details, scratch, progress)
            finally:
                _tidy_work(home, slug)
    except OSError as error:
        names = ", ".join(printable(path) for path in paths)
        raise GatewayError(
            f"{names}: could not be ingested ({error}). Nothing was changed. "
            f"Check the free space and rights of {home.path}."
        ) from error


def _ingest(
    home: Home,
    inputs: list[Path],
    slug: str,
    details: WorkDetails,
    scratch: Path,
    progress: Progress,
) -> IngestReport:
    report = IngestReport(slug)
    with home.store.reading() as db:
        work = find_work(db, slug)
        if not work and not inputs:
            raise InputError(f"There is no work called {slug!r}, and nothing to make it from.")
        held = [_held_source(home, slug, row) for row in work.artifacts] if work else []
        entry = details.entry or (work.chosen_entry if work else None)
        current = work.edition if work else None
        corrections = work.corrections if work else {}
        entries = [purpose.entry_url for purpose in work.purposes] if work else []
    new = _copy_new(inputs, held, scratch, report, progress)
    siegfried = load_siegfried(home.settings.signature_file)
    content = content_name([source.master for source in held + new], entry)
    name = edition_name(content, siegfried)
    edition, purposes = None, {}
    if name != current or not home.edition_folder(slug, name).is_dir():
        built = scratch / "edition"
        edition = build_edition(slug, held + new, entry, built, siegfried, corrections, progress)
        if edition.entry:
            purposes = trace_entries(built, edition.resources, edition.entry.timestamp, entries)
        for source in new:
            _move_in(source.path.parent, home.masters / slug / source.master.key)
        _move_in(built, home.edition_folder(slug, name))
    with home.store.writing() as db:
        who = details.who or operator()
        with editing(db, None, who, "Ingest.") as editor:
            work = _apply_details(editor, slug, (edition and edition.title) or slug, details)
            report.changed = bool(edition or editor.changes() or db.is_modified(work))
        if edition:
            work.edition, work.content = name, content
            _apply_edition(work, edition, new)
            for purpose in work.purposes:
                purpose.profile = stored(purposes.get(purpose.entry_url, Profile(entry_dead=True)))
            db.flush()
            replace_resources(db, work, edition.resources)
        if report.changed:
            again = f"The files were identified again, with {siegfried.version}."
            cause = (
                f"Ingested {', '.join(report.added)}."
                if new
                else again
                if edition
                else "The work's details changed."
            )
            if edition:
                event = EventType.INGESTION if new else EventType.IDENTIFICATION
                record_event(db, slug, event, who, cause)
            rescore_work(db, work, home.settings.score, cause[:300])
        report.warnings += work.warnings
    return report


def _master(row: ArtifactRow) -> Master:
    return Master(row.name, Kind(row.kind), row.sha256, row.size)


def _held_source(home: Home, slug: str, row: ArtifactRow) -> Source:
    master = _master(row)
    path = home.masters / slug / master.key / master.name
    if not path.exists():
        raise GatewayError(f"The master {path} is missing. Restore it from a backup.")
    return Source(master, path, row.added_at.strftime(TIMESTAMP))


def _copy_new(
    inputs: list[Path], held: list[Source], scratch: Path, report: IngestReport, progress: Progress
) -> list[Source]:
    known, new = {source.master.key for source in held}, []
    for number, path in enumerate(inputs):
        progress(f"copying {printable(path.name)}", 0)
        folder = scratch / f"master-{number}"
        master = copy_master(path, folder, report.warnings.append)
        if master.key not in known:
            known.add(master.key)
            new.append(Source(master, folder / master.name, now().strftime(TIMESTAMP)))
            report.added.append(master.name)
    return new


def _apply_details(editor: Editor, slug: str, found_title: str, details: WorkDetails) -> WorkRow:
    record = editor.record(records.Kind.WORK, slug) or records.WorkRecord(slug=slug, title=slug)
    given = {} if editor.row(records.Kind.WORK, slug) else {"title": found_title}
    for name in ("title", "date", "description", "live_url"):
        if (value := getattr(details, name)) is not None and (value.strip() or name != "title"):
            given[name] = printable(value).strip()
    if given.get("date"):
        given["date"] = str(period_of(given["date"]) or given["date"])
    if given.get("live_url"):
        address, mark, fragment = given["live_url"].partition("#")
        given["live_url"] = f"{clean_url(address)}{mark}{fragment}"
    editor.save(record.model_copy(update=given))
    work = editor.row(records.Kind.WORK, slug)
    assert isinstance(work, WorkRow)
    if details.artist is not None and details.artist.strip() != work.artist:
        credit_artist(editor, work, printable(details.artist).strip()[:2000])
    if details.entry:
        work.chosen_entry = printable(details.entry)
    return work


def _apply_edition(work: WorkRow, edition: Edition, new: list[Source]) -> None:
    work.entry_url = edition.entry.url if edition.entry else None
    work.captured = edition.entry.timestamp if edition.entry else None
    work.profile = stored(edition.profile)
    work.warnings = [printable(warning) for warning in edition.warnings]
    for master in (source.master for source in new):
        row = ArtifactRow(
            name=master.name, kind=master.kind, sha256=master.sha256, size=master.size
        )
        work.artifacts.append(row)


def _move_in(built: Path, target: Path) -> None:
    """The files reach the disk before the catalogue refers to them."""
    for path in built.rglob("*"):
        if path.is_file():
            with path.open("rb") as file:
                os.fsync(file.fileno())
    target.parent.mkdir(exist_ok=True)
    _mark_of(target).touch()
    shutil.rmtree(target, ignore_errors=True)
    built.rename(target)


def _mark_of(folder: Path) -> Path:
    return folder.with_name(folder.name + _PENDING)


def tidy(home: Home) -> None:
    """Removes what killed ingests left behind. Blocks."""
    remove_abandoned(home.scratch)
    marks = [*home.masters.glob(f"*/*{_PENDING}"), *home.access.glob(f"*/*{_PENDING}")]
    for slug in {mark.parent.name for mark in marks}:
        with contextlib.suppress(BusyError), home.lock(f"work-{slug}"):
            _tidy_work(home, slug)


def _tidy_work(home: Home, slug: str) -> None:
    with home.store.reading() as db:
        work = find_work(db, slug)
        kept = {work.edition, *(_master(row).key for row in work.artifacts)} if work else set()
    # Only a marked master is ever deleted; an access copy can always be built again.
    for mark in (home.masters / slug).glob(f"*{_PENDING}"):
        if mark.stem not in kept:
            shutil.rmtree(mark.with_suffix(""), ignore_errors=True)
        mark.unlink()
    for path in sorted((home.access / slug).glob("*")):
        if path.suffix == _PENDING:
            path.unlink()
        elif path.name not in kept:
            shutil.rmtree(path, ignore_errors=True)
    for folder in (home.masters / slug, home.access / slug):
        with contextlib.suppress(OSError):
            folder.rmdir()
