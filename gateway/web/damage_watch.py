"""Notices a damaged or missing access copy before a visitor is promised the work.

A look at the size and date of its files comes first. Only a change, or a failure to serve it,
leads to reading it all.
"""

import asyncio
import contextlib
import logging
from collections.abc import AsyncIterator

from aiohttp import web
from sqlalchemy import func, select

from gateway.home import INDEX_NAME, WARC_NAME, Home
from gateway.keeping.fixity import check_access_copy
from gateway.replay.library import Library
from gateway.store.tables import ResourceRow, WorkRow
from gateway.support.caching import Cache
from gateway.support.errors import GatewayError
from gateway.web.context import SERVICES

log = logging.getLogger(__name__)

SWEEP_SECONDS = 300
WAIT_SECONDS = 10
"""How long a request waits for a check, which then goes on without it."""
_KEPT = 100_000

_Marks = tuple[tuple[int, int], ...]
"""The size and date of each file; empty if one is missing."""


class DamageWatch:
    def __init__(self, library: Library) -> None:
        self._library, self._home = library, library.home
        self._last_seen: dict[str, tuple[str, _Marks, int]] = {}
        self._checks: Cache[bool] = Cache(_KEPT, lambda *_: 1)

    async def look(self, slug: str, *, failed: bool = False) -> None:
        """`failed` says that a file of the work could not be served."""
        with contextlib.suppress(GatewayError, TimeoutError):
            if not (edition := await self._library.edition_of(slug)):
                return
            marks = await asyncio.to_thread(_marks, self._home, slug, edition)
            *seen, changes = self._last_seen.get(slug, (edition, marks, 0))
            changes = 0 if seen[0] != edition else changes + (seen[1] != marks)
            self._last_seen[slug] = edition, marks, changes
            thorough = failed or bool(changes) or not marks
            key = (slug, edition, changes, thorough)
            if not self._checks.peek(key):
                check = (self._check, slug, marks, thorough)
                async with asyncio.timeout(WAIT_SECONDS):
                    await self._checks.get(key, lambda: asyncio.to_thread(*check))

    def _check(self, slug: str, marks: _Marks, thorough: bool) -> bool:
        if thorough or self._is_doubtful(slug, marks[0][0]):
            check_access_copy(self._home, slug)
        return True

    def _is_doubtful(self, slug: str, size: int) -> bool:
        end = select(func.max(ResourceRow.offset + ResourceRow.size))
        end = end.where(ResourceRow.work_id == WorkRow.id)
        doubt = (WorkRow.damage != "") | (end.scalar_subquery() > size)
        with self._home.store.reading() as db:
            return bool(db.scalar(select(WorkRow.id).where(WorkRow.slug == slug, doubt)))

    async def sweep(self) -> None:
        """For the lists and the worklist, which name works that nobody has opened."""
        while True:
            try:
                for slug in await asyncio.to_thread(self._held):
                    await self.look(slug)
            except Exception:
                log.exception("The access copies could not be looked over")
            await asyncio.sleep(SWEEP_SECONDS)

    def _held(self) -> list[str]:
        with self._home.store.reading() as db:
            return list(db.scalars(select(WorkRow.slug).where(WorkRow.edition.is_not(None))))


def _marks(home: Home, slug: str, edition: str) -> _Marks:
    folder = home.edition_folder(slug, edition)
    try:
        found = [(folder / name).stat() for name in (WARC_NAME, INDEX_NAME)]
    except OSError:
        return ()
    return tuple((each.st_size, each.st_mtime_ns) for each in found)


DAMAGE_WATCH = web.AppKey("damage_watch", DamageWatch)


async def services(app: web.Application) -> AsyncIterator[None]:
    app[DAMAGE_WATCH] = DamageWatch(app[SERVICES].library)
    sweeper = asyncio.create_task(app[DAMAGE_WATCH].sweep())
    yield
    sweeper.cancel()
    await asyncio.wait([sweeper], timeout=WAIT_SECONDS)


async def look_over(request: web.Request, slug: str, *, failed: bool = False) -> None:
    if watch := request.app.get(DAMAGE_WATCH):
        await watch.look(slug, failed=failed)
