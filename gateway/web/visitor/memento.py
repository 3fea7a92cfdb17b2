"""A TimeGate and a TimeMap (RFC 7089) over the captures of each work."""

import asyncio
import re
from datetime import UTC, datetime
from email.utils import format_datetime, parsedate_to_datetime
from urllib.parse import quote

from aiohttp import web

from gateway.catalogue.resources import TIMESTAMP, Resource, ResourceIndex
from gateway.catalogue.urls import clean_url, loose_key
from gateway.links import Links, replay_path
from gateway.replay.library import WorkArchive
from gateway.support.errors import InputError, NotFoundError
from gateway.web.context import LINKS, SERVICES

routes = web.RouteTableDef()

LINK_FORMAT = "application/link-format"
_LONG_URL = 300
_HEADERS = {"Access-Control-Allow-Origin": "*", "Access-Control-Expose-Headers": "Link"}
_ASKED_URL = re.compile(r"/works/[^/]+/time(?:gate|map)/(?:(https?):/*)?(.*)", re.IGNORECASE)


class _Timeline:
    """The captures of one address, oldest first."""

    def __init__(self, archive: WorkArchive, url: str, links: Links) -> None:
        self._slug, self._links, self.url = archive.slug, links, url
        if not (found := archive.find("GET", url, b"")):
            raise NotFoundError("This address was not captured with the work.")
        key = loose_key(found.url)
        # Replay passes over an error where it has a good capture, and over a redirect to itself.
        alike = (
            each
            for each in archive.index
            if loose_key(each.url) == key
            and (each.status >= 400, each.method) == (found.status >= 400, found.method)
            and ResourceIndex([each]).find(each.url, each.timestamp)
        )
        by_time = {each.timestamp: each for each in (*alike, found)}
        self.captures = [by_time[timestamp] for timestamp in sorted(by_time)]

    def memento(self, capture: Resource) -> str:
        path = replay_path(self._slug, None, capture.timestamp, capture.url)
        return self._links.replay_origin(self._slug) + path

    def own(self, door: str) -> str:
        return f"{self._links.to('works', self._slug, door)}/{self.url}"

    def memento_link(self, capture: Resource) -> str:
        first, last = capture is self.captures[0], capture is self.captures[-1]
        relation = "first " * first + "last " * last + "memento"
        return _link(self.memento(capture), rel=relation, datetime=_http_date(capture))


def _moment(capture: Resource) -> datetime:
    return datetime.strptime(capture.timestamp, TIMESTAMP).replace(tzinfo=UTC)


def _http_date(capture: Resource) -> str:
    return format_datetime(_moment(capture), usegmt=True)


def _link(url: str, **parameters: str) -> str:
    target = quote(url, "!#$%&'()*+,/:;=?@[]~")
    return "; ".join([f"<{target}>", *(f'{name}="{value}"' for name, value in parameters.items())])


def _asked_url(request: web.Request) -> str | None:
    """Front servers merge slashes, and some clients escape the whole address."""
    if not (typed := request.match_info.get("url")):
        return None
    asked = _ASKED_URL.search(request.raw_path)
    if asked and not re.match(r"(?i)https?%3A", asked[2]):
        typed = f"{(asked[1] or 'http').lower()}://{asked[2]}"
    if not (url := clean_url(typed)):
        raise InputError("End the address with a whole http or https URL, or with none.")
    return url


async def _timeline(request: web.Request) -> _Timeline:
    url = _asked_url(request)
    archive = await request.app[SERVICES].library.get(request.match_info["slug"].lower())
    if not (url := url or archive.entry_url):
        raise NotFoundError("The archive holds no page of this work.")
    return await asyncio.to_thread(_Timeline, archive, url, request[LINKS])


def _wanted_time(request: web.Request) -> datetime:
    if (typed := request.headers.get("Accept-Datetime")) is None:
        return datetime.max.replace(tzinfo=UTC)
    try:
        wanted = parsedate_to_datetime(typed)
    except (ValueError, OverflowError) as error:
        raise InputError("Write Accept-Datetime as: Thu, 31 May 2007 20:35:00 GMT.") from error
    return wanted if wanted.tzinfo else wanted.replace(tzinfo=UTC)


@routes.get("/works/{slug}/timegate")
@routes.get("/works/{slug}/timegate/{url:.*}")
async def timegate(request: web.Request) -> web.Response:
    wanted, line = _wanted_time(request), await _timeline(request)
    nearest = min(line.captures, key=lambda capture: abs(_moment(capture) - wanted))
    links = [
        _link(line.url, rel="original"),
        _link(line.own("timemap"), rel="timemap", type=LINK_FORMAT),
    ]
    # Front servers refuse answers whose headers fill their buffer of 4 kB.
    if len(line.url) < _LONG_URL:
        links += map(
            line.memento_link, dict.fromkeys((line.captures[0], nearest, line.captures[-1]))
        )
    headers = {
        "Location": line.memento(nearest),
        "Vary": "accept-datetime",
        "Link": ", ".join(links),
    }
    return web.Response(status=302, headers=headers | _HEADERS)


@routes.get("/works/{slug}/timemap")
@routes.get("/works/{slug}/timemap/{url:.*}")
async def timemap(request: web.Request) -> web.Response:
    line = await _timeline(request)

    def write() -> bytes:
        span = {"from": _http_date(line.captures[0]), "until": _http_date(line.captures[-1])}
        links = [
            _link(line.url, rel="original"),
            _link(line.own("timemap"), rel="self", type=LINK_FORMAT, **span),
            _link(line.own("timegate"), rel="timegate"),
            *map(line.memento_link, line.captures),
        ]
        return (",\n".join(links) + "\n").encode()

    return web.Response(
        body=await asyncio.to_thread(write), content_type=LINK_FORMAT, headers=_HEADERS
    )
