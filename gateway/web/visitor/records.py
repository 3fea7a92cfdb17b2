"""Pages and API for artists, collections, and a work's provenance."""

from aiohttp import web
from sqlalchemy.orm import Session

from gateway.catalogue.access import shown_work
from gateway.catalogue.records import Kind
from gateway.exports.formats import WORK_FORMATS
from gateway.views import records as record_views
from gateway.views.records import AgentSearch
from gateway.views.search import Search, find_works
from gateway.views.values import Json
from gateway.web.context import LINKS, query_of, read, render
from gateway.web.page_cache import cached
from gateway.web.visitor.works import with_linked_data

routes = web.RouteTableDef()


async def _agents(request: web.Request) -> Json:
    search = query_of(request, AgentSearch)
    return await read(request, lambda db: record_views.find_agents(db, request[LINKS], search))


async def _collections(request: web.Request) -> Json:
    found = await read(request, lambda db: record_views.collection_list(db, request[LINKS]))
    return {"collections": found}


async def _with_works(request: web.Request, kind: Kind) -> Json:
    page, links = query_of(request, Search).page, request[LINKS]
    view = record_views.agent_view if kind is Kind.AGENT else record_views.collection_view

    def query(db: Session) -> Json:
        record = view(db, request.match_info["slug"], links)
        search = Search.model_validate({kind: record["slug"], "page": page})
        return record | find_works(db, links, search)

    return await read(request, query)


async def _provenance(request: web.Request) -> Json:
    def query(db: Session) -> Json:
        work = shown_work(db, request.match_info["slug"])
        return record_views.provenance_view(db, work, request[LINKS])

    return await read(request, query)


@routes.get("/agents")
@cached
async def agents_page(request: web.Request) -> web.Response:
    search = query_of(request, AgentSearch)
    return await render(request, "agents.html", 200, search=search, **await _agents(request))


@routes.get("/agents/{slug}")
@with_linked_data(Kind.AGENT)
@cached
async def agent_page(request: web.Request) -> web.Response:
    return await render(request, "agent.html", record=await _with_works(request, Kind.AGENT))


@routes.get("/collections")
@cached
async def collections_page(request: web.Request) -> web.Response:
    return await render(request, "collections.html", 200, **await _collections(request))


@routes.get("/collections/{slug}")
@with_linked_data(Kind.COLLECTION)
@cached
async def grouping_page(request: web.Request) -> web.Response:
    record = await _with_works(request, Kind.COLLECTION)
    return await render(request, "grouping.html", record=record)


@routes.get("/works/{slug}/provenance")
@cached
async def provenance_page(request: web.Request) -> web.Response:
    record = await _provenance(request)
    return await render(request, "provenance.html", record=record, formats=WORK_FORMATS)


@routes.get("/api/agents")
@cached
async def list_agents(request: web.Request) -> web.Response:
    return web.json_response(await _agents(request))


@routes.get("/api/agents/{slug}")
@cached
async def show_agent(request: web.Request) -> web.Response:
    return web.json_response(await _with_works(request, Kind.AGENT))


@routes.get("/api/collections")
@cached
async def list_collections(request: web.Request) -> web.Response:
    return web.json_response(await _collections(request))


@routes.get("/api/collections/{slug}")
@cached
async def show_collection(request: web.Request) -> web.Response:
    return web.json_response(await _with_works(request, Kind.COLLECTION))


@routes.get("/api/works/{slug}/provenance")
@cached
async def show_provenance(request: web.Request) -> web.Response:
    return web.json_response(await _provenance(request))
