"""The whole catalogue as one JSON document: `write` makes it, and `run` imports it."""

from collections.abc import Mapping
from typing import Any

from pydantic import ValidationError
from sqlalchemy import delete, func, insert, select
from sqlalchemy.orm import Session

from gateway.catalogue import lookup
from gateway.catalogue.events import EventType, record_event
from gateway.catalogue.machines import DEFAULT_MACHINE, MachineState, all_machines, spec_of
from gateway.catalogue.records import Kind, Record
from gateway.editing.records import Editor, editing
from gateway.home import Home
from gateway.imports.catalogue.entries import (
    KEY,
    Document,
    Event,
    MachineEntry,
    WorkEntry,
    checked_work,
    read_document,
)
from gateway.imports.catalogue.merging import CurationMerge, Merge, dumped, lacking
from gateway.imports.catalogue.writing import (
    events_by_slug,
    work_entries,
    write,
)
from gateway.imports.report import ImportOptions, ImportReport, Skip
from gateway.lights.estimates import apply_tags
from gateway.lights.scores import WITH_VARIANTS, rescore_machines, rescore_works
from gateway.machines.registering import refresh
from gateway.store.record_tables import EventRow
from gateway.store.tables import MachineRow, WorkRow
from gateway.support.errors import describe_invalid

__all__ = ["KEY", "run", "write"]

_WHY = "Imported from a catalogue export."


def run(home: Home, document: dict[str, Any], options: ImportOptions) -> ImportReport:
    """All or nothing. Blocks."""
    checked = read_document(document)
    report = ImportReport("catalogue export", works=len(checked.works))
    with home.store.writing() as db:
        _Import(home, db, options, report).take(checked)
        if options.dry_run:
            db.rollback()
    if checked.machines and not options.dry_run:
        refresh(home)
    return report


class _Import:
    def __init__(
        self, home: Home, db: Session, options: ImportOptions, report: ImportReport
    ) -> None:
        self._home, self._db, self._options, self._report = home, db, options, report
        self._machines = {machine.id: machine for machine in all_machines(db)}
        self._merge = Merge(options.overwrite, report)
        self._curation = CurationMerge(home, db, self._merge, self._machines)
        self._without_copy = 0

    def take(self, document: Document) -> None:
        db = self._db
        self._take_machines(document.machines)
        last_event = db.scalar(select(func.max(EventRow.id))) or 0
        with editing(db, None, self._options.who, _WHY) as editor:
            editor.load_all()
            for entry in document.entries:
                self._take_record(editor, entry.record)
        changes = editor.changes()
        histories: dict[str, dict[str, tuple[Event, ...]]] = {kind: {} for kind in Kind}
        for gone in document.deleted:
            histories[gone.kind][gone.slug] = gone.events
        for entry in document.entries:
            histories[entry.record.KIND][entry.record.slug] = entry.events
        for kind in Kind:
            # A record that arrives with its history was not created just now.
            told = (slug for slug, events in histories[kind].items() if events)
            new = (slug for slug in told if changes.get((kind, slug), ()) is None)
            for slugs in lookup.batches(new):
                made = EventRow.kind == kind, EventRow.slug.in_(slugs), EventRow.id > last_event
                db.execute(delete(EventRow).where(*made))
            self._take_events(kind, histories[kind])
        for batch in lookup.batches(document.works):
            self._take_works(batch, changes)
        if self._without_copy:
            self._report.warnings.append(
                f"Files do not travel in a catalogue export. Works that wait for theirs: "
                f"{self._without_copy}. Add them with `gateway ingest PATH... --work SLUG`."
            )

    def _take_machines(self, given: tuple[MachineEntry, ...]) -> None:
        """A definition names programs and files of the host, so none runs until staff say so."""
        taken = []
        known = {*self._machines, *(entry.definition.id for entry in given)}
        for entry in given:
            spec, row = entry.definition, self._machines.get(entry.definition.id)
            where = f"machine {spec.id}"
            if row and spec_of(row) == spec:
                continue
            if spec.id == DEFAULT_MACHINE or (spec.extends or spec.id) not in known:
                why = "replaces `default`, or extends a machine that is not here. Add it by hand."
                self._report.skipped.append(Skip(where, why))
            elif row and not self._merge.overwrite:
                self._merge.refuse(where, ["definition"])
            else:
                row = self._machines[spec.id] = row or MachineRow(id=spec.id)
                row.definition, row.stock, row.fingerprint = dumped(spec), False, ""
                row.state = MachineState.RETIRED if entry.retired else MachineState.DISABLED
                self._db.add(row)
                taken.append(spec.id)
        if taken:
            rescore_machines(self._db, taken, self._home.settings.score, _WHY)
            self._report.warnings.append(
                f"These machines are disabled: {', '.join(taken)}. Read each definition, then "
                "probe and publish it."
            )

    def _take_record(self, editor: Editor, given: Record) -> None:
        if not (held := editor.record(given.KIND, given.slug)):
            editor.save(given)
            return
        taken, refused = self._merge.fields(held, given, type(given).model_fields)
        self._merge.refuse(f"{given.KIND} {given.slug}", refused)
        if merged := taken and held.model_copy(update=taken):
            try:
                editor.save(checked_work(dumped(merged)) if given.KIND is Kind.WORK else merged)
            except ValidationError as error:
                source = f"{given.slug} cannot be merged without --overwrite"
                raise describe_invalid(source, error) from error

    def _take_events(self, kind: Kind, histories: Mapping[str, tuple[Event, ...]]) -> None:
        for slugs in lookup.batches(histories):
            held = events_by_slug(self._db, kind, slugs)
            rows = [
                {"kind": kind, "slug": slug, **dict(event)}
                for slug in slugs
                for event in lacking(histories[slug], held[slug])
            ]
            if rows:
                self._db.execute(insert(EventRow), rows)

    def _take_works(
        self, batch: list[WorkEntry], changes: Mapping[tuple[Kind, str], list[str] | None]
    ) -> None:
        db, slugs = self._db, [entry.record.slug for entry in batch]
        query = select(WorkRow).where(WorkRow.slug.in_(slugs)).options(*WITH_VARIANTS)
        works, touched = {work.slug: work for work in db.scalars(query)}, []
        for given, held in zip(batch, work_entries(db, slugs), strict=True):
            work = works[given.record.slug]
            new = changes.get((Kind.WORK, work.slug), ()) is None
            if new:
                work.added_at = given.added_at
            with db.no_autoflush:
                curated = self._curation.take(work, held, given)
            if curated and not new:
                work.revision += 1
                detail = f"{_WHY} Changed: its curation."
                record_event(db, work.slug, EventType.MODIFICATION, self._options.who, detail)
            if curated or (Kind.WORK, work.slug) in changes:
                apply_tags(work, held.record.tags)
                touched.append(work)
                self._report.added += new
                self._report.changed += not new
            self._without_copy += bool(given.artifacts) and not work.edition
        rescore_works(db, touched, self._home.settings.score, _WHY)
        db.flush()
        for work in works.values():
            db.expire(work, ["variants", "need_index", "profile"])  # keeps a large import small
