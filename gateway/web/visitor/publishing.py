"""What other systems take from the gateway."""

from collections.abc import Callable, Iterator

from aiohttp import web
from sqlalchemy.orm import Session

from gateway.catalogue.access import shown_work
from gateway.catalogue.records import Kind
from gateway.exports.formats import FORMATS, WORK_FORMATS, find_format
from gateway.exports.graph import Graph, vocabulary_nodes
from gateway.exports.linked_data import write_nodes
from gateway.exports.selection import Selection
from gateway.exports.writers import write_works
from gateway.support.errors import NotFoundError
from gateway.web import openapi
from gateway.web.context import HOME, LINKS, read
from gateway.web.page_cache import cached
from gateway.web.visitor import embedding, memento
from gateway.web.visitor.negotiation import preferred_format

_exports = web.RouteTableDef()


async def exported(
    request: web.Request, format_name: str, stem: str, write: Callable[[Session], Iterator[str]]
) -> web.Response:
    """Public, and sent with no cookie, so other sites' scripts may read it."""
    body = await read(request, lambda db: "".join(write(db)).encode(errors="replace"))
    chosen = FORMATS[format_name]
    headers = {
        "Access-Control-Allow-Origin": "*",
        "Content-Disposition": f'inline; filename="{stem}.{chosen.suffix}"',
    }
    return web.Response(body=body, content_type=chosen.media_type, charset="utf-8", headers=headers)


async def _record(request: web.Request, format_name: str, kind: Kind, slug: str) -> web.Response:
    links, site_name = request[LINKS], request.app[HOME].settings.site_name

    def write(db: Session) -> Iterator[str]:
        if kind is Kind.WORK:
            named = [shown_work(db, slug).slug]
            return write_works(format_name, Selection(db, links, site_name, named))
        nodes = Graph(Selection(db, links, site_name, [])).record(kind, slug)
        return write_nodes(format_name, nodes, links)

    return await exported(request, format_name, slug.lower(), write)


async def negotiated(request: web.Request, kind: Kind, slug: str) -> web.Response | None:
    """The record as linked data; None, at once, if the request prefers the page."""
    if not (format_name := preferred_format(",".join(request.headers.getall("Accept", ())))):
        return None
    response = await _record(request, format_name, kind, slug)
    response.headers["Vary"] = "Accept"
    return response


@_exports.get("/works/{slug}/export/{format}")
@cached
async def export_work(request: web.Request) -> web.Response:
    chosen = find_format(request.match_info["format"])
    if not chosen or chosen.name not in WORK_FORMATS:
        raise NotFoundError(f"There is no such format. Choose one of: {', '.join(WORK_FORMATS)}.")
    return await _record(request, chosen.name, Kind.WORK, request.match_info["slug"])


@_exports.get("/vocabulary")
async def vocabulary(request: web.Request) -> web.Response:
    name, links = preferred_format(request.headers.get("Accept", "")) or "turtle", request[LINKS]
    response = await exported(
        request, name, "vocabulary", lambda _: write_nodes(name, vocabulary_nodes(links), links)
    )
    response.headers["Vary"] = "Accept"
    return response


routes = [*_exports, *memento.routes, *embedding.routes, *openapi.routes]
