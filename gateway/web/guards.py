"""What every request passes through: which host it is for, where it came from, how it fails."""

import functools
import logging
import math
import re
import time
from urllib.parse import urlsplit

from aiohttp import web
from aiohttp.typedefs import Handler

from gateway.links import Links
from gateway.sessions.manager import CapacityError
from gateway.settings import Settings
from gateway.support.errors import GatewayError, InputError, NotFoundError
from gateway.web import operations
from gateway.web.context import LINKS, client_address, render
from gateway.web.damage_watch import look_over
from gateway.web.operations import MONITOR
from gateway.web.rates import RateLimit
from gateway.web.visitor.pcs import FILE_ROUTES
from gateway.web.visitor.replay_host import serve_replay

log = logging.getLogger(__name__)

_LOOPBACK_HOST = re.compile(r"(localhost|127(\.\d{1,3}){3}|\[::1\])(:\d{1,5})?")
_STATUSES = ((NotFoundError, 404), (InputError, 400), (CapacityError, 429), (GatewayError, 503))
_TITLES = {
    400: "That did not work",
    403: "Not allowed",
    404: "Not found",
    429: "Please wait a little",
    500: "Something went wrong",
}


class Doorman:
    def __init__(self, settings: Settings) -> None:
        self._settings = settings
        self.pages = RateLimit(settings.web.pages_per_second)
        self.files = RateLimit(settings.web.files_per_second)
        self.place_of = functools.lru_cache(4096)(self._place_of)

    def _place_of(self, host: str) -> tuple[Links, str | None, str]:
        """The links to give out and, for a replay host, its work and its origin."""
        public, domain, host = self._settings.public_url, self._settings.replay_domain, host.lower()
        if replay := re.fullmatch(rf"([a-z0-9-]{{1,63}})\.{re.escape(domain)}(:\d{{1,5}})?", host):
            base = public or f"http://127.0.0.1{replay[2] or ''}"
            return Links(base, domain), replay[1], f"{urlsplit(base).scheme}://{host}"
        # Any other name may be a hostile site's, pointed at this address.
        known = public or (_LOOPBACK_HOST.fullmatch(host) and f"http://{host}")
        return Links(known or "", domain), None, ""


DOORMAN = web.AppKey("doorman", Doorman)


class ReplayPaths(web.PlainResource):
    """Matches every path of a replay host, which `by_host` then answers.

    For a path that nothing matches, aiohttp builds an error and the chain of middleware anew, which
    takes as long as a cached answer.
    """

    def __init__(self, doorman: Doorman) -> None:
        super().__init__("/")
        self._doorman, self._route = doorman, web.ResourceRoute("*", _unmatched, self)

    async def resolve(
        self, request: web.Request
    ) -> tuple[web.UrlMappingMatchInfo | None, set[str]]:
        _, slug, _ = self._doorman.place_of(request.headers.get("Host", "localhost")[:300])
        return web.UrlMappingMatchInfo({}, self._route) if slug else None, set()


async def _unmatched(_request: web.Request) -> web.StreamResponse:
    raise web.HTTPNotFound


@web.middleware
async def by_host(request: web.Request, handler: Handler) -> web.StreamResponse:
    """A replay host reaches nothing of the gateway's, and the gateway's host replays nothing."""
    doorman, started = request.app[DOORMAN], time.monotonic()
    links, slug, origin = doorman.place_of(request.headers.get("Host", "localhost")[:300])
    request[LINKS] = links
    response: web.StreamResponse
    route = "replay" if slug else _route_of(request)
    rate = doorman.files if slug or route.endswith(FILE_ROUTES) else doorman.pages
    if wait := rate.wait(client_address(request)):
        response = _too_fast(request, math.ceil(wait))
    elif slug:
        response = await serve_replay(request, slug, origin)
    elif not links.base and request.path not in operations.PATHS:
        response = web.Response(
            status=421,
            text="This gateway answers on loopback names only. Set public_url in config.yaml.",
        )
    elif not (response := await _with_true_lights(request, handler)).prepared:
        _protect(response, links)
    request.app[MONITOR].note(request, route, response.status, time.monotonic() - started)
    return response


async def _with_true_lights(request: web.Request, handler: Handler) -> web.StreamResponse:
    named = request.match_info
    # A variant's id begins with its work's slug.
    variant = named.get("id", "") if "/variants/" in request.path else ""
    if slug := named.get("slug") or variant.partition(".")[0]:
        await look_over(request, slug.lower()[:100])
    return await handler(request)


def _route_of(request: web.Request) -> str:
    resource = request.match_info.route.resource
    return resource.canonical if resource else "unknown"


def _too_fast(request: web.Request, seconds: int) -> web.Response:
    message = f"Too many requests have come from your address. Try again in {seconds} s."
    if _is_api(request):
        response = web.json_response({"error": message}, status=429)
    else:
        response = web.Response(status=429, text=message)
    response.headers["Retry-After"] = str(seconds)
    return response


def _is_api(request: web.Request) -> bool:
    return request.path.startswith(urlsplit(request[LINKS].to("api", "")).path)


def _protect(response: web.StreamResponse, links: Links) -> None:
    sockets = links.origin.replace("http", "ws", 1)
    response.headers.setdefault(
        "Content-Security-Policy",
        f"default-src 'self'; img-src 'self' data: blob:; connect-src 'self' {sockets}; "
        "frame-src 'none'; object-src 'none'; base-uri 'none'; form-action 'self'; "
        "frame-ancestors 'none'",
    )
    response.headers["X-Content-Type-Options"] = "nosniff"
    response.headers["Referrer-Policy"] = "same-origin"
    response.headers.setdefault("Cache-Control", "no-cache")


@web.middleware
async def same_origin_only(request: web.Request, handler: Handler) -> web.StreamResponse:
    """Other sites, and archived works, can neither change anything nor open a websocket."""
    if request.method not in ("GET", "HEAD") or "Upgrade" in request.headers:
        own = request[LINKS].origin
        elsewhere = request.headers.get("Sec-Fetch-Site", "none") not in ("same-origin", "none")
        if elsewhere or request.headers.get("Origin", own) != own:
            raise web.HTTPForbidden(text=f"This request must come from a page of {own}.")
    return await handler(request)


@web.middleware
async def plain_errors(request: web.Request, handler: Handler) -> web.StreamResponse:
    headers: dict[str, str] = {}
    try:
        return await handler(request)
    except web.HTTPRedirection as redirection:
        return web.Response(
            status=redirection.status, headers={"Location": redirection.headers["Location"]}
        )
    except web.HTTPError as error:
        status, message = error.status, error.text or error.reason
        kept = ("Allow", "WWW-Authenticate", "Retry-After")
        headers = {name: error.headers[name] for name in kept if name in error.headers}
        if message.startswith("404"):
            message = "There is no page at this address."
    except GatewayError as error:
        status = next(code for kind, code in _STATUSES if isinstance(error, kind))
        # Advice to run a command is for staff at a terminal.
        message = re.sub(r" `gateway [^`]*` names .*", "", str(error))
        if status == 503:
            log.warning("%s: %.2000r", _route_of(request), error)
            message = "The gateway cannot do this just now. Try again in a moment."
    except ConnectionError:
        raise
    except Exception:
        log.exception("%s failed", _route_of(request))
        status, message = 500, "The fault is ours, and has been logged. Try again in a moment."
    if _is_api(request):
        response = web.json_response({"error": message}, status=status)
    else:
        title = _TITLES.get(status, "Not available")
        response = await render(request, "error.html", status, title=title, message=message)
    response.headers.update(headers)
    return response
