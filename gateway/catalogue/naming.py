"""Finds the work that a person means: by slug, by a former slug, or by an identifier."""

import difflib

from sqlalchemy import func, select
from sqlalchemy.orm import Session

from gateway.catalogue.records import FORMER_SLUG, IDENTIFIED, Kind, Status
from gateway.catalogue.works import find_work
from gateway.store.record_tables import LinkRow
from gateway.store.tables import WorkRow
from gateway.support.errors import InputError, NotFoundError

_NEAR = 0.85


def _identified(db: Session, value: str, scheme: str | None = None) -> list[WorkRow]:
    naming = select(LinkRow.slug).where(
        LinkRow.kind == Kind.WORK,
        LinkRow.relation == IDENTIFIED,
        LinkRow.target == value if scheme else func.lower(LinkRow.target) == value.lower(),
        *([LinkRow.target_kind == scheme] if scheme else []),
    )
    query = select(WorkRow).where(WorkRow.slug.in_(naming), WorkRow.status != Status.DELETED)
    return list(db.scalars(query.order_by(WorkRow.slug)))


def successor_of(db: Session, slug: str) -> WorkRow | None:
    """The work that this slug was renamed to, or merged into."""
    return next(iter(_identified(db, slug.lower(), FORMER_SLUG)), None)


def meant_work(db: Session, name: str) -> WorkRow | None:
    name = name.strip()
    if not name.isprintable():
        return None
    if work := find_work(db, name):
        return work
    found = _identified(db, name)
    if len(found) > 1:
        raise InputError(
            f"{name!r} identifies several works: {', '.join(each.slug for each in found[:5])}. "
            "Name one by its slug."
        )
    return found[0] if found else None


def named_work(db: Session, name: str) -> WorkRow:
    if work := meant_work(db, name):
        return work
    near = near_misses(db, name)
    advice = f"Did you mean {' or '.join(near)}?" if near else "`gateway list` names them all."
    raise NotFoundError(f"There is no work called {name[:100]!r}. {advice}")


def near_misses(db: Session, name: str) -> list[str]:
    """The works whose slug is a slip of the finger away, each with its title and artist."""
    slugs = db.scalars(select(WorkRow.slug).where(WorkRow.status != Status.DELETED))
    name = name.lower()[:100]
    # Numbered works are meant to look alike.
    others = [slug for slug in slugs if slug.rstrip("0123456789") != name.rstrip("0123456789")]
    close = difflib.get_close_matches(name, others, 3, _NEAR if len(name) > 6 else 0.75)
    return [described(work) for slug in close if (work := find_work(db, slug))]


def described(work: WorkRow) -> str:
    return f"{work.slug} (“{work.title}”, by {work.artist or 'no named artist'})"
