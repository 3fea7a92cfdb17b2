"""Leads one browser from sheet to sheet by clicking, and replaces it when it goes wrong.

Between two sheets it shows the lobby: a page of stripes that fills the window. Arriving there
proves that the browser is alive and that no dialog holds it.
"""

import asyncio
import contextlib
import secrets
import time
from dataclasses import dataclass
from pathlib import Path
from typing import Self
from urllib.parse import urlsplit

from gateway.catalogue.machine_spec import MachineSpec
from gateway.perception.observer import GLANCE_INTERVAL, START_SECONDS, Observer, View, attend
from gateway.perception.patterns import Sighting
from gateway.perception.signals import Dealer, Pattern
from gateway.players.responding import with_players
from gateway.probing import markup
from gateway.replay.proxy import ProxyRequest, ProxyResponse, Responder
from gateway.support.errors import GatewayError, LaunchError
from gateway.support.vendor_assets import vendor_folder

HOST = "specimens.test"
"""A machine may allow sound without a click here, so that formats can be told from that rule."""
UNTOUCHED_HOST = "untouched.test"

SHEET_SECONDS = 20
LEAVE_SECONDS = 10
NOT_FOUND = ProxyResponse(404, "text/plain", b"Not found")

_ESCAPE, _BACKSPACE, _ALT, _LEFT = 0xFF1B, 0xFF08, 0xFFE9, 0xFF51


class ControlError(GatewayError):
    """The instrument cannot trust itself on this machine, so the whole run is void."""


class SheetError(GatewayError):
    """A crash, a dialog or a time-out spoiled one sheet."""


@dataclass(frozen=True)
class Place:
    """Where a sheet is served, and the ruler that marks it and leads out of it."""

    folder: str
    ruler: Pattern
    exit_url: str

    @property
    def url(self) -> str:
        return f"{self.folder}index.html"

    @property
    def ruler_html(self) -> str:
        return markup.link_stripes(self.ruler, self.exit_url)

    def is_whole(self, view: View, rows: int) -> bool:
        """Whether every ruler of a sheet of so many rows is there, and uncut."""
        rulers = view.of(self.ruler)
        if len(rulers) != rows + 1:
            return False
        widths = [each.right - each.left for each in rulers]
        return max(widths) - min(widths) <= 2


def html_response(html: str) -> ProxyResponse:
    return ProxyResponse(200, "text/html", html.encode())


class SheetBrowser:
    senses: Observer

    def __init__(
        self,
        spec: MachineSpec,
        dealer: Dealer,
        *,
        ruffle: bool = False,
        player: str | None = None,
        own_players: Path | None = None,
    ) -> None:
        self.spec = spec
        self.dealer = dealer
        self.page_area = (0, 0, 0, 0)
        """Left, top, right and bottom of the space that the browser gives a page."""
        self.other_hosts: set[str | None] = set()
        """Hosts that the browser contacted of its own accord."""
        self._player = player or ("ruffle" if ruffle else None)
        self._own_players = own_players
        self._launch: contextlib.AsyncExitStack | None = None
        self._sheet: Responder | None = None
        self._requests = 0
        self._turn_page()

    @property
    def window(self) -> markup.Size:
        left, top, right, bottom = self.page_area
        return right - left, bottom - top

    async def __aenter__(self) -> Self:
        return self

    async def __aexit__(self, *_: object) -> None:
        await self.close()

    async def close(self) -> None:
        launch, self._launch, self._sheet = self._launch, None, None
        if launch:
            await launch.aclose()

    async def open(self) -> None:
        """Launches a browser into the lobby, unless one is there. Raises `ControlError`."""
        if self._launch and self.senses.guest.running:
            return
        if self._player and not await asyncio.to_thread(vendor_folder("ruffle").is_dir):
            raise ControlError("Ruffle is missing from this installation. Reinstall the gateway.")
        try:
            await self._start(self._lobby_url)
            await self._wait_for(self._lobby, START_SECONDS)
            await self._measure_window()
        except (LaunchError, SheetError) as error:
            await self.close()
            raise ControlError(f"The control page did not appear. {error}") from error

    def place(self, *, untouched: bool = False) -> Place:
        host = UNTOUCHED_HOST if untouched else HOST
        exit_url = f"http://{HOST}/{self._next_token}/lobby.html"
        return Place(f"http://{host}/{self._token}/", self.dealer.pattern(), exit_url)

    async def enter(self, place: Place, sheet: Responder, *, in_sight: bool = True) -> None:
        """Returns once the first ruler shows, if it is to stay `in_sight`.

        Raises `SheetError` or `LaunchError`.
        """
        sheet = with_players(sheet, self._player, own=self._own_players)
        if urlsplit(place.folder).hostname == UNTOUCHED_HOST:
            await self._start(place.url, sheet)
        else:
            await self.open()
            self._sheet = sheet
            self.senses.forget_sound()
        if in_sight:
            await self._wait_for(place.ruler, SHEET_SECONDS, click=self._lobby)

    async def leave(self, place: Place) -> None:
        """Clicks through to the next lobby. Raises `SheetError` or `LaunchError`."""
        self._turn_page(self._next_token)
        await self._wait_for(self._lobby, LEAVE_SECONDS, click=place.ruler)
        self._sheet = None
        # Sound that outlives its sheet must not be credited to the next one.
        deadline = time.monotonic() + 3
        while self.senses.is_sounding():
            if time.monotonic() > deadline:
                await self.close()
                return
            await asyncio.sleep(GLANCE_INTERVAL)

    async def come_back(self, place: Place) -> bool:
        """After a link to a file: dismisses an offer to save it, or else goes back from it.

        Says whether the file had taken the sheet's place.
        """
        for keys in ((_ESCAPE,), (_BACKSPACE,), (_ALT, _LEFT)):
            await self.senses.screen.press(*keys)
            pressed = time.monotonic()
            while (waited := time.monotonic() - pressed) < 3:
                if (await self.senses.look(GLANCE_INTERVAL)).of(place.ruler):
                    return keys != (_ESCAPE,)
                if waited > 0.25 and self.senses.has_rested(0.25):
                    break
        return True

    async def click(self, stripes: Sighting) -> None:
        """On the link of `markup.link_stripes`."""
        await self.senses.click(stripes.centre[0], stripes.top + 5)

    def _turn_page(self, token: str | None = None) -> None:
        """No address is used twice, so nothing can come from the browser's cache."""
        self._token, self._next_token = token or secrets.token_hex(4), secrets.token_hex(4)
        self._lobby = self.dealer.pattern()
        self._lobby_url = f"http://{HOST}/{self._token}/lobby.html"

    async def _start(self, url: str, sheet: Responder | None = None) -> None:
        await self.close()
        self._launch, self._sheet = contextlib.AsyncExitStack(), sheet
        try:
            launching = attend(self.spec, url, self._respond)
            self.senses = await self._launch.enter_async_context(launching)
        except BaseException:
            await self.close()
            raise

    async def _respond(self, request: ProxyRequest) -> ProxyResponse:
        address = urlsplit(request.url)
        self._requests += address.path.startswith(f"/{self._token}/")
        self.other_hosts |= {address.hostname} - {HOST, UNTOUCHED_HOST}
        # Some browsers try https first, so the scheme is not compared.
        if address[1:3] == urlsplit(self._lobby_url)[1:3]:
            door = f"http://{HOST}/{self._token}/index.html"
            return html_response(markup.page(markup.link_stripes(self._lobby, door, lines=150)))
        return await self._sheet(request) if self._sheet else NOT_FOUND

    async def _wait_for(
        self, pattern: Pattern, seconds: float, click: Pattern | None = None
    ) -> None:
        seconds *= max(1, self.spec.slowness)
        deadline, next_click, requests = time.monotonic() + seconds, 0.0, self._requests
        while not (view := await self.senses.look(GLANCE_INTERVAL)).of(pattern):
            if time.monotonic() > deadline:
                raise SheetError(f"The browser did not show the page in {seconds:g} seconds.")
            # A browser drops a click that comes just as a page appears. But once it has asked
            # for the next page, another click would land on that one.
            door = view.of(click) if click and self._requests == requests else []
            if door and time.monotonic() > next_click:
                await self.click(door[0])
                next_click = time.monotonic() + 1.5 * max(1, self.spec.slowness)

    async def _measure_window(self) -> None:
        """Waits for the browser to finish starting, since its window may still be growing."""
        deadline = time.monotonic() + 8
        while not self.senses.has_rested(0.3) and time.monotonic() < deadline:
            await self.senses.look()
        lobby = (await self.senses.look()).of(self._lobby)
        if not lobby:
            raise SheetError("It came and went.")
        self.page_area = (lobby[0].left, lobby[0].top, lobby[0].right, lobby[-1].bottom)
