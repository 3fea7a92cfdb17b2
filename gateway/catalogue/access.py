"""What visitors may see today. Every public route asks here, and none decides for itself."""

import functools
from collections.abc import Mapping
from datetime import date
from typing import Any

from sqlalchemy import ColumnElement, exists, or_, select
from sqlalchemy.orm import Session, aliased

from gateway.catalogue import lookup
from gateway.catalogue.records import AgentRecord, CollectionRecord, Kind, WorkRecord
from gateway.catalogue.rights import Held
from gateway.store.record_tables import AgentRow, ClosureRow, CollectionRow, LinkRow
from gateway.store.tables import WorkRow, now
from gateway.support.errors import NotFoundError

_PRIVATE_RELATION = "named in rights"


def today() -> date:
    """Rights turn at midnight UTC."""
    return now().date()


def _open(kind: Any, slug: Any, day: date) -> ColumnElement[bool]:
    return ~exists().where(
        ClosureRow.kind == kind,
        ClosureRow.slug == slug,
        ClosureRow.first_day <= day,
        ClosureRow.last_day >= day,
    ).correlate_except(ClosureRow)


def on_show(kind: Kind = Kind.WORK) -> ColumnElement[bool]:
    """A condition for a query on the kind's table.

    An agent whom only hidden records, or only rights statements, name is hidden too.
    """
    return _on_show(kind, today())


@functools.lru_cache(8)
def _on_show(kind: Kind, day: date) -> ColumnElement[bool]:
    if kind is not Kind.AGENT:
        return _open(kind, lookup.TABLES[kind].slug, day)
    own = aliased(LinkRow)
    belongs = exists().where(
        own.kind == kind,
        own.slug == AgentRow.slug,
        own.target_kind == kind,
        _named(own.target, day),
    )
    return or_(~_named(AgentRow.slug), _named(AgentRow.slug, day), belongs)


def _named(agent: Any, shown_on: date | None = None) -> ColumnElement[bool]:
    """Whether a work or collection names the agent."""
    link = aliased(LinkRow)
    naming = [link.target_kind == Kind.AGENT, link.target == agent, link.kind != Kind.AGENT]
    if shown_on:
        naming += [link.relation != _PRIVATE_RELATION, _open(link.kind, link.slug, shown_on)]
    return exists().where(*naming).correlate_except(link)


def shown_slugs(db: Session, kind: Kind, slugs: set[str]) -> set[str]:
    table = lookup.TABLES[kind]
    return {
        slug
        for batch in lookup.batches(slugs)
        for slug in db.scalars(select(table.slug).where(table.slug.in_(batch), on_show(kind)))
    }


def is_on_show(db: Session, slug: str) -> bool:
    return bool(shown_slugs(db, Kind.WORK, {slug}))


def _shown_row(db: Session, kind: Kind, slug: str) -> Any:
    """What is hidden gets the same answer as what never existed."""
    table = lookup.TABLES[kind]
    if row := db.scalar(select(table).where(table.slug == slug.lower(), on_show(kind))):
        return row
    raise NotFoundError(f"There is no {kind} of this name on show.")


def shown_work(db: Session, slug: str) -> WorkRow:
    work: WorkRow = _shown_row(db, Kind.WORK, slug)
    return work


def _only_shown(db: Session, kind: Kind, slugs: tuple[str, ...]) -> tuple[str, ...]:
    shown = shown_slugs(db, kind, set(slugs))
    return tuple(slug for slug in slugs if slug in shown)


def public_record(db: Session, work: WorkRow) -> WorkRecord:
    """Without internal notes, the terms of restrictions, or the name of anything hidden."""
    record = lookup.work_record(work).public()
    return record.model_copy(
        update={
            "derived_from": _only_shown(db, Kind.WORK, record.derived_from),
            "collections": _only_shown(db, Kind.COLLECTION, record.collections),
        }
    )


def public_agent(db: Session, slug: str) -> AgentRecord:
    record = lookup.agent_record(_shown_row(db, Kind.AGENT, slug)).public()
    return record.model_copy(
        update={
            name: _only_shown(db, Kind.AGENT, getattr(record, name))
            for name in ("member_of", "founder_of")
        }
    )


def public_collection(db: Session, slug: str) -> CollectionRecord:
    record = lookup.collection_record(_shown_row(db, Kind.COLLECTION, slug)).public()
    parent = "".join(_only_shown(db, Kind.COLLECTION, (record.parent,)))
    peers = _only_shown(db, Kind.COLLECTION, record.peers)
    return record.model_copy(update={"parent": parent, "peers": peers})


def public_links_to(db: Session, kind: Kind, slug: str, only: Kind | None = None) -> list[LinkRow]:
    """The inverse links: an artist's works, a collective's members, what derives from a work."""
    found = [
        link for link in lookup.links_to(db, kind, slug, only) if link.relation != _PRIVATE_RELATION
    ]
    shown = {
        each: shown_slugs(db, each, {link.slug for link in found if link.kind == each})
        for each in Kind
    }
    return [link for link in found if link.slug in shown[Kind(link.kind)]]


def all_collections(db: Session) -> dict[str, CollectionRecord]:
    return {row.slug: lookup.collection_record(row) for row in db.scalars(select(CollectionRow))}


def rights_over(
    record: WorkRecord | CollectionRecord, collections: Mapping[str, CollectionRecord]
) -> list[Held]:
    """Its own rights, and those of every collection that it lies in, however deep."""
    held = [Held(right, f"{record.KIND} {record.slug}") for right in record.rights]
    waiting = list(record.collections) if isinstance(record, WorkRecord) else [record.parent]
    seen = {""}
    while waiting:
        if (slug := waiting.pop(0)) not in seen:
            seen.add(slug)
            held += [Held(right, f"collection {slug}") for right in collections[slug].rights]
            waiting.append(collections[slug].parent)
    return held
