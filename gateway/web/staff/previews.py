"""Lets staff open a draft or restricted work in their own browser, on a host with a secret name."""

import asyncio
import re
import secrets

import aiohttp
from aiohttp import web
from aiohttp.typedefs import Handler
from sqlalchemy.orm import Session

from gateway.catalogue.works import Mode, entry_of
from gateway.links import own_path
from gateway.replay.front import ReplayRequest
from gateway.replay.proxy import REQUEST_SECONDS, STALL_SECONDS
from gateway.replay.replies import CONFINEMENT
from gateway.staff import notes
from gateway.staff.tokens import digest
from gateway.store.tables import LoginRow, now
from gateway.support.errors import GatewayError, NotFoundError
from gateway.views.variants import get_variant
from gateway.web.authentication import require_staff
from gateway.web.context import HOME, LINKS, SERVICES, client_address, read, see_other
from gateway.web.guards import DOORMAN

routes = web.RouteTableDef()

PREVIEW_SECONDS = 3600
_LABEL = re.compile(r"preview-[0-9a-f]{40}")
_PRIVATE = {**CONFINEMENT, "Cache-Control": "private, no-store"}


@routes.get("/staff/variants/{id}/open")
async def open_preview(request: web.Request) -> web.Response:
    login, label = await require_staff(request), f"preview-{secrets.token_hex(20)}"

    def query(db: Session) -> tuple[str, str | None, str]:
        variant = get_variant(db, request.match_info["id"], staff=True)
        work, entry = variant.work, entry_of(variant)
        if variant.mode != Mode.ARCHIVED or not entry or not work.entry_url:
            raise NotFoundError("Only an archived variant that has files can be previewed.")
        return work.slug, variant.machine.definition.get("player"), own_path(entry, work.entry_url)

    slug, player, path = await read(request, query)
    granted = [login.sha256, slug, player]
    await asyncio.to_thread(notes.leave, request.app[HOME], digest(label), granted, PREVIEW_SECONDS)
    return see_other(request[LINKS].replay_origin(label) + path)


@web.middleware
async def preview_hosts(request: web.Request, handler: Handler) -> web.StreamResponse:
    """The name lasts an hour, and no longer than the log-in that asked for it."""
    if not (host := request.headers.get("Host", "")[:300]).startswith("preview-"):
        return await handler(request)
    doorman = request.app[DOORMAN]
    _, label, origin = doorman.place_of(host)
    if not _LABEL.fullmatch(label or "") or doorman.files.wait(client_address(request)):
        return await handler(request)

    def query(db: Session) -> tuple[str, str | None] | None:
        granted = notes.find(db, digest(label or ""))
        login = granted and db.get(LoginRow, granted[0])
        return (granted[1], granted[2]) if login and login.expires_at > now() else None

    if not (work := await read(request, query)):
        return await handler(request)
    try:
        return await _replay(request, work[0], work[1], origin)
    except (GatewayError, TimeoutError, web.HTTPError):
        return web.Response(status=503, text="The preview cannot be shown.", headers=_PRIVATE)


async def _replay(
    request: web.Request, slug: str, player: str | None, origin: str
) -> web.StreamResponse:
    async with asyncio.timeout(REQUEST_SECONDS):
        sent = await request.read()
    headers = {name.lower(): value for name, value in request.headers.items()}
    asked = ReplayRequest(slug, origin, request.method, request.raw_path, headers, sent, player)
    async with request.app[SERVICES].front.answer(asked, staff=True) as reply:
        response = web.StreamResponse(status=reply.status, headers=reply.headers)
        response.headers.update(_PRIVATE)
        try:
            await response.prepare(request)
            if request.method != "HEAD":
                async for chunk in reply.body:
                    async with asyncio.timeout(STALL_SECONDS):
                        await response.write(chunk)
        except (aiohttp.ClientError, OSError, GatewayError):
            if request.transport:
                request.transport.abort()
        return response
