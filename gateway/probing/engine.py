"""Probes a machine: shows it every specimen in every way, and judges its screen and sound."""

import asyncio
import logging
import time
from collections import deque
from collections.abc import Awaitable, Callable, Sequence
from dataclasses import replace
from pathlib import Path

from PIL import Image

from gateway.catalogue.capabilities import Verdict, Way
from gateway.catalogue.machine_spec import MachineSpec
from gateway.perception.description import describe_screen
from gateway.perception.signals import Dealer
from gateway.probing.coverage import specimens_for
from gateway.probing.markings import CELLS
from gateway.probing.outcomes import (
    Observation,
    ProbeOutcome,
    browsers_by_name,
    combine,
    failed_run,
    observe,
)
from gateway.probing.sheet_browser import ControlError, SheetBrowser, SheetError
from gateway.probing.sheet_page import SheetPage
from gateway.probing.sheet_viewing import DialogError, run_controls, view_sheet
from gateway.probing.sheets import Sheet, Trial, pack
from gateway.probing.specimens import Proof, Specimen, tables
from gateway.sessions.screen import png_bytes
from gateway.support.errors import LaunchError

__all__ = ["Observation", "Pause", "ProbeOutcome", "probe_machine"]

log = logging.getLogger(__name__)

RUN_SECONDS = 30 * 60
"""For one browser, not counting pauses. What is left over is inconclusive."""

Pause = Callable[[], Awaitable[None]]


async def probe_machine(
    spec: MachineSpec,
    specimens: Sequence[Specimen],
    *,
    progress: Callable[[int, int], None] | None = None,
    pause: Pause | None = None,
    own_players: Path | None = None,
) -> ProbeOutcome:
    """`progress` gets trials done and their total; `pause` is awaited before each sheet."""
    specimens = await asyncio.to_thread(specimens_for, spec, specimens)
    trials = [Trial(each, way) for each in specimens for way in each.ways or (None,)]
    if not trials:
        return ProbeOutcome(True, "", [])
    browsers = browsers_by_name(spec)
    reserved = {each.fixed_signal.pattern for each in specimens if each.fixed_signal}
    results: dict[str, list[Observation]] = {}

    def report(done: int) -> None:
        if progress:
            progress(
                len(results) * len(trials) + min(done, len(trials)), len(browsers) * len(trials)
            )

    for name, browser in browsers.items():
        booth = SheetBrowser(browser, Dealer(reserved), player=spec.player, own_players=own_players)
        try:
            async with booth:
                observations = await _Run(booth, report, pause).probe(trials)
        except ControlError as error:
            cause = f"{name}: {error}" if spec.browsers else str(error)
            return await asyncio.to_thread(_void_run, specimens, cause, booth.last_screen)
        report(len(trials))
        results[name] = observations
    return ProbeOutcome(True, "", combine(results) if spec.browsers else observations)


def _void_run(
    specimens: Sequence[Specimen], cause: str, screen: Image.Image | None
) -> ProbeOutcome:
    if not screen:
        return failed_run(specimens, cause)
    return failed_run(specimens, f"{cause} {describe_screen(screen)}", png_bytes(screen))


class _Run:
    """One browser's way through the trials."""

    def __init__(
        self, booth: SheetBrowser, report: Callable[[int], None], pause: Pause | None
    ) -> None:
        self._browser = booth
        self._report = report
        self._pause = pause
        self._decided: dict[tuple[str, Way | None], Observation] = {}
        self._doubted: dict[tuple[str, Way | None], Trial] = {}
        self._recent_tones: list[int] = []
        self._seconds_used = 0.0

    async def probe(self, trials: list[Trial]) -> list[Observation]:
        if self._pause:
            await self._pause()
        has_inline_frames = await run_controls(self._browser)
        if self._browser.marking is not CELLS:
            # Scoring takes these for granted of a machine that has no result for them.
            lacking = (Trial(each, None) for each in tables.SPECIMENS)
            trials = [*trials, *(each for each in lacking if each not in trials)]
        if not self._browser.spec.sound:
            for trial in trials:
                if trial.specimen.proof is Proof.TONE:
                    self._decide(trial, Verdict.UNSUPPORTED, "This machine has no sound.")
        waiting = [each for each in trials if _key(each) not in self._decided]
        if has_inline_frames:
            await self._settle(waiting)
        else:
            await self._settle([each for each in waiting if each.way is not Way.LINK])
            await self._settle(self._links_worth_a_window(waiting))
        await self._settle(self._surprising_failures(), patient=True)
        return [self._decided[_key(each)] for each in trials if _key(each) in self._decided]

    def _specimens_that_worked(self) -> set[str]:
        decided = self._decided.values()
        return {each.specimen for each in decided if each.verdict is Verdict.SUPPORTED}

    def _surprising_failures(self) -> list[Trial]:
        """Fetched in vain, though it worked another way: an overloaded player drops a few."""
        worked = self._specimens_that_worked()
        return [
            trial
            for key, trial in self._doubted.items()
            if key[0] in worked and self._decided[key].verdict is Verdict.UNSUPPORTED
        ]

    def _links_worth_a_window(self, trials: list[Trial]) -> list[Trial]:
        """Each takes a page load, so of what failed in every other way, one per media type."""
        worked = self._specimens_that_worked()
        chosen, media_types = [], set()
        for trial in (each for each in trials if each.way is Way.LINK):
            specimen = trial.specimen
            promising = specimen.id in worked or specimen.ways == (Way.LINK,)
            if promising or specimen.media_type not in media_types:
                chosen.append(replace(trial, top_level=True))
                media_types.add(specimen.media_type)
        return chosen

    async def _settle(self, trials: list[Trial], *, patient: bool = False) -> None:
        """Goes round until all are decided. A patient sheet always decides at least one trial."""
        while trials:
            window, marking = self._browser.window, self._browser.marking
            sheets, trials = deque(pack(trials, window, patient=patient, marking=marking)), []
            while sheets:
                sheet = sheets.popleft()
                try:
                    trials += await self._judge(sheet)
                except DialogError as error:
                    sheets.extendleft(self._after_dialog(sheet, error))
                except (SheetError, LaunchError) as error:
                    await self._browser.close()
                    sheets.extendleft(self._after_spoiling(sheet, str(error)))
                self._report(len(self._decided))
            patient = True

    async def _judge(self, sheet: Sheet) -> list[Trial]:
        if self._seconds_used > RUN_SECONDS * max(1, self._browser.spec.slowness):
            for trial in sheet.trials:
                self._decide(trial, Verdict.INCONCLUSIVE, "The run had no time left for it.")
            return []
        if self._pause:
            await self._pause()
        decided, doubtful = await self._view(sheet)
        self._decided |= {(each.specimen, each.way): each for each in decided}
        self._doubted |= {_key(each): each for each in doubtful}
        return doubtful

    async def _view(self, sheet: Sheet) -> tuple[list[Observation], list[Trial]]:
        exhibit = SheetPage(sheet, self._browser, self._recent_tones)
        self._recent_tones = exhibit.tones
        started = time.monotonic()
        try:
            return await view_sheet(self._browser, exhibit)
        finally:
            self._seconds_used += (seconds := time.monotonic() - started)
            log.debug("%.1f s for %s", seconds, [_key(each) for each in sheet.trials])

    def _after_dialog(self, sheet: Sheet, error: DialogError) -> list[Sheet]:
        """Those that failed are the likelier cause, so the others are shown without them."""
        failed = tuple(each for each in sheet.trials if each not in error.worked)
        if not failed:
            return self._after_spoiling(sheet, str(error))
        return [replace(sheet, trials=part) for part in (failed, tuple(error.worked))]

    def _after_spoiling(self, sheet: Sheet, cause: str) -> list[Sheet]:
        """Halves the sheet until the culprit stands alone, then gives it one new browser."""
        log.info("A sheet of %d trials was spoiled: %s", len(sheet.trials), cause)
        if len(sheet.trials) > 1:
            return sheet.halves()
        if not sheet.last_chance:
            return [replace(sheet, patient=True, last_chance=True)]
        self._decide(sheet.trials[0], Verdict.INCONCLUSIVE, cause)
        return []

    def _decide(self, trial: Trial, verdict: Verdict, note: str) -> None:
        self._decided[_key(trial)] = observe(trial.specimen, trial.way, verdict, note)


def _key(trial: Trial) -> tuple[str, Way | None]:
    return trial.specimen.id, trial.way
