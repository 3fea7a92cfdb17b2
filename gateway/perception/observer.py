"""A running guest as an instrument perceives it: its screen, its sound and how busy it is."""

import asyncio
import contextlib
import os
import time
from collections import deque
from collections.abc import AsyncIterator, Awaitable, Callable
from dataclasses import dataclass

from PIL import Image

from gateway.catalogue.machine_spec import USUAL_START_SECONDS, MachineSpec
from gateway.perception import activity
from gateway.perception.lettering import find_lettering
from gateway.perception.patterns import Sighting, find_stripes
from gateway.perception.signals import Pattern
from gateway.perception.tones import Samples, decode_pcm, is_audible
from gateway.replay.proxy import ProxyRequest, ProxyResponse, Responder
from gateway.runtimes.contract import SOUND_CHANNELS, SOUND_RATE, Guest
from gateway.sessions.performance import perform
from gateway.sessions.screen import Screen
from gateway.support.errors import LaunchError

START_SECONDS = USUAL_START_SECONDS
SOUND_START_SECONDS = 10
LOOK_INTERVAL = 0.1
GLANCE_INTERVAL = 0.04
IDLE_LOAD = 0.2
"""The share of one core below which a guest has nothing more to do."""

Aside = Callable[[ProxyRequest], Awaitable[ProxyResponse | None]]
"""Answers the requests that are no sign of the page's own activity, and passes on the rest."""

_BYTES_PER_SECOND = SOUND_RATE * SOUND_CHANNELS * 2
_KEPT_SOUND_BYTES = 60 * _BYTES_PER_SECOND


class SilentBrowserError(LaunchError):
    """The machine runs, but its browser wants no page. Its screen may show why."""

    def __init__(self, message: str, screenshot: Image.Image) -> None:
        super().__init__(message)
        self.screenshot = screenshot


@dataclass(frozen=True, eq=False)
class View:
    screenshot: Image.Image
    sightings: list[Sighting]

    def of(self, pattern: Pattern) -> list[Sighting]:
        return [each for each in self.sightings if each.pattern == pattern]


class Observer:
    guest: Guest
    screen: Screen

    def __init__(self, responder: Responder, aside: Aside | None = None) -> None:
        self._responder, self._aside = responder, aside
        self.asked = asyncio.Event()
        self.attentive = asyncio.Event()
        self._open_requests = 0
        self._last_request = time.monotonic()
        self._sound = bytearray()
        self._work: deque[tuple[float, float]] = deque(maxlen=200)
        self._view = View(Image.new("RGB", (1, 1)), [])
        self._pixels = b""
        self._looked_at = 0.0
        self._changed_at = time.monotonic()
        self._reads_letters = False

    @property
    def last_view(self) -> View | None:
        return self._view if self._pixels else None

    @property
    def tells_load(self) -> bool:
        """Whether the runtime says how busy the guest is."""
        return bool(self._work)

    def read_letters(self, wanted: bool) -> None:
        """Whether views also hold the patterns that are written as text."""
        if wanted != self._reads_letters:
            self._reads_letters, self._pixels = wanted, b""

    async def respond(self, request: ProxyRequest) -> ProxyResponse:
        """Holds the first page back until the sound is being recorded."""
        if self._aside and (answer := await self._aside(request)):
            return answer
        self.asked.set()
        await self.attentive.wait()
        self._open_requests += 1
        try:
            return await self._responder(request)
        finally:
            self._open_requests -= 1
            self._last_request = time.monotonic()

    async def look(self, interval: float = LOOK_INTERVAL) -> View:
        """The screen, `interval` after the last look. An unchanged screen is the same object."""
        await asyncio.to_thread(self._take_in, await self.glance(interval))
        return self._view

    async def glance(self, interval: float) -> Image.Image:
        """As `look`, for a screen with no patterns to find."""
        await asyncio.sleep(max(0, self._looked_at + interval - time.monotonic()))
        self._looked_at = time.monotonic()
        if not self.guest.running:
            raise LaunchError("The browser stopped.")
        screenshot = await self.screen.capture()
        await asyncio.to_thread(self._note_work)
        return screenshot

    async def click(self, x: int, y: int) -> None:
        """Then takes the pointer away, if it would hide part of what is to be seen."""
        await self.screen.click(x, y)
        if self.guest.draws_pointer:
            await asyncio.sleep(0.3)  # or an emulated tablet merges the release with the move
            await self.screen.move(0, 0)

    def _note_work(self) -> None:
        if (seconds := self.guest.processor_seconds()) is not None:
            self._work.append((time.monotonic(), seconds))

    def _take_in(self, screenshot: Image.Image) -> None:
        if (pixels := screenshot.tobytes()) != self._pixels:
            written = find_lettering(screenshot) if self._reads_letters else []
            if activity.differs_beyond_a_cursor(self._view.screenshot, screenshot):
                self._changed_at = time.monotonic()
            self._pixels, self._view = pixels, View(screenshot, find_stripes(screenshot) + written)

    def seconds_still(self) -> float:
        """With no request, and no change on the screen, up to the last `look`."""
        return min(self._looked_at - self._changed_at, self.seconds_without_requests())

    def seconds_without_requests(self) -> float:
        return 0 if self._open_requests else time.monotonic() - self._last_request

    def has_rested(self, seconds: float) -> bool:
        """Whether the guest asked for nothing and hardly worked for so long, up to the last look.

        Waiting for this, and not for the clock, keeps verdicts the same on a busy host.
        """
        slowdown = host_slowdown()
        seconds *= slowdown
        if self.seconds_without_requests() < seconds or not self._work:
            return False
        now, used = self._work[-1]
        for then, used_then in reversed(self._work):
            if now - then >= seconds:
                return 0 <= used - used_then < IDLE_LOAD / min(2, slowdown) * (now - then)
        return False

    async def record(self, reader: asyncio.StreamReader) -> None:
        with contextlib.suppress(OSError):
            while chunk := await reader.read(1 << 16):
                self._sound += chunk
                self.attentive.set()
                if len(self._sound) > _KEPT_SOUND_BYTES:
                    del self._sound[:_BYTES_PER_SECOND]

    def forget_sound(self) -> None:
        del self._sound[: self._whole_frames()]

    def sound(self) -> bytes:
        """The PCM since `forget_sound`; silence counts, so none at all means a broken line."""
        return bytes(self._sound)

    def is_sounding(self) -> bool:
        end = self._whole_frames()
        return is_audible(
            samples_of(bytes(self._sound[max(0, end - _BYTES_PER_SECOND // 5) : end]))
        )

    def _whole_frames(self) -> int:
        return len(self._sound) - len(self._sound) % (SOUND_CHANNELS * 2)


def host_slowdown() -> float:
    """Above 1 when the host is so overloaded that a starved guest could pass for an idle one."""
    return min(3, max(1, os.getloadavg()[0] / (os.cpu_count() or 1) / 2.5))


def samples_of(sound: bytes) -> Samples:
    return decode_pcm(sound, SOUND_CHANNELS)


@contextlib.asynccontextmanager
async def attend(
    spec: MachineSpec, url: str, responder: Responder, aside: Aside | None = None
) -> AsyncIterator[Observer]:
    """Launches the machine, and yields once its browser wants a page. Raises `LaunchError`."""
    senses = Observer(responder, aside)
    async with contextlib.AsyncExitStack() as stack:
        show = await stack.enter_async_context(perform(spec, url, senses.respond))
        senses.guest, senses.screen = show.guest, show.screen
        await senses.screen.move(0, 0)  # until a viewer moves it, the pointer is in the picture
        seconds = START_SECONDS * spec.slowness
        deadline = time.monotonic() + seconds
        while not senses.asked.is_set():
            if not senses.guest.running:
                said = senses.guest.last_output[-300:]
                raise LaunchError(f"The browser stopped before it asked for a page. {said}".strip())
            if time.monotonic() > deadline:
                message = (
                    f"The browser asked for no page in {seconds:g} seconds. "
                    "Check that it uses the proxy, or raise `start_seconds`."
                )
                raise SilentBrowserError(message, await senses.screen.capture())
            await asyncio.sleep(0.02)
        if spec.sound:
            reader, writer = await senses.guest.open_sound()
            stack.callback(writer.close)
            stack.callback(asyncio.create_task(senses.record(reader)).cancel)
            try:
                async with asyncio.timeout(SOUND_START_SECONDS):
                    await senses.attentive.wait()
            except TimeoutError:
                raise LaunchError("The machine's sound could not be recorded.") from None
        senses.attentive.set()
        yield senses
