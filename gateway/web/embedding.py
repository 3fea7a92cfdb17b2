"""A badge and a chooser for other sites' pages."""

from aiohttp import web
from sqlalchemy.orm import Session

from gateway.catalog.access import shown_work
from gateway.catalog.tables import VariantRow, WorkRow
from gateway.collection import views
from gateway.collection.views import Json
from gateway.errors import NotFoundError
from gateway.exchange.exports.selection import offered_view
from gateway.web.context import HOME, LINKS, read, render

routes = web.RouteTableDef()


def _badge_values(request: web.Request, work: WorkRow, variant: VariantRow | None) -> Json:
    shown = offered_view(variant, request[LINKS]) if variant else None
    return {"variant": shown, "estimate": work.profile.get("estimate")}


async def _badge(request: web.Request, values: Json) -> web.Response:
    response = await render(request, "embedded/badge.svg", **values)
    response.content_type = "image/svg+xml"
    return response


@routes.get("/works/{slug}/badge.svg")
async def work_badge(request: web.Request) -> web.Response:
    def query(db: Session) -> Json:
        work = shown_work(db, request.match_info["slug"])
        best = next((each for each in views.ranked_variants(work) if not each.purpose), None)
        return _badge_values(request, work, best)

    return await _badge(request, await read(request, query))


@routes.get("/variants/{id}/badge.svg")
async def variant_badge(request: web.Request) -> web.Response:
    def query(db: Session) -> Json:
        variant = views.get_variant(db, request.match_info["id"])
        return _badge_values(request, variant.work, variant)

    return await _badge(request, await read(request, query))


@routes.get("/works/{slug}/embed")
async def embedded_chooser(request: web.Request) -> web.Response:
    """It holds only links, so a page that frames it can make a visitor do nothing more."""
    links = request[LINKS]

    def query(db: Session) -> Json:
        work = shown_work(db, request.match_info["slug"])
        variants = [offered_view(each, links) for each in views.ranked_variants(work)]
        return views.work_view(work, links) | {"variants": variants}

    try:
        work = await read(request, query)
    except NotFoundError:
        work = None  # the usual error page may not be framed
    response = await render(request, "embedded/chooser.html", 200 if work else 404, work=work)
    ancestors = " ".join(request.app[HOME].settings.web.embedders) or "'none'"
    response.headers["Content-Security-Policy"] = (
        "default-src 'none'; style-src 'self'; img-src 'self'; base-uri 'none'; "
        f"form-action 'none'; frame-ancestors {ancestors}"
    )
    return response
