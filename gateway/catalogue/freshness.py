"""Tells a server's caches when the catalogue, or the day, has changed."""

import asyncio
import time
from concurrent.futures import ThreadPoolExecutor
from datetime import date

from gateway.catalogue.access import today
from gateway.store.database import Store
from gateway.store.generations import LEASE_SECONDS, read_generation

READ_SECONDS = 30

Stamp = tuple[int, date]


class Freshness:
    def __init__(self, store: Store) -> None:
        self._store = store
        self._stamp: Stamp = (0, date.min)
        self._read_at = float("-inf")
        self._reading: asyncio.Future[None] | None = None
        # Its own thread, so that cached answers never queue behind slow queries.
        self._thread = ThreadPoolExecutor(1, "freshness")

    async def stamp(self) -> Stamp:
        """What was made under an equal stamp still holds."""
        asked_at = time.monotonic()
        if asked_at - self._read_at > LEASE_SECONDS / 2:
            self._renewal()  # early, so that a busy server never has to wait for it
        while asked_at - self._read_at > LEASE_SECONDS:
            async with asyncio.timeout(READ_SECONDS):
                await asyncio.shield(self._renewal())
        return self._stamp

    def _renewal(self) -> asyncio.Future[None]:
        if not self._reading or self._reading.done():
            self._reading = asyncio.get_running_loop().run_in_executor(self._thread, self._read)
            # A failure reaches those who wait; there may be none.
            self._reading.add_done_callback(lambda done: done.cancelled() or done.exception())
        return self._reading

    def _read(self) -> None:
        started = time.monotonic()
        with self._store.reading() as db:
            self._stamp = read_generation(db), today()
        self._read_at = started
