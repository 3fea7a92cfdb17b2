"""Counts changes to the catalogue, so that every cache in every process can follow them.

A server trusts the count that it has read for `LEASE_SECONDS`, and a writer waits that long
after its commit. So once a change has returned, no server answers from before it.
"""

from sqlalchemy import Integer, Text, cast, event, select, update
from sqlalchemy.orm import ORMExecuteState, Session

from gateway.store.tables import StateRow

LEASE_SECONDS = 0.02
GENERATION_STATE = "generation"
_CHANGED = "changed"
_READ = select(StateRow.value).where(StateRow.key == GENERATION_STATE)


def read_generation(db: Session) -> int:
    return int(db.connection().scalar(_READ) or 0)


def count_change(db: Session) -> bool:
    """Call it last in a transaction. Says whether the catalogue changed."""
    db.flush()
    if not db.info.pop(_CHANGED, False):
        return False
    following = cast(cast(StateRow.value, Integer) + 1, Text)
    db.execute(update(StateRow).where(StateRow.key == GENERATION_STATE).values(value=following))
    return True


@event.listens_for(Session, "before_flush")
def _note_flush(db: Session, *_: object) -> None:
    if not db.info.get(_CHANGED):
        rows = (*db.new, *db.deleted, *filter(db.is_modified, db.dirty))
        db.info[_CHANGED] = any(not row.__table__.info.get("volatile") for row in rows)


@event.listens_for(Session, "do_orm_execute")
def _note_statement(state: ORMExecuteState) -> None:
    table = getattr(state.statement, "table", None)
    if table is not None and not table.info.get("volatile"):
        state.session.info[_CHANGED] = True
