"""The one folder that holds all state."""

import contextlib
import hashlib
import os
import shutil
import socket
import tempfile
import time
from collections.abc import Callable, Iterator
from pathlib import Path

from gateway.settings import Settings, read_settings
from gateway.store.database import Store
from gateway.store.locks import DatabaseLock, FileLock, Lock
from gateway.support.errors import GatewayError, InputError
from gateway.support.host_folders import PROGRAM_FOLDERS
from gateway.support.shipped_files import shipped_folder

SETUP_SECONDS = 120
DATABASE_VARIABLE = "GATEWAY_DATABASE_URL"
SQLITE_NAME = "catalog.sqlite3"
POSTGRESQL_MARK = "catalog-is-in-postgresql"
IN_USE_LOCK = "in-use"
# The two files of an access copy, within its edition's folder.
WARC_NAME = "archive/access.warc"
INDEX_NAME = "indexes/index.cdxj"
DERIVATIVES_NAME = "derivatives"
"""Beside them, so that what was made from an edition goes when it does."""


class BusyError(GatewayError):
    """Another process holds a lock."""


def default_home() -> Path:
    if chosen := os.environ.get("GATEWAY_HOME"):
        return Path(chosen)
    return Path(os.environ.get("XDG_DATA_HOME") or "~/.local/share") / "netart-gateway"


def database_url(settings: Settings) -> str | None:
    written = settings.database_url and settings.database_url.get_secret_value()
    return os.environ.get(DATABASE_VARIABLE, "").strip() or written or None


class Home:
    """Creates the folder on first use. Blocks; `startup.opening.open_home` is the usual way in."""

    def __init__(self, path: Path) -> None:
        self.path = path.expanduser().resolve()
        if any(map(self.path.is_relative_to, PROGRAM_FOLDERS)):
            raise InputError(f"{self.path}: guests could read a home there. Choose another folder.")
        self.masters = self.path / "masters"
        self.access = self.path / "access"
        self.evidence = self.path / "evidence"
        self.specimens = self.path / "specimens"
        self.players = self.path / "players"
        self.scratch = self.path / "tmp"
        self._locks = self.path / "locks"
        try:
            self.path.mkdir(mode=0o700, parents=True, exist_ok=True)
            for folder in (self.masters, self.access, self.evidence, self.scratch, self._locks):
                folder.mkdir(mode=0o700, exist_ok=True)
        except OSError as error:
            raise InputError(
                f"{self.path}: cannot be used as the home ({error.strerror}). "
                "Choose another folder with --home."
            ) from error
        with _holding(FileLock(self._locks / "setup"), "setup", SETUP_SECONDS):
            config = self.path / "config.yaml"
            if not config.exists():
                shutil.copyfile(shipped_folder("config") / "config.yaml", config)
            self.settings = read_settings(config)
            self.store = Store(database_url(self.settings) or self.path / SQLITE_NAME)
            self._in_use = FileLock(self._locks / IN_USE_LOCK, shared=True)
            try:
                self._open_store()
            except BaseException:
                self.close()
                raise

    def _open_store(self) -> None:
        if not self._in_use.take():
            raise BusyError("The catalogue is being moved. Try again when that has finished.")
        if mismatch := self._mismatch():
            raise InputError(mismatch)
        if self.store.shared:
            (self.path / POSTGRESQL_MARK).touch()
            # A lock on a folder says nothing to another host, which would take it for abandoned.
            self.scratch /= socket.gethostname()
            self.scratch.mkdir(mode=0o700, exist_ok=True)
        self.store.migrate()

    def _mismatch(self) -> str | None:
        """Files with the wrong catalogue would pass for an empty or a broken collection."""
        marked, name = (self.path / POSTGRESQL_MARK).exists(), self.store.name
        if not self.store.shared:
            advice = f"Set database_url in its config.yaml, or {DATABASE_VARIABLE}."
            return f"{self.path} has its catalogue in PostgreSQL. {advice}" if marked else None
        if (self.path / SQLITE_NAME).exists():
            return f"{self.path} still has its catalogue in SQLite. Run: gateway database move"
        used = self.store.revision()
        if used and not marked:
            return f"{name} belongs to another home. Share that folder, or name an empty database."
        if not used and any(self.masters.iterdir()):
            return f"{name} is empty, but {self.path} holds works. Check the database URL."
        return None

    def close(self) -> None:
        self.store.close()
        self._in_use.close()

    def edition_folder(self, slug: str, edition: str) -> Path:
        return self.access / slug / edition

    def evidence_path(self, digest: str) -> Path:
        return self.evidence / f"{digest}.png"

    def preview_path(self, digest: str) -> Path:
        return self.evidence / f"{digest}.webp"

    def keep_evidence(self, png: bytes | None) -> str | None:
        """Stores a screenshot under its SHA-256, which it returns."""
        return self._keep(png, self.evidence_path)

    def keep_preview(self, webp: bytes | None) -> str | None:
        return self._keep(webp, self.preview_path)

    def _keep(self, picture: bytes | None, path_of: Callable[[str], Path]) -> str | None:
        if not picture:
            return None
        digest = hashlib.sha256(picture).hexdigest()
        with tempfile.NamedTemporaryFile(dir=self.evidence, suffix=".part", delete=False) as file:
            file.write(picture)
        Path(file.name).replace(path_of(digest))
        return digest

    def lock(self, name: str, *, wait: float = 0) -> contextlib.AbstractContextManager[Lock]:
        """Excludes other threads, processes and hosts, and is released even by a crash. Blocks."""
        lock = DatabaseLock(self.store, name) if self.store.shared else FileLock(self._locks / name)
        return _holding(lock, name, wait)


@contextlib.contextmanager
def _holding(lock: Lock, name: str, wait: float) -> Iterator[Lock]:
    deadline = time.monotonic() + wait
    with contextlib.closing(lock):
        while not lock.take():
            if time.monotonic() >= deadline:
                raise BusyError(
                    f"Another process is busy with {name.replace('-', ' ', 1)}. "
                    "Try again when it has finished."
                )
            time.sleep(0.05)
        yield lock
