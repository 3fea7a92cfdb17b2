"""Finds works by word, light, mode, format, artist, year and collection."""

from typing import Any, Literal

from pydantic import BaseModel, Field
from sqlalchemy import ColumnElement, and_, case, func, or_, select, true
from sqlalchemy.orm import Session, selectinload

from gateway.catalogue.access import all_collections, on_show, shown_slugs
from gateway.catalogue.machines import all_machines, is_offered
from gateway.catalogue.records import IDENTIFIED, MEMBER, Kind, Status
from gateway.catalogue.terms import ARTIST, Line
from gateway.catalogue.works import Mode, searchable, sort_key
from gateway.links import Links
from gateway.scoring.facts import Light
from gateway.store.record_tables import AgentRow, LinkRow
from gateway.store.tables import VariantRow, WorkNeedRow, WorkRow
from gateway.views.values import Json
from gateway.views.variants import work_summary

PAGE_SIZE = 48


class Search(BaseModel):
    q: Line = Field(default="", max_length=200)
    light: Light | None = None
    """The light of the work's best variant that can be opened (of `mode`, if that is given)."""
    mode: Mode | None = None
    format: Line = Field(default="", max_length=200)
    """A PUID, a behaviour, or an everyday name."""
    artist: Line = Field(default="", max_length=200)
    year: int | None = Field(default=None, ge=0, le=9999)
    letter: str = Field(default="", pattern="^[a-zA-Z0]?$")
    """The title's first; 0 stands for all but a to z."""
    agent: Line = Field(default="", max_length=200)
    """The slug of anyone whom the work credits."""
    collection: Line = Field(default="", max_length=200)
    sort: Literal["held", "title", "light", "year", "artist"] = "held"
    page: int = Field(default=1, ge=1, le=1_000_000)


class StaffSearch(Search):
    status: Status | None = None
    """Deleted works are found only by asking for them."""


def find_works(
    db: Session,
    links: Links,
    search: Search,
    page_size: int | None = PAGE_SIZE,
    *,
    staff: bool = False,
) -> Json:
    """Staff also find what is restricted."""
    query = select(WorkRow).where(true() if staff else on_show(), *_conditions(db, search, staff))
    orders: dict[str, list[Any]] = {
        "held": [WorkRow.entry_url.is_(None)],
        "year": [WorkRow.year.is_(None), WorkRow.year],
        "artist": [WorkRow.artist == "", func.lower(WorkRow.artist)],
    }
    if search.light or search.mode or search.sort == "light":
        best = _best_variants(db, search.mode)
        query = query.join(best, best.c.work_id == WorkRow.id, isouter=not search.mode)
        standing = func.coalesce(best.c.standing, Light.NONE.rank * 2 + 1)
        orders["light"] = [standing]
        if search.light:
            rank = search.light.rank * 2
            query = query.where(standing.between(rank - 0.5, rank + 1.4))
    total = db.scalar(query.with_only_columns(func.count(WorkRow.id))) or 0
    query = query.order_by(*orders.get(search.sort, ()), WorkRow.sort_key, WorkRow.slug)
    query = query.options(selectinload(WorkRow.variants).selectinload(VariantRow.rehearsal))
    found = db.scalars(query.offset((search.page - 1) * (page_size or 0)).limit(page_size)).all()
    works = [work_summary(work, links, search.mode) for work in found]
    if staff:
        shown = shown_slugs(db, Kind.WORK, {work["slug"] for work in works})
        works = [
            work | {"on_show": row.slug in shown, "status": row.status}
            for work, row in zip(works, found, strict=True)
        ]
    return {
        "works": works,
        "total": total,
        "page": search.page,
        "pages": -(-total // page_size) if page_size else 1,
    }


def _best_variants(db: Session, mode: Mode | None) -> Any:
    offered = [machine.id for machine in all_machines(db) if is_offered(machine)]
    # Scores lie between 0 and 1, so one number orders by light and then by score.
    standing = (
        case({light.value: light.rank * 2 + 1 for light in Light}, value=VariantRow.light)
        - VariantRow.score
    )
    return (
        select(VariantRow.work_id, func.min(standing).label("standing"))
        .join(WorkRow)
        .where(VariantRow.machine_id.in_(offered), VariantRow.purpose == "")
        .where(or_(WorkRow.edition.is_not(None), VariantRow.mode == Mode.LIVE))
        .where(VariantRow.mode == mode if mode else true())
        .group_by(VariantRow.work_id)
        .subquery()
    )


def starts_with(column: Any, letter: str) -> ColumnElement[bool]:
    first = func.substr(column, 1, 1)
    return (
        first.not_in([*"abcdefghijklmnopqrstuvwxyz"]) if letter == "0" else first == letter.lower()
    )


def _linked(kind: Kind, targets: Any, *conditions: ColumnElement[bool]) -> ColumnElement[bool]:
    naming = (LinkRow.kind == Kind.WORK, LinkRow.target_kind == kind, LinkRow.target.in_(targets))
    return WorkRow.slug.in_(select(LinkRow.slug).where(*naming, *conditions))


def _conditions(db: Session, search: Search, staff: bool) -> list[ColumnElement[bool]]:
    conditions = [
        WorkRow.search_text.contains(word, autoescape=True) for word in searchable(search.q).split()
    ]
    if conditions:
        is_it = LinkRow.relation == IDENTIFIED, func.lower(LinkRow.target) == search.q.lower()
        identified = select(LinkRow.slug).where(LinkRow.kind == Kind.WORK, *is_it)
        conditions = [or_(and_(*conditions), WorkRow.slug.in_(identified))]
    if staff:
        wanted = search.status if isinstance(search, StaffSearch) else None
        conditions.append(WorkRow.status == wanted if wanted else WorkRow.status != Status.DELETED)
    if name := search.format.lower():
        conditions.append(
            WorkRow.need_index.any(
                (WorkNeedRow.need == name) | (func.lower(WorkNeedRow.label) == name)
            )
        )
    if search.artist:
        named = select(AgentRow.slug).where(AgentRow.sort_key == sort_key(search.artist))
        conditions.append(_linked(Kind.AGENT, named, LinkRow.relation == ARTIST))
    if search.agent:
        credited = LinkRow.relation != "named in rights"
        conditions.append(_linked(Kind.AGENT, [search.agent.lower()], credited))
    if search.collection:
        inside = _with_children(db, search.collection.lower())
        inside = inside if staff else shown_slugs(db, Kind.COLLECTION, inside)
        conditions.append(_linked(Kind.COLLECTION, inside, LinkRow.relation == MEMBER))
    if search.year is not None:
        conditions.append(WorkRow.year == search.year)
    if search.letter:
        conditions.append(starts_with(WorkRow.sort_key, search.letter))
    return conditions


def _with_children(db: Session, slug: str) -> set[str]:
    collections, found = all_collections(db).values(), {slug}
    while more := {each.slug for each in collections if each.parent in found} - found:
        found |= more
    return found


def facets(db: Session, *, staff: bool = False) -> Json:
    """The values that are worth filtering by."""

    def values(query: Any) -> list[Any]:
        shown = query.where(true() if staff else on_show()).distinct()
        return [value for value in db.scalars(shown) if value]

    return {
        "formats": sorted(values(select(WorkNeedRow.label).join(WorkRow)), key=str.lower),
        "years": sorted(values(select(WorkRow.year))),
    }
