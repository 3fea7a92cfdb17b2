"""Records as visitors get them: agents, collections, and a work's description and provenance."""

from dataclasses import asdict
from typing import Any

from pydantic import BaseModel, Field
from sqlalchemy import func, select, true
from sqlalchemy.orm import Session

from gateway.catalogue import access
from gateway.catalogue.derivatives import MIGRATION, Derivation
from gateway.catalogue.events import EventType, events_of
from gateway.catalogue.lookup import labels_of
from gateway.catalogue.records import IDENTIFIED, FileUse, Kind, Record
from gateway.catalogue.terms import ARTIST, Line
from gateway.catalogue.works import searchable, sort_key
from gateway.links import Links
from gateway.store.record_tables import AgentRow, LinkRow
from gateway.store.tables import WorkRow
from gateway.views.search import starts_with
from gateway.views.values import Json, iso

AGENTS_A_PAGE = 240
_INVERSES = {
    "member of": "members",
    "founder of": "founded_by",
    "derived from": "derivatives",
    "in collection": "parts",
    "peer": "peer_of",
}
_EVENTS_SHOWN = 50


class AgentSearch(BaseModel):
    q: Line = Field(default="", max_length=200)
    letter: str = Field(default="", pattern="^[a-zA-Z0]?$")
    page: int = Field(default=1, ge=1, le=1_000_000)


def _view(db: Session, links: Links, record: Record) -> Json:
    """The record, with the inverse links among its own kind, and a name for each slug in it."""
    inverse: dict[str, list[str]] = {}
    wanted = {kind: set[str]() for kind in Kind}
    for link in access.public_links_to(db, record.KIND, record.slug, only=record.KIND):
        inverse.setdefault(_INVERSES[link.relation], []).append(link.slug)
        wanted[record.KIND].add(link.slug)
    for relation, kind, target in record.links():
        if relation != IDENTIFIED:
            wanted[Kind(kind)].add(target)
    names = {
        f"{kind}s": {
            slug: {"name": name, "url": links.to(f"{kind}s", slug)}
            for slug, name in labels_of(db, kind, slugs).items()
        }
        for kind, slugs in wanted.items()
    }
    url = links.to(f"{record.KIND}s", record.slug)
    return {**record.model_dump(mode="json"), "url": url, "inverse": inverse, "names": names}


def work_record_view(db: Session, work: WorkRow, links: Links) -> Json:
    return _view(db, links, access.public_record(db, work))


def provenance_view(db: Session, work: WorkRow, links: Links) -> Json:
    record = access.public_record(db, work)
    uses = {file.artifact: file for file in record.files}
    events = [e for e in events_of(db, Kind.WORK, work.slug) if e.type != EventType.POLICY]
    made = [(e.at, each) for e in events if (each := Derivation.of_event(e.type, e.detail))]
    events = [e for e in events if e.type != MIGRATION]
    return {
        **_view(db, links, record),
        "files": [
            {
                **(uses.get(row.name) or FileUse(artifact="-")).model_dump(exclude={"artifact"}),
                **{name: getattr(row, name) for name in ("name", "kind", "size", "sha256")},
                "patch_source": row.patch_source,
                "address": row.address,
                "added_at": iso(row.added_at),
            }
            for row in work.artifacts
            if not row.withdrawn
        ],
        "converted_files": [{**asdict(each), "made_at": iso(at)} for at, each in made],
        "events": [
            {"at": iso(event.at), "type": event.type, "succeeded": event.succeeded}
            for event in (*events[:1], *events[1:][-_EVENTS_SHOWN:])
        ],
    }


def agent_view(db: Session, slug: str, links: Links) -> Json:
    view = _view(db, links, access.public_agent(db, slug))
    roles: dict[str, list[str]] = {}
    for link in access.public_links_to(db, Kind.AGENT, view["slug"], only=Kind.WORK):
        roles.setdefault(link.slug, []).append(link.relation)
    return view | {"roles": roles}


def collection_view(db: Session, slug: str, links: Links) -> Json:
    return _view(db, links, access.public_collection(db, slug))


def find_agents(db: Session, links: Links, search: AgentSearch, *, staff: bool = False) -> Json:
    conditions = [
        true() if staff else access.on_show(Kind.AGENT),
        starts_with(AgentRow.sort_key, search.letter) if search.letter else true(),
        *(AgentRow.sort_key.contains(w, autoescape=True) for w in searchable(search.q).split()),
    ]
    total = db.scalar(select(func.count(AgentRow.slug)).where(*conditions)) or 0
    query = select(AgentRow).where(*conditions).order_by(AgentRow.sort_key, AgentRow.slug)
    rows = db.scalars(query.offset((search.page - 1) * AGENTS_A_PAGE).limit(AGENTS_A_PAGE)).all()
    made = (
        select(LinkRow.target, func.count())
        .join(WorkRow, WorkRow.slug == LinkRow.slug)
        .where(LinkRow.kind == Kind.WORK, LinkRow.relation == ARTIST, access.on_show())
        .where(LinkRow.target_kind == Kind.AGENT, LinkRow.target.in_([row.slug for row in rows]))
    )
    counts = dict(db.execute(made.group_by(LinkRow.target)).tuples().all())
    agents = [
        {
            "slug": row.slug,
            "name": row.name,
            "type": row.record.get("type", "person"),
            "works": counts.get(row.slug, 0),
            "url": links.to("agents", row.slug),
        }
        for row in rows
    ]
    pages = -(-total // AGENTS_A_PAGE)
    return {"agents": agents, "total": total, "page": search.page, "pages": pages}


def collection_list(db: Session, links: Links, *, staff: bool = False) -> list[Json]:
    """Each collection is followed by those inside it."""
    held = access.all_collections(db)
    shown = access.shown_slugs(db, Kind.COLLECTION, set(held))
    children: dict[str, list[Any]] = {}
    for record in sorted(held.values(), key=lambda each: sort_key(each.title), reverse=True):
        if staff or record.slug in shown:
            parent = record.parent if staff or record.parent in shown else ""
            children.setdefault(parent, []).append(record)
    listed, waiting = [], [(0, record) for record in children.get("", ())]
    while waiting:
        depth, record = waiting.pop()
        shown_fields = record.model_dump(include={"slug", "title", "description", "type"})
        url = links.to("collections", record.slug)
        listed.append({**shown_fields, "depth": depth, "url": url, "on_show": record.slug in shown})
        waiting += [(depth + 1, child) for child in children.get(record.slug, ())]
    return listed
