"""The works of the collection that wait for a person."""

from sqlalchemy import or_, select
from sqlalchemy.orm import Session, selectinload, undefer

from gateway.catalogue.records import Status
from gateway.ingest.attention import concerns_by_kind
from gateway.scoring.facts import Light
from gateway.store.tables import WorkRow
from gateway.views.values import Json
from gateway.views.variants import ranked_variants

KINDS = {
    "damaged": "Damaged copies",
    "draft": "Drafts to publish",
    "awaited": "Masters that have not come",
    "libraries": "Lost libraries that can be fetched",
    "guess": "First pages that are a guess",
    "broken": "No way in works",
    "missing": "Missing files that matter",
}


def attention(db: Session) -> list[Json]:
    """In sections, the most urgent first. A bare record needs nothing unless it is a draft."""
    found: dict[str, list[Json]] = {kind: [] for kind in KINDS}
    query = (
        select(WorkRow)
        .where(WorkRow.status != Status.DELETED)
        .where(or_(WorkRow.edition.is_not(None), WorkRow.status == Status.DRAFT))
        .options(undefer(WorkRow.profile), selectinload(WorkRow.variants))
    )
    for work in db.scalars(query.order_by(WorkRow.sort_key, WorkRow.slug)):
        notes = concerns_by_kind(db, work)
        if work.status == Status.DRAFT:
            notes["draft"] = "" if work.edition else "It has no files."
        first = next(iter(ranked_variants(work)), None)
        if work.edition and first and first.light == Light.RED:
            notes["broken"] = "".join(first.reasons[:1])
        for kind, note in notes.items():
            heading = {"slug": work.slug, "title": work.title, "artist": work.artist}
            found[kind].append(heading | {"note": note})
    return [
        {"kind": kind, "heading": KINDS[kind], "works": works}
        for kind, works in found.items()
        if works
    ]
