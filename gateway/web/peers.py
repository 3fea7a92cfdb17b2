"""Passes a request about a session to the gateway that holds it, and listens for such requests."""

import asyncio
import contextlib
import ipaddress
import os
import secrets
import socket
from collections.abc import AsyncIterator, Awaitable, Callable, Iterator, Mapping
from typing import Any

import aiohttp
from aiohttp import web

from gateway.home import Home
from gateway.runtimes.duplex import until_first_ends
from gateway.sessions.ledger import Holder
from gateway.sessions.queue_rules import CapacityError
from gateway.sessions.relay import STALL_SECONDS
from gateway.sessions.shared_ledger import SharedLedger
from gateway.support.errors import GatewayError, InputError, NotFoundError

CONNECT_SECONDS = 3
ANSWER_SECONDS = 10
_STATUSES = {NotFoundError: 404, InputError: 400, CapacityError: 429, GatewayError: 503}

Answer = Callable[[web.Request], Awaitable[web.StreamResponse]]


class UnansweredError(Exception):
    """The holder has stopped, or no longer has the session."""


class Peers:
    def __init__(self, client: aiohttp.ClientSession) -> None:
        self._client = client

    async def ask(self, holder: Holder, path: str, query: Mapping[str, str]) -> web.Response:
        with _translated():
            async with self._client.get(
                holder.url + path, params=query, headers=_credentials(holder)
            ) as answer:
                body = await answer.read()
        if answer.status != 200:
            raise _refusal(answer.status, body.decode(errors="replace"))
        headers = {name: answer.headers[name] for name in ("Content-Type", "Cache-Control")}
        return web.Response(body=body, headers=headers)

    async def bridge(
        self,
        holder: Holder,
        path: str,
        query: Mapping[str, str],
        request: web.Request,
        visitor: web.WebSocketResponse,
    ) -> web.WebSocketResponse:
        """Joins the visitor's websocket to one at the holder."""
        with _translated():
            far = await self._client.ws_connect(
                holder.url + path,
                params=query,
                headers=_credentials(holder),
                autoping=False,
                heartbeat=ANSWER_SECONDS,
                timeout=aiohttp.ClientWSTimeout(ws_close=2),
            )
        async with far:
            await visitor.prepare(request)
            await until_first_ends(_carry(far, visitor), _carry(visitor, far))
        with contextlib.suppress(OSError):
            async with asyncio.timeout(2):
                await visitor.close()
        if request.transport:
            request.transport.abort()  # a viewer that reads nothing would keep it open
        return visitor


def _credentials(holder: Holder) -> dict[str, str]:
    if not holder.url or not holder.secret:
        raise UnansweredError
    return {"Authorization": f"Bearer {holder.secret}"}


@contextlib.contextmanager
def _translated() -> Iterator[None]:
    try:
        yield
    except aiohttp.WSServerHandshakeError as error:
        raise _refusal(error.status, "The session cannot take this connection just now.") from None
    except (aiohttp.ClientError, OSError) as error:
        raise UnansweredError from error


def _refusal(status: int, message: str) -> Exception:
    if status in (401, 404):
        return UnansweredError()
    if status == 409:
        return web.HTTPConflict(text=message)
    return next((kind for kind, code in _STATUSES.items() if code == status), GatewayError)(message)


async def _carry(
    source: aiohttp.ClientWebSocketResponse | web.WebSocketResponse,
    target: aiohttp.ClientWebSocketResponse | web.WebSocketResponse,
) -> None:
    """Pings go all the way too: they measure the visitor's connection."""
    senders: dict[aiohttp.WSMsgType, Callable[[Any], Awaitable[None]]] = {
        aiohttp.WSMsgType.BINARY: target.send_bytes,
        aiohttp.WSMsgType.TEXT: target.send_str,
        aiohttp.WSMsgType.PING: target.ping,
        aiohttp.WSMsgType.PONG: target.pong,
    }
    async for message in source:
        if send := senders.get(message.type):
            async with asyncio.timeout(STALL_SECONDS):
                await send(message.data)


@contextlib.asynccontextmanager
async def among_peers(home: Home, ledger: SharedLedger, answer: Answer) -> AsyncIterator[Peers]:
    """Listens on a port of its own, which no front server leads to, and tells the ledger."""
    expected = f"Bearer {ledger.holder.secret}".encode()

    async def guarded(request: web.Request) -> web.StreamResponse:
        shown = request.headers.get("Authorization", "").encode(errors="replace")
        if not secrets.compare_digest(shown, expected):
            raise web.HTTPUnauthorized(text="This port is for the other gateways.")
        try:
            return await answer(request)
        except GatewayError as error:
            status = next(code for kind, code in _STATUSES.items() if isinstance(error, kind))
            return web.Response(status=status, text=str(error))

    app = web.Application()
    app.router.add_get("/{id}/{action}", guarded)
    runner = web.AppRunner(app, access_log=None, shutdown_timeout=2)
    await runner.setup()
    try:
        try:
            host = await asyncio.to_thread(_own_address, home)
            await web.TCPSite(runner, host, home.settings.cluster.port).start()
        except OSError as error:
            raise GatewayError(
                f"This gateway cannot listen for the others: {error}. "
                "Check cluster.network and cluster.port in config.yaml."
            ) from error
        where = f"[{host}]" if ":" in host else host
        ledger.holder = Holder(f"http://{where}:{runner.addresses[0][1]}", ledger.holder.secret)
        async with aiohttp.ClientSession(
            connector=aiohttp.TCPConnector(limit=0),
            timeout=aiohttp.ClientTimeout(sock_connect=CONNECT_SECONDS, sock_read=ANSWER_SECONDS),
        ) as client:
            yield Peers(client)
    finally:
        await runner.cleanup()


def _own_address(home: Home) -> str:
    """In the configured network, or else on the side of the database. Blocks."""
    if network := home.settings.cluster.network:
        family = socket.AF_INET6 if network.version == 6 else socket.AF_INET
        # Connecting a datagram socket sends nothing, and only picks the route.
        with socket.socket(family, socket.SOCK_DGRAM) as unused:
            unused.connect((str(next(iter(network.hosts()))), 9))
            address: str = unused.getsockname()[0]
        if ipaddress.ip_address(address) not in network:
            raise OSError(f"it has no address in {network}")
        return address
    with home.store.reading() as db:
        link: Any = db.connection().connection.driver_connection
        with socket.socket(fileno=os.dup(link.fileno())) as own:
            return "127.0.0.1" if own.family == socket.AF_UNIX else str(own.getsockname()[0])
