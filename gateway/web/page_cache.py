"""Keeps public pages, which are the same for every visitor, until the catalogue changes."""

import functools
import hashlib
from collections.abc import Awaitable, Callable
from typing import NamedTuple

from aiohttp import web

from gateway.support.caching import Cache
from gateway.web.context import LINKS, SERVICES

CAPACITY_BYTES = 64 << 20

Handler = Callable[[web.Request], Awaitable[web.Response]]


class _Page(NamedTuple):
    status: int
    headers: dict[str, str]
    body: bytes


PAGES = web.AppKey("pages", Cache[_Page])


def new_page_cache() -> Cache[_Page]:
    return Cache(CAPACITY_BYTES, lambda key, page: 1000 + len(key[-1]) + len(page.body))


def cached(handler: Handler) -> Handler:
    """Only for a handler whose answer depends on nothing but its address and the catalogue."""

    async def make(request: web.Request) -> _Page:
        response = await handler(request)
        assert isinstance(response.body, bytes)
        etag = f'"{hashlib.blake2b(response.body, digest_size=12).hexdigest()}"'
        return _Page(response.status, {**response.headers, "ETag": etag}, response.body)

    @functools.wraps(handler)
    async def answer(request: web.Request) -> web.Response:
        stamp = await request.app[SERVICES].library.freshness.stamp()
        key = (stamp, request[LINKS].base, request.raw_path)
        page = await request.app[PAGES].get(key, lambda: make(request))
        if page.headers["ETag"] in request.headers.get("If-None-Match", ""):
            return web.Response(status=304, headers=page.headers)
        return web.Response(status=page.status, headers=page.headers, body=page.body)

    return answer
