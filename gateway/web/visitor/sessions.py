"""Launching a machine, watching it, and ending it. Only a session's owner gets any answer."""

import asyncio
import contextlib
import functools
import re
import secrets
import time
from collections.abc import AsyncIterator, Awaitable, Callable
from dataclasses import dataclass, replace

from aiohttp import web
from pydantic import BaseModel
from sqlalchemy.orm import Session as Transaction

from gateway.catalogue.access import is_on_show
from gateway.catalogue.machines import spec_of
from gateway.catalogue.works import Mode, clock_date, entry_of, get_work
from gateway.replay.secure_context import guest_address
from gateway.runtimes.contract import SOUND_CHANNELS, SOUND_RATE, Stream
from gateway.sessions import opus
from gateway.sessions.ledger import Entry, Holder
from gateway.sessions.manager import TICK_SECONDS, WITHDRAWN, CapacityError, SessionManager
from gateway.sessions.performance import Performance
from gateway.sessions.relay import relay_opus, relay_screen, relay_sound
from gateway.sessions.screen import png_bytes
from gateway.sessions.session import Order, Session, State
from gateway.sessions.shared_ledger import SharedLedger
from gateway.staff.tokens import digest
from gateway.support.errors import GatewayError, InputError, NotFoundError
from gateway.views.values import Json
from gateway.views.variant_order import is_streamed
from gateway.views.variants import get_variant
from gateway.views.works import work_view
from gateway.web.context import (
    HOME,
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
from gateway.web.peers import Peers, UnansweredError, among_peers
from gateway.web.visitor.novnc_bundle import serve_novnc

routes = web.RouteTableDef()
routes.get("/static/novnc.js")(serve_novnc)

OWNER_COOKIE = "gateway_visitor"
MAX_SOCKETS = 8
# Well inside the minute after which front servers drop a quiet connection.
PING_SECONDS = 20
HANDOVER_SECONDS = 10
HOLD_SECONDS = 2
_SOCKETS = ("screen", "sound", "opus")
_NO_SESSION = "This session is over, or is not yours. Launch the work again."

PEERS = web.AppKey("peers", Peers)
_Relay = Callable[[Session, web.WebSocketResponse, Stream], Awaitable[None]]


@dataclass(frozen=True)
class _Call:
    """A request about a session, at the gateway that holds it."""

    request: web.Request
    manager: SessionManager
    session: Session
    page_url: str


def _visitor(request: web.Request) -> str:
    """A newcomer gets a name that owns nothing yet. Sessions keep only its digest."""
    cookie = request.cookies.get(cookie_name(request, OWNER_COOKIE), "")
    return cookie if re.fullmatch(r"[0-9a-f]{48}", cookie) else secrets.token_hex(24)


def _performance(session: Session) -> Performance:
    if session.state is not State.READY or not session.performance:
        raise web.HTTPConflict(text=f"The session is {session.state}, so it has no screen.")
    return session.performance


async def _order(request: web.Request, variant_id: str) -> Order:
    def query(db: Transaction) -> Order:
        variant = get_variant(db, variant_id)
        work, entry = variant.work, entry_of(variant)
        if not is_streamed(variant):
            raise InputError("This variant opens in the visitor's own browser; use its access_url.")
        if not entry:
            raise InputError("The archive holds no page of this work that could be opened.")
        return Order(variant.id, work.slug, entry, spec_of(variant.machine), clock_date(work))

    order, library = await read(request, query), request.app[SERVICES].library
    return replace(order, url=await guest_address(library, order.slug, order.url, order.machine))


def _view(call: _Call, status: int = 200) -> web.Response:
    manager, session = call.manager, call.session
    idle, longest = manager.seconds_left(session)
    ready = session.state is State.READY
    view = {
        "id": session.id,
        "state": session.state,
        "variant": session.order.variant_id,
        "stage": session.stage,
        "place": manager.place(session),
        "message": session.message,
        "notice": session.notice,
        "idle_seconds_left": round(idle, 1) if ready else None,
        "seconds_left": round(longest, 1) if ready else None,
        "can_prolong": manager.can_prolong(session),
        "url": call.page_url,
    }
    return web.json_response(view, status=status, headers={"Cache-Control": "no-store"})


class _Launch(BaseModel):
    variant: str


@routes.post("/api/sessions")
async def create_session(request: web.Request) -> web.Response:
    order = await _order(request, (await json_body(request, _Launch)).variant)
    manager, visitor = request.app[SERVICES].sessions, _visitor(request)
    session = await manager.open(order, digest(visitor), client_address(request))
    response = _view(_Call(request, manager, session, _page_url(request, session.id)), 201)
    set_cookie(request, response, OWNER_COOKIE, visitor)
    return response


def _page_url(request: web.Request, session_id: str) -> str:
    return request[LINKS].to("sessions", session_id)


@routes.post("/variants/{id}/launch")
async def launch_from_page(request: web.Request) -> web.Response:
    """Returns to a session that is already open, and makes room by ending the visitor's oldest."""
    order, visitor = await _order(request, request.match_info["id"]), _visitor(request)
    manager, owner = request.app[SERVICES].sessions, digest(visitor)
    own = await manager.of_owner(owner)
    session_id = next((each.id for each in own if each.variant_id == order.variant_id), None)
    if not session_id:
        try:
            session = await manager.open(order, owner, client_address(request))
        except CapacityError:
            if not own:
                raise
            await _act(request, "displace", own[0].id)
            session = await manager.open(order, owner, client_address(request))
        session_id = session.id
    response = see_other(_page_url(request, session_id))
    set_cookie(request, response, OWNER_COOKIE, visitor)
    return response


@routes.get("/sessions/{id}")
async def viewer_page(request: web.Request) -> web.Response:
    manager, session_id = request.app[SERVICES].sessions, request.match_info["id"]
    owner = digest(_visitor(request))
    session = manager.get(session_id, owner)
    order = session.order if session else (await _elsewhere(manager, session_id, owner))[0].order

    def shown(db: Transaction) -> Json:
        if not is_on_show(db, order.slug):
            raise NotFoundError(WITHDRAWN)
        return work_view(get_work(db, order.slug), request[LINKS])

    work = await read(request, shown)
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
        session={"id": session_id, "stage": session.stage if session else "Connecting"},
        machine=order.machine,
        sound={"rate": SOUND_RATE, "channels": SOUND_CHANNELS},
    )


@routes.get("/api/sessions/{id}")
async def show_session(request: web.Request) -> web.StreamResponse:
    return await _act(request, "show")


@routes.delete("/api/sessions/{id}")
async def end_session(request: web.Request) -> web.StreamResponse:
    return await _act(request, "end")


@routes.post("/api/sessions/{id}/extend")
async def extend_session(request: web.Request) -> web.StreamResponse:
    return await _act(request, "extend")


@routes.post("/api/sessions/{id}/restart")
async def restart_session(request: web.Request) -> web.StreamResponse:
    return await _act(request, "restart")


@routes.get("/api/sessions/{id}/screenshot")
async def session_screenshot(request: web.Request) -> web.StreamResponse:
    return await _act(request, "screenshot")


@routes.get("/api/sessions/{id}/screen")
async def screen_socket(request: web.Request) -> web.StreamResponse:
    return await _act(request, "screen")


@routes.get("/api/sessions/{id}/sound")
async def sound_socket(request: web.Request) -> web.StreamResponse:
    return await _act(request, "sound")


@routes.get("/api/sessions/{id}/opus")
async def opus_socket(request: web.Request) -> web.StreamResponse:
    return await _act(request, "opus")


async def _act(request: web.Request, action: str, session_id: str = "") -> web.StreamResponse:
    """Answers here, or from the gateway that holds the session. If that has died, its heir does."""
    manager, session_id = request.app[SERVICES].sessions, session_id or request.match_info["id"]
    owner, page_url = digest(_visitor(request)), _page_url(request, session_id)
    silence = request.app[HOME].settings.cluster.silence_seconds
    deadline = time.monotonic() + 2 * silence + HANDOVER_SECONDS
    while not (session := manager.get(session_id, owner)):
        _, holder = await _elsewhere(manager, session_id, owner)
        peers = request.app[PEERS]
        call = (holder, f"/{session_id}/{action}", {"owner": owner, "page_url": page_url})
        try:
            if action in _SOCKETS:
                return await peers.bridge(*call, request, _websocket(request))
            return await peers.ask(*call)
        except UnansweredError as error:
            if time.monotonic() > deadline:
                raise GatewayError(
                    f"The gateway at {holder.url} does not answer this one. "
                    "Check cluster.network in config.yaml."
                ) from error
        await asyncio.sleep(TICK_SECONDS)
    return await _answer(_Call(request, manager, session, page_url), action)


async def _elsewhere(manager: SessionManager, session_id: str, owner: str) -> tuple[Entry, Holder]:
    found = await manager.ledger.find(session_id)
    if not found or not secrets.compare_digest(found[0].ticket.owner, owner):
        raise NotFoundError(_NO_SESSION)
    return found


async def services(app: web.Application) -> AsyncIterator[None]:
    """In a cluster, answers the requests that other gateways pass on."""

    async def answer_peer(request: web.Request) -> web.StreamResponse:
        if not (session := manager.get(request.match_info["id"], request.query["owner"])):
            raise NotFoundError(_NO_SESSION)
        call = _Call(request, manager, session, request.query["page_url"])
        return await _answer(call, request.match_info["action"])

    manager = app[SERVICES].sessions
    async with contextlib.AsyncExitStack() as stack:
        if isinstance(manager.ledger, SharedLedger):
            listening = among_peers(app[HOME], manager.ledger, answer_peer)
            app[PEERS] = await stack.enter_async_context(listening)
        yield


async def _answer(call: _Call, action: str) -> web.StreamResponse:
    manager, session = call.manager, call.session
    if action in ("screenshot", *_SOCKETS):
        await manager.check_rights(session)
    match action:
        case "show" if call.request.query.get("while") == State.STARTING:
            await _while_starting(session)
        case "end":
            await manager.end(session, "You ended the session.")
        case "displace":
            await manager.end(session, "The session ended because you opened another.")
        case "extend":
            manager.extend(session)
        case "restart":
            manager.restart(session)
        case "screenshot":
            return await _screenshot(session)
        case "screen":
            connect = _performance(session).guest.open_screen
            return await _socket(call.request, session, connect, relay_screen)
        case "sound" | "opus":
            if not session.order.machine.sound:
                raise web.HTTPConflict(text="This machine has no sound.")
            connect = _performance(session).guest.open_sound
            relay = relay_sound if action == "sound" else await _opus_relay()
            return await _socket(call.request, session, connect, relay)
    return _view(call)


async def _while_starting(session: Session) -> None:
    """Spares the viewer asking again and again."""
    with contextlib.suppress(TimeoutError):
        async with asyncio.timeout(HOLD_SECONDS):
            while session.state is State.STARTING:  # noqa: ASYNC110
                await asyncio.sleep(0.01)


async def _opus_relay() -> _Relay:
    if not (library := await asyncio.to_thread(opus.library)):
        raise web.HTTPConflict(text="This gateway has no libopus. Use the socket for PCM.")
    return functools.partial(relay_opus, encoder=opus.OpusEncoder(library))


async def _screenshot(session: Session) -> web.Response:
    # A visitor who leaves must not break the screen connection that the session shares.
    image = await asyncio.shield(_performance(session).screen.capture())
    png = await asyncio.to_thread(png_bytes, image)
    return web.Response(body=png, content_type="image/png", headers={"Cache-Control": "no-store"})


def _websocket(request: web.Request) -> web.WebSocketResponse:
    # A frame is dozens of small JPEGs, whose like headers can be half of its bytes.
    is_screen = request.path.endswith("/screen")
    socket = web.WebSocketResponse(
        autoping=False,
        heartbeat=PING_SECONDS,
        max_msg_size=1 << 20,
        compress=is_screen,
        protocols=("binary",),
    )
    if not socket.can_prepare(request).ok:
        raise InputError("This address is a websocket.")
    return socket


async def _socket(
    request: web.Request,
    session: Session,
    connect: Callable[[], Awaitable[Stream]],
    relay: _Relay,
) -> web.WebSocketResponse:
    socket = _websocket(request)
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
