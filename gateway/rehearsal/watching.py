"""Watches one browser show a work's main page, with no agent in the guest."""

import asyncio
import time
from collections.abc import Callable
from dataclasses import dataclass

from PIL import Image

from gateway.catalogue.machine_spec import MachineSpec
from gateway.catalogue.surveys import Stage
from gateway.catalogue.watching import Action, Sight
from gateway.perception.observer import Observer, attend, host_slowdown, samples_of
from gateway.perception.tones import is_audible
from gateway.rehearsal import steps
from gateway.rehearsal.page_area import PageArea
from gateway.rehearsal.recording import Recording
from gateway.rehearsal.requests import RequestLog
from gateway.sessions.screen import png_bytes
from gateway.support.errors import LaunchError

STAY_SECONDS = 30
"""How long a browser must survive a work."""
LOAD_SECONDS = 40
IDLE_SECONDS = 2.5

_QUIET_SECONDS = 1
_BUSY_SECONDS = 4
"""A work that moves never rests, but it does stop asking for files."""
_TIMER_SECONDS = 5
"""A blank page gets longer, since many works begin with a timer."""
_PAINT_SECONDS = 20
"""A blank page in a busy browser may be a heavy one."""
_PLAYER_SECONDS = 20
_MAX_DIALOGS = 4
_SPARE = 1.3


@dataclass(frozen=True)
class Showing:
    sight: Sight
    screenshot: bytes
    """A PNG of the page."""
    preview: bytes


@dataclass(frozen=True)
class Viewing:
    """What to watch, and for how long."""

    url: str
    stage: Stage
    log: RequestLog
    has_player: bool = False
    """A stand-in is to play something on the page, and will report."""
    stay_seconds: float = STAY_SECONDS


async def watch(
    browser: MachineSpec, area: PageArea, viewing: Viewing, on_rest: Callable[[], None]
) -> Showing:
    """`on_rest` is called once the guest needs next to no processor for the rest of its stay.

    Raises `LaunchError` if the browser never asked for the page.
    """
    log = viewing.log
    async with attend(browser, viewing.url, log.respond, log.aside) as senses:
        watcher = _Watcher(senses, area, viewing, browser.slowness)
        try:
            await watcher.run(on_rest)
        except LaunchError:
            await asyncio.sleep(0.5)  # its screen goes a moment before it is known to have ended
            if senses.guest.running:
                raise
            watcher.note(crashed=True)
        heard = await asyncio.to_thread(lambda: is_audible(samples_of(senses.sound())))
    watcher.note(sound=heard, missed=tuple(log.missed), reports=tuple(log.reports))
    return await asyncio.to_thread(watcher.showing)


class _Watcher:
    def __init__(self, senses: Observer, area: PageArea, viewing: Viewing, slowness: float) -> None:
        self._senses, self._area, self._viewing = senses, area, viewing
        self._slowness = max(1, slowness)
        self._recording = Recording(senses, area, viewing.stage.main_box)
        self._started = time.monotonic()
        self._sight = Sight()
        self._still: tuple[float, Image.Image] | None = None

    @property
    def _seconds(self) -> float:
        return time.monotonic() - self._started

    def note(self, **found: object) -> None:
        self._sight = self._sight.model_copy(update=found)

    async def run(self, on_rest: Callable[[], None]) -> None:
        recording = self._recording
        await self._load()
        for _ in range(min(self._viewing.stage.dialogs, _MAX_DIALOGS)):
            await self._senses.screen.press(steps.ENTER)
            await recording.look(0.7)
        recording.forget()
        changes = await recording.count_changes(IDLE_SECONDS if self._viewing.stage.lively else 0)
        self._sight = await asyncio.to_thread(recording.first_sight, changes)
        self._keep_still()
        await self._take_steps()
        self.note(ink=recording.most_ink)
        await self._stay(on_rest)

    async def _load(self) -> None:
        senses, recording, viewing = self._senses, self._recording, self._viewing
        while self._seconds < LOAD_SECONDS * self._slowness * host_slowdown():
            await recording.look(0.4)
            quiet = senses.seconds_without_requests() / self._slowness / host_slowdown()
            if not viewing.log.has_asked or self._seconds < self._area.greeting_seconds * _SPARE:
                continue
            if viewing.has_player and not viewing.log.reports and quiet < _PLAYER_SECONDS:
                continue
            recording.forget()
            if not recording.ink or recording.main_drawn is False:
                idle = senses.has_rested(_TIMER_SECONDS if viewing.stage.lively else _QUIET_SECONDS)
                if idle or quiet > (2 * _TIMER_SECONDS if recording.ink else _PAINT_SECONDS):
                    return
            elif senses.has_rested(_QUIET_SECONDS) or quiet > _BUSY_SECONDS:
                return

    async def _take_steps(self) -> None:
        answers: dict[Action, float] = {}
        for step in self._viewing.stage.steps:
            await steps.take(step, self._senses.screen, self._area)
            changes = [await self._recording.look(keep=True) for _ in range(4)]
            answers[step.action] = round(max(answers.get(step.action, 0), *changes), 5)
            self.note(answers=answers)
            if step.action is not Action.CLICK:
                self._keep_still()

    async def _stay(self, on_rest: Callable[[], None]) -> None:
        late = 0
        await self._recording.look(1)
        # On a busy host the steps can use up the stay, and a slow browser has yet to move.
        extra = IDLE_SECONDS if self._viewing.stay_seconds and not self._sight.changes else 0
        until = max(self._viewing.stay_seconds, self._seconds + extra)
        while self._seconds < until:
            # An uneven pace, which nothing that blinks can keep step with.
            late += bool(await self._recording.look(2.3 if late > 1 else 0.7))
            self.note(late_changes=late)
            if not self._still or not self._still[0]:
                self._keep_still()
            if self._senses.has_rested(_QUIET_SECONDS):
                if not self._viewing.stage.lively:
                    return
                on_rest()

    def _keep_still(self) -> None:
        """The first screen, unless a later one shows far more."""
        if not self._still or self._recording.ink > 2 * self._still[0]:
            self._still = self._recording.ink, self._recording.frame

    def showing(self) -> Showing:
        recording = self._recording
        self.note(
            late_ink=recording.most_ink,
            main_drawn=recording.main_drawn,
            seconds=round(self._seconds, 1),
        )
        still = self._still[1] if self._still else recording.frame
        return Showing(self._sight, png_bytes(still), recording.preview())
