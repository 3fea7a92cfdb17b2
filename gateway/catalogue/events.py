"""The history of each record: who did what to it, and when."""

import getpass
from enum import StrEnum

from sqlalchemy import select
from sqlalchemy.orm import Session

from gateway.catalogue.records import Kind
from gateway.store.record_tables import EventRow


class EventType(StrEnum):
    """The terms of the PREMIS event type vocabulary."""

    CREATION = "creation"
    MODIFICATION = "metadata modification"
    POLICY = "policy assignment"
    INGESTION = "ingestion"
    IDENTIFICATION = "format identification"
    FIXITY = "fixity check"
    VALIDATION = "validation"
    DELETION = "deletion"
    WITHDRAWAL = "deaccession"
    REINSTATEMENT = "recovery"
    TRANSFER = "transfer"
    REPAIR = "modification"


def operator() -> str:
    """Whom a command's events are put down to."""
    try:
        return getpass.getuser()
    except (KeyError, OSError):
        return "unknown"


def record_event(
    db: Session,
    slug: str,
    event: EventType,
    who: str,
    detail: str,
    *,
    kind: Kind = Kind.WORK,
    succeeded: bool = True,
) -> None:
    db.add(EventRow(kind=kind, slug=slug, type=event, who=who, detail=detail, succeeded=succeeded))


def events_of(db: Session, kind: Kind, slug: str) -> list[EventRow]:
    """Oldest first. `who` and `detail` are for staff alone."""
    query = select(EventRow).where(EventRow.kind == kind, EventRow.slug == slug)
    return list(db.scalars(query.order_by(EventRow.at, EventRow.id)))
