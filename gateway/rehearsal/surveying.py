"""Goes through a work in an instrumented Chromium: past its splash pages, and a few links on."""

import asyncio
import time
from dataclasses import dataclass, field

from gateway.catalogue.machine_spec import MachineSpec
from gateway.catalogue.surveys import FORWARD_SECONDS, INVITATION, Kind, SeenPage, Thing, Visited
from gateway.catalogue.urls import host_of, loose_key
from gateway.catalogue.watching import Action, Sight, Step
from gateway.perception.observer import Observer, attend, host_slowdown
from gateway.rehearsal import steps
from gateway.rehearsal.page_area import PageArea
from gateway.rehearsal.recording import Recording
from gateway.rehearsal.requests import RequestLog
from gateway.rehearsal.survey_channel import SurveyChannel
from gateway.replay.proxy import ProxyRequest, ProxyResponse, Responder

MAX_SPLASH_PAGES = 2
MAX_LINKS = 3
MAX_CONTROLS = 3

_FLAGS = ("--autoplay-policy=no-user-gesture-required", "--disable-popup-blocking")
_LOAD_SECONDS = 20
_PAINT_SECONDS = 3
_SPLASH_LETTERS = 600
_SPLASH_LINKS = 5


@dataclass
class Tour:
    """The last page that is `on_the_way` is the main one."""

    pages: list[Visited] = field(default_factory=list)
    steps: tuple[Step, ...] = ()
    control: Sight | None = None
    missed: tuple[str, ...] = ()


def survey_browser(visitors: MachineSpec) -> MachineSpec | None:
    """The Chromium that stands for a visitor's, letting works open windows and make sound."""
    for browser in visitors.browsers:
        if browser.command and "chromium" in browser.command[0]:
            program, *rest = browser.command
            return browser.model_copy(update={"command": [program, *_FLAGS, *rest]})
    return None


async def survey(browser: MachineSpec, area: PageArea, url: str, archive: Responder) -> Tour:
    """It has no pages if `url` is not one. Raises `LaunchError`."""
    channel = SurveyChannel(archive)
    log = RequestLog(channel.pages, url, area.background_hosts)
    async with attend(browser, url, log.respond, channel.answer) as senses:
        surveyor = _Surveyor(senses, area, channel, archive)
        if await surveyor.is_page(url) and await channel.arrival(_LOAD_SECONDS):
            await surveyor.run()
    surveyor.tour.missed = tuple(log.missed)
    return surveyor.tour


class _Surveyor:
    def __init__(
        self, senses: Observer, area: PageArea, channel: SurveyChannel, archive: Responder
    ) -> None:
        self._senses, self._area, self._channel, self._archive = senses, area, channel, archive
        self.tour = Tour()
        self._known: set[str] = set()

    async def is_page(self, url: str) -> bool:
        response = await self._archive(ProxyRequest("GET", url))
        return not response.missing and _is_html(response)

    async def run(self) -> None:
        main = await self._explore()
        for _ in range(MAX_SPLASH_PAGES):
            way_on = main and await self._way_on(main)
            if not (main and way_on and (behind := await self._glance_at(way_on))):
                break
            if not _is_forwarding(main.page) and not _is_richer(behind, main.page):
                self.tour.pages.append(Visited(page=behind))
                break
            main = await self._explore() or main
        for link in await self._links(main.page, MAX_LINKS) if main else ():
            if page := await self._glance_at(link.url):
                self.tour.pages.append(Visited(page=page))

    async def _settle(self, quiet: float) -> None:
        started = time.monotonic()
        while (waited := time.monotonic() - started) < _LOAD_SECONDS:
            if min(waited, self._senses.seconds_without_requests()) > quiet:
                return
            await asyncio.sleep(0.1)

    async def _until_painted(self, recording: Recording, seconds: float) -> None:
        """A heavy page has loaded long before it is on the screen."""
        started = time.monotonic()
        await recording.look(0)
        while not self._senses.has_rested(0.5):
            most = (seconds if recording.ink else _LOAD_SECONDS / 2) * host_slowdown()
            if time.monotonic() - started >= most:
                break
            await recording.look()
        recording.forget()

    async def _glance_at(self, url: str) -> SeenPage | None:
        self._known.add(loose_key(url))
        self._channel.close_windows()
        if not await self._channel.go(url):
            return None
        await self._settle(0.7)
        return await self._channel.snapshot()

    async def _explore(self) -> Visited | None:
        """Watches the page that is open, and tries it."""
        channel = self._channel
        await self._settle(1)
        await channel.snapshot()  # it gives players their room, which moves things
        first, load = await channel.snapshot(), channel.load
        recording = Recording(self._senses, self._area, None)
        await self._until_painted(recording, _PAINT_SECONDS if first and not first.timers else 0)
        changes = await recording.count_changes(2 if first and first.timers else 0)
        if not first or not (page := await channel.snapshot()):
            return None
        if channel.load != load:  # it has moved on by itself
            return await self._explore() if self._moves_on(first) else None
        self._known.add(loose_key(page.url))
        control = await asyncio.to_thread(recording.first_sight, changes)
        visited = Visited(page=page, on_the_way=True, moves=page.edits > first.edits)
        self.tour.control, self.tour.steps = control, ()
        visited = await self._try(visited)
        self.tour.pages.append(visited)
        return visited

    def _moves_on(self, page: SeenPage) -> bool:
        """A slide show turns for ever, so its first pages stand for it."""
        self.tour.pages.append(Visited(page=page, on_the_way=True))
        return len(self.tour.pages) <= MAX_SPLASH_PAGES + 1

    async def _try(self, visited: Visited) -> Visited:
        page, load = visited.page, self._channel.load
        controls = sorted(filter(steps.in_sight, page.of(Kind.CONTROL)), key=_appeal, reverse=True)
        clicks = [Step(action=Action.CLICK, box=each.box) for each in controls[:MAX_CONTROLS]]
        usual, repeatable, answers = steps.steps_for(page), list[Step](), False
        for step in (*usual, *clicks):
            await steps.take(step, self._senses.screen, self._area)
            await self._settle(0.5)
            if not (after := await self._channel.snapshot()):
                break
            if self._channel.load != load:
                self.tour.steps = tuple(repeatable)
                way_on = {"forward": after.url, "forward_seconds": FORWARD_SECONDS + 1}
                page = page.model_copy(update=way_on)
                return visited.model_copy(update={"page": page, "leads_on_by_script": True})
            answered = after.edits > page.edits or after.dialogs > page.dialogs
            if step in usual or (answered and not set(repeatable) & set(clicks)):
                repeatable.append(step)
            answers, page = answers or answered, _merged(page, after)
            self._channel.close_windows()
        self.tour.steps = tuple(repeatable)
        return visited.model_copy(update={"page": page, "answers": answers})

    async def _way_on(self, visited: Visited) -> str | None:
        page = visited.page
        if page.letters > _SPLASH_LETTERS and not _is_forwarding(page):
            return None
        if page.forward and loose_key(page.forward) not in self._known:
            return page.forward if await self.is_page(page.forward) else None
        links = await self._links(page, _SPLASH_LINKS + 1)
        inviting = [link for link in links if INVITATION.search(link.text)]
        is_doorway = len(links) == 1 or (inviting and len(links) <= _SPLASH_LINKS)
        return (inviting or links)[0].url if is_doorway else None

    async def _links(self, page: SeenPage, most: int) -> list[Thing]:
        """Those that lead to other held pages of the work, the most inviting first."""
        found: dict[str, Thing] = {}
        passed = self._known | set(map(loose_key, page.documents))
        for link in sorted(page.of(Kind.LINK), key=_appeal, reverse=True):
            key = loose_key(link.url)
            if len(found) < most and key not in passed and host_of(link.url) == host_of(page.url):
                passed.add(key)
                if await self.is_page(link.url.partition("#")[0]):
                    found[key] = link
        return list(found.values())


def _is_html(response: ProxyResponse) -> bool:
    return (response.media_type or "").lower().startswith("text/html")


def _appeal(thing: Thing) -> tuple[bool, int]:
    return bool(INVITATION.search(thing.text)), thing.area


def _is_forwarding(page: SeenPage) -> bool:
    return bool(page.forward) and page.forward_seconds <= FORWARD_SECONDS


def _is_richer(page: SeenPage, than: SeenPage) -> bool:
    """Whether the work is rather here than on the page before."""

    def weight(each: SeenPage) -> int:
        pictures = sum(thing.area for thing in each.of(Kind.PICTURE))
        return each.text_area + pictures + 100_000 * bool(each.edits)

    main, before = steps.main_thing(page), steps.main_thing(than)
    if main or before:
        return (main.area if main else 0) > (before.area if before else 0)
    return weight(page) > 2 * weight(than)


def _merged(before: SeenPage, after: SeenPage) -> SeenPage:
    """The page as it first stood, with all that has been seen of it since."""
    known = {(thing.kind, thing.url, thing.text) for thing in before.things}
    new = [thing for thing in after.things if (thing.kind, thing.url, thing.text) not in known]
    return after.model_copy(
        update={
            **{name: getattr(before, name) for name in ("letters", "text_area", "free_spot")},
            "things": (*before.things, *new),
            "documents": tuple(dict.fromkeys((*before.documents, *after.documents))),
            "loads": tuple(dict.fromkeys((*before.loads, *after.loads))),
        }
    )
