"""The one way in which records are written, for staff pages, imports and ingest alike."""

import contextlib
import hashlib
import itertools
from collections import defaultdict
from collections.abc import Iterator
from datetime import date
from typing import Any

from sqlalchemy import delete, insert, select
from sqlalchemy.orm import Session

from gateway.catalogue import lookup
from gateway.catalogue.access import all_collections, rights_over
from gateway.catalogue.events import EventType, record_event
from gateway.catalogue.lookup import Row, batches, record_of
from gateway.catalogue.records import (
    IDENTIFIED,
    MEMBER,
    AgentRecord,
    CollectionRecord,
    Credit,
    Identifier,
    Kind,
    Record,
    Status,
    WorkRecord,
)
from gateway.catalogue.rights import closed_spans
from gateway.catalogue.terms import ARTIST, slug_for
from gateway.catalogue.urls import clean_url
from gateway.catalogue.works import folded, index_description, sort_key
from gateway.lights.estimates import apply_tags
from gateway.lights.scores import WITH_VARIANTS, rescore_works
from gateway.settings import ScoreSettings
from gateway.store.record_tables import AgentRow, ClosureRow, CollectionRow, EventRow, LinkRow
from gateway.store.tables import WorkRow, now
from gateway.support.errors import InputError

Key = tuple[Kind, str]
_SCORED_FIELDS = {"date", "live_url", "tags", "rights", "collections"}


@contextlib.contextmanager
def editing(db: Session, settings: ScoreSettings | None, who: str, why: str) -> Iterator["Editor"]:
    """Inside a write transaction. Links, closures, names and lights follow as the block ends.

    With no `settings`, the caller scores the works.
    """
    editor = Editor(db, who, why)
    with db.no_autoflush:
        yield editor
    editor.settle()
    if settings:
        editor.rescore(settings)


class Editor:
    def __init__(self, db: Session, who: str, why: str) -> None:
        self.db, self._who, self._why = db, who, why
        self._rows: dict[Key, Row | None] = {}
        self._records: dict[Key, Record] = {}
        self._before: dict[Key, Record | None] = {}
        self._loaded_all = False
        self._numbers = defaultdict[Key, Iterator[int]](lambda: itertools.count(2))
        self._named: dict[str, str] | None = None
        self._identified: dict[tuple[str, str, str], str] | None = None
        self.to_rescore: set[str] = set()

    def load_all(self) -> None:
        """For large imports: one query a kind, in place of one a record."""
        for kind, table in lookup.TABLES.items():
            self._rows |= {(kind, row.slug): row for row in self.db.scalars(select(table))}
        self._loaded_all = True

    def row(self, kind: Kind, slug: str) -> Row | None:
        if (kind, slug) not in self._rows and not self._loaded_all:
            self._rows[kind, slug] = lookup.find_row(self.db, kind, slug)
        return self._rows.get((kind, slug))

    def record(self, kind: Kind, slug: str) -> Any:
        """The record as it now stands, or None."""
        if (kind, slug) not in self._records and (row := self.row(kind, slug)):
            self._records[kind, slug] = record_of(row)
        return self._records.get((kind, slug))

    def identified(self, kind: Kind, identifier: Identifier) -> str | None:
        _, scheme, value = identifier.link
        return self._identifiers().get((kind, scheme, value))

    def _identifiers(self) -> dict[tuple[str, str, str], str]:
        if self._identified is None:
            columns = (LinkRow.kind, LinkRow.target_kind, LinkRow.target, LinkRow.slug)
            rows = self.db.execute(select(*columns).where(LinkRow.relation == IDENTIFIED))
            self._identified = {(kind, scheme, value): slug for kind, scheme, value, slug in rows}
        return self._identified

    def free_slug(self, kind: Kind, name: str) -> str:
        stem = slug_for(name) or f"{kind}-{hashlib.sha256(name.encode()).hexdigest()[:8]}"
        slug = stem
        while self.row(kind, slug):
            slug = f"{stem}-{next(self._numbers[kind, stem])}"
        return slug

    def known_agent(self, name: str) -> str | None:
        return self._names().get(folded(name))

    def _names(self) -> dict[str, str]:
        if self._named is None:
            query = select(AgentRow.name, AgentRow.slug).order_by(AgentRow.slug.desc())
            self._named = {folded(known): slug for known, slug in self.db.execute(query)}
        return self._named

    def agent_named(self, name: str) -> str:
        """The slug of the agent of this name, who is added if need be."""
        if not (slug := self.known_agent(name)):
            slug = self.free_slug(Kind.AGENT, name)
            self.save(AgentRecord(slug=slug, name=name))
        return slug

    def save(self, record: Record) -> None:
        key = (record.KIND, record.slug)
        held = self.record(*key)
        if held == record:
            return
        self._before.setdefault(key, held)
        self._records[key] = record
        if not (row := self.row(*key)):
            row = self._rows[key] = lookup.TABLES[record.KIND](slug=record.slug, revision=0)
            self.db.add(row)
        _fill(row, record)
        if isinstance(record, AgentRecord):
            self._names().setdefault(folded(record.name), record.slug)
        for _, scheme, value in (identifier.link for identifier in record.identifiers):
            self._identifiers().setdefault((record.KIND, scheme, value), record.slug)

    def remove(self, record: Record) -> None:
        """Only a record that nothing depends on. Its events remain."""
        kind, row = record.KIND, self.row(record.KIND, record.slug)
        if isinstance(row, WorkRow) and row.artifacts:
            raise InputError(
                "A work with artifacts is never deleted with its record. Delete it on the page "
                "of its artifacts, which keeps the masters."
            )
        if naming := lookup.links_to(self.db, kind, record.slug):
            others = ", ".join(f"the {link.kind} {link.slug}" for link in naming[:3])
            raise InputError(f"{record.label} is named by {others}. Change that first.")
        self.db.delete(row)
        for table in (LinkRow, ClosureRow):
            self._replace(table, [(kind, record.slug)], [])
        record_event(self.db, record.slug, EventType.DELETION, self._who, self._why, kind=kind)

    def changes(self) -> dict[Key, list[str] | None]:
        """For each record that changed, the names of its changed fields; None if it is new."""
        return {
            key: [name for name, value in before if getattr(after, name) != value]
            if before
            else None
            for key, before in self._before.items()
            if (after := self._records[key]) != before
        }

    def settle(self) -> None:
        changes = self.changes()
        with self.db.no_autoflush:
            for key in changes:
                self._check(self._records[key])
            self._describe_works(changes)
        self.db.flush()
        self._write_links(list(changes))
        self._write_closures(changes)
        self._write_events(changes)

    def rescore(self, settings: ScoreSettings) -> None:
        if self.to_rescore:
            rescore_works(self.db, self._works_to_rescore(), settings, self._why)

    def _works_to_rescore(self) -> Iterator[WorkRow]:
        """A batch at a time, which keeps a large import small."""
        for slugs in batches(sorted(self.to_rescore), 100):
            query = select(WorkRow).where(WorkRow.slug.in_(slugs)).options(*WITH_VARIANTS)
            works = self.db.scalars(query).all()
            for work in works:
                apply_tags(work, self.record(Kind.WORK, work.slug).tags)
                yield work
            self.db.flush()
            for work in works:
                self.db.expire(work, ["variants", "need_index"])
                self._rows.pop((Kind.WORK, work.slug), None)
            self._loaded_all = False

    def _check(self, record: Record) -> None:
        for relation, kind, target in record.links():
            if relation == IDENTIFIED or not target:
                continue
            if (kind, target) == (record.KIND, record.slug):
                raise InputError(f"{record.label}: cannot be linked to itself ({relation}).")
            if not self.row(Kind(kind), target):
                raise InputError(
                    f"{record.label}: there is no {kind} called {target!r} ({relation}). "
                    "Add it first, or correct the name."
                )
        above, seen = record, {record.slug}
        while isinstance(above, CollectionRecord) and above.parent:
            if above.parent in seen:
                raise InputError(f"{record.label}: would lie inside itself. Choose another parent.")
            seen.add(above.parent)
            above = self.record(Kind.COLLECTION, above.parent)

    def _works_within(self, collection: str) -> Iterator[str]:
        for link in lookup.links_to(self.db, Kind.COLLECTION, collection):
            if link.kind == Kind.WORK:
                yield link.slug
            elif link.kind == Kind.COLLECTION and link.relation == MEMBER:
                yield from self._works_within(link.slug)

    def _describe_works(self, changes: dict[Key, list[str] | None]) -> None:
        """A work's row repeats its artists' names, for search and for lists."""
        slugs = set()
        for (kind, slug), fields in changes.items():
            row = self.row(kind, slug)
            assert row
            row.revision += fields is not None
            if kind is Kind.WORK:
                slugs.add(slug)
                if fields is None or _SCORED_FIELDS.intersection(fields):
                    self.to_rescore.add(slug)
            elif kind is Kind.COLLECTION and {"rights", "parent"}.intersection(fields or ()):
                self.to_rescore.update(self._works_within(slug))
            elif kind is Kind.AGENT and "name" in (fields or ()):
                naming = lookup.links_to(self.db, kind, slug)
                slugs |= {link.slug for link in naming if link.kind == Kind.WORK}
        for slug in slugs:
            work, record = self.row(Kind.WORK, slug), self.record(Kind.WORK, slug)
            assert isinstance(work, WorkRow)
            artists = dict.fromkeys(each.agent for each in record.credits if each.role == ARTIST)
            work.artist = ", ".join(self.record(Kind.AGENT, each).name for each in artists)
            index_description(work)

    def _replace(self, table: Any, keys: list[Key], rows: list[dict[str, Any]]) -> None:
        for kind in Kind:
            for slugs in batches(slug for each, slug in keys if each is kind):
                self.db.execute(delete(table).where(table.kind == kind, table.slug.in_(slugs)))
        if rows:
            self.db.execute(insert(table), rows)

    def _write_links(self, keys: list[Key]) -> None:
        rows = [
            {"kind": kind, "slug": slug, "relation": relation, "target_kind": of, "target": target}
            for kind, slug in keys
            for relation, of, target in dict.fromkeys(self._records[kind, slug].links())
            if target
        ]
        self._replace(LinkRow, keys, rows)

    def _write_closures(self, changes: dict[Key, list[str] | None]) -> None:
        keys = {key for key in changes if key[0] is not Kind.AGENT}
        if not keys:
            return
        if any(kind is Kind.COLLECTION for kind, _ in keys):
            inside = defaultdict(list)
            for link in self.db.scalars(select(LinkRow).where(LinkRow.relation == MEMBER)):
                inside[Kind.COLLECTION, link.target].append((Kind(link.kind), link.slug))
            waiting = list(keys)
            while waiting:
                found = set(inside[waiting.pop()]) - keys
                keys |= found
                waiting += found
        collections = all_collections(self.db)
        rows = [
            {"kind": kind, "slug": slug, "first_day": first, "last_day": last}
            for kind, slug in keys
            for first, last in _closed(self.record(kind, slug), collections)
        ]
        self._replace(ClosureRow, list(keys), rows)

    def _write_events(self, changes: dict[Key, list[str] | None]) -> None:
        rows, common = [], {"at": now(), "who": self._who, "succeeded": True}
        for (kind, slug), fields in changes.items():
            for event, detail in _events(
                self._before[kind, slug], self._records[kind, slug], fields
            ):
                text = f"{self._why} {detail}".strip()
                rows.append({**common, "kind": kind, "slug": slug, "type": event, "detail": text})
        if rows:
            self.db.execute(insert(EventRow), rows)


def _closed(record: Any, collections: dict[str, CollectionRecord]) -> list[tuple[date, date]]:
    if isinstance(record, WorkRecord) and record.status != Status.PUBLISHED:
        return [(date.min, date.max)]
    return closed_spans(rights_over(record, collections))


def _events(before: Any, after: Any, fields: list[str] | None) -> Iterator[tuple[EventType, str]]:
    if fields is None:
        yield EventType.CREATION, ""
    elif described := [n.replace("_", " ") for n in fields if n not in ("rights", "status")]:
        yield EventType.MODIFICATION, f"Changed: {', '.join(described)}."
    if "status" in (fields or ()):
        event = EventType.DELETION if after.status == Status.DELETED else EventType.POLICY
        yield event, f"It was {before.status}, and is now {after.status}."
    old, new = getattr(before, "rights", ()), getattr(after, "rights", ())
    told = [f"Added {right}." for right in new if right not in old]
    told += [f"Removed {right}." for right in old if right not in new]
    if old != new:
        yield EventType.POLICY, " ".join(told)


def _fill(row: Row, record: Record) -> None:
    data = record.model_dump(mode="json", exclude_defaults=True)
    row.sort_key = sort_key(record.label)
    if isinstance(row, WorkRow):
        assert isinstance(record, WorkRecord)
        row.title, row.date, row.description = record.title, record.date, record.description
        row.status = record.status
        address, mark, fragment = record.live_url.partition("#")
        row.live_url = (clean_url(address) or address) + mark + fragment or None
        data = {name: value for name, value in data.items() if name not in lookup.WORK_COLUMNS}
    elif isinstance(row, CollectionRow):
        row.title = record.label
    else:
        row.name = record.label
    row.record = data


def credit_artist(editor: Editor, work: WorkRow, name: str) -> None:
    """Makes the agent of this name the work's only artist; with no name, it has none."""
    record = editor.record(Kind.WORK, work.slug)
    others = [credit for credit in record.credits if credit.role != ARTIST]
    artists = [Credit(agent=editor.agent_named(name))] if name else []
    editor.save(record.model_copy(update={"credits": (*artists, *others)}))
