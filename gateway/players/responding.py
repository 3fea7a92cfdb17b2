"""Answers a browser as a responder does, with the players added.

A player asks about a file at the file's own address, with `_gateway=WHAT` at the end of the
query. That works on any host, and relative references keep their meaning.
"""

import asyncio
import contextlib
import json
import mimetypes
import re
import zlib
from dataclasses import replace
from functools import partial
from pathlib import Path
from urllib.parse import unquote, urlsplit

from gateway.catalogue.urls import extension_of
from gateway.players.contract import HEAD_BYTES, Player, Players, player_folders, read_player
from gateway.players.converting import Deriver, Order, passing_derivatives
from gateway.players.loading import players_for
from gateway.players.pages import OWN_PATH, is_page, page_around, restored_page
from gateway.players.reports import REPORT_PATH
from gateway.replay.bodies import Body, FileSlice, whole
from gateway.replay.proxy import ProxyRequest, ProxyResponse, Responder
from gateway.support.errors import GatewayError

_QUESTION = re.compile(r"[?&]_gateway=([a-z0-9-]+)$")
_MAX_PAGE_BYTES = 20 << 20
_RESTORED_AT_ONCE_BYTES = 64 << 10
_TYPES = {
    **{name[1:]: value for name, value in mimetypes.MimeTypes().types_map[True].items()},
    **dict.fromkeys(("js", "mjs"), "text/javascript; charset=utf-8"),
    "wasm": "application/wasm",
}
_KEPT = (("Cache-Control", "max-age=3600"),)
# The rights in a work may change at any moment.
_NOT_KEPT = (("Cache-Control", "no-store"),)
_VARIES = (("Vary", "Accept"),)


def is_for_players(url: str) -> bool:
    """Whether it is a player that asks, and not the work."""
    return urlsplit(url).path.startswith((OWN_PATH, REPORT_PATH)) or bool(_QUESTION.search(url))


def file_asked_about(url: str) -> str:
    return _QUESTION.sub("", url)


def with_players(
    responder: Responder,
    player: str | None,
    *,
    own: Path | None = None,
    derive: Deriver | None = None,
) -> Responder:
    """`player` is that key of a machine's definition, and `own` the home's folder of players."""
    return (
        _Restorer(responder, player, own, derive or passing_derivatives()) if player else responder
    )


def as_period_browser(responder: Responder, need: str) -> Responder:
    """With only the player that answers scripts as an old browser did, and no plug-in. Blocks."""
    for player in map(read_player, player_folders()):
        if need in player.manifest.plays and player.manifest.only_for:
            name, alone = player.manifest.only_for[0], Players((player,))
            return _Restorer(responder, name, None, passing_derivatives(), alone)
    return responder


class _Restorer:
    def __init__(
        self,
        inner: Responder,
        player: str,
        own: Path | None,
        derive: Deriver,
        players: Players | None = None,
    ) -> None:
        self._inner, self._player, self._own, self._derive = inner, player, own, derive
        self._players = players

    async def __call__(self, request: ProxyRequest) -> ProxyResponse:
        path = urlsplit(request.url).path
        if path == REPORT_PATH:
            return ProxyResponse(204, headers=_NOT_KEPT)
        if path.startswith(OWN_PATH):
            return await asyncio.to_thread(self._own_file, unquote(path.removeprefix(OWN_PATH)))
        if question := _QUESTION.search(request.url):
            return await self._answer(request, question[1])
        response = await self._inner(request)
        accepted = request.headers.get("accept", "text/html")
        # What a script or a Flash movie loads is data, whatever its label says.
        opened = "text/html" in accepted and "x-requested-with" not in request.headers
        if not opened and not accepted.startswith("image/"):
            return response
        taker = await self._taker(request.url, response)
        if taker and opened and "accept" in request.headers:
            return ProxyResponse(200, "text/html", page_around(request.url, self._player), _VARIES)
        for name, recipe in taker.manifest.recipes.items() if taker and not opened else ():
            if recipe.for_pictures:
                return await self._derived(Order(request.url, response.body, name, recipe))
        if not opened or not is_page(response.media_type) or len(response.body) > _MAX_PAGE_BYTES:
            return response
        page, players = await whole(response.body), await self._loaded()
        restore = partial(restored_page, page, response.media_type or "", self._player, players)
        at_once = len(page) <= _RESTORED_AT_ONCE_BYTES
        return replace(response, body=restore() if at_once else await asyncio.to_thread(restore))

    async def _loaded(self) -> Players:
        if not self._players:
            self._players = await asyncio.to_thread(players_for, self._player, self._own)
        return self._players

    async def _taker(self, url: str, response: ProxyResponse) -> Player | None:
        if response.status != 200:
            return None
        # An artist may have meant the garbage that a film makes when it is served as a page.
        if is_page(response.media_type) and extension_of(url) in ("", "html", "htm"):
            return None
        return (await self._loaded()).taking(await _head_of(response.body), extension_of(url))

    async def _answer(self, request: ProxyRequest, question: str) -> ProxyResponse:
        url = file_asked_about(request.url)
        response = await self._inner(ProxyRequest("GET", url, request.headers))
        if 300 <= response.status < 400:
            return replace(response, headers=_asking_again(response.headers, question))
        if response.status != 200:
            return response
        taker = await self._taker(url, response)
        if question == "about":
            about = {"player": taker and taker.id, "type": response.media_type or ""}
            return ProxyResponse(200, "application/json", json.dumps(about).encode())
        if not taker or question not in taker.manifest.recipes:
            return ProxyResponse(422, "text/plain", b"No player can convert this file so.")
        order = Order(url, response.body, question, taker.manifest.recipes[question])
        return await self._derived(order)

    async def _derived(self, order: Order) -> ProxyResponse:
        try:
            return ProxyResponse(200, order.recipe.media_type, await self._derive(order), _NOT_KEPT)
        except GatewayError as error:
            return ProxyResponse(422, "text/plain; charset=utf-8", str(error).encode(), _NOT_KEPT)

    def _own_file(self, name: str) -> ProxyResponse:
        players = self._players or players_for(self._player, self._own)
        if name == f"{self._player}.js":
            return ProxyResponse(200, _TYPES["js"], players.script, _KEPT)
        player_id, _, rest = name.partition("/")
        with contextlib.suppress(OSError, ValueError):
            if (player := players.named(player_id)) and (path := player.file(rest)):
                media_type = _TYPES.get(path.suffix[1:], "application/octet-stream")
                return ProxyResponse(
                    200, media_type, FileSlice(path, 0, path.stat().st_size), _KEPT
                )
        return ProxyResponse(404, "text/plain", b"No player has this file.")


def _asking_again(
    headers: tuple[tuple[str, str], ...], question: str
) -> tuple[tuple[str, str], ...]:
    return tuple(
        (name, f"{value}{'&' if '?' in value else '?'}_gateway={question}")
        for name, value in headers
        if name.lower() == "location"
    )


async def _head_of(body: Body) -> bytes:
    """Worlds were often served packed, with nothing to say so."""
    size = HEAD_BYTES
    head = body[:size] if isinstance(body, bytes) else await asyncio.to_thread(body.read, 0, size)
    with contextlib.suppress(zlib.error):
        if head.startswith(b"\x1f\x8b"):
            return zlib.decompressobj(31).decompress(head, size)
    return head
