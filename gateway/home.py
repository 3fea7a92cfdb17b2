"""The one folder that holds all state."""

import contextlib
import fcntl
import hashlib
import os
import shutil
import tempfile
import time
from collections.abc import Iterator
from pathlib import Path

from gateway.catalog.store import Store
from gateway.errors import GatewayError, InputError
from gateway.runtimes.sandbox_layout import PROGRAM_FOLDERS
from gateway.settings import read_settings
from gateway.shipped_files import shipped_folder

SETUP_SECONDS = 120


class BusyError(GatewayError):
    """Another process holds a lock."""


def default_home() -> Path:
    if chosen := os.environ.get("GATEWAY_HOME"):
        return Path(chosen)
    return Path(os.environ.get("XDG_DATA_HOME") or "~/.local/share") / "netart-gateway"


class Home:
    """Creates the folder on first use. Blocks; `collection.open_home` is the usual way in."""

    def __init__(self, path: Path) -> None:
        self.path = path.expanduser().resolve()
        if any(map(self.path.is_relative_to, PROGRAM_FOLDERS)):
            raise InputError(f"{self.path}: guests could read a home there. Choose another folder.")
        self.masters = self.path / "masters"
        self.access = self.path / "access"
        self.evidence = self.path / "evidence"
        self.specimens = self.path / "specimens"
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
        with self.lock("setup", wait=SETUP_SECONDS):
            config = self.path / "config.yaml"
            if not config.exists():
                shutil.copyfile(shipped_folder("config") / "config.yaml", config)
            self.settings = read_settings(config)
            self.store = Store(self.path / "catalog.sqlite3")
            self.store.migrate()

    def close(self) -> None:
        self.store.close()

    def edition_folder(self, slug: str, edition: str) -> Path:
        return self.access / slug / edition

    def evidence_path(self, digest: str) -> Path:
        return self.evidence / f"{digest}.png"

    def keep_evidence(self, png: bytes | None) -> str | None:
        """Stores a screenshot under its SHA-256, which it returns."""
        if not png:
            return None
        digest = hashlib.sha256(png).hexdigest()
        with tempfile.NamedTemporaryFile(dir=self.evidence, suffix=".part", delete=False) as file:
            file.write(png)
        Path(file.name).replace(self.evidence_path(digest))
        return digest

    @contextlib.contextmanager
    def lock(self, name: str, *, wait: float = 0) -> Iterator[None]:
        """Excludes other processes and threads, and is released even by a crash."""
        deadline = time.monotonic() + wait
        with (self._locks / name).open("a") as file:
            while True:
                try:
                    fcntl.flock(file, fcntl.LOCK_EX | fcntl.LOCK_NB)
                    break
                except BlockingIOError:
                    if time.monotonic() >= deadline:
                        raise BusyError(
                            f"Another process is busy with {name.replace('-', ' ', 1)}. "
                            "Try again when it has finished."
                        ) from None
                    time.sleep(0.05)
            yield
