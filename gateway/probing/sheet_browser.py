"""Leads one browser from sheet to sheet by clicking, and replaces it when it goes wrong.

Between two sheets it shows the lobby: one pattern, down the whole window. Arriving there
proves that the browser is alive and that no dialog holds it.
"""

import asyncio
import contextlib
import secrets
import time
from collections import deque
from dataclasses import dataclass
from pathlib import Path
from typing import Self
from urllib.parse import urlsplit

from PIL import Image

from gateway.catalogue.machine_spec import MachineSpec
from gateway.perception.observer import (
    GLANCE_INTERVAL,
    START_SECONDS,
    Observer,
    SilentBrowserError,
    View,
    attend,
    host_slowdown,
)
from gateway.perception.patterns import Sighting
from gateway.perception.signals import Dealer, Pattern
from gateway.players.responding import with_players
from gateway.probing import markup
from gateway.probing.following import CLICK, GESTURES
from gateway.probing.going_back import WayBack, cancel_dialog
from gateway.probing.lobby import Lobby
from gateway.probing.markings import CELLS, HOST, LETTERS, Marking, picture_at
from gateway.probing.pace import Pace
from gateway.replay.proxy import ProxyRequest, ProxyResponse, Responder
from gateway.support.errors import GatewayError, LaunchError
from gateway.support.vendor_assets import vendor_folder

UNTOUCHED_HOST = "untouched.test"

SHEET_SECONDS = 20
LEAVE_SECONDS = 10
NOT_FOUND = ProxyResponse(404, "text/plain", b"Not found")

_STILL_SECONDS = 1
"""A page that has not changed for so long has all been drawn."""
STUCK_SECONDS = 4
"""A browser that is idle for so long, and lacks its page, may be waiting in a dialog."""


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
    marking: Marking = CELLS
    width: int = 1

    @property
    def url(self) -> str:
        return f"{self.folder}index.html"

    @property
    def ruler_html(self) -> str:
        return self.marking.link(self.ruler, self.exit_url, self.width)

    def is_whole(self, view: View, rows: int) -> bool:
        """Whether every ruler of a sheet of so many rows is there, and uncut."""
        rulers = view.of(self.ruler)
        if len(rulers) != rows + 1:
            return False
        widths = [each.right - each.left for each in rulers]
        return max(widths) - min(widths) <= 4  # dithering frays each end


def html_response(html: str) -> ProxyResponse:
    return ProxyResponse(200, "text/html", html.encode())


class SheetBrowser:
    senses: Observer
    _entered: View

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
        self.greeting_seconds = 0.0
        """How long after its first request a window of its own still covered the page."""
        self.pace = Pace()
        self.dialogs = 0
        """How many have been dismissed since the last sheet was entered."""
        self.bears_broken_files = True
        self._silent_screen: Image.Image | None = None
        self._marking: Marking | None = None
        self._gestures = deque([CLICK])
        """The first is the one that worked last."""
        self._way_back = WayBack()
        self._came_back = self._has_started = False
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

    @property
    def marking(self) -> Marking:
        return self._marking or CELLS

    @property
    def last_screen(self) -> Image.Image | None:
        """What the latest browser showed, even if it has been closed."""
        view = self.senses.last_view if self._has_started else None
        return self._silent_screen or (view.screenshot if view else None)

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
            started = time.monotonic()
            if not self._marking:
                await self._find_marking()
            await self._wait_for(self._lobby.pattern, START_SECONDS)
            await self._measure_window(started)
        except (LaunchError, SheetError) as error:
            await self.close()
            raise ControlError(f"The control page did not appear. {error}") from error

    def place(self, *, untouched: bool = False) -> Place:
        host = UNTOUCHED_HOST if untouched else HOST
        exit_url = f"http://{HOST}/{self._next_token}/lobby.html"
        return Place(
            f"http://{host}/{self._token}/",
            self.dealer.pattern(),
            exit_url,
            self.marking,
            max(1, self.window[0] - 2 * markup.GUTTER),
        )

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
        self.dialogs = 0
        if in_sight:
            self._entered = await self._wait_for(
                place.ruler, SHEET_SECONDS, click=self._lobby.pattern, dismiss=True
            )

    async def leave(self, place: Place) -> None:
        """Clicks through to the next lobby. Raises `SheetError` or `LaunchError`."""
        if not self._launch:
            return
        self._turn_page(self._next_token)
        started = time.monotonic()
        await self._wait_for(self._lobby.pattern, LEAVE_SECONDS, click=place.ruler)
        self.pace.note_page_turn(time.monotonic() - started)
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

        Says whether the file had taken the sheet's place. A browser that no key brings back is
        closed, and the next sheet gets a new one.
        """
        self._came_back = True
        is_back, had_left = await self._way_back.take(
            self.senses, self._entered, place.ruler, self.pace.factor
        )
        if not is_back:
            await self.close()
        return had_left

    async def dismiss(self) -> bool:
        """Says whether there seems to have been a dialog."""
        was_there = await cancel_dialog(self.senses, self._fair(_STILL_SECONDS))
        self.dialogs += was_there
        return was_there

    async def click(self, stripes: Sighting) -> None:
        """On the link that follows a sheet's first ruler."""
        await self._gestures[0].follow(self.senses, stripes, skip=1)

    def _fair(self, seconds: float) -> float:
        return seconds * max(1, self.spec.slowness, self.pace.factor)

    def _turn_page(self, token: str | None = None) -> None:
        """No address is used twice, so nothing can come from the browser's cache."""
        self._token, self._next_token = token or secrets.token_hex(4), secrets.token_hex(4)
        self._lobby = Lobby(self.dealer, self._marking)
        self._lobby_url = f"http://{HOST}/{self._token}/lobby.html"

    async def _start(self, url: str, sheet: Responder | None = None) -> None:
        await self.close()
        self._launch, self._sheet = contextlib.AsyncExitStack(), sheet
        self._silent_screen, self._came_back, self._has_started = None, False, False
        try:
            launching = attend(self.spec, url, self._respond)
            self.senses = await self._launch.enter_async_context(launching)
        except BaseException as error:
            if isinstance(error, SilentBrowserError):
                self._silent_screen = error.screenshot
            await self.close()
            raise
        self._has_started = True
        self.senses.read_letters(self._marking in (None, LETTERS))

    async def _respond(self, request: ProxyRequest) -> ProxyResponse:
        address = urlsplit(request.url)
        self.other_hosts |= {address.hostname} - {HOST, UNTOUCHED_HOST}
        # Some browsers try https first, so the scheme is not compared.
        is_lobby = address[1:3] == urlsplit(self._lobby_url)[1:3]
        self._requests += is_lobby or address.path.startswith(f"/{self._token}/")
        if is_lobby:
            return html_response(self._lobby.html(f"http://{HOST}/{self._token}/index.html"))
        if address.path.startswith("/marks/"):
            picture = await asyncio.to_thread(picture_at, address.path)
            return ProxyResponse(200, "image/gif", picture) if picture else NOT_FOUND
        return await self._sheet(request) if self._sheet else NOT_FOUND

    async def _find_marking(self) -> None:
        """Without coloured cells, it goes on to a lobby in the best marking that was drawn."""
        first = self._lobby
        shown = await self._best_drawn()
        self._marking = shown
        self.senses.read_letters(shown is LETTERS)
        if shown is not CELLS:
            self._gestures = deque(GESTURES if shown is LETTERS else [CLICK])
            door = f"http://{HOST}/{self._token}/index.html"
            self._turn_page()
            self._lobby_url = door
            await self._wait_for(self._lobby.pattern, SHEET_SECONDS, click=first.patterns[shown])
            self._gestures = deque([self._gestures[0]])

    async def _best_drawn(self) -> Marking:
        started, seconds = time.monotonic(), self._fair(START_SECONDS)
        while not (shown := self._lobby.shown(await self.senses.look(GLANCE_INTERVAL))):
            if time.monotonic() - started > seconds:
                raise SheetError(
                    f"The browser asked for it, but did not show the page in {seconds:g} seconds: "
                    "neither its coloured cells, nor its GIF, nor its text. "
                    "Check that its window opens, and that nothing covers it."
                )
            if self._is_idle(STUCK_SECONDS):
                await self.dismiss()
        self.pace.note_page_turn(time.monotonic() - started)
        # Text comes before pictures.
        deadline = time.monotonic() + self._fair(SHEET_SECONDS)
        while shown is not CELLS and time.monotonic() < deadline:
            if self._is_idle(_STILL_SECONDS):
                break
            shown = self._lobby.shown(await self.senses.look(GLANCE_INTERVAL)) or shown
        return shown

    def _is_idle(self, seconds: float) -> bool:
        """A slow guest's screen also stands still, but its processor does not."""
        is_still = self.senses.seconds_still() > self._fair(seconds) * host_slowdown()
        return is_still and (self.senses.has_rested(0.5) or not self.senses.tells_load)

    async def _wait_for(
        self, pattern: Pattern, seconds: float, click: Pattern | None = None, dismiss: bool = False
    ) -> View:
        seconds = self._fair(seconds)
        deadline, next_click, requests = time.monotonic() + seconds, 0.0, self._requests
        while not (view := await self.senses.look(GLANCE_INTERVAL)).of(pattern):
            if time.monotonic() > deadline:
                what = (
                    "show the page" if self._requests > requests or not click else "follow a link"
                )
                raise SheetError(f"The browser did not {what} in {seconds:g} seconds.")
            # A browser drops a click that comes just as a page appears. But once it has asked
            # for the next page, another click would land on that one.
            door = view.of(click) if click and self._requests == requests else []
            if door and time.monotonic() > next_click:
                self._gestures.rotate(-bool(next_click))
                await self._follow(door[0])
                next_click = time.monotonic() + max(self._fair(1.5), self.pace.page_turn)
            elif dismiss and self._is_idle(STUCK_SECONDS):
                await self.dismiss()
        return view

    async def _follow(self, link: Sighting) -> None:
        """On coming back, the link to the file is still selected, and a ruler is next."""
        gesture, came_back, self._came_back = self._gestures[0], self._came_back, False
        await gesture.follow(self.senses, link, skip=1 - gesture.to_first if came_back else 0)

    async def _measure_window(self, started: float) -> None:
        """Waits for the browser to finish starting, since its window may still be growing."""
        deadline = time.monotonic() + 8
        while time.monotonic() < deadline:
            is_covered = await asyncio.to_thread(self._lobby.is_covered, await self.senses.look())
            if is_covered:
                self.greeting_seconds = time.monotonic() - started
            elif self.senses.has_rested(0.3):
                break
        area = await asyncio.to_thread(self._lobby.page_area, await self.senses.look(0))
        if not area:
            raise SheetError("It came and went.")
        self.page_area = area
