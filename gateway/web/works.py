"""The collection, the chooser, and the way into each variant."""

import asyncio

from aiohttp import web
from pydantic import BaseModel, Field, ValidationError
from sqlalchemy.orm import Session

from gateway.catalog.access import shown_work
from gateway.catalog.profile import Profile
from gateway.catalog.works import Mode
from gateway.collection import views
from gateway.collection.search import Search, facets, find_works
from gateway.collection.views import Json
from gateway.errors import NotFoundError, describe_invalid
from gateway.lab.visitor_check import refine
from gateway.replay.bodies import select_range
from gateway.web.context import HOME, LINKS, SERVICES, json_body, read, render, see_other

routes = web.RouteTableDef()


def search_of(request: web.Request) -> Search:
    try:
        return Search.model_validate(
            {name: value for name, value in request.query.items() if value}
        )
    except ValidationError as error:
        raise describe_invalid("The search", error) from error


async def _work(request: web.Request) -> Json:
    slug = request.match_info["slug"]
    return await read(request, lambda db: views.work_view(shown_work(db, slug), request[LINKS]))


@routes.get("/")
async def collection_page(request: web.Request) -> web.Response:
    search = search_of(request)
    found = await read(
        request, lambda db: find_works(db, request[LINKS], search) | {"facets": facets(db)}
    )
    return await render(request, "collection.html", 200, search=search, **found)


@routes.get("/api/works")
async def list_works(request: web.Request) -> web.Response:
    search = search_of(request)
    return web.json_response(await read(request, lambda db: find_works(db, request[LINKS], search)))


@routes.get("/works/{slug}")
async def chooser_page(request: web.Request) -> web.Response:
    return await render(request, "chooser.html", work=await _work(request))


@routes.get("/api/works/{slug}")
async def show_work(request: web.Request) -> web.Response:
    return web.json_response(await _work(request))


@routes.get("/variants/{id}")
async def enter_variant(request: web.Request) -> web.Response:
    def query(db: Session) -> tuple[Json, Json]:
        variant = views.get_variant(db, request.match_info["id"])
        return views.work_view(variant.work, request[LINKS]), views.variant_view(
            variant, request[LINKS]
        )

    work, variant = await read(request, query)
    if variant["mode"] == Mode.LIVE:
        return see_other(variant["access_url"])
    if not work["entry_url"]:
        raise NotFoundError("The archive holds no page of this work that could be opened.")
    if variant["mode"] == Mode.EMULATED:
        return await render(request, "launch.html", work=work, variant=variant)
    return see_other(request[LINKS].frame(work["slug"], variant["id"]))


@routes.get("/variants/{id}/screenshot")
async def variant_screenshot(request: web.Request) -> web.FileResponse:
    def query(db: Session) -> str | None:
        rehearsal = views.get_variant(db, request.match_info["id"]).rehearsal
        return rehearsal.screenshot if rehearsal else None

    if not (digest := await read(request, query)):
        raise NotFoundError("This variant has no screenshot yet.")
    return web.FileResponse(request.app[HOME].evidence_path(digest))


@routes.get("/api/works/{slug}/checks")
async def list_checks(request: web.Request) -> web.Response:
    specimens = request.app[SERVICES].visitor_specimens

    def query(db: Session) -> list[Json]:
        work = shown_work(db, request.match_info["slug"])
        return specimens.checks(Profile.model_validate(work.profile))

    checks = await read(request, query)
    return web.json_response(
        [{**check, "url": request[LINKS].to("specimens", check["specimen"])} for check in checks]
    )


@routes.get("/specimens/{id}")
async def specimen_file(request: web.Request) -> web.Response:
    specimens, name = request.app[SERVICES].visitor_specimens, request.match_info["id"]
    if name not in specimens.by_id:
        raise NotFoundError("There is no specimen of this name.")
    body = await asyncio.to_thread(specimens.file, name)
    status, span, headers = select_range(request.headers.get("Range"), len(body))
    headers |= {"Accept-Ranges": "bytes", "Content-Type": specimens.by_id[name].media_type}
    return web.Response(status=status, body=body[span.start : span.stop], headers=headers)


class _CheckResults(BaseModel):
    results: dict[str, bool] = Field(max_length=500)


@routes.post("/works/{slug}/refined")
async def refined_variants(request: web.Request) -> web.Response:
    """The chooser's list of variants again, for the browser that sent these results."""
    results = (await json_body(request, _CheckResults)).results
    specimens, settings = request.app[SERVICES].visitor_specimens, request.app[HOME].settings

    def query(db: Session) -> tuple[Json, Json, int]:
        db.autoflush = False
        work = shown_work(db, request.match_info["slug"])
        usual = views.work_view(work, request[LINKS])
        tested = refine(db, work, specimens, results, settings.score)
        return usual, views.work_view(work, request[LINKS]), tested

    usual, own, tested = await read(request, query)
    before = {variant["id"]: variant["stoplight"] for variant in usual["variants"]}
    changed = [each["id"] for each in own["variants"] if each["stoplight"] != before[each["id"]]]
    response = await render(request, "variants.html", work=own, tested=tested, changed=changed)
    response.headers["Cache-Control"] = "no-store"
    return response
