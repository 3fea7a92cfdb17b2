"""Answers requests for SLUG.<replay domain>."""

import asyncio
import contextlib

import aiohttp
from aiohttp import web

from gateway.errors import GatewayError, NotFoundError
from gateway.replay.front import ReplayRequest, confinement_headers
from gateway.replay.proxy import STALL_SECONDS
from gateway.web.context import SERVICES


async def serve_replay(
    request: web.Request, slug: str, origin: str, framers: str
) -> web.StreamResponse:
    confinement = confinement_headers(framers)
    headers = {name.lower(): value for name, value in request.headers.items()}
    asked = ReplayRequest(
        slug, origin, request.method, request.raw_path, headers, await request.read()
    )
    try:
        async with request.app[SERVICES].front.answer(asked) as reply:
            response = web.StreamResponse(
                status=reply.status, headers=[*reply.headers, *confinement.items()]
            )
            try:
                await response.prepare(request)
                if request.method != "HEAD":
                    async for chunk in reply.body:
                        await asyncio.wait_for(response.write(chunk), STALL_SECONDS)
            except (aiohttp.ClientError, OSError):
                # Closing in good order would pass half a file off as the whole.
                with contextlib.suppress(AttributeError):
                    request.transport.abort()  # type: ignore[union-attr]
            return response
    except NotFoundError as error:
        return web.Response(status=404, text=str(error), headers=confinement)
    except GatewayError:
        text = "The archive is not answering. Try again in a moment."
        return web.Response(status=503, text=text, headers={**confinement, "Retry-After": "5"})
