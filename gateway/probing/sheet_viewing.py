"""Shows one sheet, waits fairly, and says which of its trials are decided."""

import asyncio
import time
from dataclasses import dataclass

from gateway.catalogue.capabilities import Verdict
from gateway.perception.observer import View, host_slowdown
from gateway.probing.judge import Judge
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


async def run_controls(booth: SheetBrowser) -> bool:
    """Shows a sheet that any browser can, or raises `ControlError`. True if inline frames work."""
    await booth.open()
    try:
        decided, _ = await view_sheet(booth, SheetPage(Sheet((Trial(IFRAMES, None),)), booth, ()))
    except (SheetError, LaunchError):
        await booth.close()
        try:
            decided, _ = await view_sheet(booth, SheetPage(Sheet(()), booth, ()))
        except (SheetError, LaunchError) as error:
            raise ControlError(f"The control sheet failed. {error}") from error
    return any(each.verdict is Verdict.SUPPORTED for each in decided)


async def view_sheet(
    booth: SheetBrowser, exhibit: SheetPage
) -> tuple[list[Observation], list[Trial]]:
    """The decided trials, and those that deserve a second look with fewer neighbours.

    Raises `SheetError` or `LaunchError` if the sheet was spoiled. Then none of it counts, not
    even a success, since that specimen may be the one that brought the browser down.
    """
    judge = Judge(exhibit)
    covered = any(each.staging and each.staging.covers_sheet for each in exhibit.sheet.trials)
    await booth.enter(exhibit.place, exhibit.respond, in_sight=not covered)
    view, rested = await _watch(booth, exhibit, judge)
    await _check_health(booth, exhibit, judge, view)

    views = {view, *(finding.view for finding in judge.proved.values())}
    evidence = {each: await asyncio.to_thread(png_bytes, each.screenshot) for each in views}
    decided, doubtful = [], []
    for showing in exhibit.showings:
        specimen, way = showing.trial.specimen, showing.trial.way
        if finding := judge.proved.get(showing):
            shown = evidence[finding.view]
            decided.append(observe(specimen, way, Verdict.SUPPORTED, finding.note, shown))
        elif (rested and not showing.requested) or (exhibit.sheet.patient and not judge.proved):
            note = judge.shortfall(showing)
            decided.append(observe(specimen, way, Verdict.UNSUPPORTED, note, evidence[view]))
        else:
            doubtful.append(showing.trial)
    return decided, doubtful


async def _watch(booth: SheetBrowser, exhibit: SheetPage, judge: Judge) -> tuple[View, bool]:
    """The last view, and whether the browser came to rest."""
    senses = booth.senses
    patience = _FINAL_LOOK if exhibit.sheet.patient else _FIRST_LOOK
    started = progressed = time.monotonic()
    appeared = clicked = 0.0
    longest = WATCH_SECONDS * max(1, booth.spec.slowness)
    while (now := time.monotonic()) - started < longest:
        view, before = await senses.look(), len(judge.proved)
        await asyncio.to_thread(judge.consider, view, senses.sound() if exhibit.tones else b"")
        if not judge.waiting and _is_drawn(exhibit, view):
            return view, False
        if len(judge.proved) > before:
            progressed = now
        lure = view.of(exhibit.lure)
        if lure and not exhibit.showings[0].requested and _may_click(now, started, clicked):
            await senses.click(*lure[0].centre)
            clicked = progressed = time.monotonic()
        if not appeared and view.sightings:
            appeared = progressed = now
        if not appeared or now - appeared < max(map(_time_to_show, judge.waiting), default=0):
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


def _may_click(now: float, started: float, clicked: float) -> bool:
    """Once, and once more in case the page was not ready for it."""
    return not clicked or (clicked - started < 0.8 and now - clicked > 0.8)


def _time_to_show(showing: Showing) -> float:
    if showing.trial.staging:
        return showing.trial.staging.seconds
    animated = showing.requested and showing.trial.specimen.proof is Proof.BOTH_PATTERNS
    return ANIMATION_SECONDS if animated else 0


def _is_drawn(exhibit: SheetPage, view: View) -> bool:
    return _replaces_sheet(exhibit) or exhibit.place.is_whole(view, exhibit.rows)


def _replaces_sheet(exhibit: SheetPage) -> bool:
    return any(
        each.top_level or (each.staging and each.staging.covers_sheet)
        for each in exhibit.sheet.trials
    )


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
