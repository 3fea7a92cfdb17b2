"""Looks up works and their files."""

import re
import unicodedata
from dataclasses import fields
from enum import StrEnum

from sqlalchemy import delete, insert, select
from sqlalchemy.orm import Session

from gateway.catalogue.resources import Resource
from gateway.store.tables import PurposeRow, ResourceRow, VariantRow, WorkRow
from gateway.support.errors import NotFoundError


class Mode(StrEnum):
    """In the order of preference among variants that work equally well."""

    ARCHIVED = "archived"
    LIVE = "live"
    EMULATED = "emulated"


def find_work(db: Session, slug: str) -> WorkRow | None:
    return db.scalar(select(WorkRow).where(WorkRow.slug == slug.lower()))


def get_work(db: Session, slug: str) -> WorkRow:
    if work := find_work(db, slug):
        return work
    raise NotFoundError(f"There is no work called {slug!r}. `gateway list` names them all.")


def load_resources(db: Session, work: WorkRow) -> list[Resource]:
    columns = [getattr(ResourceRow, field.name) for field in fields(Resource)]
    query = select(*columns).where(ResourceRow.work_id == work.id).order_by(ResourceRow.id)
    resources = []
    for row in db.execute(query).mappings():
        lists = {"headers": tuple(map(tuple, row["headers"])), "codecs": tuple(row["codecs"])}
        resources.append(Resource(**{**row, **lists}))
    return resources


def replace_resources(db: Session, work: WorkRow, resources: list[Resource]) -> None:
    db.execute(delete(ResourceRow).where(ResourceRow.work_id == work.id))
    if resources:
        names = [field.name for field in fields(Resource)]
        rows = [{"work_id": work.id, **{n: getattr(each, n) for n in names}} for each in resources]
        db.execute(insert(ResourceRow), rows)


def purpose_of(work: WorkRow, key: str) -> PurposeRow | None:
    return next((each for each in work.purposes if each.key == key), None) if key else None


def entry_of(variant: VariantRow) -> str | None:
    return (purpose_of(variant.work, variant.purpose) or variant.work).entry_url


def searchable(text: str) -> str:
    """Without capitals or accents."""
    letters = unicodedata.normalize("NFKD", text.casefold())
    return "".join(letter for letter in letters if not unicodedata.combining(letter))


def folded(name: str) -> str:
    """Equal for names that differ only in capitals, accents or spacing."""
    return " ".join(searchable(name).split())


def sort_key(label: str) -> str:
    """Leading punctuation does not count, and names of nothing else come last."""
    return re.sub(r"^[\W_]+", "", searchable(label))[:200] or "\N{REPLACEMENT CHARACTER}"


def index_description(work: WorkRow) -> None:
    """Call it after any change to the title, artist, date, description or record."""
    year = re.search(r"(?<!\d)(19|20)\d\d(?!\d)", work.date or "")
    work.year = int(year[0]) if year else None
    record = work.record or {}
    named = [each["value"] for name in ("titles", "subjects") for each in record.get(name, ())]
    words = (work.slug, work.title, work.artist, work.description, *named, *record.get("tags", ()))
    work.sort_key = sort_key(work.title)
    work.search_text = searchable(" ".join(filter(None, words)))


def clock_date(work: WorkRow) -> str | None:
    """What a machine's clock should say, as 14 digits: the work's year, or else its capture."""
    if work.year and not (work.captured or "").startswith(str(work.year)):
        return f"{work.year}0701120000"
    return work.captured
