"""Adds artifacts to one work or to several, all or nothing.

Everything is built in a scratch folder. Only then is it moved in, and recorded in one transaction.
"""

import contextlib
import re
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, field
from pathlib import Path

from sqlalchemy.orm import Session

from gateway.catalogue import records
from gateway.catalogue.events import EventType, operator, record_event
from gateway.catalogue.periods import period_of
from gateway.catalogue.profile import Profile
from gateway.catalogue.resources import TIMESTAMP
from gateway.catalogue.urls import clean_url
from gateway.catalogue.works import find_work, get_work, replace_resources
from gateway.editing.records import Editor, credit_artist, editing
from gateway.home import Home
from gateway.ingest import placing
from gateway.ingest.edition import (
    Edition,
    Progress,
    Source,
    another_name,
    build_edition,
    content_name,
    edition_name,
)
from gateway.ingest.identify import load_siegfried
from gateway.ingest.masters import Input, Master, fault_of, printable, sources, take_master
from gateway.ingest.placing import WAIT_SECONDS, master_folder, master_of
from gateway.ingest.placing import tidy as tidy
from gateway.ingest.retracing import stored, trace_entries
from gateway.lights.scores import rescore_work
from gateway.store.tables import ArtifactRow, WorkRow, now
from gateway.support.errors import GatewayError, InputError
from gateway.support.scratch import Scratch, remove_abandoned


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


@dataclass(frozen=True)
class Addition:
    """All that is to happen to one work."""

    slug: str
    inputs: Sequence[Input] = ()
    details: WorkDetails = WorkDetails()
    fills_gaps: bool = False
    """The details replace nothing that the record already says."""
    identifiers: tuple[records.Identifier, ...] = ()
    notes: tuple[records.Note, ...] = ()
    supersedes: Callable[[Source], bool] = lambda _: False
    """Picks the artifacts that go, unless the inputs bring them again."""
    rebuilds: bool = False
    """The access copy is built again even if it is up to date."""


@dataclass
class IngestReport:
    slug: str
    added: list[str] = field(default_factory=list)
    changed: bool = False
    warnings: list[str] = field(default_factory=list)
    created: bool = False
    withheld: list[str] = field(default_factory=list)


@dataclass
class _Staged:
    addition: Addition
    report: IngestReport
    basis: object
    """The state of the work that this was built on."""
    new: list[Source] = field(default_factory=list)
    dropped: list[Master] = field(default_factory=list)
    moves: list[tuple[Path, Path]] = field(default_factory=list)
    edition: Edition | None = None
    name: str = ""
    content: str = ""
    purposes: dict[str, Profile] = field(default_factory=dict)
    cause: str = "The work's details changed."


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
    inputs = [Input(source) for path in paths for source in sources(path, home.path)]
    with home.lock(f"work-{slug}", wait=WAIT_SECONDS):
        return ingest_all(home, [Addition(slug, inputs, details)], progress)[0]


def ingest_all(
    home: Home,
    additions: Sequence[Addition],
    progress: Progress = lambda _step, _files: None,
    *,
    dry_run: bool = False,
) -> list[IngestReport]:
    """A dry run does all the work, so that it meets every fault, and then keeps none. Blocks."""
    remove_abandoned(home.scratch)
    with _explained(home, additions), Scratch(home.scratch) as scratch:
        staged = [_stage(home, each, scratch / each.slug, progress) for each in additions]
        moves = [] if dry_run else [move for each in staged for move in each.moves]
        for built, _ in moves:
            placing.flush(built)
        with placing.settled_files(home):
            for built, target in moves:
                placing.move_in(built, target)
            with home.store.writing() as db:
                for each in staged:
                    _record(home, db, each)
                if dry_run:
                    db.rollback()
    return [each.report for each in staged]


@contextlib.contextmanager
def _explained(home: Home, additions: Sequence[Addition]) -> Iterator[None]:
    try:
        yield
    except OSError as error:
        names = [printable(given.path) for each in additions for given in each.inputs]
        named = ", ".join(names[:3]) + (" and more" if names[3:] else "") or additions[0].slug
        raise GatewayError(
            f"{named}: could not be ingested ({error.strerror or error}). Nothing was changed. "
            f"Check the free space and rights of {home.path}."
        ) from error


def held_sources(home: Home, work: WorkRow | None) -> list[Source]:
    if not work:
        return []
    return [
        Source(
            master_of(row),
            master_folder(home, work.slug, master_of(row)) / row.name,
            row.added_at.strftime(TIMESTAMP),
        )
        for row in work.artifacts
    ]


def _basis(work: WorkRow | None) -> object:
    if not work or not work.artifacts:
        return None
    return work.edition, work.corrections, [purpose.entry_url for purpose in work.purposes]


def _stage(home: Home, addition: Addition, scratch: Path, progress: Progress) -> _Staged:
    slug = addition.slug
    scratch.mkdir()
    with home.store.reading() as db:
        work = find_work(db, slug)
        if not work and not addition.inputs:
            raise InputError(f"There is no work called {slug!r}, and nothing to make it from.")
        staged = _Staged(addition, IngestReport(slug), _basis(work))
        held = held_sources(home, work)
        entry = addition.details.entry or (work.chosen_entry if work else None)
        current = work.edition if work else None
        corrections = work.corrections if work else {}
        entries = [purpose.entry_url for purpose in work.purposes] if work else []
    masters, unchecked = _take_inputs(home, staged, held, scratch, progress)
    if not masters:
        return staged
    siegfried = load_siegfried(home.settings.signature_file)
    staged.content = content_name([source.master for source in masters], entry)
    staged.name = edition_name(staged.content, siegfried)
    if current and current.startswith(staged.name):
        if home.edition_folder(slug, current).is_dir() and not addition.rebuilds:
            return staged
        staged.name = another_name(current)
    for source in unchecked:
        if fault := fault_of(source.master, source.path):
            raise GatewayError(
                f"{slug}: {fault} Nothing was changed. `gateway verify {slug}` says what to do."
            )
    built = scratch / "edition"
    edition = build_edition(slug, masters, entry, built, siegfried, corrections, progress)
    if edition.entry:
        staged.purposes = trace_entries(built, edition.resources, edition.entry.timestamp, entries)
    staged.edition, staged.report.withheld = edition, edition.withheld
    staged.moves.append((built, home.edition_folder(slug, staged.name)))
    told = {"Ingested": staged.report.added, "Removed": [each.name for each in staged.dropped]}
    staged.cause = " ".join(f"{verb} {', '.join(names)}." for verb, names in told.items() if names)
    staged.cause = staged.cause or f"The files were identified again, with {siegfried.version}."
    return staged


def _take_inputs(
    home: Home, staged: _Staged, held: list[Source], scratch: Path, progress: Progress
) -> tuple[list[Source], list[Source]]:
    """Gives all the masters that the work is to have, and those of them that were not read."""
    addition, report = staged.addition, staged.report
    masters, seen = {source.master.key: source for source in held}, set()
    for number, given in enumerate(addition.inputs):
        progress(f"{'reading' if given.in_place else 'copying'} {printable(given.path.name)}", 0)
        folder = scratch / f"master-{number}"
        master = take_master(given, folder, report.warnings.append)
        if master.key in seen:
            continue
        seen.add(master.key)
        if not (old := masters.get(master.key)):
            staged.new.append(Source(master, folder / master.name, now().strftime(TIMESTAMP)))
            masters[master.key] = staged.new[-1]
            report.added.append(master.name)
        elif old.path.resolve() != given.path.resolve() and (
            fault := fault_of(old.master, old.path)
        ):
            path = (folder / master.name).rename(folder / old.master.name)
            masters[master.key] = Source(old.master, path, old.timestamp)
            report.warnings.append(f"{fault} {printable(given.path)} takes its place.")
            staged.cause, report.changed = f"Put back {old.master.name}.", True
        else:
            continue
        staged.moves.append((folder, master_folder(home, addition.slug, master)))
    for source in held:
        if source.master.key not in seen and addition.supersedes(source):
            staged.dropped.append(masters.pop(source.master.key).master)
    return list(masters.values()), [source for key, source in masters.items() if key not in seen]


def _record(home: Home, db: Session, staged: _Staged) -> None:
    addition, report, edition = staged.addition, staged.report, staged.edition
    slug, who = addition.slug, addition.details.who or operator()
    before = find_work(db, slug)
    if _basis(before) != staged.basis:
        raise GatewayError(
            f"Someone else changed {slug} in the meantime. Nothing was changed. Try again."
        )
    report.created, files_changed = not before, bool(edition or report.changed)
    with editing(db, None, who, "Ingest.") as editor:
        _apply_details(editor, (edition and edition.title) or slug, addition)
        report.changed = files_changed or bool(editor.changes())
    work = get_work(db, slug)
    if addition.details.entry:
        work.chosen_entry = printable(addition.details.entry)
    if edition:
        work.edition, work.content = staged.name, staged.content
        for row in [row for row in work.artifacts if master_of(row) in staged.dropped]:
            work.artifacts.remove(row)
            db.delete(row)
        _apply_edition(work, edition, staged.new)
        for purpose in work.purposes:
            purpose.profile = stored(
                staged.purposes.get(purpose.entry_url, Profile(entry_dead=True))
            )
        db.flush()
        replace_resources(db, work, edition.resources)
    for master in staged.dropped:
        placing.mark(master_folder(home, slug, master))
    if files_changed:
        only_identified = edition and not staged.new and not staged.dropped
        event = EventType.IDENTIFICATION if only_identified else EventType.INGESTION
        record_event(db, slug, event, who, staged.cause)
    if report.changed:
        rescore_work(db, work, home.settings.score, staged.cause[:300])
    report.warnings += work.warnings


def _apply_details(editor: Editor, found_title: str, addition: Addition) -> None:
    slug, details = addition.slug, addition.details
    held = editor.record(records.Kind.WORK, slug)
    record = held or records.WorkRecord(slug=slug, title=slug)
    given: dict[str, object] = {} if held else {"title": found_title}
    for name in ("title", "date", "description", "live_url"):
        if (value := getattr(details, name)) is None or (name == "title" and not value.strip()):
            continue
        if addition.fills_gaps and getattr(record, name) not in ("", slug):
            continue
        given[name] = value = printable(value).strip()
        if value and name == "date":
            given[name] = str(period_of(value) or value)
        elif value and name == "live_url":
            address, mark, fragment = value.partition("#")
            given[name] = f"{clean_url(address)}{mark}{fragment}"
    given["identifiers"] = tuple(dict.fromkeys((*record.identifiers, *addition.identifiers)))
    given["notes"] = tuple(dict.fromkeys((*record.notes, *addition.notes)))
    editor.save(record.model_copy(update=given))
    work = editor.row(records.Kind.WORK, slug)
    assert isinstance(work, WorkRow)
    keeps_artist = details.artist is None or (addition.fills_gaps and work.artist)
    if not keeps_artist and (artist := printable(details.artist or "").strip()) != work.artist:
        credit_artist(editor, work, artist[:2000])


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
