"""Repairs and undoes, from a staff page or through the API."""

import asyncio
from collections.abc import Mapping
from dataclasses import asdict

from aiohttp import web
from pydantic import RootModel
from sqlalchemy.orm import Session

from gateway.catalogue.naming import named_work
from gateway.curation import actions, lifecycle
from gateway.curation.attention import attention
from gateway.curation.changes import Signature, reason_of
from gateway.jobs import queue as jobs
from gateway.staff import notes
from gateway.staff.roles import Role
from gateway.staff.tokens import Scope
from gateway.support.errors import InputError
from gateway.views.values import Json
from gateway.views.works import page_addresses, work_view
from gateway.web.authentication import require_staff, require_token, staff_page
from gateway.web.context import HOME, LINKS, form_fields, json_body, read, see_other
from gateway.web.staff.commands import run_command
from gateway.web.staff.curation import NOTICE_SECONDS, show_work_page, to_work_page

routes = web.RouteTableDef()


class _Values(RootModel[dict[str, str]]):
    pass


async def _slug(request: web.Request) -> str:
    return await read(request, lambda db: named_work(db, request.match_info["slug"]).slug)


async def _act(request: web.Request, slug: str, values: Mapping[str, str], who: str) -> Json:
    home, name = request.app[HOME], request.match_info["action"]
    action, signature = actions.checked(name, values), Signature(who, values.get("why", ""))
    why = reason_of(signature)
    if not action.reads_files:
        return asdict(await asyncio.to_thread(actions.perform, home, name, slug, values, signature))
    words = (action.group, name, f"--why={why}", "--", slug, *(values[x] for x in action.needs))
    done: Json = await run_command(home, who, *words)
    return done


async def _purge(request: web.Request, slug: str, values: Mapping[str, str], who: str) -> Json:
    if values.get("confirm", "").strip() != slug:
        raise InputError(f"A purge destroys masters for good. To confirm, give the slug: {slug}")
    why = reason_of(Signature(who, values.get("why", "")))
    words = ("purge", "--yes", f"--why={why}", "--", slug, *filter(None, [values.get("artifact")]))
    done: Json = await run_command(request.app[HOME], who, *words)
    return done


async def _fetch_libraries(request: web.Request, slug: str | None, who: str) -> list[Json]:
    words = ("libraries", "--fetch", "--why=The work had lost it.", *filter(None, [slug]))
    found: list[Json] = await run_command(request.app[HOME], who, *words)
    return found


def _told(fetched: list[Json]) -> list[str]:
    return [f"{each['work']}: {each['state']}: {each['detail']}" for each in fetched]


@routes.get("/staff")
@routes.get("/staff/")
async def attention_page(request: web.Request) -> web.Response:
    login = await require_staff(request)

    def query(db: Session) -> Json:
        told = "done" in request.query and notes.find(db, f"notices {login.sha256}")
        return {"sections": attention(db), "notices": told or [], "queue": jobs.progress(db)}

    return await staff_page(request, login, "attention.html", **await read(request, query))


@routes.post("/staff/all/{action:publish|libraries}")
async def act_on_all(request: web.Request) -> web.Response:
    login, home = await require_staff(request), request.app[HOME]
    if request.match_info["action"] == "libraries":
        told = _told(await _fetch_libraries(request, None, login.name))
    else:
        signature = Signature(login.name, "Published with all other drafts.")
        slugs = await asyncio.to_thread(lifecycle.publish_drafts, home, signature)
        told = [f"Drafts published: {len(slugs)}."]
    await asyncio.to_thread(notes.leave, home, f"notices {login.sha256}", told, NOTICE_SECONDS)
    return see_other(request[LINKS].to("staff") + "?done")


@routes.post("/staff/works/{slug}/actions/{action}")
async def act(request: web.Request) -> web.Response:
    login, slug = await require_staff(request), await _slug(request)
    try:
        done = await _act(request, slug, await form_fields(request), login.name)
    except InputError as error:
        return await show_work_page(request, login, 400, error=str(error))
    told = ["Done." if done["changed"] else "Nothing had to change.", *done["warnings"]]
    return await to_work_page(request, login, done["slug"], told)


@routes.post("/staff/works/{slug}/libraries")
async def fetch_libraries(request: web.Request) -> web.Response:
    login, slug = await require_staff(request), await _slug(request)
    told = _told(await _fetch_libraries(request, slug, login.name))
    return await to_work_page(request, login, slug, told)


@routes.post("/staff/works/{slug}/purge")
async def purge(request: web.Request) -> web.Response:
    login, slug = await require_staff(request, Role.ADMINISTRATOR), await _slug(request)
    fields = await form_fields(request)
    try:
        await _purge(request, slug, fields, login.name)
    except InputError as error:
        return await show_work_page(request, login, 400, error=str(error))
    if fields.get("artifact"):
        return await to_work_page(request, login, slug, ["The master is destroyed."])
    return see_other(request[LINKS].to("staff", "works") + "?status=deleted")


@routes.get("/api/attention")
async def list_attention(request: web.Request) -> web.Response:
    await require_token(request, Scope.WORKS)
    return web.json_response(await read(request, attention))


@routes.get("/api/works/{slug}/holdings")
async def show_holdings(request: web.Request) -> web.Response:
    await require_token(request, Scope.WORKS)

    def query(db: Session) -> Json:
        work = named_work(db, request.match_info["slug"])
        return work_view(work, request[LINKS], staff=True) | {"pages": page_addresses(db, work)}

    return web.json_response(await read(request, query), headers={"Cache-Control": "no-store"})


@routes.post("/api/works/{slug}/actions/{action}")
async def act_by_token(request: web.Request) -> web.Response:
    who, slug = await require_token(request, Scope.WORKS), await _slug(request)
    values = (await json_body(request, _Values)).root
    return web.json_response(await _act(request, slug, values, who))


@routes.post("/api/works/{slug}/libraries")
async def fetch_libraries_by_token(request: web.Request) -> web.Response:
    who, slug = await require_token(request, Scope.WORKS), await _slug(request)
    return web.json_response(await _fetch_libraries(request, slug, who))


@routes.post("/api/works/{slug}/purge")
async def purge_by_token(request: web.Request) -> web.Response:
    who, slug = await require_token(request, Scope.PURGE), await _slug(request)
    values = (await json_body(request, _Values)).root
    return web.json_response(await _purge(request, slug, values, who))
