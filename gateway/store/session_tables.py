"""What gateways that share a database tell each other. No copy of a catalogue includes it."""

from datetime import datetime
from typing import Any

from sqlalchemy import BigInteger
from sqlalchemy.orm import Mapped, mapped_column

from gateway.store.tables import VOLATILE, Base

LIVE = {"info": {**VOLATILE["info"], "live": True}}
"""As `__table_args__`: the table is written only inside `Store.coordinating`."""


class GatewayRow(Base):
    """One running server."""

    __tablename__ = "gateways"
    __table_args__ = LIVE
    id: Mapped[str] = mapped_column(primary_key=True)
    url: Mapped[str]
    secret: Mapped[str]
    """The others show it when they pass a request on."""
    seen_at: Mapped[datetime]


class SessionRow(Base):
    __tablename__ = "sessions"
    __table_args__ = LIVE
    id: Mapped[str] = mapped_column(primary_key=True)
    number: Mapped[int] = mapped_column(BigInteger)
    """Its order of arrival."""
    gateway_id: Mapped[str] = mapped_column(index=True)
    owner: Mapped[str]
    address: Mapped[str]
    variant_id: Mapped[str]
    runtime: Mapped[str]
    turn: Mapped[str] = mapped_column(index=True)
    record: Mapped[dict[str, Any]]
    """All else that another gateway needs to carry on with it."""


class LoginAttemptRow(Base):
    __tablename__ = "login_attempts"
    __table_args__ = LIVE
    attempt: Mapped[str] = mapped_column(primary_key=True)
    key: Mapped[str] = mapped_column(primary_key=True, index=True)
    at: Mapped[datetime] = mapped_column(index=True)
