"""The record of each file that was made from one of a work's own, and the right to make it."""

import re
from dataclasses import asdict, dataclass
from typing import Self

from sqlalchemy import select
from sqlalchemy.orm import Session

from gateway.catalogue import lookup
from gateway.catalogue.access import all_collections, rights_over, today
from gateway.catalogue.records import Kind
from gateway.catalogue.rights import decide
from gateway.catalogue.works import get_work
from gateway.store.record_tables import EventRow

MIGRATION = "migration"
"""The term of the PREMIS event type vocabulary."""

# An event's detail is both what staff read and all that is stored.
_SENTENCE = (
    "Made {media_type} of {size} bytes (SHA-256 {sha256}) from {source_url} "
    "(SHA-256 {source_sha256}) with {tool} {version}: {command}"
)
_PARTS = re.compile(re.sub(r"\\{(\w+)\\}", r"(?P<\1>.+?)", re.escape(_SENTENCE)), re.DOTALL)


@dataclass(frozen=True)
class Derivation:
    source_url: str
    source_sha256: str
    sha256: str
    size: int
    media_type: str
    tool: str
    version: str
    command: str

    def __str__(self) -> str:
        return _SENTENCE.format(**asdict(self))

    @classmethod
    def of_event(cls, event_type: str, detail: str) -> Self | None:
        match = _PARTS.fullmatch(detail) if event_type == MIGRATION else None
        if not match or not match["size"].isdecimal():
            return None
        texts = match.groupdict()
        return cls(size=int(texts.pop("size")), **texts)


def record_derivation(db: Session, slug: str, made: Derivation) -> None:
    """A derivative that was rebuilt to the same bytes is on record already."""
    event = {"kind": Kind.WORK, "slug": slug, "type": MIGRATION, "detail": str(made)}
    if not db.scalar(select(EventRow.id).filter_by(**event).limit(1)):
        db.add(EventRow(who=f"{made.tool} {made.version}", succeeded=True, **event))


def forbidden_action(db: Session, slug: str) -> str | None:
    """`migrate` or `modify`, if today's rights in the work forbid it."""
    rights = rights_over(lookup.work_record(get_work(db, slug)), all_collections(db))
    actions = ("migrate", "modify")
    return next((each for each in actions if not decide(rights, today(), each).allowed), None)
