"""Answers requests for SLUG.<replay domain>."""

import asyncio

import aiohttp
from aiohttp import web
from sqlalchemy.orm import Session

from gateway.catalogue.works import Mode
from gateway.links import FRAME_PATH
from gateway.replay.bodies import DamagedCopyError, select_range
from gateway.replay.cache import Whole
from gateway.replay.front import ReplayRequest
from gateway.replay.proxy import REQUEST_SECONDS, STALL_SECONDS
from gateway.replay.replies import CONFINEMENT, Reply
from gateway.support.errors import GatewayError, NotFoundError
from gateway.views.values import Json
from gateway.views.variants import get_variant, variant_view
from gateway.views.works import work_view
from gateway.web.context import LINKS, SERVICES, read, render
from gateway.web.damage_watch import look_over


async def serve_replay(request: web.Request, slug: str, origin: str) -> web.StreamResponse:
    """`slug` is the first label of the host's name, which may also name a player."""
    try:
        slug, player = await request.app[SERVICES].library.behind(slug)
        if request.path.startswith(FRAME_PATH):
            return await _frame(request, slug, player, request.path.removeprefix(FRAME_PATH))
        headers = {name.lower(): value for name, value in request.headers.items()}
        sent = await _body(request) if request.can_read_body else b""
        asked = ReplayRequest(slug, origin, request.method, request.raw_path, headers, sent, player)
        front = request.app[SERVICES].front
        if held := await front.recall(asked):
            return _from_memory(held, headers)
        async with front.answer(asked) as reply:
            return await _stream(request, reply, slug)
    except web.HTTPError as error:
        return web.Response(status=error.status, text=error.reason, headers=CONFINEMENT)
    except NotFoundError:
        return web.Response(status=404, text="The archive holds no such work.", headers=CONFINEMENT)
    except (GatewayError, OSError):
        await look_over(request, slug, failed=True)
        text = "The archive is not answering. Try again in a moment."
        return web.Response(status=503, text=text, headers={**CONFINEMENT, "Retry-After": "5"})


async def _body(request: web.Request) -> bytes:
    async with asyncio.timeout(REQUEST_SECONDS):
        return await request.read()


def _from_memory(held: Whole, asked: dict[str, str]) -> web.Response:
    if held.etag and held.etag in asked.get("if-none-match", ""):
        return web.Response(status=304, headers=held.headers)
    if held.etag and "range" in asked and asked.get("if-range", held.etag) == held.etag:
        status, span, extra = select_range(asked["range"], len(held.body))
        body = held.body[span.start : span.stop]
        return web.Response(status=status, headers=[*held.headers, *extra.items()], body=body)
    return web.Response(status=held.status, headers=held.headers, body=held.body)


async def _frame(
    request: web.Request, slug: str, player: str | None, variant_id: str
) -> web.Response:
    """The frame shares the work's origin: in a foreign one, browsers would deny it its cookies."""
    links = request[LINKS]

    def query(db: Session) -> tuple[Json, Json]:
        variant = get_variant(db, variant_id)
        if (variant.work.slug, variant.mode) != (slug, Mode.ARCHIVED) or not variant.work.entry_url:
            raise NotFoundError(variant_id)
        return work_view(variant.work, links), variant_view(variant, links)

    work, variant = await read(request, query)
    if variant["player"] != player:
        moved = {"Location": links.frame(slug, variant_id, variant["player"])}
        return web.Response(status=307, headers=moved)
    response = await render(request, "replay.html", work=work, variant=variant)
    response.headers.update(CONFINEMENT)
    response.headers["Content-Security-Policy"] = (
        f"default-src {links.static('')}; script-src 'self'; frame-src 'self' blob: data:; "
        "form-action 'none'; frame-ancestors 'none'"
    )
    response.headers["Connection-Allowlist"] = (
        f'(response-origin "{links.origin}/*"); redirects=allow'
    )
    return response


async def _stream(request: web.Request, reply: Reply, slug: str) -> web.StreamResponse:
    response = web.StreamResponse(
        status=reply.status, headers=[*reply.headers, *CONFINEMENT.items()]
    )
    try:
        await response.prepare(request)
        if request.method != "HEAD":
            async for chunk in reply.body:
                await request.app[SERVICES].library.get(slug)  # a takedown also stops a long film
                async with asyncio.timeout(STALL_SECONDS):
                    await response.write(chunk)
    except (aiohttp.ClientError, OSError, GatewayError) as error:
        # Closing in good order would pass half a file off as the whole.
        if request.transport:
            request.transport.abort()
        if isinstance(error, DamagedCopyError):
            await look_over(request, slug, failed=True)
    return response
