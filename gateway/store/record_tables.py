"""The tables of agents, collections, links between records, closures and events."""

from datetime import date, datetime
from typing import Any

from sqlalchemy import Index
from sqlalchemy.orm import Mapped, mapped_column

from gateway.store.tables import Base, now


class AgentRow(Base):
    __tablename__ = "agents"
    slug: Mapped[str] = mapped_column(primary_key=True)
    name: Mapped[str]
    sort_key: Mapped[str]
    record: Mapped[dict[str, Any]]
    revision: Mapped[int] = mapped_column(default=0)


class CollectionRow(Base):
    __tablename__ = "collections"
    slug: Mapped[str] = mapped_column(primary_key=True)
    title: Mapped[str]
    sort_key: Mapped[str]
    record: Mapped[dict[str, Any]]
    revision: Mapped[int] = mapped_column(default=0)


class LinkRow(Base):
    """What each record names, so that the inverse can be found. Derived from the records."""

    __tablename__ = "links"
    __table_args__ = (Index(None, "target_kind", "target"),)
    kind: Mapped[str] = mapped_column(primary_key=True)
    slug: Mapped[str] = mapped_column(primary_key=True)
    relation: Mapped[str] = mapped_column(primary_key=True)
    target_kind: Mapped[str] = mapped_column(primary_key=True)
    target: Mapped[str] = mapped_column(primary_key=True)


class ClosureRow(Base):
    """Days on which a work or collection may not be shown. Derived from its rights."""

    __tablename__ = "closures"
    kind: Mapped[str] = mapped_column(primary_key=True)
    slug: Mapped[str] = mapped_column(primary_key=True)
    first_day: Mapped[date] = mapped_column(primary_key=True)
    last_day: Mapped[date]


class EventRow(Base):
    __tablename__ = "events"
    __table_args__ = (Index(None, "kind", "slug"),)
    id: Mapped[int] = mapped_column(primary_key=True)
    kind: Mapped[str]
    slug: Mapped[str]
    at: Mapped[datetime] = mapped_column(default=now)
    type: Mapped[str]
    who: Mapped[str]
    detail: Mapped[str]
    succeeded: Mapped[bool] = mapped_column(default=True)
