"""Writes a staged addition into the catalogue, inside the caller's transaction."""

from datetime import datetime

from sqlalchemy.orm import Session

from gateway.catalogue import records
from gateway.catalogue.awaited import without_complete
from gateway.catalogue.events import EventType, operator, record_event
from gateway.catalogue.naming import described
from gateway.catalogue.periods import period_of
from gateway.catalogue.profile import Profile
from gateway.catalogue.resources import TIMESTAMP
from gateway.catalogue.urls import clean_url
from gateway.catalogue.works import find_work, get_work, replace_resources
from gateway.editing.records import Editor, credit_artist, editing
from gateway.home import Home
from gateway.ingest import placing
from gateway.ingest.addition import Addition
from gateway.ingest.edition import Edition
from gateway.ingest.masters import printable
from gateway.ingest.placing import master_folder, master_of
from gateway.ingest.retracing import stored
from gateway.ingest.staging import Staged, basis_of
from gateway.lights.estimates import apply_tags
from gateway.lights.scores import rescore_work
from gateway.store.tables import ArtifactRow, WorkRow
from gateway.support.errors import GatewayError


def record_staged(home: Home, db: Session, staged: Staged, *, dry_run: bool) -> None:
    addition, report, edition = staged.addition, staged.report, staged.edition
    slug, who = addition.slug, addition.details.who or operator()
    before = find_work(db, slug)
    if basis_of(before) != staged.basis:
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


def _apply_artifacts(db: Session, work: WorkRow, staged: Staged) -> None:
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


def _apply_edition(db: Session, work: WorkRow, staged: Staged) -> None:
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
