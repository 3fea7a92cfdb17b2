"""Slows the guessing of passwords, at all gateways together. All of it blocks."""

import secrets
from datetime import timedelta

from sqlalchemy import delete, select
from sqlalchemy.orm import Session

from gateway.staff.tokens import digest
from gateway.store.database import Store
from gateway.store.session_tables import LoginAttemptRow
from gateway.store.tables import now
from gateway.support.errors import GatewayError

WINDOW = timedelta(minutes=15)
FOR_AN_ADDRESS = 10
FOR_A_NAME = 50
_TOPIC = "logins"


class ThrottledError(GatewayError):
    def __init__(self, seconds: int) -> None:
        super().__init__(f"Too many attempts. Try again in {seconds // 60 + 1} minutes.")
        self.seconds = seconds


def count_attempt(store: Store, address: str, name: str) -> str:
    """An attempt counts before it is judged. Gives its id, or raises `ThrottledError`."""
    # Digests, since people type passwords where the name goes.
    allowed = {digest(f"address {address}"): FOR_AN_ADDRESS, digest(f"name {name}"): FOR_A_NAME}
    with store.reading() as db:
        _check(db, allowed)  # so that a flood of refusals takes no lock
    attempt = secrets.token_hex(16)
    with store.coordinating(_TOPIC) as db:
        _check(db, allowed)
        db.execute(delete(LoginAttemptRow).where(LoginAttemptRow.at < now() - WINDOW))
        db.add_all(LoginAttemptRow(attempt=attempt, key=key, at=now()) for key in allowed)
    return attempt


def forgive(store: Store, attempt: str) -> None:
    """Takes back an attempt that turned out to be right."""
    with store.coordinating(_TOPIC) as db:
        db.execute(delete(LoginAttemptRow).where(LoginAttemptRow.attempt == attempt))


def _check(db: Session, allowed: dict[str, int]) -> None:
    latest_first = select(LoginAttemptRow.at).order_by(LoginAttemptRow.at.desc()).limit(1)
    decisive = (
        db.scalar(latest_first.where(LoginAttemptRow.key == key).offset(count - 1))
        for key, count in allowed.items()
    )
    if (at := max(filter(None, decisive), default=None)) and at + WINDOW > now():
        raise ThrottledError(int((at + WINDOW - now()).total_seconds()) + 1)
