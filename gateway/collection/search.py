"""Finds works by word, light, mode, format, artist and year."""

from typing import Any, Literal

from pydantic import BaseModel, Field
from sqlalchemy import ColumnElement, case, func, select
from sqlalchemy.orm import Session, selectinload

from gateway.catalog.machines import all_machines, is_offered
from gateway.catalog.tables import VariantRow, WorkNeedRow, WorkRow
from gateway.catalog.works import Mode, searchable
from gateway.collection.views import Json, work_summary
from gateway.links import Links
from gateway.scoring.facts import Light

PAGE_SIZE = 48


class Search(BaseModel):
    q: str = Field(default="", max_length=200)
    light: Light | None = None
    """The light of the work's best variant (of `mode`, if that is given)."""
    mode: Mode | None = None
    format: str = Field(default="", max_length=200)
    """A PUID, a behaviour, or an everyday name."""
    artist: str = Field(default="", max_length=200)
    year: int | None = Field(default=None, ge=0, le=9999)
    sort: Literal["title", "light", "year", "artist"] = "title"
    page: int = Field(default=1, ge=1, le=1_000_000)


def find_works(
    db: Session, links: Links, search: Search, page_size: int | None = PAGE_SIZE
) -> Json:
    offered = [machine.id for machine in all_machines(db) if is_offered(machine)]
    # Scores lie between 0 and 1, so one number orders by light and then by score.
    standing = (
        case({light.value: light.rank * 2 + 1 for light in Light}, value=VariantRow.light)
        - VariantRow.score
    )
    variants = select(VariantRow.work_id, func.min(standing).label("standing"))
    variants = variants.where(VariantRow.machine_id.in_(offered), VariantRow.purpose == "")
    if search.mode:
        variants = variants.where(VariantRow.mode == search.mode)
    best = variants.group_by(VariantRow.work_id).subquery()
    query = select(WorkRow).join(best, best.c.work_id == WorkRow.id).where(*_conditions(search))
    if search.light:
        query = query.where(
            best.c.standing.between(search.light.rank * 2 - 0.5, search.light.rank * 2 + 1.4)
        )
    total = db.scalar(select(func.count()).select_from(query.subquery())) or 0
    orders: dict[str, list[Any]] = {
        "title": [],
        "light": [best.c.standing],
        "year": [WorkRow.year.is_(None), WorkRow.year],
        "artist": [WorkRow.artist == "", func.lower(WorkRow.artist)],
    }
    query = query.order_by(*orders[search.sort], func.lower(WorkRow.title), WorkRow.slug)
    query = query.options(selectinload(WorkRow.variants).selectinload(VariantRow.rehearsal))
    found = db.scalars(query.offset((search.page - 1) * (page_size or 0)).limit(page_size))
    return {
        "works": [work_summary(work, links, search.mode) for work in found],
        "total": total,
        "page": search.page,
        "pages": -(-total // page_size) if page_size else 1,
    }


def _conditions(search: Search) -> list[ColumnElement[bool]]:
    conditions = [
        WorkRow.search_text.contains(word, autoescape=True) for word in searchable(search.q).split()
    ]
    if name := search.format.strip().lower():
        conditions.append(
            WorkRow.need_index.any(
                (WorkNeedRow.need == name) | (func.lower(WorkNeedRow.label) == name)
            )
        )
    if search.artist:
        conditions.append(func.lower(WorkRow.artist) == func.lower(search.artist.strip()))
    if search.year is not None:
        conditions.append(WorkRow.year == search.year)
    return conditions


def facets(db: Session) -> Json:
    """The values that are worth filtering by."""

    def values(column: Any) -> list[Any]:
        return [value for value in db.scalars(select(column).distinct()) if value]

    return {
        "formats": sorted(values(WorkNeedRow.label), key=str.lower),
        "artists": sorted(values(WorkRow.artist), key=searchable),
        "years": sorted(values(WorkRow.year)),
    }
