"""Reads records from their rows, and follows links in either direction."""

from collections.abc import Iterable, Iterator
from itertools import islice
from typing import Any, TypeVar

from sqlalchemy import select
from sqlalchemy.orm import Session

from gateway.catalogue.records import AgentRecord, CollectionRecord, Kind, Record, WorkRecord
from gateway.store.record_tables import AgentRow, CollectionRow, LinkRow
from gateway.store.tables import WorkRow
from gateway.support.errors import NotFoundError

Row = WorkRow | AgentRow | CollectionRow
Item = TypeVar("Item")
TABLES: dict[Kind, Any] = {
    Kind.WORK: WorkRow,
    Kind.AGENT: AgentRow,
    Kind.COLLECTION: CollectionRow,
}
WORK_COLUMNS = ("slug", "title", "date", "description", "live_url")
"""The fields of a work's record that have a column, and so are not in its JSON."""


def batches(items: Iterable[Item], size: int = 500) -> Iterator[list[Item]]:
    """Databases limit how many values one statement may hold."""
    rest = iter(items)
    while batch := list(islice(rest, size)):
        yield batch


def work_record(work: WorkRow) -> WorkRecord:
    """Whole, with internal notes. For visitors, use `access.public_record`."""
    held = WorkRecord.model_validate({**(work.record or {}), "slug": work.slug, "title": "-"})
    return held.model_copy(update={name: getattr(work, name) or "" for name in WORK_COLUMNS})


def agent_record(row: AgentRow) -> AgentRecord:
    return AgentRecord.model_validate(row.record)


def collection_record(row: CollectionRow) -> CollectionRecord:
    return CollectionRecord.model_validate(row.record)


def record_of(row: Row) -> Record:
    if isinstance(row, WorkRow):
        return work_record(row)
    return agent_record(row) if isinstance(row, AgentRow) else collection_record(row)


def find_row(db: Session, kind: Kind, slug: str) -> Row | None:
    row: Row | None = db.scalar(select(TABLES[kind]).where(TABLES[kind].slug == slug.lower()))
    return row


def get_row(db: Session, kind: Kind, slug: str) -> Row:
    if row := find_row(db, kind, slug):
        return row
    raise NotFoundError(f"There is no {kind} called {slug[:100]!r}.")


def labels_of(db: Session, kind: Kind, slugs: Iterable[str]) -> dict[str, str]:
    """The name or title of each that exists."""
    table = TABLES[kind]
    label = table.name if kind is Kind.AGENT else table.title
    return {
        slug: text
        for batch in batches(set(slugs) - {""})
        for slug, text in db.execute(select(table.slug, label).where(table.slug.in_(batch)))
    }


def links_to(db: Session, kind: Kind, slug: str, only: Kind | None = None) -> list[LinkRow]:
    query = select(LinkRow).where(LinkRow.target_kind == kind, LinkRow.target == slug)
    query = query.where(LinkRow.kind == only) if only else query
    return list(db.scalars(query.order_by(LinkRow.relation, LinkRow.kind, LinkRow.slug)))
