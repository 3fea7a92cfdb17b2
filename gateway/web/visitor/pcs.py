"""Machines that the visitor's own browser emulates. They need no session, and wait in no queue."""

import asyncio

from aiohttp import web
from sqlalchemy.orm import Session

from gateway.catalogue.machine_spec import MachineSpec, runs_at_visitors
from gateway.catalogue.machines import is_offered, spec_of
from gateway.catalogue.works import entry_of
from gateway.players.restoring import guest_responder
from gateway.replay.proxy import GuestProxy
from gateway.runtimes.home_page import with_home_page
from gateway.runtimes.v86.answers import pass_to_proxy, send_file
from gateway.runtimes.v86.image import Image
from gateway.store.tables import MachineRow
from gateway.support.errors import GatewayError, InputError, NotFoundError
from gateway.views.values import Json
from gateway.views.variants import get_variant
from gateway.web.context import LINKS, SERVICES, read, render

routes = web.RouteTableDef()

FILE_ROUTES = ("/pcs/{machine}/{edition}/{name}", "/variants/{id}/proxy")
"""A page asks for these as often as for a work's files."""


async def _image(request: web.Request, machine_id: str) -> Image:
    def query(db: Session) -> MachineSpec:
        machine = db.get(MachineRow, machine_id)
        if not machine or not runs_at_visitors(machine.definition) or not is_offered(machine):
            raise NotFoundError("No machine of this name is on offer.")
        return spec_of(machine)

    machine = await read(request, query)
    try:
        return await asyncio.to_thread(Image.of, machine)
    except InputError as error:  # it names a path, and is for staff
        raise GatewayError(str(error)) from error


async def pc_page(request: web.Request, work: Json, variant: Json) -> web.Response:
    links, image = request[LINKS], await _image(request, variant["machine"])
    files = links.to("pcs", image.machine.id, image.edition)
    proxy = links.to("variants", variant["id"], "proxy")
    settings = await asyncio.to_thread(image.settings, files, proxy)
    response = await render(request, "pc.html", work=work, variant=variant, settings=settings)
    # v86 compiles the PC's code as it runs, and makes its timer and its sound out of blobs.
    response.headers["Content-Security-Policy"] = (
        "default-src 'self'; script-src 'self' 'wasm-unsafe-eval' blob:; "
        f"img-src 'self' data: blob:; connect-src {files}/ {proxy}; frame-src 'none'; "
        "object-src 'none'; base-uri 'none'; form-action 'self'; frame-ancestors 'none'"
    )
    return response


@routes.get(FILE_ROUTES[0])
async def pc_file(request: web.Request) -> web.StreamResponse:
    image = await _image(request, request.match_info["machine"])
    if request.match_info["edition"] != image.edition:
        raise NotFoundError("The machine has changed. Open the work again.")
    return await send_file(request, image, request.match_info["name"])


@routes.post(FILE_ROUTES[1])
async def pc_proxy(request: web.Request) -> web.StreamResponse:
    def query(db: Session) -> tuple[str, str, MachineSpec]:
        variant = get_variant(db, request.match_info["id"])
        if not runs_at_visitors(variant.machine.definition) or not (entry := entry_of(variant)):
            raise NotFoundError("This variant is not emulated in the visitor's browser.")
        return variant.work.slug, entry, spec_of(variant.machine)

    (slug, entry, machine), sent = await read(request, query), await request.read()
    archive = guest_responder(request.app[SERVICES].library, slug, machine)
    responder = with_home_page(archive, entry, asyncio.Event())
    proxy = GuestProxy(responder, None, strip_charset=machine.strip_charset)
    async with proxy.connection() as stream:
        return await pass_to_proxy(request, sent, stream)
