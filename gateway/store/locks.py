"""Named locks that exclude other processes and threads, and that even a crash releases."""

import contextlib
import fcntl
from abc import ABC, abstractmethod
from pathlib import Path

from sqlalchemy import text

from gateway.store import postgresql
from gateway.store.database import Store
from gateway.support.errors import GatewayError


class Lock(ABC):
    """All of it blocks, but none of it waits for another holder."""

    @abstractmethod
    def take(self) -> bool: ...

    @abstractmethod
    def close(self) -> None: ...

    def check(self) -> None:  # noqa: B027
        """Raises `GatewayError` if the lock has been lost since it was taken."""


class FileLock(Lock):
    def __init__(self, path: Path, *, shared: bool = False) -> None:
        # NFS grants a shared lock only on a file that is open for reading.
        self._file = path.open("a+")
        self._kind = fcntl.LOCK_SH if shared else fcntl.LOCK_EX

    def take(self) -> bool:
        try:
            fcntl.flock(self._file, self._kind | fcntl.LOCK_NB)
        except BlockingIOError:
            return False
        return True

    def close(self) -> None:
        self._file.close()


class DatabaseLock(Lock):
    """Holds across hosts, for as long as its connection lasts."""

    def __init__(self, store: Store, name: str) -> None:
        self._store, self._name, self._held = store, name, False
        with store.explained():
            self._connection = store.engine.connect()
        self._connection.execution_options(isolation_level="AUTOCOMMIT")

    def take(self) -> bool:
        with self._store.explained():
            self._held = postgresql.try_lock(self._connection, self._name)
        return self._held

    def check(self) -> None:
        if self._connection.closed or self._connection.invalidated:
            raise GatewayError(f"{self._store.name}: the lock on {self._name} was lost.")
        with self._store.explained():
            self._connection.execute(text("SELECT 1"))

    def close(self) -> None:
        if self._held and not self._connection.invalidated:
            with contextlib.suppress(GatewayError), self._store.explained():
                postgresql.unlock(self._connection, self._name)
        self._held = False
        self._connection.close()
