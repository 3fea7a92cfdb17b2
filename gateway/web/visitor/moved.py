"""Sends the addresses of a renamed or merged work on to its present ones."""

import re

from aiohttp import web
from aiohttp.typedefs import Handler
from sqlalchemy.orm import Session

from gateway.catalogue.access import is_on_show
from gateway.catalogue.naming import successor_of
from gateway.catalogue.works import find_work
from gateway.support.errors import NotFoundError
from gateway.web.context import LINKS, read

_NAMING = re.compile(r"(.*?/(?:works|variants)/)([A-Za-z0-9-]{1,63})((?:[./?].*)?)", re.DOTALL)


@web.middleware
async def follow_renames(request: web.Request, handler: Handler) -> web.StreamResponse:
    try:
        return await handler(request)
    except NotFoundError:
        named = request.method in ("GET", "HEAD") and _NAMING.fullmatch(request.raw_path)
        if not named:
            raise
        # A staff page has checked its log-in before it looked for the work.
        staff = named[1].endswith(("/staff/works/", "/staff/variants/"))
        if not (slug := await read(request, lambda db: present_slug(db, named[2], staff=staff))):
            raise
        raise web.HTTPMovedPermanently(request[LINKS].origin + named[1] + slug + named[3]) from None


def present_slug(db: Session, former: str, *, staff: bool = False) -> str | None:
    work = None if find_work(db, former) else successor_of(db, former)
    return work.slug if work and (staff or is_on_show(db, work.slug)) else None
