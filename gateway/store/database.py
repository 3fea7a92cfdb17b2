"""Opens the database, brings its schema up to date, and hands out transactions. It all blocks."""

import contextlib
import time
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from sqlalchemy import URL, Connection, create_engine, event, inspect, text
from sqlalchemy.exc import DatabaseError, IntegrityError
from sqlalchemy.orm import Session

from gateway.store import postgresql
from gateway.store.generations import LEASE_SECONDS, count_change
from gateway.store.tables import StateRow
from gateway.support.errors import GatewayError

MIGRATIONS = Path(__file__).parent / "migrations"
LOCK_SECONDS = 60
# A gateway that freezes in mid-transaction holds the others up for no longer than this.
STALL_SECONDS = 5


class Store:
    def __init__(self, place: Path | str) -> None:
        """`place` is a SQLite file, or the URL of a PostgreSQL database."""
        self.shared = not isinstance(place, Path)
        """It is PostgreSQL, which gateways on other hosts may be using too."""
        if isinstance(place, Path):
            self.name = str(place)
            self.engine = create_engine(
                URL.create("sqlite", database=str(place)), connect_args={"timeout": LOCK_SECONDS}
            )
            event.listen(self.engine, "connect", _configure)
            event.listen(self.engine, "begin", _begin)
            self._writer = self.engine.execution_options(writing=True)
        else:
            url = postgresql.parse_url(place)
            self.name = postgresql.describe(url)
            self.engine = postgresql.open_engine(url, LOCK_SECONDS)
            # A snapshot would date from before the wait for the lock, and miss the last writer.
            self._writer = self.engine.execution_options(isolation_level="READ COMMITTED")

    @contextlib.contextmanager
    def reading(self) -> Iterator[Session]:
        """One snapshot."""
        with self.explained(), Session(self.engine) as db:
            yield db

    @contextlib.contextmanager
    def writing(self) -> Iterator[Session]:
        """All or nothing. One writer runs at a time."""
        with self._alone("catalogue") as db:
            yield db
            changed = db.in_transaction() and count_change(db)  # a preview rolls itself back
        if changed:
            time.sleep(LEASE_SECONDS)

    @contextlib.contextmanager
    def coordinating(self, topic: str) -> Iterator[Session]:
        """For the live tables: one at a time on each topic. On PostgreSQL no writer delays it."""
        with self._alone(topic, stall_seconds=STALL_SECONDS) as db:
            yield db

    @contextlib.contextmanager
    def _alone(self, topic: str, stall_seconds: int = 0) -> Iterator[Session]:
        with self.explained(), Session(self._writer, expire_on_commit=False) as db, db.begin():
            connection = db.connection()
            if self.shared:
                connection.exec_driver_sql(
                    f"SET LOCAL idle_in_transaction_session_timeout = '{stall_seconds}s'"
                )
                postgresql.lock_for_transaction(connection, topic)
            yield db

    @contextlib.contextmanager
    def explained(self) -> Iterator[None]:
        try:
            yield
        except IntegrityError:
            raise
        except DatabaseError as error:
            cause = str(error.orig).strip().partition("\n")[0]
            advice = (
                "Check the database server and the database URL"
                if self.shared
                else "Nothing was changed. Check the disk's free space and the file's permissions"
            )
            raise GatewayError(f"{self.name}: {cause}. {advice}, then try again.") from error

    def revision(self) -> str | None:
        """None for a database that no gateway has used."""
        with self.reading() as db:
            return _revision(db.connection())

    def migrate(self) -> None:
        # Revisions are numbered files, so the usual case needs no slow import of Alembic.
        known = sorted(path.name[:4] for path in (MIGRATIONS / "versions").glob("[0-9]*.py"))
        if self.revision() == known[-1]:
            return
        with self._alone("catalogue") as db:
            if (current := _revision(db.connection())) and current not in known:
                raise GatewayError(f"{self.name} was written by a newer gateway. Upgrade this one.")
            _upgrade(db.connection())

    def close(self) -> None:
        self.engine.dispose()


def _revision(connection: Connection) -> str | None:
    if not inspect(connection).has_table("alembic_version"):
        return None
    return str(connection.scalar(text("SELECT version_num FROM alembic_version")))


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
