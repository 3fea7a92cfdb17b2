"""Writes the catalogue document from the store, a batch of records at a time."""

import json
from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from typing import Any

from pydantic import BaseModel, TypeAdapter
from sqlalchemy import exists, select
from sqlalchemy.orm import Session, selectinload, undefer

from gateway.catalogue import lookup
from gateway.catalogue.awaited import awaited_key as awaited_key
from gateway.catalogue.machines import MachineState, all_machines, spec_of
from gateway.catalogue.records import IDENTIFIED, Kind
from gateway.imports.catalogue import entries
from gateway.store.record_tables import EventRow
from gateway.store.tables import CurationChangeRow, StateRow, WorkRow

Chosen = dict[Kind, list[str]]
ARTIFACTS = TypeAdapter(tuple[entries.Artifact, ...])
WHOLE_WORK = (
    undefer(WorkRow.profile),
    selectinload(WorkRow.artifacts),
    selectinload(WorkRow.purposes),
    selectinload(WorkRow.variants),
)
_NOTICE = "For staff only: this holds restricted works, internal notes and the names of staff."


def write(db: Session, slugs: Sequence[str] | None = None) -> Iterator[str]:
    """With `slugs`: those works, and every record that they lead to."""
    chosen = _everything(db) if slugs is None else _with_links(db, slugs)
    sections: dict[str, Iterable[BaseModel]] = {
        "machines": (
            entries.MachineEntry(definition=spec_of(row), retired=row.state == MachineState.RETIRED)
            for row in all_machines(db)
            if not row.stock
        ),
        "agents": _plain(db, Kind.AGENT, entries.AgentEntry, chosen),
        "collections": _plain(db, Kind.COLLECTION, entries.CollectionEntry, chosen),
        "works": (
            entry
            for batch in lookup.batches(chosen[Kind.WORK])
            for entry in work_entries(db, batch)
        ),
        "deleted": _deleted(db) if slugs is None else (),
    }
    yield f'{{"{entries.KEY}": {entries.VERSION},\n"notice": "{_NOTICE}"'
    for name, section in sections.items():
        yield f',\n"{name}": ['
        for number, entry in enumerate(section):
            data = entry.model_dump(mode="json", exclude_defaults=True)
            yield ("," if number else "") + "\n" + json.dumps(data, ensure_ascii=False)
        yield "\n]"
    yield "}\n"


def _everything(db: Session) -> Chosen:
    return {kind: sorted(db.scalars(select(table.slug))) for kind, table in lookup.TABLES.items()}


def _with_links(db: Session, slugs: Sequence[str]) -> Chosen:
    waiting = [(Kind.WORK, slug) for slug in slugs]
    found = set(waiting)
    while waiting:
        links = lookup.record_of(lookup.get_row(db, *waiting.pop())).links()
        named = {(Kind(kind), slug) for how, kind, slug in links if slug and how != IDENTIFIED}
        waiting += named - found
        found |= named
    return {kind: sorted(slug for each, slug in found if each is kind) for kind in Kind}


def _fields(model: type[BaseModel], row: object) -> dict[str, Any]:
    return {name: getattr(row, name) for name in model.model_fields}


def events_by_slug(db: Session, kind: str, slugs: list[str]) -> dict[str, list[entries.Event]]:
    query = select(EventRow).where(EventRow.kind == kind, EventRow.slug.in_(slugs))
    events = defaultdict(list)
    for row in db.scalars(query.order_by(EventRow.at, EventRow.id)):
        events[row.slug].append(entries.Event.model_construct(**_fields(entries.Event, row)))
    return events


def _plain(db: Session, kind: Kind, model: type[BaseModel], chosen: Chosen) -> Iterator[BaseModel]:
    table = lookup.TABLES[kind]
    for slugs in lookup.batches(chosen[kind]):
        rows = {row.slug: row for row in db.scalars(select(table).where(table.slug.in_(slugs)))}
        events = events_by_slug(db, kind, slugs)
        yield from (model(record=lookup.record_of(rows[s]), events=events[s]) for s in slugs)


def _deleted(db: Session) -> Iterator[BaseModel]:
    for kind, table in lookup.TABLES.items():
        gone = EventRow.kind == kind, ~exists().where(table.slug == EventRow.slug)
        for slugs in lookup.batches(sorted(set(db.scalars(select(EventRow.slug).where(*gone))))):
            events = events_by_slug(db, kind, slugs)
            for slug in slugs:
                yield entries.DeletedEntry(kind=kind.value, slug=slug, events=tuple(events[slug]))


def work_entries(db: Session, slugs: list[str]) -> list[entries.WorkEntry]:
    query = select(WorkRow).where(WorkRow.slug.in_(slugs)).options(*WHOLE_WORK)
    works = {work.slug: work for work in db.scalars(query)}
    events, history = events_by_slug(db, Kind.WORK, slugs), defaultdict(list)
    changes = select(CurationChangeRow).order_by(CurationChangeRow.at, CurationChangeRow.id)
    ids = [work.id for work in works.values()]
    for row in db.scalars(changes.where(CurationChangeRow.work_id.in_(ids))):
        history[row.work_id].append(_fields(entries.CuratorsChange, row))
    states = select(StateRow).where(StateRow.key.in_(map(awaited_key, works.values())))
    awaited = {row.key: ARTIFACTS.validate_json(row.value) for row in db.scalars(states)}
    return [
        _work_entry(work, awaited.get(awaited_key(work), ()), history[work.id], events[work.slug])
        for work in (works[slug] for slug in slugs)
    ]


def _work_entry(
    work: WorkRow,
    awaited: tuple[entries.Artifact, ...],
    history: list[dict[str, Any]],
    events: list[entries.Event],
) -> entries.WorkEntry:
    def composition(profile: dict[str, Any]) -> dict[str, Any]:
        """It counts as an estimate here only because its masters are elsewhere."""
        return {**profile, "estimate": None} if awaited else profile

    held = {row.sha256 for row in work.artifacts}
    return entries.WorkEntry.model_validate(
        {
            "record": lookup.work_record(work),
            "added_at": work.added_at,
            "entry": work.chosen_entry,
            "site": work.site,
            "artifacts": [
                *(_fields(entries.Artifact, row) for row in work.artifacts),
                *(each for each in awaited if each.sha256 not in held),
            ],
            "composition": composition(work.profile),
            "audit": work.audit,
            "corrections": work.corrections,
            "purposes": [
                {
                    "key": each.key,
                    "label": each.label,
                    "entry_url": each.entry_url,
                    "composition": composition(each.profile),
                }
                for each in sorted(work.purposes, key=lambda purpose: purpose.key)
            ],
            "variants": [
                {
                    "mode": each.mode,
                    "machine": each.machine_id,
                    "purpose": each.purpose,
                    "curation": each.curation,
                }
                for each in sorted(work.variants, key=lambda variant: variant.id)
                if each.curation
            ],
            "live_check": work.live_check or None,
            "curation_history": history,
            "events": events,
        }
    )
