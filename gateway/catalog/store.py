"""Opens the database, brings its schema up to date, and hands out transactions. It all blocks."""

import contextlib
import time
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from sqlalchemy import URL, Connection, create_engine, event, inspect, text
from sqlalchemy.exc import DatabaseError, IntegrityError
from sqlalchemy.orm import Session

from gateway.catalog.generations import LEASE_SECONDS, count_change
from gateway.catalog.tables import StateRow
from gateway.errors import GatewayError

MIGRATIONS = Path(__file__).parent / "migrations"
LOCK_SECONDS = 60


class Store:
    def __init__(self, path: Path) -> None:
        self._path = path
        self.engine = create_engine(
            URL.create("sqlite", database=str(path)), connect_args={"timeout": LOCK_SECONDS}
        )
        event.listen(self.engine, "connect", _configure)
        event.listen(self.engine, "begin", _begin)
        self._writer = self.engine.execution_options(writing=True)

    @contextlib.contextmanager
    def reading(self) -> Iterator[Session]:
        with self._explained(), Session(self.engine) as db:
            yield db

    @contextlib.contextmanager
    def writing(self) -> Iterator[Session]:
        """All or nothing. One writer runs at a time."""
        with self._explained(), Session(self._writer, expire_on_commit=False) as db, db.begin():
            yield db
            changed = count_change(db)
        if changed:
            time.sleep(LEASE_SECONDS)

    @contextlib.contextmanager
    def _explained(self) -> Iterator[None]:
        try:
            yield
        except IntegrityError:
            raise
        except DatabaseError as error:
            raise GatewayError(
                f"{self._path}: {error.orig}. Nothing was changed. Check the disk's free space "
                "and the file's permissions, then try again."
            ) from error

    def migrate(self) -> None:
        # Revisions are numbered files, so the usual case needs no slow import of Alembic.
        known = sorted(path.name[:4] for path in (MIGRATIONS / "versions").glob("[0-9]*.py"))
        with self._explained(), self._writer.begin() as connection:
            current = None
            if inspect(connection).has_table("alembic_version"):
                current = connection.scalar(text("SELECT version_num FROM alembic_version"))
            if current and current not in known:
                raise GatewayError(
                    f"{self._path} was written by a newer gateway. Upgrade this one."
                )
            if current != known[-1]:
                _upgrade(connection)

    def close(self) -> None:
        self.engine.dispose()


def _upgrade(connection: Connection) -> None:
    from alembic import command
    from alembic.config import Config

    config = Config(attributes={"connection": connection})
    config.set_main_option("script_location", str(MIGRATIONS).replace("%", "%%"))
    command.upgrade(config, "head")


def _configure(connection: Any, _record: object) -> None:
    connection.isolation_level = None
    connection.execute("PRAGMA journal_mode=WAL")
    connection.execute("PRAGMA foreign_keys=ON")


def _begin(connection: Connection) -> None:
    # A reader that turns writer fails at once in SQLite; one that starts as a writer waits.
    writing = connection.get_execution_options().get("writing")
    connection.exec_driver_sql("BEGIN IMMEDIATE" if writing else "BEGIN")


def read_state(db: Session, key: str) -> str | None:
    row = db.get(StateRow, key)
    return row.value if row else None


def write_state(db: Session, key: str, value: str) -> None:
    db.merge(StateRow(key=key, value=value))
