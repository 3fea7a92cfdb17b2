"""The whole catalogue as one JSON document: `write` makes it, and `run` imports it."""

import contextlib
from collections import Counter
from collections.abc import Iterable, Mapping
from typing import Any, TypeVar

from pydantic import BaseModel, ValidationError
from sqlalchemy import delete, func, insert, select
from sqlalchemy.orm import Session

from gateway.catalog import lookup
from gateway.catalog.events import EventType, record_event
from gateway.catalog.machines import DEFAULT_MACHINE, MachineState, all_machines, spec_of
from gateway.catalog.profile import Profile
from gateway.catalog.record_tables import EventRow
from gateway.catalog.records import Kind, Record
from gateway.catalog.store import write_state
from gateway.catalog.tables import CurationChangeRow, MachineRow, PurposeRow, VariantRow, WorkRow
from gateway.catalog.works import load_resources, purpose_of, replace_resources
from gateway.collection.editing import Editor, editing
from gateway.collection.estimates import apply_tags
from gateway.collection.machines import refresh
from gateway.collection.scores import WITH_VARIANTS, rescore_machines, rescore_works
from gateway.errors import describe_invalid
from gateway.exchange.catalogue_entries import (
    KEY,
    Document,
    Event,
    MachineEntry,
    WorkEntry,
    checked_work,
    read_document,
)
from gateway.exchange.catalogue_writing import (
    ARTIFACTS,
    awaited_key,
    events_by_slug,
    work_entries,
    write,
)
from gateway.exchange.importing_report import ImportOptions, ImportReport, Skip
from gateway.home import Home
from gateway.ingest.retracing import corrected, stored, trace_entries

__all__ = ["KEY", "run", "write"]

Item = TypeVar("Item")
_WHY = "Imported from a catalogue export."
_FILLED = ("entry", "audit", "live_check", "composition")


class _DryRunOverError(Exception):
    pass


def run(home: Home, document: dict[str, Any], options: ImportOptions) -> ImportReport:
    """All or nothing. Blocks."""
    checked = read_document(document)
    report = ImportReport("catalogue export", works=len(checked.works))
    with contextlib.suppress(_DryRunOverError), home.store.writing() as db:
        _Import(home, db, options, report).take(checked)
        if options.dry_run:
            raise _DryRunOverError
    if checked.machines and not options.dry_run:
        refresh(home)
    return report


def _dumped(model: BaseModel | None) -> dict[str, Any]:
    return model.model_dump(mode="json", exclude_defaults=True) if model else {}


def _lacking(given: Iterable[Item], held: Iterable[Item]) -> list[Item]:
    return list((Counter(given) - Counter(held)).elements())


def _estimate(profile: Profile, *, awaited: bool) -> dict[str, Any]:
    """Whatever the document says, a composition without its files can give no green light."""
    if profile == Profile() and not awaited:
        return {}
    return stored(profile.model_copy(update={"estimate": profile.estimate or "report"}))


class _Import:
    def __init__(
        self, home: Home, db: Session, options: ImportOptions, report: ImportReport
    ) -> None:
        self._home, self._db, self._options, self._report = home, db, options, report
        self._machines = {machine.id: machine for machine in all_machines(db)}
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

    def _skip(self, where: str, names: list[str]) -> None:
        if names:
            kept = ", ".join(name.replace("_", " ") for name in names)
            why = f"differs in its {kept}; the catalogue's is kept. --overwrite takes the file's."
            self._report.skipped.append(Skip(where, why))

    def _merged(
        self, held: BaseModel, given: BaseModel, names: Iterable[str]
    ) -> tuple[dict[str, Any], list[str]]:
        """The values to take, and the names of those that are refused."""
        taken, refused = {}, []
        for name in names:
            empty = type(held).model_fields[name].default
            old, new = getattr(held, name), getattr(given, name)
            if new != old and (self._options.overwrite or old == empty):
                taken[name] = new
            elif new not in (old, empty):
                refused.append(name)
        return taken, refused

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
            elif row and not self._options.overwrite:
                self._skip(where, ["definition"])
            else:
                row = self._machines[spec.id] = row or MachineRow(id=spec.id)
                row.definition, row.stock, row.fingerprint = _dumped(spec), False, ""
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
        taken, refused = self._merged(held, given, type(given).model_fields)
        self._skip(f"{given.KIND} {given.slug}", refused)
        if merged := taken and held.model_copy(update=taken):
            try:
                editor.save(checked_work(_dumped(merged)) if given.KIND is Kind.WORK else merged)
            except ValidationError as error:
                source = f"{given.slug} cannot be merged without --overwrite"
                raise describe_invalid(source, error) from error

    def _take_events(self, kind: Kind, histories: Mapping[str, tuple[Event, ...]]) -> None:
        for slugs in lookup.batches(histories):
            held = events_by_slug(self._db, kind, slugs)
            rows = [
                {"kind": kind, "slug": slug, **dict(event)}
                for slug in slugs
                for event in _lacking(histories[slug], held[slug])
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
                curated = self._take_curation(work, held, given)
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

    def _take_curation(self, work: WorkRow, held: WorkEntry, given: WorkEntry) -> bool:
        """Says whether anything changed."""
        if held.composition.estimate == "tags":
            held = held.model_copy(update={"composition": Profile()})
        fields = [name for name in _FILLED if name != "composition" or not work.edition]
        taken, refused = self._merged(held, given, fields)
        if given.composition.estimate == "tags":
            taken.pop("composition", None)  # it follows from the record's tags
        self._skip(f"work {work.slug}", refused)
        merged = held.model_copy(update=taken)
        work.chosen_entry, work.audit = merged.entry, _dumped(merged.audit)
        if "live_check" in taken:
            work.live_check = merged.live_check.model_dump(mode="json") if merged.live_check else {}
        known = {artifact.sha256 for artifact in held.artifacts}
        if masters := [each for each in given.artifacts if each.sha256 not in known]:
            awaited = ARTIFACTS.dump_json((*held.artifacts, *masters)).decode()
            write_state(self._db, awaited_key(work), awaited)
        if not work.edition and (masters or "composition" in taken):
            work.profile = _estimate(merged.composition, awaited=bool(masters or known))
        history = _lacking(given.curation_history, held.curation_history)
        self._db.add_all(CurationChangeRow(work_id=work.id, **dict(c)) for c in history)
        traced = self._take_tracing(work, given)
        return any((taken, masters, history, traced, self._take_variants(work, given)))

    def _take_tracing(self, work: WorkRow, given: WorkEntry) -> bool:
        """Corrections and purposes are added or replaced, and never removed."""
        fixes = {digest: dict(fix) for digest, fix in given.corrections.items()}
        fixes = work.corrections | fixes if self._options.overwrite else fixes | work.corrections
        changed, work.corrections = fixes != work.corrections, fixes
        for purpose in given.purposes:
            row = purpose_of(work, purpose.key)
            same = row and (row.label, row.entry_url) == (purpose.label, purpose.entry_url)
            if same or (row and not self._options.overwrite):
                self._skip(f"work {work.slug}", [] if same else [f"purpose {purpose.key}"])
                continue
            if not row:
                work.purposes.append(row := PurposeRow(key=purpose.key))
            row.label, row.entry_url = purpose.label, purpose.entry_url
            row.profile, changed = _estimate(purpose.composition, awaited=True), True
        if changed and work.edition:
            self._retrace(work, work.edition)
        return changed

    def _retrace(self, work: WorkRow, edition: str) -> None:
        files = corrected(load_resources(self._db, work), work.corrections)
        urls = [work.entry_url or "", *(purpose.entry_url for purpose in work.purposes)]
        folder = self._home.edition_folder(work.slug, edition)
        profiles = trace_entries(folder, files, work.captured or "", urls)
        work.profile = stored(profiles[urls[0]])
        for purpose in work.purposes:
            purpose.profile = stored(profiles[purpose.entry_url])
        replace_resources(self._db, work, files)

    def _take_variants(self, work: WorkRow, given: WorkEntry) -> bool:
        """Scoring then keeps the variants that this home offers, and their curation with them."""
        held = {(each.mode, each.machine_id, each.purpose): each for each in work.variants}
        changed = False
        for each in given.variants:
            key = each.mode, each.machine, each.purpose
            name = f"{work.slug}.{each.mode}.{each.machine}" + (each.purpose and f"~{each.purpose}")
            machine, row = self._machines.get(each.machine), held.get(key)
            if not machine or (each.purpose and not purpose_of(work, each.purpose)):
                why = "is curated, but its machine or its purpose is not here."
                self._report.skipped.append(Skip(f"variant {name}", why))
            elif row and row.curation and not self._options.overwrite:
                self._skip(
                    f"variant {name}", ["curation"] * (row.curation != _dumped(each.curation))
                )
            else:
                if not row:
                    row = VariantRow(id=name, mode=each.mode, machine=machine, purpose=each.purpose)
                    work.variants.append(held.setdefault(key, row))
                changed |= row.curation != _dumped(each.curation)
                row.curation = _dumped(each.curation)
        return changed
