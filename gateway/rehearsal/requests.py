"""Keeps what a browser asked for during a rehearsal, and what its players said."""

from collections.abc import Callable
from dataclasses import asdict
from urllib.parse import urlsplit

from gateway.catalogue.watching import PlayerReport
from gateway.players.reports import read_report
from gateway.players.responding import file_asked_about
from gateway.replay.proxy import ProxyRequest, ProxyResponse, Responder

MAX_MISSED = 200

_GUESSED_FILES = ("/favicon.ico", "/apple-touch-icon.png", "/apple-touch-icon-precomposed.png")
_BROWSER_MAKERS = (
    *("google.com", "googleapis.com", "gstatic.com", "gvt1.com"),
    *("firefox.com", "mozilla.com", "mozilla.net", "mozilla.org"),
)


def is_the_works(request: ProxyRequest, entry: str, background: frozenset[str | None]) -> bool:
    address = urlsplit(request.url)
    if address.path.endswith(_GUESSED_FILES):
        return False
    if "referer" in request.headers or address.hostname == urlsplit(entry).hostname:
        return True
    host = f".{address.hostname}"
    is_maker = any(host.endswith(f".{domain}") for domain in _BROWSER_MAKERS)
    return address.hostname not in background and not is_maker


class RequestLog:
    def __init__(
        self,
        responder: Responder,
        entry: str,
        background_hosts: frozenset[str | None],
        original: Callable[[str], str] = str,
    ) -> None:
        """`original` gives the address that a request to a replay host stands for."""
        self._responder, self._entry, self._background = responder, entry, background_hosts
        self._original = original
        self.has_asked = False
        self.missed: dict[str, None] = {}
        self.reports: dict[PlayerReport, None] = {}

    async def aside(self, request: ProxyRequest) -> ProxyResponse | None:
        """Answers at once what is not the work's own traffic."""
        if report := read_report(request.url):
            said = asdict(report) | {"url": self._original(report.url)}
            if len(self.reports) < MAX_MISSED:
                self.reports[PlayerReport(**said)] = None
            return ProxyResponse(204)
        return None

    async def respond(self, request: ProxyRequest) -> ProxyResponse:
        response = await self._responder(request)
        is_ours = urlsplit(request.url).path.startswith(("/_gateway/", "/_replay/"))
        if not is_ours and is_the_works(request, self._entry, self._background):
            self.has_asked = True
            if response.missing and len(self.missed) < MAX_MISSED:
                self.missed[self._original(file_asked_about(request.url))[:2000]] = None
        return response
