"""Shows one sheet, waits fairly, and says which of its trials are decided."""

import asyncio
import time
from dataclasses import dataclass

from gateway.catalogue.capabilities import Verdict
from gateway.perception.observer import View, host_slowdown
from gateway.perception.patterns import Sighting
from gateway.probing.judge import Judge
from gateway.probing.markings import LETTERS
from gateway.probing.outcomes import Observation, observe
from gateway.probing.sheet_browser import ControlError, SheetBrowser, SheetError
from gateway.probing.sheet_page import SheetPage, Showing
from gateway.probing.sheets import Sheet, Trial
from gateway.probing.specimens import Proof
from gateway.probing.specimens.behaviours import IFRAMES
from gateway.sessions.screen import png_bytes
from gateway.support.errors import LaunchError

WATCH_SECONDS = 40
ANIMATION_SECONDS = 1.5


@dataclass(frozen=True)
class _Patience:
    rest: float
    """A browser that has been idle for this long has done all that it will do."""
    busy: float
    """One that never rests gets this long after its last request or success."""


_FIRST_LOOK = _Patience(rest=0.4, busy=2.5)
_FINAL_LOOK = _Patience(rest=0.8, busy=8)


class DialogError(SheetError):
    """Any of the trials that worked may be the one that brought it up. The browser is well."""

    def __init__(self, worked: list[Trial]) -> None:
        super().__init__("It worked, but the browser put up a dialog.")
        self.worked = worked


async def run_controls(booth: SheetBrowser) -> bool:
    """Shows a sheet that any browser can, or raises `ControlError`. True if inline frames work."""
    await booth.open()
    frames = (Trial(IFRAMES, None),)
    # Some of the first browsers die of a broken GIF, and so cannot be thought to show one.
    for trials, with_broken in ((frames, True), ((), True), (frames, False), ((), False)):
        booth.bears_broken_files = with_broken
        try:
            decided, _ = await view_sheet(booth, SheetPage(Sheet(trials), booth, ()))
        except (SheetError, LaunchError) as error:
            await booth.close()
            failure = error
            if not trials and isinstance(error, SheetError):
                break
        else:
            return any(each.verdict is Verdict.SUPPORTED for each in decided)
    raise ControlError(f"The control sheet failed. {failure}") from failure


async def view_sheet(
    booth: SheetBrowser, exhibit: SheetPage
) -> tuple[list[Observation], list[Trial]]:
    """The decided trials, and those that deserve a second look with fewer neighbours.

    Raises `SheetError` or `LaunchError` if the sheet was spoiled. Then none of it counts, not
    even a success, since that specimen may be the one that brought the browser down.
    """
    judge = Judge(exhibit)
    await booth.enter(exhibit.place, exhibit.respond, in_sight=not _may_be_covered(exhibit))
    view, rested = await _watch(booth, exhibit, judge)
    # A browser may ask about each file that it has no plug-in or helper application for.
    while not _is_drawn(exhibit, view) and booth.dialogs <= len(exhibit.showings):
        if not await booth.dismiss():
            break
        view, rested = await _watch(booth, exhibit, judge)
    await _check_health(booth, exhibit, judge, view)
    if booth.dialogs and judge.proved:
        raise DialogError([each.trial for each in judge.proved])

    views = {view, *(finding.view for finding in judge.proved.values())}
    evidence = {each: await asyncio.to_thread(png_bytes, each.screenshot) for each in views}
    decided, doubtful = [], []
    for showing in exhibit.showings:
        specimen, way = showing.trial.specimen, showing.trial.way
        if finding := judge.proved.get(showing):
            shown = evidence[finding.view]
            decided.append(observe(specimen, way, Verdict.SUPPORTED, finding.note, shown))
        elif (rested and not showing.requested) or (exhibit.sheet.patient and not judge.proved):
            note = judge.shortfall(showing) + " Its sheet brought up a dialog." * bool(
                booth.dialogs
            )
            decided.append(observe(specimen, way, Verdict.UNSUPPORTED, note, evidence[view]))
        else:
            doubtful.append(showing.trial)
    return decided, doubtful


async def _watch(booth: SheetBrowser, exhibit: SheetPage, judge: Judge) -> tuple[View, bool]:
    """The last view, and whether the browser came to rest."""
    senses = booth.senses
    patience = _FINAL_LOOK if exhibit.sheet.patient else _FIRST_LOOK
    pace = booth.pace.factor
    patience = _Patience(patience.rest * pace, patience.busy * pace)
    started = progressed = time.monotonic()
    appeared = clicked = 0.0
    longest = WATCH_SECONDS * max(1, booth.spec.slowness, pace)
    while (now := time.monotonic()) - started < longest:
        view, before = await senses.look(), len(judge.proved)
        await asyncio.to_thread(judge.consider, view, senses.sound() if exhibit.tones else b"")
        if not judge.waiting and _is_drawn(exhibit, view):
            return view, False
        if len(judge.proved) > before:
            progressed = now
        lure = view.of(exhibit.lure)
        if lure and not exhibit.showings[0].requested and _may_click(now, started, clicked, pace):
            await _take_lure(booth, lure[0])
            clicked = progressed = time.monotonic()
        if not appeared and (view.sightings or not _may_be_covered(exhibit)):
            appeared = progressed = now
        if not appeared or (now - appeared) / pace < max(
            map(_time_to_show, judge.waiting), default=0
        ):
            continue
        is_calm = now - progressed >= patience.rest and not senses.is_sounding()
        if is_calm and senses.has_rested(patience.rest):
            return view, True
        if (
            min(now - progressed, senses.seconds_without_requests())
            >= patience.busy * host_slowdown()
        ):
            return view, False
    raise SheetError(f"The page was still loading after {longest:g} seconds.")


async def _take_lure(booth: SheetBrowser, lure: Sighting) -> None:
    if booth.marking is LETTERS:
        await booth.click(lure)
    else:
        await booth.senses.click(*lure.centre)


def _may_click(now: float, started: float, clicked: float, pace: float) -> bool:
    """Once, and once more in case the page was not ready for it."""
    return not clicked or (clicked - started < 0.8 * pace < now - clicked)


def _time_to_show(showing: Showing) -> float:
    if showing.trial.staging:
        return showing.trial.staging.seconds
    animated = showing.requested and showing.trial.specimen.proof is Proof.BOTH_PATTERNS
    return ANIMATION_SECONDS if animated else 0


def _is_drawn(exhibit: SheetPage, view: View) -> bool:
    return _replaces_sheet(exhibit) or exhibit.place.is_whole(view, exhibit.rows)


def _may_be_covered(exhibit: SheetPage) -> bool:
    return any(each.staging and each.staging.covers_sheet for each in exhibit.sheet.trials)


def _replaces_sheet(exhibit: SheetPage) -> bool:
    return _may_be_covered(exhibit) or any(each.top_level for each in exhibit.sheet.trials)


async def _check_health(booth: SheetBrowser, exhibit: SheetPage, judge: Judge, view: View) -> None:
    if exhibit.failure:
        raise SheetError(exhibit.failure)
    if exhibit.tones and booth.spec.sound and not booth.senses.sound():
        raise SheetError("The machine's sound stopped being recorded.")
    if any(each.top_level for each in exhibit.sheet.trials):
        if not exhibit.showings[0].requested:
            raise SheetError("The link to the file could not be followed.")
        await booth.come_back(exhibit.place)
    elif _replaces_sheet(exhibit) and judge.proved:
        await booth.close()
        return
    elif not exhibit.place.is_whole(view, exhibit.rows):
        raise SheetError("Something covered or displaced the page, perhaps a dialog.")
    await booth.leave(exhibit.place)
