"""Assembles the application, and serves it."""

import asyncio
import contextlib
import errno
from collections.abc import AsyncIterator
from urllib.parse import urlsplit

from aiohttp import web

from gateway.home import Home
from gateway.ingest.adding import tidy
from gateway.jobs.rehearsals import Rehearser
from gateway.jobs.worker import Worker
from gateway.links import ADDRESS_STATE
from gateway.probing.specimens import load_specimens
from gateway.replay.front import running_front
from gateway.replay.library import Library
from gateway.runtimes.registry import clear_leftovers
from gateway.sessions.manager import SessionManager
from gateway.sessions.pool import Pool
from gateway.store.database import write_state
from gateway.support.errors import GatewayError
from gateway.support.logs import set_format
from gateway.support.shipped_files import shipped_folder
from gateway.support.vendor_assets import vendor_folder
from gateway.views.first_choices import first_choice_machines
from gateway.views.visitor_check import VisitorSpecimens
from gateway.web import authentication, damage_watch, guards, operations
from gateway.web.context import HOME, SERVICES, TEMPLATES, Services
from gateway.web.page_cache import PAGES, new_page_cache
from gateway.web.staff import accounts as staff_accounts
from gateway.web.staff import batches, corrections, previews
from gateway.web.staff import curation as staff_curation
from gateway.web.staff import machines as staff_machines
from gateway.web.staff import records as staff_records
from gateway.web.staff import uploads as staff_uploads
from gateway.web.templating import template_environment
from gateway.web.visitor import (
    matrix,
    moved,
    pcs,
    publishing,
    records,
    sessions,
    visit_notes,
    works,
)

SHUTDOWN_SECONDS = 5
_DOORS = (
    works,
    records,
    staff_records,
    staff_uploads,
    publishing,
    sessions,
    pcs,
    visit_notes,
    matrix,
    authentication,
    staff_machines,
    staff_curation,
    staff_accounts,
    batches,
    corrections,
    previews,
)


def create_app(home: Home) -> web.Application:
    app = web.Application(
        middlewares=[
            previews.preview_hosts,
            guards.by_host,
            guards.plain_errors,
            guards.same_origin_only,
            moved.follow_renames,
        ]
    )
    app[HOME] = home
    app[authentication.LOGIN_GUARD] = authentication.LoginGuard()
    app[TEMPLATES] = template_environment()
    app[PAGES], app[operations.MONITOR] = new_page_cache(), operations.Monitor()
    app[guards.DOORMAN] = guards.Doorman(home.settings)
    prefix = urlsplit(home.settings.public_url or "").path
    for table in (module.routes for module in _DOORS):
        for route in table:
            assert isinstance(route, web.RouteDef)
            app.add_routes([web.route(route.method, prefix + route.path, route.handler)])
    operations.add_routes(app, prefix)
    app.router.register_resource(guards.ReplayPaths(app[guards.DOORMAN]))
    if prefix:
        app.router.add_get(prefix, works.collection_page)
    if vendor_folder("novnc").is_dir():
        app.router.add_static(f"{prefix}/static/novnc", vendor_folder("novnc"))
    app.router.add_static(f"{prefix}/static", shipped_folder("templates") / "static")
    app.cleanup_ctx.extend((_run_services, damage_watch.services))
    app.cleanup_ctx.extend(door.services for door in _DOORS if hasattr(door, "services"))
    app.on_shutdown.append(_end_sessions)
    return app


async def _run_services(app: web.Application) -> AsyncIterator[None]:
    home = app[HOME]
    set_format(home.settings.web.log)
    await asyncio.to_thread(tidy, home)
    await asyncio.to_thread(clear_leftovers)
    library = Library(home)
    pool = Pool(home, first_choice_machines)
    manager = SessionManager(library, home.settings.sessions, pool)
    async with running_front(home, library) as front, pool.running(), manager.running():
        specimens = VisitorSpecimens(await asyncio.to_thread(load_specimens, home.specimens))
        app[SERVICES] = Services(front, manager, specimens, library, pool)
        await front.pywb.port()
        worker = Worker(home, Rehearser(home, library, front), lambda: bool(manager.open_sessions))
        async with worker.running():
            yield


async def _end_sessions(app: web.Application) -> None:
    app[operations.MONITOR].stopping = True
    await app[SERVICES].sessions.end_all()


@contextlib.asynccontextmanager
async def serving(app: web.Application, host: str, port: int) -> AsyncIterator[str]:
    """Gives the address for visitors. Port 0 takes a free one."""
    runner = web.AppRunner(app, access_log=None, shutdown_timeout=SHUTDOWN_SECONDS)
    await runner.setup()
    try:
        try:
            await web.TCPSite(runner, host, port).start()
        except OSError as error:
            cause = "is in use" if error.errno == errno.EADDRINUSE else f"cannot be used ({error})"
            raise GatewayError(
                f"Port {port} of {host} {cause}. Choose another with --port."
            ) from error
        address = f"http://127.0.0.1:{runner.addresses[0][1]}"
        if home := app.get(HOME):
            await asyncio.to_thread(_note_address, home, address)
            address = home.settings.public_url or address
        yield address
    finally:
        await runner.cleanup()


def _note_address(home: Home, address: str) -> None:
    with home.store.writing() as db:
        write_state(db, ADDRESS_STATE, address)
