"""The collection, the chooser, and the way into each variant."""

import asyncio
import functools
from collections.abc import Callable

from aiohttp import web
from pydantic import BaseModel, Field
from sqlalchemy.orm import Session

from gateway.catalogue.access import shown_work
from gateway.catalogue.profile import Profile
from gateway.catalogue.records import Kind
from gateway.catalogue.works import Mode
from gateway.lights.watches import watch_of
from gateway.replay.bodies import select_range
from gateway.support.errors import NotFoundError
from gateway.views.records import work_record_view
from gateway.views.search import Search, facets, find_works
from gateway.views.values import Json
from gateway.views.variants import get_variant, variant_view
from gateway.views.visitor_check import refine
from gateway.views.works import work_view
from gateway.web.authentication import is_staff
from gateway.web.context import HOME, LINKS, SERVICES, json_body, query_of, read, render, see_other
from gateway.web.page_cache import Handler, cached
from gateway.web.visitor.pcs import pc_page
from gateway.web.visitor.publishing import negotiated
from gateway.web.visitor.visit_notes import VISITS

routes = web.RouteTableDef()


def search_of(request: web.Request) -> Search:
    return query_of(request, Search)


def with_linked_data(kind: Kind) -> Callable[[Handler], Handler]:
    """For a record's page, whose address also gives JSON-LD and Turtle."""

    def decorate(page: Handler) -> Handler:
        @functools.wraps(page)
        async def answer(request: web.Request) -> web.Response:
            response = await negotiated(request, kind, request.match_info["slug"])
            response = await page(request) if response is None else response
            response.headers["Vary"] = "Accept"
            return response

        return answer

    return decorate


async def _work(request: web.Request) -> Json:
    slug = request.match_info["slug"]
    return await read(request, lambda db: work_view(shown_work(db, slug), request[LINKS]))


@routes.get("/")
@cached
async def collection_page(request: web.Request) -> web.Response:
    search = search_of(request)
    found = await read(
        request, lambda db: find_works(db, request[LINKS], search) | {"facets": facets(db)}
    )
    return await render(request, "collection.html", 200, search=search, **found)


@routes.get("/api/works")
@cached
async def list_works(request: web.Request) -> web.Response:
    search = search_of(request)
    return web.json_response(await read(request, lambda db: find_works(db, request[LINKS], search)))


@routes.get("/works/{slug}")
@with_linked_data(Kind.WORK)
@cached
async def chooser_page(request: web.Request) -> web.Response:
    def query(db: Session) -> Json:
        work, links = shown_work(db, request.match_info["slug"]), request[LINKS]
        return {"work": work_view(work, links), "record": work_record_view(db, work, links)}

    return await render(request, "chooser.html", 200, **await read(request, query))


@routes.get("/api/works/{slug}")
@cached
async def show_work(request: web.Request) -> web.Response:
    return web.json_response(await _work(request))


@routes.get("/variants/{id}")
async def enter_variant(request: web.Request) -> web.Response:
    def query(db: Session) -> tuple[Json, Json]:
        variant = get_variant(db, request.match_info["id"])
        return work_view(variant.work, request[LINKS]), variant_view(variant, request[LINKS])

    work, variant = await read(request, query)
    request.app[VISITS][work["slug"]] += 1
    if variant["mode"] == Mode.LIVE:
        return see_other(variant["access_url"])
    if not work["entry_url"]:
        raise NotFoundError("The archive holds no page of this work that could be opened.")
    if variant["streamed"]:
        return await render(request, "launch.html", work=work, variant=variant)
    if variant["mode"] == Mode.EMULATED:
        return await pc_page(request, work, variant)
    return see_other(request[LINKS].frame(work["slug"], variant["id"], variant["player"]))


@routes.get("/variants/{id}/screenshot")
async def variant_screenshot(request: web.Request) -> web.FileResponse:
    staff = await is_staff(request)

    def query(db: Session) -> str | None:
        rehearsal = get_variant(db, request.match_info["id"], staff=staff).rehearsal
        return rehearsal.screenshot if rehearsal else None

    if not (digest := await read(request, query)):
        raise NotFoundError("This variant has no screenshot yet.")
    return web.FileResponse(
        request.app[HOME].evidence_path(digest),
        headers={"Cache-Control": "private, no-cache"} if staff else None,
    )


@routes.get("/variants/{id}/preview")
async def variant_preview(request: web.Request) -> web.FileResponse:
    staff = await is_staff(request)

    def query(db: Session) -> str | None:
        return watch_of(get_variant(db, request.match_info["id"], staff=staff)).preview

    if not (digest := await read(request, query)):
        raise NotFoundError("This variant has no moving preview. See its screenshot.")
    path = request.app[HOME].preview_path(digest)
    private = {"Cache-Control": "private, no-cache"} if staff else {}
    return web.FileResponse(path, headers={"Content-Type": "image/webp", **private})


@routes.get("/api/works/{slug}/checks")
@cached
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
        usual = work_view(work, request[LINKS])
        tested = refine(db, work, specimens, results, settings.score)
        return usual, work_view(work, request[LINKS]), tested

    usual, own, tested = await read(request, query)
    before = {variant["id"]: variant["stoplight"] for variant in usual["variants"]}
    changed = [each["id"] for each in own["variants"] if each["stoplight"] != before[each["id"]]]
    response = await render(request, "variants.html", work=own, tested=tested, changed=changed)
    response.headers["Cache-Control"] = "no-store"
    return response
