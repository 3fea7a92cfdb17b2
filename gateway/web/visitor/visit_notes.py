"""Passes on to the queue of rehearsals which works are visited, and where a browser crashed."""

import asyncio
import logging
from collections import Counter
from collections.abc import AsyncIterator

from aiohttp import web

from gateway.jobs.visits import add_visits, note_crash
from gateway.runtimes.threads import to_the_end
from gateway.support.errors import GatewayError
from gateway.web.context import HOME, SERVICES

log = logging.getLogger(__name__)

routes = web.RouteTableDef()
VISITS = web.AppKey("visits", Counter[str])
WRITE_SECONDS = 60
"""Visits are counted in memory, so that opening a work never waits for the database."""


async def services(app: web.Application) -> AsyncIterator[None]:
    home, visits = app[HOME], app.setdefault(VISITS, Counter())

    async def on_crash(variant_id: str) -> None:
        await to_the_end(note_crash, home, variant_id)

    async def keep_writing() -> None:
        while True:
            await asyncio.sleep(WRITE_SECONDS)
            if counted := dict(visits):
                visits.clear()
                try:
                    await to_the_end(add_visits, home, counted)
                except GatewayError as error:
                    log.warning("Visits were not counted. %s", error)

    app[SERVICES].sessions.on_crash = on_crash
    writer = asyncio.create_task(keep_writing())
    yield
    writer.cancel()
    await asyncio.wait([writer], timeout=WRITE_SECONDS)
