"""The capability matrix and its evidence for everyone, and the probe API for tokens."""

import asyncio

from aiohttp import web
from pydantic import BaseModel, ConfigDict
from sqlalchemy.orm import Session

from gateway.exports.formats import MATRIX
from gateway.exports.spreadsheets import write_matrix
from gateway.jobs import queue as jobs
from gateway.probing.specimens import load_specimens
from gateway.staff.tokens import Scope
from gateway.store.tables import ObservationRow
from gateway.support.errors import NotFoundError
from gateway.views.matrix import cell_evidence, matrix, shown_machines
from gateway.views.values import Json
from gateway.web.authentication import is_staff, require_token
from gateway.web.context import HOME, LINKS, json_body, read, render
from gateway.web.page_cache import cached
from gateway.web.visitor.publishing import exported

routes = web.RouteTableDef()


async def _matrix(request: web.Request) -> Json:
    folder = request.app[HOME].specimens
    return await read(
        request, lambda db: matrix(db, shown_machines(db, staff=False), load_specimens(folder))
    )


@routes.get("/machines")
async def matrix_page(request: web.Request) -> web.Response:
    return await render(request, "matrix.html", **await _matrix(request))


@routes.get("/api/matrix")
async def show_matrix(request: web.Request) -> web.Response:
    return web.json_response(await _matrix(request))


@routes.get("/api/matrix.csv")
@cached
async def export_matrix(request: web.Request) -> web.Response:
    found = await _matrix(request)
    return await exported(request, MATRIX, "matrix", lambda _: write_matrix(found))


@routes.get("/machines/{machine}/{specimen}")
async def evidence_page(request: web.Request) -> web.Response:
    staff, asked = await is_staff(request), request.match_info

    def query(db: Session) -> Json:
        for machine in shown_machines(db, staff=staff):
            if machine.id == asked["machine"]:
                specimens = load_specimens(request.app[HOME].specimens)
                return cell_evidence(db, machine, specimens, asked["specimen"], request[LINKS])
        raise NotFoundError("There is no machine of this name.")

    return await render(request, "evidence.html", **await read(request, query))


@routes.get(r"/evidence/{id:[0-9]{1,15}}")
async def evidence_picture(request: web.Request) -> web.FileResponse:
    staff = await is_staff(request)

    def query(db: Session) -> str:
        row = db.get(ObservationRow, int(request.match_info["id"]))
        shown = {machine.id for machine in shown_machines(db, staff=staff)}
        if not row or not row.evidence or row.run.machine_id not in shown:
            raise NotFoundError("There is no such screenshot.")
        return row.evidence

    return web.FileResponse(request.app[HOME].evidence_path(await read(request, query)))


class _ProbeOrder(BaseModel):
    model_config = ConfigDict(extra="forbid")
    machine: str | None = None
    stale: bool = False


class _RehearsalOrder(BaseModel):
    model_config = ConfigDict(extra="forbid")
    work: str | None = None


@routes.post("/api/probes")
async def queue_probes(request: web.Request) -> web.Response:
    await require_token(request, Scope.PROBE)
    order, home = await json_body(request, _ProbeOrder), request.app[HOME]
    queued = await asyncio.to_thread(jobs.queue_probes, home, order.machine, stale_only=order.stale)
    return web.json_response({"jobs": queued}, status=202)


@routes.post("/api/rehearsals")
async def queue_rehearsals(request: web.Request) -> web.Response:
    await require_token(request, Scope.PROBE)
    order = await json_body(request, _RehearsalOrder)
    queued = await asyncio.to_thread(jobs.queue_rehearsals, request.app[HOME], order.work)
    return web.json_response({"jobs": queued}, status=202)


@routes.get(r"/api/jobs/{id:[0-9]{1,15}}")
async def show_job(request: web.Request) -> web.Response:
    await require_token(request, Scope.PROBE, Scope.MACHINES)
    job_id = int(request.match_info["id"])
    return web.json_response(
        await read(request, lambda db: jobs.job_view(jobs.get_job(db, job_id)))
    )
