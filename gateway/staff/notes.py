"""Short-lived notes that one request leaves for a later one, on whichever gateway. It blocks."""

import json
import time
from typing import Any

from sqlalchemy import select
from sqlalchemy.orm import Session

from gateway.home import Home
from gateway.store.database import read_state, write_state
from gateway.store.tables import StateRow

_PREFIX = "staff note "


def leave(home: Home, key: str, value: Any, seconds: float) -> None:
    with home.store.writing() as db:
        for row in db.scalars(select(StateRow).where(StateRow.key.startswith(_PREFIX))).all():
            if row.key != _PREFIX + key and json.loads(row.value)[0] < time.time():
                db.delete(row)
        write_state(db, _PREFIX + key, json.dumps([time.time() + seconds, value]))


def find(db: Session, key: str) -> Any:
    """None once it has run out."""
    until, value = json.loads(read_state(db, _PREFIX + key) or "[0, null]")
    return value if until > time.time() else None
