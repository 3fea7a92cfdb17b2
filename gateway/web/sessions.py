"""Launching a machine, watching it, and ending it. Only a session's owner gets any answer."""

import asyncio
import re
import secrets
from collections.abc import Awaitable, Callable

from aiohttp import web
from pydantic import BaseModel
from sqlalchemy.orm import Session as Transaction

from gateway.catalog.machines import spec_of
from gateway.catalog.urls import as_http
from gateway.catalog.works import Mode, clock_date, entry_of, get_work
from gateway.collection import views
from gateway.collection.views import Json
from gateway.errors import InputError
from gateway.runtimes.contract import SOUND_CHANNELS, SOUND_RATE, Stream
from gateway.sessions.manager import CapacityError
from gateway.sessions.performance import Performance
from gateway.sessions.relay import relay_screen, relay_sound
from gateway.sessions.screen import png_bytes
from gateway.sessions.session import Order, Session, State
from gateway.web.context import (
    LINKS,
    SERVICES,
    client_address,
    cookie_name,
    json_body,
    read,
    render,
    see_other,
    set_cookie,
)

routes = web.RouteTableDef()

OWNER_COOKIE = "gateway_visitor"
MAX_SOCKETS = 8
# Well inside the minute after which front servers drop a quiet connection.
PING_SECONDS = 20


def _owner(request: web.Request) -> str:
    """A newcomer gets a name that owns nothing yet."""
    cookie = request.cookies.get(cookie_name(request, OWNER_COOKIE), "")
    return cookie if re.fullmatch(r"[0-9a-f]{48}", cookie) else secrets.token_hex(24)


def _own_session(request: web.Request) -> Session:
    return request.app[SERVICES].sessions.get(request.match_info["id"], _owner(request))


def _performance(session: Session) -> Performance:
    if session.state is not State.READY or not session.performance:
        raise web.HTTPConflict(text=f"The session is {session.state}, so it has no screen.")
    return session.performance


async def _order(request: web.Request, variant_id: str) -> Order:
    def query(db: Transaction) -> Order:
        variant = views.get_variant(db, variant_id)
        work, entry = variant.work, entry_of(variant)
        if variant.mode != Mode.EMULATED:
            raise InputError("This variant opens in the visitor's own browser; use its access_url.")
        if not entry:
            raise InputError("The archive holds no page of this work that could be opened.")
        url = as_http(entry)
        return Order(variant.id, work.slug, url, spec_of(variant.machine), clock_date(work))

    return await read(request, query)


def _view(request: web.Request, session: Session) -> Json:
    manager = request.app[SERVICES].sessions
    idle, longest = manager.seconds_left(session)
    ready = session.state is State.READY
    return {
        "id": session.id,
        "state": session.state,
        "variant": session.order.variant_id,
        "stage": session.stage,
        "place": manager.place(session),
        "message": session.message,
        "idle_seconds_left": round(idle, 1) if ready else None,
        "seconds_left": round(longest, 1) if ready else None,
        "can_prolong": manager.can_prolong(session),
        "url": request[LINKS].to("sessions", session.id),
    }


class _Launch(BaseModel):
    variant: str


@routes.post("/api/sessions")
async def create_session(request: web.Request) -> web.Response:
    order = await _order(request, (await json_body(request, _Launch)).variant)
    session = request.app[SERVICES].sessions.open(order, _owner(request), client_address(request))
    response = web.json_response(_view(request, session), status=201)
    set_cookie(request, response, OWNER_COOKIE, session.owner)
    return response


@routes.post("/variants/{id}/launch")
async def launch_from_page(request: web.Request) -> web.Response:
    """Returns to a session that is already open, and makes room by ending the visitor's oldest."""
    order, owner = await _order(request, request.match_info["id"]), _owner(request)
    manager = request.app[SERVICES].sessions
    own = manager.of_owner(owner)
    session = next((each for each in own if each.order.variant_id == order.variant_id), None)
    if not session:
        try:
            session = manager.open(order, owner, client_address(request))
        except CapacityError:
            if not own:
                raise
            await manager.end(own[0], "The session ended because you opened another.")
            session = manager.open(order, owner, client_address(request))
    response = see_other(request[LINKS].to("sessions", session.id))
    set_cookie(request, response, OWNER_COOKIE, owner)
    return response


@routes.get("/sessions/{id}")
async def viewer_page(request: web.Request) -> web.Response:
    session = _own_session(request)
    order = session.order
    work = await read(request, lambda db: views.work_view(get_work(db, order.slug), request[LINKS]))
    own = next((each for each in work["variants"] if each["id"] == order.variant_id), None)
    purpose = own["purpose"] if own else None
    others = [each for each in work["variants"] if each is not own and each["purpose"] == purpose]
    return await render(
        request,
        "viewer.html",
        work=work,
        variant=own,
        next_best=others[0] if others else None,
        meanwhile=next((each for each in others if each["mode"] == Mode.ARCHIVED), None),
        session=session,
        machine=order.machine,
        sound={"rate": SOUND_RATE, "channels": SOUND_CHANNELS},
    )


@routes.get("/api/sessions/{id}")
async def show_session(request: web.Request) -> web.Response:
    return web.json_response(
        _view(request, _own_session(request)), headers={"Cache-Control": "no-store"}
    )


@routes.delete("/api/sessions/{id}")
async def end_session(request: web.Request) -> web.Response:
    session = _own_session(request)
    await request.app[SERVICES].sessions.end(session, "You ended the session.")
    return web.json_response(_view(request, session))


@routes.post("/api/sessions/{id}/extend")
async def extend_session(request: web.Request) -> web.Response:
    session = _own_session(request)
    request.app[SERVICES].sessions.extend(session)
    return web.json_response(_view(request, session))


@routes.post("/api/sessions/{id}/restart")
async def restart_session(request: web.Request) -> web.Response:
    session = _own_session(request)
    request.app[SERVICES].sessions.restart(session)
    return web.json_response(_view(request, session))


@routes.get("/api/sessions/{id}/screenshot")
async def session_screenshot(request: web.Request) -> web.Response:
    # A visitor who leaves must not break the screen connection that the session shares.
    image = await asyncio.shield(_performance(_own_session(request)).screen.capture())
    png = await asyncio.to_thread(png_bytes, image)
    return web.Response(body=png, content_type="image/png", headers={"Cache-Control": "no-store"})


@routes.get("/api/sessions/{id}/screen")
async def screen_socket(request: web.Request) -> web.WebSocketResponse:
    session = _own_session(request)
    return await _socket(request, session, _performance(session).guest.open_screen, relay_screen)


@routes.get("/api/sessions/{id}/sound")
async def sound_socket(request: web.Request) -> web.WebSocketResponse:
    session = _own_session(request)
    if not session.order.machine.sound:
        raise web.HTTPConflict(text="This machine has no sound.")
    return await _socket(request, session, _performance(session).guest.open_sound, relay_sound)


async def _socket(
    request: web.Request,
    session: Session,
    connect: Callable[[], Awaitable[Stream]],
    relay: Callable[[Session, web.WebSocketResponse, Stream], Awaitable[None]],
) -> web.WebSocketResponse:
    socket = web.WebSocketResponse(
        heartbeat=PING_SECONDS, max_msg_size=1 << 20, compress=False, protocols=("binary",)
    )
    if not socket.can_prepare(request).ok:
        raise InputError("This address is a websocket.")
    if session.viewers >= MAX_SOCKETS:
        raise CapacityError("This session is open in too many windows. Close one.")
    session.viewers += 1
    try:
        stream = await connect()
        try:
            await socket.prepare(request)
            await relay(session, socket, stream)
        finally:
            stream[1].close()
    finally:
        session.viewers -= 1
        session.note_presence()
    return socket
