"""Moves a home's catalogue from SQLite into PostgreSQL. It blocks."""

import contextlib
import os
import shutil
from collections.abc import Iterator
from pathlib import Path

from sqlalchemy import select

from gateway.home import IN_USE_LOCK, POSTGRESQL_MARK, SQLITE_NAME, BusyError, database_url
from gateway.settings import read_settings
from gateway.store.copying import copy_store
from gateway.store.database import Store
from gateway.store.locks import FileLock
from gateway.store.postgresql import EXAMPLE_URL
from gateway.store.tables import MachineRow
from gateway.support.errors import InputError
from gateway.support.textfiles import MAX_YAML_BYTES, read_text

KEPT_NAME = f"{SQLITE_NAME}.moved"


def move_to_postgresql(home: Path, url: str | None) -> dict[str, int]:
    """`url` is written into config.yaml, unless the home names it. Gives each table's rows."""
    file = home / SQLITE_NAME
    if not file.exists():
        raise InputError(f"{home} has no SQLite catalogue to move. Check --home.")
    named = database_url(read_settings(home / "config.yaml"))
    if not (url := url or named):
        raise InputError(f"Name the database: gateway database move {EXAMPLE_URL}")
    if named not in (None, url):
        raise InputError("The home already names another database. Give no URL, or remove that.")
    with contextlib.ExitStack() as stack:
        lock = stack.enter_context(contextlib.closing(FileLock(home / "locks" / IN_USE_LOCK)))
        if not lock.take():
            raise BusyError("A server or a command is using this home. Stop it, then try again.")
        source = stack.enter_context(contextlib.closing(Store(file)))
        target = stack.enter_context(contextlib.closing(Store(url)))
        _require_empty(target)
        with contextlib.nullcontext() if named else _naming(home / "config.yaml", url):
            source.migrate()
            target.migrate()
            counts = copy_store(source, target)
        # Closing its last connection folds the log into the file.
        source.close()
        (home / POSTGRESQL_MARK).touch()
        file.rename(home / KEPT_NAME)
    return counts


def _require_empty(target: Store) -> None:
    if target.revision():
        with target.reading() as db:
            if db.scalar(select(MachineRow.id).limit(1)):
                raise InputError(f"{target.name} already holds a catalogue. Name an empty one.")


@contextlib.contextmanager
def _naming(config: Path, url: str) -> Iterator[None]:
    """Adds the URL to the settings, if the block succeeds."""
    draft = config.with_name("config.yaml.new")
    quoted = url.strip().replace("'", "''")
    try:
        draft.touch(0o600)
        text = f"{read_text(config, MAX_YAML_BYTES).rstrip()}\n\ndatabase_url: '{quoted}'\n"
        draft.write_text(text, "utf-8")
        if os.geteuid() == 0:
            shutil.chown(draft, config.stat().st_uid, config.stat().st_gid)
        try:
            read_settings(draft)
        except InputError:
            raise InputError(
                f"{config}: a line cannot be added. Set database_url there, and give no URL here."
            ) from None
        yield
        draft.replace(config)
    finally:
        draft.unlink(missing_ok=True)
