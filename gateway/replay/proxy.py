"""The guests' proxy. It speaks the HTTP of 1996, and opens no connection of its own."""

import asyncio
import contextlib
import functools
import logging
import re
from collections.abc import AsyncIterator, Awaitable, Callable
from dataclasses import dataclass, field
from http import HTTPStatus
from pathlib import Path
from socket import SO_SNDBUF, SOL_SOCKET, socketpair
from urllib.parse import quote_from_bytes

from gateway.catalogue.resources import Resource
from gateway.replay.authority import Authority
from gateway.replay.bodies import Body, chunks, select_range
from gateway.support.listening import abort, listen

log = logging.getLogger(__name__)

MAX_LINE_BYTES = 16 << 10
MAX_HEADERS = 100
MAX_BODY_BYTES = 1 << 20
MAX_CONNECTIONS = 128
REQUEST_SECONDS = 60
RESPONSE_SECONDS = 120
# A player reads a long film no faster than it plays it.
STALL_SECONDS = 600

_ONE_WRITE_BYTES = 1 << 18
_PRINTABLE = bytes(range(0x21, 0x7F))
_REQUEST_LINE = re.compile(rb"([A-Za-z]{1,20}) +(\S.*?)( HTTP/\d\.\d)?", re.IGNORECASE)
_REASONS = {status.value: status.phrase for status in HTTPStatus}


@dataclass(frozen=True)
class ProxyRequest:
    method: str
    url: str
    headers: dict[str, str] = field(default_factory=dict)
    """Names are in lower case."""
    body: bytes = b""


@dataclass(frozen=True)
class ProxyResponse:
    status: int = 200
    media_type: str | None = None
    body: Body = b""
    headers: tuple[tuple[str, str], ...] = ()
    missing: bool = False
    """The archive holds no answer to the request."""
    capture: Resource | None = None
    """What it was made from."""


Responder = Callable[[ProxyRequest], Awaitable[ProxyResponse]]


class _RefusedError(Exception):
    def __init__(self, status: int, reason: str) -> None:
        self.response = ProxyResponse(status, "text/plain", reason.encode())


class GuestProxy:
    def __init__(
        self, responder: Responder, authority: Authority | None, *, strip_charset: bool = False
    ) -> None:
        """With no `authority`, it refuses https."""
        self._responder = responder
        self._authority = authority
        self._strip_charset = strip_charset

    def listening(self, socket: Path) -> contextlib.AbstractAsyncContextManager[None]:
        return listen(
            socket,
            self._serve,
            abort,
            max_connections=MAX_CONNECTIONS,
            max_line_bytes=MAX_LINE_BYTES,
        )

    @contextlib.asynccontextmanager
    async def connection(self) -> AsyncIterator[tuple[asyncio.StreamReader, asyncio.StreamWriter]]:
        """For a guest whose requests reach the gateway by another way than a socket of its own."""
        near, far = socketpair()
        with near, far:
            served = await asyncio.open_unix_connection(sock=far.dup(), limit=MAX_LINE_BYTES)
            far.close()
            serving = asyncio.create_task(self._serve(*served))
            serving.add_done_callback(lambda _: abort(served[1]))
            try:
                stream = await asyncio.open_unix_connection(sock=near.dup())
                with contextlib.closing(stream[1]):
                    yield stream
            finally:
                serving.cancel()

    async def _serve(self, reader: asyncio.StreamReader, writer: asyncio.StreamWriter) -> None:
        with contextlib.suppress(OSError, EOFError):
            request, has_version, origin = ProxyRequest("GET", ""), True, None
            try:
                # One deadline for both, since each costs a tenth of a cached answer.
                async with asyncio.timeout(RESPONSE_SECONDS):
                    request, has_version = await _read_request(reader, None)
                    if request.method == "CONNECT":
                        origin = await self._open_tunnel(request.url, writer)
                        request, has_version = await _read_request(reader, origin)
                    response = await self._respond(request)
            except TimeoutError:
                if request.method == "CONNECT" or not request.url:
                    return
                log.warning("The proxy had no answer to %.200r in time.", request.url)
                response = _RefusedError(502, "The archive could not answer.").response
            except _RefusedError as refusal:
                response = refusal.response
            await self._send(request, response, writer, with_head=has_version)
            unsent = origin or writer.transport.get_write_buffer_size()
            writer.close()
            if unsent:
                async with asyncio.timeout(STALL_SECONDS):
                    await writer.wait_closed()

    async def _respond(self, request: ProxyRequest) -> ProxyResponse:
        try:
            return await self._responder(request)
        except Exception as error:
            log.warning("The proxy could not answer %.200r: %.200r", request.url, error)
            raise _RefusedError(502, "The archive could not answer.") from error

    async def _open_tunnel(self, target: str, writer: asyncio.StreamWriter) -> str:
        match = re.fullmatch(r"([a-z0-9_.-]{1,253})(?::(\d{1,5}))?", target.lower())
        if not match:
            raise _RefusedError(400, "CONNECT needs a host name.")
        if not self._authority:
            raise _RefusedError(501, "This machine gets http only.")
        context = await asyncio.to_thread(self._authority.context_for, match[1])
        writer.write(b"HTTP/1.0 200 Connection established\r\n\r\n")
        await writer.start_tls(context)
        return f"https://{match[0].removesuffix(':443')}"

    async def _send(
        self,
        request: ProxyRequest,
        response: ProxyResponse,
        writer: asyncio.StreamWriter,
        *,
        with_head: bool,
    ) -> None:
        status, span = response.status, range(len(response.body))
        headers = list(response.headers)
        if status == 200:
            status, span, partial = select_range(request.headers.get("range"), len(span))
            headers += [("Accept-Ranges", "bytes"), *partial.items()]
        if media_type := response.media_type:
            bare = media_type.partition(";")[0].strip()
            headers.insert(0, ("Content-Type", bare if self._strip_charset else media_type))
        headers += [
            ("Content-Length", str(len(span))),
            ("Connection", "close"),
            ("Proxy-Connection", "close"),
        ]
        head = _head(status, tuple(headers)) if with_head else b""
        if request.method == "HEAD":
            writer.write(head)
        elif isinstance(response.body, bytes) and len(span) <= _ONE_WRITE_BYTES:
            if len(span) > _ONE_WRITE_BYTES // 2 and (link := writer.get_extra_info("socket")):
                link.setsockopt(SOL_SOCKET, SO_SNDBUF, _ONE_WRITE_BYTES)
            writer.write(head + response.body[span.start : span.stop])
        else:
            writer.write(head)
            async for chunk in chunks(response.body, span):
                writer.write(chunk)
                async with asyncio.timeout(STALL_SECONDS):
                    await writer.drain()


@functools.lru_cache(1024)
def _head(status: int, headers: tuple[tuple[str, str], ...]) -> bytes:
    lines = [f"HTTP/1.0 {status} {_REASONS.get(status, 'Unknown')}"]
    lines += [re.sub(r"[\x00-\x1f]", " ", f"{name}: {value}") for name, value in headers]
    return "\r\n".join([*lines, "", ""]).encode("latin-1", "replace")


async def _read_line(reader: asyncio.StreamReader) -> bytes:
    try:
        return (await reader.readuntil(b"\n")).strip()
    except asyncio.LimitOverrunError as error:
        raise _RefusedError(431, "A line of the request is too long.") from error


async def _read_request(
    reader: asyncio.StreamReader, origin: str | None
) -> tuple[ProxyRequest, bool]:
    """Also says whether the request had a version: HTTP/0.9 has none, and wants a bare body."""
    line = await _read_line(reader) or await _read_line(reader)
    # Old browsers send spaces and raw bytes inside the address.
    match = _REQUEST_LINE.fullmatch(line)
    if not match:
        raise _RefusedError(400, "That is not an HTTP request.")
    method, url = match[1].decode().upper(), quote_from_bytes(match[2].strip(), _PRINTABLE)
    headers = await _read_headers(reader) if match[3] else {}
    if url.startswith("/"):
        if not origin and "host" not in headers:
            raise _RefusedError(400, "The request names no host.")
        url = (origin or f"http://{headers['host']}") + url
    if (length := headers.get("content-length")) is None:
        return ProxyRequest(method, url, headers), bool(match[3])
    if not re.fullmatch(r"[0-9]{1,10}", length) or int(length) > MAX_BODY_BYTES:
        raise _RefusedError(413, "The request's body is too large.")
    return ProxyRequest(method, url, headers, await reader.readexactly(int(length))), bool(match[3])


async def _read_headers(reader: asyncio.StreamReader) -> dict[str, str]:
    headers: dict[str, str] = {}
    for _ in range(MAX_HEADERS):
        if not (line := await _read_line(reader)):
            return headers
        name, _colon, value = line.decode("latin-1").partition(":")
        headers[name.strip().lower()] = value.strip()
    raise _RefusedError(431, "The request has too many headers.")
