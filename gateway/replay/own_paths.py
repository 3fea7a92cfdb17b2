"""Serves a work at its own paths on its replay host, from the answers that a guest would get."""

import asyncio
import functools
import re
from dataclasses import replace
from urllib.parse import urlsplit

from gateway.catalogue.urls import clean_url, host_of, join_url
from gateway.links import SITE_PATH, own_path
from gateway.replay.adapting import MAX_ADAPTED_BYTES, Adapter, may_change
from gateway.replay.bodies import Body
from gateway.replay.library import WorkArchive, answer_from
from gateway.replay.proxy import ProxyRequest, ProxyResponse, Responder
from gateway.replay.replies import Reply, fixed, not_held, redirect
from gateway.replay.requests import Purpose, ReplayRequest
from gateway.support.shipped_files import shipped_folder

_OTHER_SITE = re.compile(rf"{SITE_PATH}(https?)/(.*)", re.DOTALL)
_OWN_SCRIPT = re.compile(r"/_replay/(page|frame)\.js")
_COOKIE_LIMITS = re.compile(r";\s*(domain|expires|secure|samesite)\b[^;]*", re.IGNORECASE)
_NOWHERE = "http://nowhere.invalid/"


def original_of(target: str, entry_url: str | None) -> str:
    """The address that a path on the work's host stands for."""
    if other := _OTHER_SITE.fullmatch(target):
        return f"{other[1]}://{other[2]}"
    return "/".join((entry_url or _NOWHERE).split("/", 3)[:3]) + target


def is_of_players(url: str) -> bool:
    return "/_gateway/" in url and urlsplit(clean_url(url) or "").path.startswith("/_gateway/")


async def answer(request: ReplayRequest, archive: WorkArchive, players: Responder | None) -> Reply:
    if own := _OWN_SCRIPT.fullmatch(request.target):
        script = await asyncio.to_thread(_own_script, own[1])
        return fixed(200, "text/javascript; charset=utf-8", script)
    entry = archive.entry_url or _NOWHERE
    url = original_of(request.target, entry)
    if not request.target.startswith("/") or not clean_url(url):
        return not_held(url)
    if place := _better_place(request, archive, url, entry):
        return redirect(request.origin + place)
    asked = ProxyRequest(request.method, url, dict(request.headers), request.body)
    response = await players(asked) if players else await answer_from(archive, asked)
    if is_of_players(url):
        return reply_of(response, request)
    if response.missing and not response.capture:
        if request.target == "/" and archive.entry_url and not request.referring_path:
            return redirect(request.origin + own_path(entry, entry))
        return not_held(url)
    adapter = Adapter(request.origin, archive, url)
    response = replace(response, headers=_headers(response, adapter, url, entry))
    if may_change(response.media_type):
        response = await _adapted(response, request.purpose, adapter)
    reply = reply_of(response, request)
    reply.missing_url, reply.capture = url if response.missing else None, response.capture
    return reply


def reply_of(response: ProxyResponse, request: ReplayRequest) -> Reply:
    wanted = request.headers.get("range") if response.status == 200 else None
    reply = fixed(response.status, response.media_type, response.body, wanted)
    reply.headers += [*response.headers, ("Accept-Ranges", "bytes")]
    return reply


@functools.cache
def _own_script(name: str) -> bytes:
    return (shipped_folder("templates") / "replay" / f"{name}.js").read_bytes()


def _better_place(request: ReplayRequest, archive: WorkArchive, url: str, entry: str) -> str | None:
    """Each file has one path, so that a module runs once and relative links stay right."""
    if request.target.startswith(SITE_PATH):
        found = host_of(url) == host_of(entry) and archive.find(request.method, url, request.body)
        if found and urlsplit(found.url).netloc == urlsplit(entry).netloc:
            return "/" + (clean_url(url) or _NOWHERE).split("/", 3)[3]
    elif request.referring_path.startswith(SITE_PATH) and not archive.find("GET", url, b""):
        meant = join_url(original_of(request.referring_path, entry), request.target)
        if meant and archive.find("GET", meant, b""):
            return own_path(meant, entry)
    return None


def _headers(
    response: ProxyResponse, adapter: Adapter, url: str, entry: str
) -> tuple[tuple[str, str], ...]:
    headers = []
    for name, value in response.headers:
        match name.lower():
            case "location":
                if not (target := join_url(url, value)):
                    continue
                fragment = "".join(value.partition("#")[1:])
                value = adapter.origin + own_path(target, entry) + fragment
            case "refresh" | "link":
                value = adapter.addresses(value)
            case "set-cookie":
                # It was fresh when it was captured, and must not reach the hosts of other works.
                value = _COOKIE_LIMITS.sub("", value)
            case "access-control-allow-origin" | "content-length" | "content-security-policy":
                continue
        headers.append((name, _as_sent(value)))
    return tuple(headers)


def _as_sent(value: str) -> str:
    """Stored headers hold one byte in each letter; the server writes UTF-8."""
    return value if value.isascii() else value.encode("latin-1", "replace").decode(errors="replace")


async def _adapted(response: ProxyResponse, purpose: Purpose, adapter: Adapter) -> ProxyResponse:
    varies = (*response.headers, ("Vary", "Sec-Fetch-Dest, Accept"))
    if purpose is Purpose.DATA or len(response.body) > MAX_ADAPTED_BYTES:
        return replace(response, headers=varies)

    def adapt(body: Body) -> bytes:
        original = body if isinstance(body, bytes) else body.read()
        return adapter.adapt(original, response.media_type, purpose)

    return replace(response, body=await asyncio.to_thread(adapt, response.body), headers=varies)
