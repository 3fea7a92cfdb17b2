"""Adds artifacts to one work or to several, all or nothing.

Everything is built in a scratch folder. Only then is it moved in, and recorded in one transaction.
"""

import contextlib
import re
from collections.abc import Callable, Collection, Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from datetime import datetime
from pathlib import Path
from typing import Any

from sqlalchemy.orm import Session

from gateway.catalogue import records
from gateway.catalogue.awaited import awaited_masters, without_complete
from gateway.catalogue.events import EventType, operator, record_event
from gateway.catalogue.naming import described
from gateway.catalogue.periods import period_of
from gateway.catalogue.profile import Profile
from gateway.catalogue.resources import TIMESTAMP, Resource
from gateway.catalogue.urls import clean_url
from gateway.catalogue.works import find_work, get_work, load_resources, replace_resources
from gateway.editing.records import Editor, credit_artist, editing
from gateway.home import Home
from gateway.ingest import placing
from gateway.ingest.addresses import MIRROR, TREES, base_address, recognised_address
from gateway.ingest.edition import (
    Edition,
    Progress,
    Source,
    another_name,
    build_edition,
    content_name,
    edition_name,
    site_of,
)
from gateway.ingest.identify import load_siegfried
from gateway.ingest.masters import Input, Master, fault_of, printable, sources, take_master
from gateway.ingest.placing import WAIT_SECONDS, master_folder, master_of
from gateway.ingest.placing import tidy as tidy
from gateway.ingest.retracing import stored, trace_entries
from gateway.lights.estimates import apply_tags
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
    base_url: str | None = None
    """Where the files that are being added once were."""
    draft: bool = False
    """A work that this creates stays hidden until staff publish it."""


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
    keeps_corrections: bool = False
    """Inputs that the work already has stay withdrawn, and keep their address and first page."""
    patches: Mapping[Input, tuple[str, str]] = field(default_factory=dict)
    """For each input that is a patch: the address that it answers, and where it came from."""
    adopts: Sequence[Source] = ()
    """Masters of another work."""
    withdraws: Collection[str] = ()
    """The keys of masters, as in the next two."""
    reinstates: Collection[str] = ()
    addresses: Mapping[str, str] = field(default_factory=dict)
    event: tuple[EventType, str] | None = None
    """What the history says, in place of an account of the ingest."""
    inspect: Callable[[Session, "IngestReport"], None] = lambda _db, _report: None
    """Runs inside the transaction, once the work is recorded."""


@dataclass
class IngestReport:
    slug: str
    added: list[str] = field(default_factory=list)
    changed: bool = False
    warnings: list[str] = field(default_factory=list)
    created: bool = False
    withheld: list[str] = field(default_factory=list)
    work: str = ""
    """Its slug, title and artist, in words."""
    replaced: list[str] = field(default_factory=list)
    """Addresses at which a new file now hides an earlier one."""
    concerns: list[str] = field(default_factory=list)


@dataclass
class _Staged:
    addition: Addition
    report: IngestReport
    basis: object
    """The state of the work that this was built on."""
    sources: dict[str, Source] = field(default_factory=dict)
    """All that the work is to hold, by the master's key."""
    awaited: list[dict[str, Any]] = field(default_factory=list)
    entry: str | None = None
    entries: dict[str, str] = field(default_factory=dict)
    """For each purpose's first page, its address from now on."""
    amended: bool = False
    """An artifact that was there is withdrawn, reinstated or given another address."""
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
    *,
    dry_run: bool = False,
) -> IngestReport:
    """With no paths, brings a work up to date with the signature file. Blocks."""
    slug, details = check_slug(slug), details or WorkDetails()
    if details.live_url and not clean_url(details.live_url):
        raise InputError(
            f"The live URL {details.live_url!r} must be a whole http or https address."
        )
    inputs = [Input(source) for path in paths for source in sources(path, home.path)]
    with home.lock(f"work-{slug}", wait=WAIT_SECONDS):
        return ingest_all(home, [Addition(slug, inputs, details)], progress, dry_run=dry_run)[0]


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
                    _record(home, db, each, dry_run=dry_run)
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
            row.address,
            row.patch_source,
            row.withdrawn,
        )
        for row in work.artifacts
    ]


def _basis(work: WorkRow | None) -> object:
    if not work or not work.artifacts:
        return None
    artifacts = [(row.id, row.address, row.withdrawn) for row in work.artifacts]
    return work.edition, work.corrections, [each.entry_url for each in work.purposes], artifacts


def _stage(home: Home, addition: Addition, scratch: Path, progress: Progress) -> _Staged:
    slug = addition.slug
    scratch.mkdir()
    with home.store.reading() as db:
        work = find_work(db, slug)
        if not work and not addition.inputs:
            raise InputError(f"There is no work called {slug!r}, and nothing to make it from.")
        if work and work.status == records.Status.DELETED and (addition.inputs or addition.adopts):
            raise InputError(
                f"{slug} has been deleted. Bring it back with `gateway work undelete`, or free "
                "its name with `gateway work rename`."
            )
        staged = _Staged(addition, IngestReport(slug), _basis(work))
        held = held_sources(home, work)
        staged.awaited = awaited_masters(db, work) if work else []
        staged.entry = work.chosen_entry if work else None
        current = work.edition if work else None
        site = (work.site if work else "") or site_of(slug)
        corrections = work.corrections if work else {}
        staged.entries = {each.entry_url: each.entry_url for each in work.purposes} if work else {}
        earlier = load_resources(db, work) if work and (addition.inputs or addition.adopts) else []
    staged.sources = {source.master.key: source for source in held}
    read = _take_inputs(home, staged, held, scratch, progress)
    _amend(staged, held, read, site)
    named = None if addition.keeps_corrections and staged.entry else addition.details.entry
    staged.entry = printable(named) if named else staged.entry
    told = {"Ingested": staged.report.added, "Removed": [each.name for each in staged.dropped]}
    cause = " ".join(f"{verb} {', '.join(names)}." for verb, names in told.items() if names)
    staged.cause = cause or staged.cause
    masters = [source for source in staged.sources.values() if not source.withdrawn]
    if not masters:
        return staged
    siegfried = load_siegfried(home.settings.signature_file)
    staged.content = content_name(
        [source.master for source in masters], staged.entry, [each.address for each in masters]
    )
    staged.name = edition_name(staged.content, siegfried)
    if current and current.startswith(staged.name):
        if home.edition_folder(slug, current).is_dir() and not addition.rebuilds:
            return staged
        staged.name = another_name(current)
    elif staged.amended or staged.dropped:
        # An undo returns to an earlier name, whose copy a server may still have in its cache.
        staged.name = another_name(staged.name)
    for source in masters:
        if source.master.key not in read and (fault := fault_of(source.master, source.path)):
            raise GatewayError(
                f"{slug}: {fault} Nothing was changed. `gateway verify {slug}` says what to do."
            )
    built = scratch / "edition"
    edition = build_edition(
        *(slug, masters, staged.entry, built, siegfried, corrections, progress),
        site=site,
        entry_may_be_gone=not named and bool(held),
    )
    if edition.entry:
        near, entries = edition.entry.timestamp, staged.entries.values()
        staged.purposes = trace_entries(built, edition.resources, near, entries)
    staged.edition, staged.report.withheld = edition, edition.withheld
    staged.moves.append((built, home.edition_folder(slug, staged.name)))
    if not addition.patches:
        _note_replaced(staged.report, earlier, edition.resources)
    if not cause and not staged.amended:
        staged.cause = f"The files were identified again, with {siegfried.version}."
    return staged


def _note_replaced(report: IngestReport, before: list[Resource], after: list[Resource]) -> None:
    old = {each.url: each.sha256 for each in before if each.from_tree}
    report.replaced = [
        each.url
        for each in after
        if each.from_tree and old.get(each.url, each.sha256) != each.sha256
    ]
    if report.replaced:
        more = f" and {len(report.replaced) - 3} more" if report.replaced[3:] else ""
        report.warnings.append(
            f"New files take the place of {', '.join(report.replaced[:3])}{more}. "
            "Withdrawing the new artifact brings the earlier ones back."
        )


def _take_inputs(
    home: Home, staged: _Staged, held: list[Source], scratch: Path, progress: Progress
) -> set[str]:
    """Gives the keys of the masters that it read, and so has no need to check."""
    addition, report, masters, seen = staged.addition, staged.report, staged.sources, set[str]()
    base = addition.details.base_url and base_address(addition.details.base_url)
    for number, given in enumerate(addition.inputs):
        progress(f"{'reading' if given.in_place else 'copying'} {printable(given.path.name)}", 0)
        folder = scratch / f"master-{number}"
        master = take_master(given, folder, report.warnings.append)
        if master.key in seen:
            continue
        seen.add(master.key)
        address, patch_source = addition.patches.get(given, (base or "", ""))
        if address and master.kind not in TREES:
            report.warnings.append(f"{master.name} keeps the addresses that it was captured at.")
            address = ""
        if not (old := masters.get(master.key)):
            path = folder / master.name
            address = address or recognised_address(master, path) or _inherited(master, held)
            source = Source(master, path, now().strftime(TIMESTAMP), address, patch_source)
            source = source if base or patch_source else _as_it_was(source, staged.awaited)
            staged.new.append(masters.setdefault(master.key, source))
            report.added.append(master.name)
            staged.moves.append((folder, master_folder(home, addition.slug, master)))
            continue
        if not addition.keeps_corrections:
            masters[master.key] = replace(old, address=address or old.address, withdrawn=False)
        elif not old.address:
            masters[master.key] = replace(old, address=address)
        if old.path.resolve() != given.path.resolve() and (fault := fault_of(old.master, old.path)):
            path = (folder / master.name).rename(folder / old.master.name)
            masters[master.key] = replace(masters[master.key], path=path)
            report.warnings.append(f"{fault} {printable(given.path)} takes its place.")
            staged.cause, report.changed = f"Put back {old.master.name}.", True
            staged.moves.append((folder, master_folder(home, addition.slug, master)))
    for source in addition.adopts:
        if (key := source.master.key) in masters:
            masters[key] = replace(
                masters[key], withdrawn=masters[key].withdrawn and source.withdrawn
            )
            continue
        folder = placing.twin(source.path.parent, scratch / f"adopted-{key}")
        masters[key] = replace(source, path=folder / source.master.name)
        staged.new.append(masters[key])
        staged.moves.append((folder, master_folder(home, addition.slug, source.master)))
    for source in held:
        if source.master.key not in seen and addition.supersedes(source):
            staged.dropped.append(masters.pop(source.master.key).master)
    return seen


def _as_it_was(source: Source, awaited: list[dict[str, Any]]) -> Source:
    """A master that a catalogue export listed takes the place that it had in the other home."""
    same = [each for each in awaited if each["sha256"] == source.master.sha256]
    if not same:
        return source
    listed = min(same, key=lambda each: each["name"] != source.master.name)
    return replace(
        source,
        address=listed.get("address", ""),
        patch_source=listed.get("patch_source", ""),
        withdrawn=listed.get("withdrawn", False),
    )


def _inherited(master: Master, held: list[Source]) -> str:
    """More files for a work go where its others are."""
    trees = [each for each in held if each.master.kind in TREES and not each.patch_source]
    addresses = [each.address for each in trees if not each.withdrawn and each.address != MIRROR]
    return addresses[-1] if addresses and master.kind in TREES else ""


def _amend(staged: _Staged, held: list[Source], read: set[str], site: str) -> None:
    """Withdraws, reinstates and readdresses. What pointed into a folder follows it."""
    addition, sources = staged.addition, staged.sources
    for key, source in sources.items():
        # What is supplied again stays, even where it takes the place of its like.
        leaves = key in addition.withdraws and key not in read
        withdrawn = leaves or (source.withdrawn and key not in addition.reinstates)
        address = addition.addresses.get(key, source.address)
        sources[key] = replace(source, withdrawn=withdrawn, address=address)
    told, moved = [], {}
    for old in held:
        new = sources.get(old.master.key, old)
        if new.withdrawn != old.withdrawn:
            told.append(f"{'Withdrew' if new.withdrawn else 'Reinstated'} {old.master.name}.")
        if new.address != old.address and not old.patch_source:
            told.append(f"Gave {old.master.name} the address {new.address or site}.")
            if MIRROR not in (old.address, new.address):
                moved[old.address or site] = new.address or site

    def followed(url: str) -> str:
        start = next((each for each in moved if url.startswith(each)), None)
        return moved[start] + url.removeprefix(start) if start else url

    staged.entry = staged.entry and followed(staged.entry)
    staged.entries = {url: followed(url) for url in staged.entries}
    for key, source in sources.items():
        if source.patch_source:
            sources[key] = replace(source, address=followed(source.address))
    if told:
        staged.amended, staged.cause = True, " ".join(told)


def _record(home: Home, db: Session, staged: _Staged, *, dry_run: bool) -> None:
    addition, report, edition = staged.addition, staged.report, staged.edition
    slug, who = addition.slug, addition.details.who or operator()
    before = find_work(db, slug)
    if _basis(before) != staged.basis:
        raise GatewayError(
            f"Someone else changed {slug} in the meantime. Nothing was changed. Try again."
        )
    report.created = not before
    files_changed = bool(
        edition or report.changed or staged.amended or staged.dropped or staged.new
    )
    with editing(db, None, who, "Ingest.") as editor:
        _apply_details(editor, (edition and edition.title) or slug, addition)
        report.changed = files_changed or bool(editor.changes())
    work = get_work(db, slug)
    work.chosen_entry, former = staged.entry, work.edition
    _apply_artifacts(db, work, staged)
    if edition or (work.edition and not staged.content and files_changed):
        _apply_edition(db, work, staged)
        if not edition:
            apply_tags(work, editor.record(records.Kind.WORK, slug).tags)
    for master in () if dry_run else staged.dropped:
        placing.mark(master_folder(home, slug, master))
    if former and not work.edition and not dry_run:
        placing.mark(home.edition_folder(slug, former))
    event, cause = addition.event or (EventType.INGESTION, staged.cause)
    if files_changed:
        if not addition.event and edition and not (staged.new or staged.dropped):
            event = EventType.REPAIR if staged.amended else EventType.IDENTIFICATION
        record_event(db, slug, event, who, cause)
    if report.changed:
        rescore_work(db, work, home.settings.score, cause[:300])
    report.warnings += work.warnings
    report.work = described(work)
    addition.inspect(db, report)


def _apply_details(editor: Editor, found_title: str, addition: Addition) -> None:
    slug, details = addition.slug, addition.details
    held = editor.record(records.Kind.WORK, slug)
    record = held or records.WorkRecord(slug=slug, title=slug)
    given: dict[str, object] = {} if held else {"title": found_title}
    if details.draft and not held:
        given["status"] = records.Status.DRAFT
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


def _apply_artifacts(db: Session, work: WorkRow, staged: _Staged) -> None:
    for source in staged.new:
        master, added_at = source.master, datetime.strptime(source.timestamp, TIMESTAMP)
        row = ArtifactRow(
            name=master.name, kind=master.kind, sha256=master.sha256, size=master.size
        )
        row.added_at, row.patch_source = added_at, source.patch_source
        work.artifacts.append(row)
    for row in list(work.artifacts):
        kept = staged.sources.get(master_of(row).key)
        leaves = row.id and not row.withdrawn and (not kept or kept.withdrawn)
        if leaves and not staged.new and (audit := without_complete(work.audit)) != work.audit:
            work.audit, work.revision = audit, work.revision + 1
            staged.report.warnings.append(
                f"The audit found the work complete with {row.name}. That finding is removed."
            )
        if kept:
            row.address, row.withdrawn = kept.address, kept.withdrawn
        else:
            work.artifacts.remove(row)
            db.delete(row)


def _apply_edition(db: Session, work: WorkRow, staged: _Staged) -> None:
    """With no edition, the work is a bare record again."""
    edition = staged.edition or Edition([], None, "", Profile(), [], [])
    work.edition, work.content, work.damage = staged.name or None, staged.content or None, ""
    work.entry_url = edition.entry.url if edition.entry else None
    work.captured = edition.entry.timestamp if edition.entry else None
    work.profile = stored(edition.profile)
    work.warnings = [printable(warning) for warning in edition.warnings]
    for purpose in work.purposes:
        purpose.entry_url = staged.entries.get(purpose.entry_url, purpose.entry_url)
        purpose.profile = stored(staged.purposes.get(purpose.entry_url, Profile(entry_dead=True)))
    db.flush()
    replace_resources(db, work, edition.resources)
