"""Answers a work's replay host, itself or through pywb. The host name alone decides the work."""

import asyncio
import contextlib
import functools
import re
from collections.abc import AsyncIterator, Awaitable, Callable
from dataclasses import dataclass, replace
from datetime import datetime
from email.utils import format_datetime
from urllib.parse import quote, urlsplit

import aiohttp
from yarl import URL

from gateway.catalogue.resources import TIMESTAMP, Resource, moment_of, needs_slash, with_slash
from gateway.catalogue.urls import clean_url, join_url
from gateway.home import Home
from gateway.links import SITE_PATH, collection_name, replay_path
from gateway.players.reports import REPORT_PATH
from gateway.players.restoring import restored
from gateway.replay import own_paths
from gateway.replay.adapting import MAX_ADAPTED_BYTES
from gateway.replay.bodies import Body, chunks, whole
from gateway.replay.cache import MAX_BODY_BYTES, Whole
from gateway.replay.host_checks import checks_its_host
from gateway.replay.library import Library, WorkArchive
from gateway.replay.mending import Mender
from gateway.replay.proxy import ProxyRequest, Responder
from gateway.replay.pywb_process import Pywb, ReplayDownError, running_pywb
from gateway.replay.replies import CONFINEMENT, Reply, fixed, not_held, redirect, ruffle_file
from gateway.replay.requests import Purpose
from gateway.replay.requests import ReplayRequest as ReplayRequest

ANSWER_SECONDS = 60
_ATTEMPTS = 3
_REPLAY_PATH = re.compile(
    r"/(?:work|([a-z]+))-([a-z0-9-]+)/(\d{14})?([a-z]{2,4}_)?/?(.*)", re.DOTALL
)
_PYWB_SCRIPTS = re.compile(r"/static/(wombat|wombatWorkers|autoFetchWorker)\.js")
_RUFFLE_FILE = re.compile(r"/static/ruffle/(\w[\w.]*\.(js|wasm))")
# pywb leaves these as they are, so they are read straight from the access copy.
_UNREWRITTEN = re.compile(
    r"(image/(?!svg)|font/|(audio|video)/(?!.*(mpegurl|dash)))[\w.+-]+"
    r"|application/(pdf|zip|ogg|x-shockwave-flash|x-director|(x-)?java-(archive|vm))"
)
_PLAIN_MODIFIERS = ("", "mp_", "im_", "oe_", "if_", "fr_", "id_")
_DESCRIBING = {"content-disposition", "content-language", "last-modified"}
_SAFE_IN_LINK = "!$%&'()*+,/:;=?@[]~"
_MEMENTO = "Memento-Datetime"
_MAX_LINK_BYTES = 2000
_PASSED_BACK = {
    *("content-type", "content-length", "content-range", "content-disposition", "accept-ranges"),
    *("content-language", "location", "set-cookie", "last-modified"),
}


@dataclass(frozen=True)
class _Upstream:
    path: str
    unindexed_url: str | None = None
    """The address that was wanted, if our index lacks it."""
    headers: tuple[tuple[str, str], ...] = ()
    status: int = 200
    """That of the capture."""
    mend: Callable[[bytes], Awaitable[bytes]] | None = None
    """Takes the page that pywb gives."""


class ReplayFront:
    def __init__(self, library: Library, pywb: Pywb, client: aiohttp.ClientSession) -> None:
        self.library, self.pywb, self._client = library, pywb, client
        settings = library.home.settings
        self._public_url, shared = settings.public_url, settings.web.shared_cache_seconds
        self._caching = ("Cache-Control", f"max-age=0, s-maxage={shared}" if shared else "no-cache")

    async def recall(self, request: ReplayRequest) -> Whole | None:
        """The whole answer, from the cache if it is there. None if it must be streamed."""
        if request.method not in ("GET", "HEAD"):
            return None
        archive = await self.library.get(request.slug)
        if _is_stray(request) or REPORT_PATH in request.target:
            return None  # where a stray request leads depends on its referrer
        asked = (request.origin, request.target, request.is_ajax, request.purpose)
        key = (archive.edition, *asked, bool(request.referring_path) and request.target == "/")
        held = await self.library.cache.get(key, lambda: self._read_whole(request, archive))
        return held or None

    async def _read_whole(self, request: ReplayRequest, archive: WorkArchive) -> Whole | bool:
        headers = {name: value for name, value in request.headers.items() if name != "range"}
        pieces, size = [], 0
        async with self._answer(replace(request, method="GET", headers=headers), archive) as reply:
            # pywb may miss a capture that we hold while a work changes its edition.
            passing = reply.missing_url and any(name == _MEMENTO for name, _ in reply.headers)
            fleeting = ("Cache-Control", "no-store") in reply.headers
            if passing or fleeting or (reply.length or 0) > MAX_BODY_BYTES:
                return False
            try:
                async for chunk in reply.body:
                    pieces.append(chunk)
                    if (size := size + len(chunk)) > MAX_BODY_BYTES:
                        return False
            except (aiohttp.ClientError, OSError) as error:
                raise ReplayDownError("The archive broke off its answer.") from error
        pairs = [*reply.headers, *CONFINEMENT.items()]
        return Whole.of(reply.status, pairs, b"".join(pieces), reply.missing_url)

    @contextlib.asynccontextmanager
    async def answer(self, request: ReplayRequest, *, staff: bool = False) -> AsyncIterator[Reply]:
        """Raises `NotFoundError` for an unknown or restricted work, and `ReplayDownError`."""
        archive = await self.library.get(request.slug, staff=staff)
        async with self._answer(request, archive, staff) as reply:
            yield reply

    @contextlib.asynccontextmanager
    async def _answer(
        self, request: ReplayRequest, archive: WorkArchive, staff: bool = False
    ) -> AsyncIterator[Reply]:
        route = await self._route(request, archive, staff)
        if isinstance(route, Reply):
            yield route
            return
        async with await self._ask_pywb(request, route.path) as upstream:
            if upstream.status >= 400 and route.unindexed_url:
                yield not_held(route.unindexed_url)
                return
            if upstream.status >= 500 and upstream.status != route.status:
                raise ReplayDownError(f"pywb answered {upstream.status}.")
            headers = [
                (name, value.encode(errors="replace").decode())
                for name, value in upstream.headers.items()
                if name.lower() in _PASSED_BACK
            ]
            headers += route.headers
            if not route.path.startswith("/static/"):
                headers.append(self._caching)
            missing = original_url(route.path) if upstream.status == 404 else None
            if route.mend and upstream.status == route.status:
                page = await route.mend(await _read(upstream))
                headers = [pair for pair in headers if pair[0].lower() != "content-length"]
                headers.append(("Content-Length", str(len(page))))
                whole_page = chunks(page, range(len(page)))
                yield Reply(upstream.status, headers, whole_page, missing, len(page))
                return
            body = upstream.content.iter_any()
            yield Reply(upstream.status, headers, body, missing, upstream.content_length)

    async def _route(
        self, request: ReplayRequest, archive: WorkArchive, staff: bool
    ) -> Reply | _Upstream:
        match = _REPLAY_PATH.fullmatch(request.target)
        if match and match[2] == archive.slug and (match[3] or not _holds(request, archive)):
            return await self._route_dated(request, archive, staff, match)
        if request.target.startswith("/static/") and not _holds(request, archive):
            bare_path = request.target.partition("?")[0]
            if _PYWB_SCRIPTS.fullmatch(bare_path):
                return _Upstream(bare_path)
            if ruffle := _RUFFLE_FILE.fullmatch(bare_path):
                return await ruffle_file(ruffle[1], request.headers.get("range"))
        if moved := _redirect_stray(request, archive):
            return moved
        if request.purpose is Purpose.PAGE and await self._needs_pywb(archive):
            url = own_paths.original_of(request.target, archive.entry_url)
            return redirect(replay_path(archive.slug, request.player, archive.captured, url))
        players = request.player and restored(
            self.library, archive.slug, request.player, staff=staff
        )
        reply = await own_paths.answer(request, archive, players or None)
        if not any(name == "Cache-Control" for name, _ in reply.headers):
            reply.headers.append(self._caching)
        if reply.capture:
            reply.headers += self._memento(request, reply.capture)
        return reply

    async def _needs_pywb(self, archive: WorkArchive) -> bool:
        key = (archive.edition, "checks its host")
        return bool(
            await self.library.cache.get(key, lambda: asyncio.to_thread(checks_its_host, archive))
        )

    async def _route_dated(
        self, request: ReplayRequest, archive: WorkArchive, staff: bool, match: re.Match[str]
    ) -> Reply | _Upstream:
        """An address with a date in it, which pywb rewrites."""
        player, _, near, modifier, url = match.groups("")
        near = near if _is_timestamp(near) else archive.captured
        if not url and archive.entry_url:
            return redirect(replay_path(archive.slug, player, archive.captured, archive.entry_url))
        url = _with_scheme(url)
        # Ruffle's addresses were given out before restored variants had hosts of their own.
        if player not in ("", "ruffle", request.player):
            return not_held(url)
        players = restored(self.library, archive.slug, player, staff=staff) if player else None
        asked = ProxyRequest(request.method, url, dict(request.headers), request.body)
        if players and own_paths.is_of_players(url):
            return own_paths.reply_of(await players(asked), request)
        resource = archive.find(request.method, url, request.body, near)
        if resource and needs_slash(url, resource):
            return redirect(replay_path(archive.slug, player, near + modifier, with_slash(url)))
        if not resource and (request.method not in ("GET", "HEAD") or url.endswith("*")):
            return not_held(url)
        if resource and modifier in _PLAIN_MODIFIERS and _is_unrewritten(resource):
            if players:
                return self._dated(
                    own_paths.reply_of(await players(asked), request), request, resource
                )
            return self._straight(request, archive, resource)
        prefix = replay_path(archive.slug, player, resource.timestamp if resource else near, "")
        mender = Mender(request.origin, archive, clean_url(url) or "http://-/", prefix)
        mendable = (
            resource and resource.ok and resource.size <= MAX_ADAPTED_BYTES and modifier != "id_"
        )
        kind = (resource and resource.media_type) or ""
        if (
            resource
            and mendable
            and "script" in kind
            and request.purpose is Purpose.PART
            and not modifier.startswith("wkr")
        ):
            original = await whole(archive.payload(resource))
            if script := await asyncio.to_thread(mender.script, original):
                return self._dated(fixed(200, kind, script), request, resource)
        await self.pywb.offer(collection_name(archive.slug, player), archive.folder)
        if not resource:
            # pywb knows more ways in which the addresses of today's sites vary.
            return _Upstream(replay_path(archive.slug, player, near + modifier, url), url)
        if resource.ok and not resource.size:
            modifier = "id_"  # pywb would wrap an empty script in code, and still declare no length
        path = replay_path(archive.slug, player, resource.timestamp + modifier, resource.url)
        headers = self._memento(request, resource) + tuple(
            (name, mender.addresses(value))
            for name, value in resource.headers
            if name.lower() == "refresh" and value.isascii()
        )
        is_page = mendable and kind.lower().startswith("text/html") and not request.is_ajax
        mend = functools.partial(_mended, mender, archive.payload(resource), players, asked)
        return _Upstream(path, None, headers, resource.status, mend if is_page else None)

    def _dated(self, reply: Reply, request: ReplayRequest, resource: Resource) -> Reply:
        reply.headers += [*self._memento(request, resource), self._caching]
        return reply

    def _straight(self, request: ReplayRequest, archive: WorkArchive, resource: Resource) -> Reply:
        body, media_type = archive.payload(resource), resource.media_type or ""
        reply = fixed(200, media_type, body, request.headers.get("range"))
        reply.headers += [pair for pair in resource.headers if pair[0].lower() in _DESCRIBING]
        reply.headers += [
            *self._memento(request, resource),
            self._caching,
            ("Accept-Ranges", "bytes"),
        ]
        return reply

    def _memento(self, request: ReplayRequest, resource: Resource) -> tuple[tuple[str, str], ...]:
        """The headers of RFC 7089."""
        port = urlsplit(request.origin).port
        base = self._public_url or f"http://127.0.0.1{f':{port}' if port else ''}"
        work, url = f"{base}/works/{request.slug}", quote(resource.url, _SAFE_IN_LINK)
        moment = moment_of(resource.timestamp)
        link = (
            f'<{url}>; rel="original", <{work}/timegate/{url}>; rel="timegate", '
            f'<{work}/timemap/{url}>; rel="timemap"; type="application/link-format"'
        )
        # Front servers refuse answers whose headers fill their buffer of 4 kB.
        links = (("Link", link),) if len(link) < _MAX_LINK_BYTES else ()
        return (_MEMENTO, format_datetime(moment, usegmt=True)), *links

    async def _ask_pywb(self, request: ReplayRequest, path: str) -> aiohttp.ClientResponse:
        """None of the visitor's headers gets through, but for a plain byte range."""
        origin = urlsplit(request.origin)
        headers = {"Host": origin.netloc, "X-Forwarded-Proto": origin.scheme}
        if request.is_ajax:
            headers["X-Requested-With"] = "XMLHttpRequest"
        if re.fullmatch(r"bytes=[0-9]*-[0-9]*", request.headers.get("range", "")):
            headers["Range"] = request.headers["range"]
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


async def _read(upstream: aiohttp.ClientResponse) -> bytes:
    try:
        return await upstream.read()
    except (aiohttp.ClientError, OSError) as error:
        raise ReplayDownError("The archive broke off its answer.") from error


async def _mended(
    mender: Mender, original: Body, players: Responder | None, asked: ProxyRequest, page: bytes
) -> bytes:
    with_players = await whole((await players(asked)).body) if players else b""
    return await asyncio.to_thread(mender.page, page, await whole(original), with_players)


def _is_unrewritten(resource: Resource) -> bool:
    """pywb also rewrites the cookies that a file sets."""
    plain = not any(name.lower() == "set-cookie" for name, _ in resource.headers)
    media_type = (resource.media_type or "").lower()
    font = media_type == "application/octet-stream" and "Font" in resource.format_name
    return resource.status == 200 and plain and (font or bool(_UNREWRITTEN.fullmatch(media_type)))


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


def _holds(request: ReplayRequest, archive: WorkArchive) -> bool:
    url = own_paths.original_of(request.target, archive.entry_url)
    return bool(archive.find("GET", url, b""))


def _is_stray(request: ReplayRequest) -> bool:
    """Whether a page that does not lie at its own path asks for a path of its own site."""
    referrer, target = request.referring_path, request.target
    if referrer.startswith(SITE_PATH):
        return not target.startswith(SITE_PATH)
    page = _REPLAY_PATH.fullmatch(referrer)
    if not (page and page[3] and page[2] == request.slug):
        return False
    return not (target.startswith(referrer[: page.end(2) + 1]) or target == "/static/wombat.js")


def _redirect_stray(request: ReplayRequest, archive: WorkArchive) -> Reply | None:
    """A plug-in or script asked for /path on this host; it meant /path on the page's own."""
    page = _REPLAY_PATH.fullmatch(request.referring_path)
    if not (page and page[3] and page[2] == archive.slug):
        return None
    url = join_url(_with_scheme(page[5]), request.target)
    return redirect(replay_path(archive.slug, page[1], page[3], url)) if url else None
