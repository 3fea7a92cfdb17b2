"""Stands between a work's replay host and pywb. The host name alone decides the work."""

import asyncio
import contextlib
import html
import re
from collections.abc import AsyncIterator, Mapping
from dataclasses import dataclass, field
from datetime import datetime
from urllib.parse import urlsplit

import aiohttp
from yarl import URL

from gateway.catalog.resources import TIMESTAMP, needs_slash, with_slash
from gateway.catalog.urls import join_url
from gateway.home import Home
from gateway.links import collection_name, replay_path
from gateway.replay.bodies import Body, FileSlice, chunks, select_range
from gateway.replay.library import Library, WorkArchive
from gateway.replay.pywb_process import Pywb, ReplayDownError, running_pywb
from gateway.vendor_assets import vendor_folder

ANSWER_SECONDS = 60
_ATTEMPTS = 3
_REPLAY_PATH = re.compile(
    r"/(?:work|(ruffle))-([a-z0-9-]+)/(\d{14})?([a-z]{2,4}_)?/?(.*)", re.DOTALL
)
_PYWB_SCRIPTS = re.compile(r"/static/(wombat|wombatWorkers|autoFetchWorker)\.js")
_RUFFLE_FILE = re.compile(r"/static/ruffle/(\w[\w.]*\.(js|wasm))")
_PASSED_ON = (
    "accept",
    "range",
    "user-agent",
    "x-requested-with",
    "x-pywb-requested-with",
    "sec-fetch-mode",
)
_PASSED_BACK = {
    *("content-type", "content-length", "content-range", "content-disposition", "accept-ranges"),
    *("content-language", "location", "set-cookie", "last-modified"),
}


@dataclass(frozen=True)
class ReplayRequest:
    slug: str
    origin: str
    method: str
    target: str
    """The path and query, as the browser sent them."""
    headers: Mapping[str, str]
    """Names are in lower case."""
    body: bytes = b""


@dataclass
class Reply:
    status: int
    headers: list[tuple[str, str]]
    body: AsyncIterator[bytes] = field(default_factory=lambda: chunks(b"", range(0)))
    missing_url: str | None = None


# What keeps archived script on its own origin, and off the live web.
CONFINEMENT = {
    "Content-Security-Policy": (
        "default-src 'self' 'unsafe-inline' 'unsafe-eval' data: blob:; form-action 'self'; "
        "frame-ancestors 'self'"
    ),
    # Where a browser knows it, this also stops navigation and WebRTC.
    "Connection-Allowlist": "(response-origin)",
    "Referrer-Policy": "same-origin",
    "X-DNS-Prefetch-Control": "off",
    "Origin-Agent-Cluster": "?1",
    "X-Robots-Tag": "noindex",
}


class ReplayFront:
    def __init__(self, library: Library, pywb: Pywb, client: aiohttp.ClientSession) -> None:
        self._library, self.pywb, self._client = library, pywb, client

    @contextlib.asynccontextmanager
    async def answer(self, request: ReplayRequest) -> AsyncIterator[Reply]:
        """Raises `NotFoundError` for an unknown work, and `ReplayDownError`."""
        archive = await self._library.get(request.slug)
        route = await self._route(request, archive)
        if isinstance(route, Reply):
            yield route
            return
        path, url = route
        async with await self._ask_pywb(request, path) as upstream:
            if upstream.status >= 400 and url:
                yield _not_held(url)
                return
            headers = [
                (name, value.encode(errors="replace").decode())
                for name, value in upstream.headers.items()
                if name.lower() in _PASSED_BACK
            ]
            if not path.startswith("/static/"):
                headers.append(("Cache-Control", "no-cache"))
            missing = original_url(path) if upstream.status == 404 else None
            yield Reply(upstream.status, headers, upstream.content.iter_any(), missing)

    async def _route(
        self, request: ReplayRequest, archive: WorkArchive
    ) -> Reply | tuple[str, str | None]:
        """A reply, or the path to ask pywb for and (if our index lacks it) the address wanted."""
        bare_path = request.target.partition("?")[0]
        if _PYWB_SCRIPTS.fullmatch(bare_path):
            return bare_path, None
        if ruffle := _RUFFLE_FILE.fullmatch(bare_path):
            return await _ruffle_file(ruffle[1], request)
        match = _REPLAY_PATH.fullmatch(request.target)
        if not match or match[2] != archive.slug:
            return _redirect_stray(request, archive)
        player, _, near, modifier, url = match.groups("")
        near = near if _is_timestamp(near) else archive.captured
        if not url and archive.entry_url:
            return _redirect(replay_path(archive.slug, player, archive.captured, archive.entry_url))
        url = _with_scheme(url)
        resource = archive.find(request.method, url, request.body, near)
        if resource and needs_slash(url, resource):
            return _redirect(replay_path(archive.slug, player, near + modifier, with_slash(url)))
        if not resource and (request.method not in ("GET", "HEAD") or url.endswith("*")):
            return _not_held(url)
        await self.pywb.offer(collection_name(archive.slug, player), archive.folder)
        if not resource:
            # pywb knows more ways in which the addresses of today's sites vary.
            return replay_path(archive.slug, player, near + modifier, url), url
        if resource.ok and not resource.size:
            modifier = "id_"  # pywb would wrap an empty script in code, and still declare no length
        return replay_path(archive.slug, player, resource.timestamp + modifier, resource.url), None

    async def _ask_pywb(self, request: ReplayRequest, path: str) -> aiohttp.ClientResponse:
        origin = urlsplit(request.origin)
        headers = {name: request.headers[name] for name in _PASSED_ON if name in request.headers}
        headers = {name: value for name, value in headers.items() if value.isascii()}
        headers |= {"Host": origin.netloc, "X-Forwarded-Proto": origin.scheme}
        for attempt in range(_ATTEMPTS):
            url = URL(f"http://127.0.0.1:{await self.pywb.port()}{path}", encoded=True)
            try:
                return await self._client.get(url, headers=headers, allow_redirects=False)
            except TimeoutError:
                break
            except aiohttp.ClientError:
                await asyncio.sleep(0.2 * (attempt + 1))  # it has died, and is being restarted
        raise ReplayDownError("The archive is not answering. Try again in a moment.")


@contextlib.asynccontextmanager
async def running_front(home: Home, library: Library) -> AsyncIterator[ReplayFront]:
    async with running_pywb(home.scratch) as pywb, _client() as client:
        yield ReplayFront(library, pywb, client)


def _client() -> aiohttp.ClientSession:
    return aiohttp.ClientSession(
        timeout=aiohttp.ClientTimeout(connect=ANSWER_SECONDS, sock_read=ANSWER_SECONDS),
        connector=aiohttp.TCPConnector(limit=0),
        cookie_jar=aiohttp.DummyCookieJar(),
        skip_auto_headers=("Accept-Encoding", "User-Agent"),
        max_field_size=1 << 16,
        auto_decompress=False,
    )


def _is_timestamp(text: str) -> bool:
    try:
        return bool(datetime.strptime(text, TIMESTAMP))
    except ValueError:
        return False


def _with_scheme(url: str) -> str:
    """Front servers merge slashes, and pages leave the scheme out."""
    match = re.match(r"(https?):/*", url, re.IGNORECASE)
    return f"{match[1].lower()}://{url[match.end() :]}" if match else f"http://{url.lstrip('/')}"


def original_url(path: str) -> str:
    match = _REPLAY_PATH.fullmatch(path)
    return _with_scheme(match[5]) if match else path


def _redirect_stray(request: ReplayRequest, archive: WorkArchive) -> Reply:
    """A plug-in or script asked for /path on this host; it meant /path on the page's own."""
    referrer = request.headers.get("referer", "")
    page = _REPLAY_PATH.fullmatch(referrer.removeprefix(request.origin))
    if (
        page
        and page[2] == archive.slug
        and (url := join_url(_with_scheme(page[5]), request.target))
    ):
        return _redirect(replay_path(archive.slug, page[1], page[3] or archive.captured, url))
    if request.target == "/" and archive.entry_url:
        return _redirect(replay_path(archive.slug, None, archive.captured, archive.entry_url))
    return _not_held(request.target)


def _redirect(path: str) -> Reply:
    return Reply(307, [("Location", path), ("Content-Length", "0")])


def _fixed(status: int, media_type: str, body: Body, range_header: str | None = None) -> Reply:
    partial_status, span, extra = select_range(range_header, len(body))
    headers = [("Content-Type", media_type), ("Content-Length", str(len(span))), *extra.items()]
    return Reply(partial_status if extra else status, headers, chunks(body, span))


async def _ruffle_file(name: str, request: ReplayRequest) -> Reply:
    path = vendor_folder("ruffle") / name
    try:
        size = (await asyncio.to_thread(path.stat)).st_size
    except OSError:
        return _not_held(request.target)
    media_type = "application/wasm" if name.endswith("wasm") else "text/javascript; charset=utf-8"
    reply = _fixed(200, media_type, FileSlice(path, 0, size), request.headers.get("range"))
    reply.headers.append(("Cache-Control", "max-age=86400"))
    return reply


def _not_held(url: str) -> Reply:
    page = (
        '<!doctype html><html lang="en"><meta name="viewport" content="width=device-width">'
        "<title>Not in the archive</title>"
        '<body style="font:1.1rem/1.5 Georgia,serif;max-width:36rem;margin:12vh auto;padding:1rem">'
        "<h1>Not in the archive</h1><p>This address was not captured with the work:</p>"
        f'<p style="overflow-wrap:anywhere"><code>{html.escape(url[:500])}</code></p>'
        "<p>Use your browser's Back button to return.</p>"
    )
    reply = _fixed(404, "text/html; charset=utf-8", page.encode(errors="replace"))
    reply.missing_url = url
    return reply
