"""The site that the sandboxed Chromium sees: one page with the emulator, and what that fetches."""

import asyncio
import contextlib
from collections.abc import AsyncIterator
from pathlib import Path

from aiohttp import web

from gateway.runtimes.guest_files import PROXY_ADDRESS
from gateway.runtimes.home_page import WAITING_PAGE
from gateway.runtimes.socket_guest import KEPT_OUTPUT_BYTES
from gateway.runtimes.v86.answers import pass_to_proxy, send_file
from gateway.runtimes.v86.image import Image
from gateway.support.errors import NotFoundError
from gateway.support.shipped_files import shipped_folder

# Where a guest's proxy usually is. On loopback, the page may use all that a secure one may.
PAGE_URL = f"http://{PROXY_ADDRESS}/static/unattended.html"
MAX_STATE_BYTES = 1 << 30
_WAITING = b"HTTP/1.0 200 OK\r\nContent-Type: text/html\r\nPragma: no-cache\r\n\r\n" + WAITING_PAGE


class UnattendedSite:
    def __init__(self, image: Image, proxy_socket: Path) -> None:
        self._image, self._proxy_socket = image, proxy_socket
        self._booting = False
        self.has_saved = False
        self.failure = ""
        self.worked_seconds = 0.0

    @contextlib.asynccontextmanager
    async def listening(self, socket: Path) -> AsyncIterator[None]:
        app = web.Application(client_max_size=MAX_STATE_BYTES)
        app.router.add_static("/static", shipped_folder("templates") / "static" / "pc")
        app.router.add_get("/settings", self._settings)
        app.router.add_get("/files/{name}", self._file)
        app.router.add_post("/proxy", self._proxy)
        app.router.add_post("/state", self._keep_state)
        app.router.add_post("/work", self._note_work)
        app.router.add_post("/failure", self._note_failure)
        runner = web.AppRunner(app, access_log=None, shutdown_timeout=0.1)
        await runner.setup()
        try:
            await web.UnixSite(runner, socket).start()
            yield
        finally:
            await runner.cleanup()

    async def _settings(self, _request: web.Request) -> web.Response:
        settings = await asyncio.to_thread(self._image.settings, "/files", "/proxy")
        self._booting = not settings["state"]
        return web.json_response(settings, headers={"Cache-Control": "no-store"})

    async def _file(self, request: web.Request) -> web.StreamResponse:
        try:
            return await send_file(request, self._image, request.match_info["name"])
        except NotFoundError:
            raise web.HTTPNotFound from None

    async def _proxy(self, request: web.Request) -> web.StreamResponse:
        # Every visitor of every work gets the state, so no work may be in it.
        if self._booting:
            return web.Response(body=_WAITING)
        sent = await request.read()
        proxy = await asyncio.open_unix_connection(self._proxy_socket)
        return await pass_to_proxy(request, sent, proxy)

    async def _keep_state(self, request: web.Request) -> web.Response:
        if not self._booting:
            raise web.HTTPConflict
        state, self._booting, self.has_saved = await request.read(), False, True
        try:
            await asyncio.to_thread(self._image.keep_state, state)
        except OSError as error:
            folder = self._image.state_path.parent
            self.failure = f"{folder} cannot be written ({error.strerror}). Check its owner."
            self.has_saved = False
        return web.Response()

    async def _note_work(self, request: web.Request) -> web.Response:
        self.worked_seconds += float(await request.text())
        return web.Response()

    async def _note_failure(self, request: web.Request) -> web.Response:
        said = (await request.content.read(KEPT_OUTPUT_BYTES)).decode(errors="replace")
        self.failure = self.failure or f"The emulator failed: {said}"
        return web.Response()
