"""Agents, collections, links, closures and events. Each artist's name becomes an agent."""

import hashlib
from typing import Any

import sqlalchemy as sa
from alembic import op

from gateway.catalogue.terms import slug_for
from gateway.catalogue.works import sort_key

revision = "0002"
down_revision = "0001"


def _texts(*names: str) -> list[sa.Column[str]]:
    return [sa.Column(name, sa.Text(), nullable=False) for name in names]


def _table(name: str, keys: tuple[str, ...], *columns: sa.Column[Any]) -> sa.Table:
    return op.create_table(name, *columns, sa.PrimaryKeyConstraint(*keys, name=op.f(f"pk_{name}")))


def _records(name: str, label: str) -> sa.Table:
    return _table(
        name,
        ("slug",),
        *_texts("slug", label, "sort_key"),
        sa.Column("record", sa.JSON(), nullable=False),
        sa.Column("revision", sa.Integer(), nullable=False),
    )


def upgrade() -> None:
    op.add_column("works", sa.Column("record", sa.JSON(), nullable=False, server_default="{}"))
    op.add_column("works", sa.Column("sort_key", sa.Text(), nullable=False, server_default=""))
    op.create_index(op.f("ix_works_sort_key"), "works", ["sort_key"])
    agents = _records("agents", "name")
    _records("collections", "title")
    named = ("kind", "slug", "relation", "target_kind", "target")
    links = _table("links", named, *_texts(*named))
    op.create_index(op.f("ix_links_target_kind_target"), "links", ["target_kind", "target"])
    _table(
        "closures",
        ("kind", "slug", "first_day"),
        *_texts("kind", "slug"),
        *(sa.Column(name, sa.Date(), nullable=False) for name in ("first_day", "last_day")),
    )
    _table(
        "events",
        ("id",),
        sa.Column("id", sa.Integer(), nullable=False),
        *_texts("kind", "slug", "type", "who", "detail"),
        sa.Column("at", sa.DateTime(), nullable=False),
        sa.Column("succeeded", sa.Boolean(), nullable=False),
    )
    op.create_index(op.f("ix_events_kind_slug"), "events", ["kind", "slug"])
    op.execute("INSERT INTO state (key, value) VALUES ('generation', '1')")
    _describe_works(agents, links)
    into = "INSERT INTO events (kind, slug, at, type, who, detail, succeeded) SELECT 'work', slug"
    op.execute(f"{into}, added_at, 'creation', '', '', true FROM works")
    op.execute(
        f"{into}, artifacts.added_at, 'ingestion', '', 'Ingested ' || name || '.', true "
        "FROM artifacts JOIN works ON works.id = work_id"
    )


def _describe_works(agents: sa.Table, links: sa.Table) -> None:
    db, slugs = op.get_bind(), dict[str, str]()
    works = sa.table("works", *map(sa.column, ("slug", "sort_key")), sa.column("record", sa.JSON))
    for slug, title, artist in db.execute(sa.text("SELECT slug, title, artist FROM works")).all():
        record = {}
        if name := " ".join(artist.split())[:2000]:
            if name not in slugs:
                agent = slug_for(name)
                if not agent or agent in slugs.values():
                    agent = f"{agent or 'agent'}-{hashlib.sha256(name.encode()).hexdigest()[:6]}"
                slugs[name] = agent
                row = {"slug": agent, "name": name}
                db.execute(
                    agents.insert().values(**row, sort_key=sort_key(name), record=row, revision=0)
                )
            record = {"credits": [{"agent": slugs[name]}]}
            link = {"relation": "artist", "target_kind": "agent", "target": slugs[name]}
            db.execute(links.insert().values(kind="work", slug=slug, **link))
        described = works.update().where(works.c.slug == slug)
        db.execute(described.values(sort_key=sort_key(title), record=record))
