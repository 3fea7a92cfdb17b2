"""A badge and a chooser for other sites' pages."""

from aiohttp import web
from sqlalchemy.orm import Session

from gateway.catalogue.access import shown_work
from gateway.exports.selection import best_way_in
from gateway.support.errors import NotFoundError
from gateway.views.values import Json
from gateway.views.variants import get_variant, variant_view
from gateway.views.works import work_view
from gateway.web.context import HOME, LINKS, read, render
from gateway.web.page_cache import cached

routes = web.RouteTableDef()


async def _work(request: web.Request) -> Json:
    slug = request.match_info["slug"]
    return await read(request, lambda db: work_view(shown_work(db, slug), request[LINKS]))


async def _badge(request: web.Request, variant: Json | None, estimate: str | None) -> web.Response:
    response = await render(request, "embedded/badge.svg", variant=variant, estimate=estimate)
    response.content_type = "image/svg+xml"
    return response


@routes.get("/works/{slug}/badge.svg")
@cached
async def work_badge(request: web.Request) -> web.Response:
    work = await _work(request)
    return await _badge(request, best_way_in(work["variants"]), work["estimate"])


@routes.get("/variants/{id}/badge.svg")
@cached
async def variant_badge(request: web.Request) -> web.Response:
    def query(db: Session) -> tuple[Json, str | None]:
        variant = get_variant(db, request.match_info["id"])
        return variant_view(variant, request[LINKS]), variant.work.profile.get("estimate")

    return await _badge(request, *await read(request, query))


@routes.get("/works/{slug}/embed")
async def embedded_chooser(request: web.Request) -> web.Response:
    """It holds only links, so a page that frames it can make a visitor do nothing more.

    It is not `cached`: a 304 from there would get the usual policy, which forbids framing.
    """
    try:
        work = await _work(request)
    except NotFoundError:
        work = None  # the usual error page may not be framed
    response = await render(request, "embedded/chooser.html", 200 if work else 404, work=work)
    ancestors = " ".join(request.app[HOME].settings.web.embedders) or "'none'"
    response.headers["Content-Security-Policy"] = (
        "default-src 'none'; style-src 'self'; img-src 'self'; base-uri 'none'; "
        f"form-action 'none'; frame-ancestors {ancestors}"
    )
    return response
