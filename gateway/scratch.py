"""Temporary folders that a later process can recognise as abandoned, and remove."""

import contextlib
import fcntl
import os
import shutil
import tempfile
import time
from pathlib import Path

PREFIX = "netart-gateway-"
# A folder is made a moment before it is locked.
_UNLOCKED_GRACE_SECONDS = 60
_LOCKED_MARK = ".locked"


class Scratch:
    """A private folder, locked for as long as this process holds it."""

    def __init__(self, parent: Path | None = None) -> None:
        self.path = Path(tempfile.mkdtemp(prefix=PREFIX, dir=parent or _socket_parent()))
        self._lock = os.open(self.path, os.O_RDONLY | os.O_DIRECTORY)
        fcntl.flock(self._lock, fcntl.LOCK_EX)
        (self.path / _LOCKED_MARK).touch()

    def remove(self) -> None:
        if self._lock >= 0:
            shutil.rmtree(self.path, ignore_errors=True)
            os.close(self._lock)
            self._lock = -1

    def __enter__(self) -> Path:
        return self.path

    def __exit__(self, *_: object) -> None:
        self.remove()


def _socket_parent() -> Path:
    """The temporary folder, unless it is too long for a socket's name or closed to guests."""
    folder = Path(tempfile.gettempdir())
    closed = os.geteuid() == 0 and any(
        not part.stat().st_mode & 0o001 for part in (folder, *folder.parents)
    )
    return Path("/tmp") if closed or len(os.fsencode(folder)) > 50 else folder


def remove_abandoned(parent: Path | None = None) -> None:
    """Removes this user's scratch folders whose process has died."""
    for folder in (parent or _socket_parent()).glob(f"{PREFIX}????????"):
        with contextlib.suppress(OSError):
            lock = os.open(folder, os.O_RDONLY | os.O_DIRECTORY | os.O_NOFOLLOW)
            try:
                status = os.fstat(lock)
                old_and_empty = (
                    not any(folder.iterdir())
                    and time.time() - status.st_mtime > _UNLOCKED_GRACE_SECONDS
                )
                ours = (folder / _LOCKED_MARK).exists() or old_and_empty
                if ours and status.st_uid == os.geteuid():
                    fcntl.flock(lock, fcntl.LOCK_EX | fcntl.LOCK_NB)
                    shutil.rmtree(folder, ignore_errors=True)
            finally:
                os.close(lock)
