"""Replay, the guests' proxy and the chooser, each beside its peer.

Both sides get the same files over 8 connections: the corpus's capture of iana.org, and its folder
ribafs-1998, which wayback gets as the WARC that ingest made of it. Each side is asked at the
addresses that it gives visitors, with the header by which a browser says what a file is for, so
pages, scripts and style sheets are adapted as in a visit. "Seen before" is the capture's home page
with all that it embeds, again and again. "Never seen" is every address of the work, each time with
a query that no cache holds; both servers' matching ignores `?_=`. Our proxy answers on its Unix
socket and closes each connection, as it does for guests; pywb's proxy mode is asked for the
unchanged bytes, and may keep its connections.
"""

import contextlib
import functools
import http.client
import itertools
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from pathlib import Path

from benchmarks import load, peers
from benchmarks.rows import CORPUS, Cost, Row
from gateway.catalogue.urls import as_http
from gateway.catalogue.works import get_work
from gateway.home import WARC_NAME, Home
from gateway.imports.dispatch import import_file
from gateway.ingest.adding import ingest
from gateway.links import own_path
from gateway.startup.opening import open_home
from tests.helpers.common import Server
from tests.helpers.works import view

WARC = CORPUS / "archives" / "iana.warc.gz"
FOLDER = CORPUS / "sites" / "ribafs-1998"
HOME_PAGE = "http://www.iana.org/"
_EMBEDDED = ("/_css/2013.1/", "/_js/2013.1/", "/_img/2013.1/iana-logo-homepage.png")
_USES = {"html": "iframe", "script": "script", "css": "style"}
_RATE = "requests/s"


def measure(folder: Path) -> list[Row | Cost]:
    with open_home(folder / "home") as home:
        import_file(home, CORPUS / "catalogue" / "artbase-artworks-2022.csv")
        capture, tree = _added(home, "iana", WARC), _added(home, "tree", FOLDER)
    (home.path / "config.yaml").write_text("probes: {every_minutes: 0}")
    files = capture.files
    page = [url for url in files if url == HOME_PAGE or any(part in url for part in _EMBEDDED)]
    with Server(home.path) as server:
        with _sides(folder, server, capture, WARC) as sides:
            rows = [_seen_before(sides, page), _never_seen(sides, capture, "a WARC")]
        with _sides(folder, server, tree, tree.access_copy) as sides:
            rows.append(_never_seen(sides, tree, "a folder"))
        rows.append(_chooser(folder, server))
    return [*rows, _proxy(folder, home.path, files, page)]


@dataclass(frozen=True)
class _Work:
    slug: str
    entry_url: str
    access_copy: Path
    files: dict[str, dict]


@dataclass(frozen=True)
class _Side:
    address: load.Address
    request: Callable[[str, str], bytes]
    """Takes a file's address, and a query to add."""


def _added(home: Home, slug: str, path: Path) -> _Work:
    ingest(home, [path], slug)
    held = [each for each in view(home, slug)["files"] if each["status"] == 200]
    files = {as_http(each["url"]): each for each in reversed(held)}
    with home.store.reading() as db:
        work = get_work(db, slug)
        copy = home.edition_folder(slug, work.edition) / WARC_NAME
        return _Work(slug, work.entry_url, copy, files)


def _body(port: int, target: str, host: str) -> bytes:
    with contextlib.closing(http.client.HTTPConnection("127.0.0.1", port, timeout=60)) as link:
        link.request("GET", target, headers={"Host": host})
        return link.getresponse().read()


@contextlib.contextmanager
def _sides(folder: Path, server: Server, work: _Work, warc: Path) -> Iterator[list[_Side]]:
    host = f"{work.slug}.localhost:{server.port}"

    def side(port: int, path_of: Callable[[str], str]) -> _Side:
        def request(url: str, query: str) -> bytes:
            kind = work.files[url]["media_type"] or ""
            use = next((use for word, use in _USES.items() if word in kind), "image")
            return load.get(path_of(url) + query, host, f"Sec-Fetch-Dest: {use}")

        return _Side(("127.0.0.1", port), request)

    with peers.stock_wayback(folder / f"wayback-{work.slug}", warc) as port:
        yield [
            side(server.port, lambda url: own_path(url, work.entry_url)),
            side(port, lambda url: f"/c/{work.files[url]['timestamp']}mp_/{url}"),
        ]


def _seen_before(sides: list[_Side], page: list[str]) -> Row:
    def rate(side: _Side) -> float:
        return load.steady_rate(side.address, [side.request(url, "") for url in page])

    rates = load.in_turns(*(functools.partial(rate, side) for side in sides))
    return Row("Replay, seen before", "stock wayback", *rates, _RATE, 50, True)


def _never_seen(sides: list[_Side], work: _Work, kind: str) -> Row:
    numbers, urls = itertools.count(10**12), [url for url in work.files if "?" not in url]

    def rate(side: _Side) -> float:
        requests = [side.request(url, f"?_={next(numbers)}") for url in urls * 2]
        return load.rate(side.address, requests)

    rates = load.in_turns(*(functools.partial(rate, side) for side in sides))
    return Row(f"Replay of {kind}, never seen", "stock wayback", *rates, _RATE, 10, True)


def _proxy(folder: Path, home: Path, files: dict, page: list[str]) -> Row:
    requests = [load.get(url, "www.iana.org") for url in page]
    unchanged = "proxy: {coll: c, enable_banner: false, enable_content_rewrite: false}"
    with (
        peers.stock_wayback(folder / "proxy", WARC, config=unchanged) as port,
        peers.guests_proxy(home, "iana") as socket,
    ):
        for url in page:
            assert len(_body(port, url, "www.iana.org")) == files[url]["size"], url
        rates = load.in_turns(
            lambda: load.steady_rate(socket, requests),
            lambda: load.steady_rate(("127.0.0.1", port), requests),
        )
    return Row("The guests' proxy, warm", "pywb's proxy mode", *rates, _RATE, 30, True)


def _chooser(folder: Path, server: Server) -> Row:
    requests = [load.get("/works/iana", f"127.0.0.1:{server.port}")]
    with peers.bare_handler(folder, server.get("/works/iana").body) as port:
        rates = load.in_turns(
            lambda: load.steady_rate(("127.0.0.1", server.port), requests),
            lambda: load.steady_rate(("127.0.0.1", port), requests),
        )
    return Row(
        "The chooser, among 2,270 works", "a bare aiohttp handler", *rates, _RATE, 0.15, True
    )
