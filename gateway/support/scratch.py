"""Temporary folders that a later process can recognise as abandoned, and remove."""

import contextlib
import fcntl
import os
import shutil
import subprocess
import tempfile
import time
from pathlib import Path

PREFIX = "netart-gateway-"
# A folder is made a moment before it is locked.
_UNLOCKED_GRACE_SECONDS = 60
_LOCKED_MARK = ".locked"
_REMOVE_SECONDS = 60


class Scratch:
    """A private folder, locked for as long as this process holds it."""

    def __init__(self, parent: Path | None = None) -> None:
        self.path = Path(tempfile.mkdtemp(prefix=PREFIX, dir=parent or _socket_parent()))
        with contextlib.ExitStack() as on_failure:
            on_failure.callback(self.path.rmdir)
            self._lock = os.open(self.path, os.O_RDONLY | os.O_DIRECTORY)
            on_failure.callback(os.close, self._lock)
            fcntl.flock(self._lock, fcntl.LOCK_EX)
            (self.path / _LOCKED_MARK).touch()
            on_failure.pop_all()

    def remove(self) -> None:
        if self._lock >= 0:
            _remove_tree(self.path)
            os.close(self._lock)
            self._lock = -1

    def __enter__(self) -> Path:
        return self.path

    def __exit__(self, *_: object) -> None:
        self.remove()


def _remove_tree(folder: Path) -> None:
    """A guest may have left folders that are closed to us, or nested too deeply for Python."""
    with contextlib.suppress(RecursionError):
        shutil.rmtree(folder, ignore_errors=True)
    if folder.exists():
        for command in (("chmod", "-R", "u+rwx"), ("rm", "-rf")):
            with contextlib.suppress(OSError, subprocess.TimeoutExpired):
                subprocess.run(
                    [*command, "--", folder], stderr=subprocess.DEVNULL, timeout=_REMOVE_SECONDS
                )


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
                    _remove_tree(folder)
            finally:
                os.close(lock)
