"""Staff pages, and the API, for registering machines and deciding who gets them."""

import asyncio
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import yaml
from aiohttp import web
from pydantic import BaseModel, RootModel
from sqlalchemy.orm import Session

from gateway.catalogue.machines import MachineState, get_machine, latest_run
from gateway.curation.outlook import improvements
from gateway.jobs import queue as jobs
from gateway.machines.registering import set_state
from gateway.probing.specimens import load_specimens
from gateway.runtimes.eaas.server import configured_servers
from gateway.staff.claims import claims_in
from gateway.staff.registration import register_from_web
from gateway.staff.roles import Role
from gateway.staff.tokens import Scope
from gateway.store.tables import LoginRow
from gateway.support.errors import InputError, NotFoundError
from gateway.support.textfiles import parse_yaml
from gateway.views.machines import machine_view, machine_views
from gateway.views.matrix import claimed_against_observed
from gateway.views.values import Json
from gateway.web.authentication import require_staff, require_token, staff_page
from gateway.web.context import HOME, LINKS, form_fields, json_body, read, see_other

routes = web.RouteTableDef()

SOFTWARE_ROWS = 3
_SOURCE_KEYS = {"docker": "image", "qemu": "disk", "v86": "disk", "eaas": "environment"}


def _from_form(fields: Mapping[str, str], servers: list[Json], specimens: Path) -> dict[str, Any]:
    if "yaml" in fields:
        return parse_yaml(fields["yaml"], "The definition")
    typed = {name: value.strip() for name, value in fields.items() if value.strip()}
    runtime = typed.get("runtime", "")
    software = [
        {key: typed.get(f"software {row} {key}") for key in ("name", "version", "released")}
        for row in range(SOFTWARE_ROWS)
    ]
    chosen = (
        each for each in servers if runtime == "eaas" and each["server"] == typed.get("server")
    )
    return {
        **{name: typed.get(name) for name in ("id", "name", "description", "runtime")},
        **({_SOURCE_KEYS[runtime]: typed.get("source")} if runtime in _SOURCE_KEYS else {}),
        **next(chosen, {}),
        "may_distribute": runtime == "v86" and "may_distribute" in typed,
        "software": [row for row in software if any(row.values())],
        "claims": claims_in(typed.get("claims", ""), specimens),
    }


async def _servers(request: web.Request) -> list[Json]:
    servers = await asyncio.to_thread(configured_servers, request.app[HOME].path)
    return [server.model_dump(mode="json", exclude_none=True) for server in servers]


@routes.get("/staff/machines")
async def machines_page(request: web.Request) -> web.Response:
    login = await require_staff(request)
    return await staff_page(
        request, login, "machines.html", machines=await read(request, machine_views)
    )


async def _form_page(
    request: web.Request, login: LoginRow, status: int = 200, **values: Any
) -> web.Response:
    values = {"fields": {}, "rows": SOFTWARE_ROWS, "servers": await _servers(request), **values}
    return await staff_page(request, login, "machine_new.html", status, **values)


@routes.get("/staff/register")
async def registration_page(request: web.Request) -> web.Response:
    return await _form_page(request, await require_staff(request))


@routes.post("/staff/register")
async def register_machine(request: web.Request) -> web.Response:
    login = await require_staff(request, Role.ADMINISTRATOR)
    fields = await form_fields(request)
    try:
        servers, specimens = await _servers(request), request.app[HOME].specimens
        definition = await asyncio.to_thread(_from_form, fields, servers, specimens)
        name, _ = await asyncio.to_thread(register_from_web, request.app[HOME], definition, None)
    except InputError as error:
        return await _form_page(request, login, 400, error=str(error), fields=fields)
    return see_other(request[LINKS].to("staff", "machines", name))


def _latest_probe(db: Session, machine_id: str) -> Json | None:
    job = jobs.latest_job(db, jobs.JobKind.PROBE, machine_id)
    return jobs.job_view(job) if job else None


def _void_screen(db: Session, machine_id: str) -> str | None:
    run = latest_run(db, get_machine(db, machine_id).id)
    return run.screenshot if run else None


async def _machine_page(
    request: web.Request, login: LoginRow, status: int = 200, **overrides: Any
) -> web.Response:
    def query(db: Session) -> Json:
        machine = get_machine(db, request.match_info["id"])
        return {
            "machine": machine_view(db, machine),
            "yaml": yaml.safe_dump(machine.definition, sort_keys=False, allow_unicode=True),
            "job": _latest_probe(db, machine.id),
            "void_screen": _void_screen(db, machine.id),
            "capabilities": claimed_against_observed(
                db, machine, load_specimens(request.app[HOME].specimens)
            ),
            "improved": improvements(db, machine.id),
        }

    return await staff_page(
        request, login, "machine.html", status, **(await read(request, query) | overrides)
    )


@routes.get("/staff/machines/{id}")
async def machine_page(request: web.Request) -> web.Response:
    return await _machine_page(request, await require_staff(request))


@routes.get("/staff/machines/{id}/progress")
async def probe_progress(request: web.Request) -> web.Response:
    await require_staff(request)
    return web.json_response(
        await read(request, lambda db: _latest_probe(db, request.match_info["id"]))
    )


@routes.get("/staff/machines/{id}/screenshot")
async def void_screen(request: web.Request) -> web.FileResponse:
    await require_staff(request)
    if not (digest := await read(request, lambda db: _void_screen(db, request.match_info["id"]))):
        raise NotFoundError("Its last probe left no screen. Only an inconclusive one does.")
    headers = {"Cache-Control": "private, no-cache"}
    return web.FileResponse(request.app[HOME].evidence_path(digest), headers=headers)


@routes.post("/staff/machines/{id}")
async def change_machine(request: web.Request) -> web.Response:
    login = await require_staff(request, Role.ADMINISTRATOR)
    fields = await form_fields(request)
    home, name = request.app[HOME], request.match_info["id"]

    def perform() -> None:
        if "yaml" in fields:
            register_from_web(home, parse_yaml(fields["yaml"], "The definition"), name)
        elif fields.get("state") in set(MachineState):
            set_state(home, name, MachineState(fields["state"]))
        else:
            jobs.queue_probes(home, name)

    try:
        await asyncio.to_thread(perform)
    except InputError as error:
        typed = {"yaml": fields["yaml"]} if "yaml" in fields else {}
        return await _machine_page(request, login, 400, error=str(error), **typed)
    return see_other(request[LINKS].to("staff", "machines", name))


class _StateChange(BaseModel):
    state: MachineState


async def _machine_json(
    request: web.Request, name: str, status: int = 200, **more: Any
) -> web.Response:
    def query(db: Session) -> Json:
        machine = get_machine(db, name)
        return machine_view(db, machine) | {"improves": improvements(db, machine.id)}

    return web.json_response(await read(request, query) | more, status=status)


@routes.get("/api/machines")
async def list_machines(request: web.Request) -> web.Response:
    await require_token(request, Scope.MACHINES, Scope.PROBE)
    return web.json_response(await read(request, machine_views))


@routes.get("/api/machines/{id}")
async def show_machine(request: web.Request) -> web.Response:
    await require_token(request, Scope.MACHINES, Scope.PROBE)
    return await _machine_json(request, request.match_info["id"])


@routes.post("/api/machines")
@routes.put("/api/machines/{id}")
async def put_machine(request: web.Request) -> web.Response:
    await require_token(request, Scope.MACHINES)
    replacing = request.match_info.get("id")
    definition = (await json_body(request, RootModel[dict[str, Any]])).root
    name, job = await asyncio.to_thread(register_from_web, request.app[HOME], definition, replacing)
    return await _machine_json(request, name, 200 if replacing else 201, job=job)


@routes.put("/api/machines/{id}/state")
async def put_state(request: web.Request) -> web.Response:
    await require_token(request, Scope.MACHINES)
    change, name = await json_body(request, _StateChange), request.match_info["id"]
    await asyncio.to_thread(set_state, request.app[HOME], name, change.state)
    return await _machine_json(request, name)
