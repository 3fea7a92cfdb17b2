"""Replay, the guests' proxy and the chooser, each beside its peer.

Both sides get the corpus's capture of iana.org, and the same addresses, over 8 connections. A body
is the same on both sides but for the replay prefix, and for the script that pywb's template adds.
"Seen before" is the home page with all that it embeds, again and again. "Never seen" is every
address in the archive, each time with a query that no cache holds; both servers' fuzzy matching
ignores `?_=`. Our proxy answers on its Unix socket and closes each connection, as it does for
guests; pywb's proxy mode is asked for the unchanged bytes, and may keep its connections.
"""

import contextlib
import http.client
import itertools
from collections.abc import Iterator
from pathlib import Path

from benchmarks import load, peers
from benchmarks.rows import CORPUS, Cost, Row
from gateway.catalogue.urls import as_http
from gateway.imports.dispatch import import_file
from gateway.ingest.adding import ingest
from gateway.startup.opening import open_home
from tests.helpers.common import Server
from tests.helpers.works import view

WARC = CORPUS / "archives" / "iana.warc.gz"
HOME_PAGE = "http://www.iana.org/"
_EMBEDDED = ("/_css/2013.1/", "/_js/2013.1/", "/_img/2013.1/iana-logo-homepage.png")
_RATE = "requests/s"


def measure(folder: Path) -> list[Row | Cost]:
    with open_home(folder / "home") as home:
        ingest(home, [WARC], "iana")
        import_file(home, CORPUS / "catalogue" / "artbase-artworks-2022.csv")
        held = [each for each in view(home, "iana")["files"] if each["status"] == 200]
    files = {as_http(each["url"]): each for each in reversed(held)}
    (home.path / "config.yaml").write_text("probes: {every_minutes: 0}")
    page = [url for url in files if url == HOME_PAGE or any(part in url for part in _EMBEDDED)]
    with Server(home.path) as server:
        rows = [*_replay(folder, server, files, page), _chooser(folder, server)]
    return [*rows, _proxy(folder, home.path, files, page)]


def _body(port: int, target: str, host: str) -> bytes:
    with contextlib.closing(http.client.HTTPConnection("127.0.0.1", port, timeout=60)) as link:
        link.request("GET", target, headers={"Host": host})
        return link.getresponse().read()


def _replay(folder: Path, server: Server, files: dict, page: list[str]) -> Iterator[Row]:
    host = f"iana.localhost:{server.port}"

    def paths(prefix: str, modifier: str, urls: list[str]) -> list[str]:
        return [f"/{prefix}/{files[url]['timestamp']}{modifier}/{url}" for url in urls]

    with peers.stock_wayback(folder / "wayback", WARC) as port:
        ours, theirs = paths("work-iana", "", page), paths("c", "mp_", page)
        for own, other in zip(ours, theirs, strict=True):
            sizes = len(_body(server.port, own, host)), len(_body(port, other, host))
            assert abs(sizes[0] - sizes[1]) < 3000, (own, sizes)
        sides = (("127.0.0.1", server.port), ours), (("127.0.0.1", port), theirs)
        warm = [
            lambda at=at, targets=targets: load.steady_rate(
                at, [load.get(t, host) for t in targets]
            )
            for at, targets in sides
        ]
        yield Row("Replay, seen before", "stock wayback", *load.in_turns(*warm), _RATE, 30, True)

        numbers, everything = itertools.count(10**12), [url for url in files if "?" not in url]
        ours, theirs = paths("work-iana", "", everything), paths("c", "mp_", everything)
        sides = (("127.0.0.1", server.port), ours), (("127.0.0.1", port), theirs)
        cold = [
            lambda at=at, targets=targets: load.rate(
                at, [load.get(f"{t}?_={next(numbers)}", host) for t in targets * 2]
            )
            for at, targets in sides
        ]
        yield Row("Replay, never seen", "stock wayback", *load.in_turns(*cold), _RATE, 1, True)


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
