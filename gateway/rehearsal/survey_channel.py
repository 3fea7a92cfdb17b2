"""Puts survey.js into each page of a work, and talks to it through the guest's proxy."""

import asyncio
import contextlib
import re
from dataclasses import replace
from pathlib import Path
from urllib.parse import urlsplit

from pydantic import ValidationError

from gateway.catalogue.surveys import SeenPage
from gateway.replay.bodies import whole
from gateway.replay.proxy import ProxyRequest, ProxyResponse, Responder

PATH = "/_gateway/survey"
ANSWER_SECONDS = 10

_SCRIPT = Path(__file__).with_name("survey.js").read_bytes()
_TAG = f'<script src="{PATH}.js"></script>'.encode()
_PROLOGUE = re.compile(
    rb"(\xef\xbb\xbf)?(?>\s*+(?:<\?xml[^>]*+>|<!--.*?-->))*+(\s*+<!doctype[^>]*+>)?", re.I | re.S
)
_MAX_PAGE_BYTES = 20 << 20
_POLL_SECONDS = 5
_POLICY = "content-security-policy"  # it would keep the script out


class SurveyChannel:
    def __init__(self, archive: Responder) -> None:
        self._archive = archive
        self.load = ""
        """Names the document that is in the window; it changes with each page."""
        self._loads: set[str] = set()
        self._orders: asyncio.Queue[str] = asyncio.Queue()
        self._answers: asyncio.Queue[bytes] = asyncio.Queue()
        self._arrived = asyncio.Event()

    async def pages(self, request: ProxyRequest) -> ProxyResponse:
        """The work, with the script in it."""
        response = await self._archive(request)
        is_page = (response.media_type or "").lower().startswith("text/html")
        is_shown = "text/html" in request.headers.get("accept", "")
        if not (is_page and is_shown) or len(response.body) > _MAX_PAGE_BYTES:
            return response
        page = await whole(response.body)
        if page.startswith((b"\xff\xfe", b"\xfe\xff")):
            page = page.decode("utf-16", "replace").encode("utf-8-sig")
        # After the doctype, which must stay first for the page to keep its layout mode.
        prologue = _PROLOGUE.match(page[:8192])
        cut = prologue.end() if prologue else 0
        headers = tuple(h for h in response.headers if h[0].lower() != _POLICY)
        return replace(response, body=page[:cut] + _TAG + page[cut:], headers=headers)

    async def answer(self, request: ProxyRequest) -> ProxyResponse | None:
        """None for a request that is the work's and not the script's."""
        address = urlsplit(request.url)
        if address.path == f"{PATH}.js":
            return ProxyResponse(200, "text/javascript; charset=utf-8", _SCRIPT)
        if address.path != PATH:
            return None
        if address.query not in self._loads:
            self._loads.add(address.query)
            self.load, self._orders = address.query, asyncio.Queue()
            self._arrived.set()
        if request.body:
            self._answers.put_nowait(request.body)
        order = ""
        # The last request of a page that has gone must take no order.
        orders = self._orders if address.query == self.load else asyncio.Queue()
        with contextlib.suppress(TimeoutError):
            async with asyncio.timeout(_POLL_SECONDS):
                order = await orders.get()
        return ProxyResponse(200, "text/plain", order.encode())

    async def arrival(self, seconds: float) -> bool:
        """Whether a page has appeared since the last `go`."""
        with contextlib.suppress(TimeoutError):
            async with asyncio.timeout(seconds):
                await self._arrived.wait()
        return self._arrived.is_set()

    async def go(self, url: str) -> bool:
        self._arrived.clear()
        self._orders.put_nowait(url.partition("#")[0])
        return await self.arrival(ANSWER_SECONDS)

    def close_windows(self) -> None:
        self._orders.put_nowait("close")

    async def snapshot(self) -> SeenPage | None:
        """None if the page hangs, or is one that the script is not in."""
        self._answers = answers = asyncio.Queue[bytes]()
        asked = None
        with contextlib.suppress(TimeoutError, ValidationError):
            async with asyncio.timeout(ANSWER_SECONDS):
                while answers.empty():
                    if asked != self.load:
                        asked = self.load
                        self._orders.put_nowait("snapshot")
                    await asyncio.sleep(0.03)
            return await asyncio.to_thread(SeenPage.model_validate_json, answers.get_nowait())
        return None
