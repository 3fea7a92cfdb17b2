"""Rehearses a work: surveys it, watches its variants side by side, and keeps the results."""

import asyncio
import contextlib
import logging
import os
from collections.abc import AsyncIterator, Callable, Sequence
from dataclasses import replace

from gateway.catalogue.machine_spec import MachineSpec
from gateway.catalogue.machines import DEFAULT_MACHINE, get_machine, spec_of
from gateway.catalogue.profile import Profile, Use
from gateway.catalogue.surveys import Survey
from gateway.catalogue.urls import as_http
from gateway.catalogue.watching import Action
from gateway.catalogue.works import entry_of, get_work, purpose_of
from gateway.home import Home
from gateway.jobs.page_areas import PageAreas
from gateway.jobs.probes import Pause
from gateway.jobs.rehearsal_plans import (
    VariantPlan,
    can_rehearse,
    is_due,
    lender_for,
    own_files,
    plan_variant,
)
from gateway.jobs.rehearsal_results import Outcome, keep_outcomes, keep_survey
from gateway.jobs.surveys import Subject, survey_work, traced_only
from gateway.lights.cases import Court
from gateway.lights.watches import current_survey
from gateway.players.restoring import guest_responder
from gateway.probing.sheet_browser import ControlError
from gateway.rehearsal.own_files import OwnFile, try_files
from gateway.rehearsal.requests import RequestLog
from gateway.rehearsal.surveying import survey_browser
from gateway.rehearsal.watching import STAY_SECONDS, Showing, Viewing, watch
from gateway.replay.behind_proxy import ArchivedVariant
from gateway.replay.front import ReplayFront
from gateway.replay.library import Library
from gateway.replay.secure_context import guest_address
from gateway.scoring.comparing import Best, compare
from gateway.support.errors import GatewayError, LaunchError
from gateway.views.values import Json
from gateway.views.variants import get_variant

log = logging.getLogger(__name__)

CORES = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else 1
WORKS_AT_ONCE = CORES + 1
BUSY_GUESTS = CORES + 1
"""A guest that has come to rest gives up its place, and waits out its stay beside the others."""
MAX_DOUBTFUL_FILES = 4


class Rehearser:
    def __init__(
        self, home: Home, library: Library, front: ReplayFront, stay_seconds: float = STAY_SECONDS
    ) -> None:
        self._home, self._library, self._front = home, library, front
        self._stay_seconds, self._areas = stay_seconds, PageAreas(home)
        self._places = asyncio.Semaphore(BUSY_GUESTS)

    async def rehearse(
        self, variant_id: str, *, with_files: bool = True, pause: Pause | None = None
    ) -> Json:
        """One variant, whatever its chances, with every one of the work's media files."""
        reports = await self.rehearse_work(
            [variant_id], with_files=with_files, thorough=True, pause=pause
        )
        return reports[0]

    async def rehearse_work(
        self,
        variant_ids: Sequence[str],
        *,
        with_files: bool = True,
        thorough: bool = False,
        pause: Pause | None = None,
    ) -> list[Json]:
        """Variants of one work and purpose. `thorough` skips no machine and no file."""
        subject, survey = await asyncio.to_thread(self._subject, variant_ids)
        if not survey:
            survey = await self._survey(subject, pause)
            keeping = (self._home, subject.slug, subject.purpose, subject.content, survey)
            await asyncio.to_thread(keep_survey, *keeping)
        plans = await asyncio.to_thread(self._plans, subject, survey, variant_ids)
        outcomes = {plan.id: Outcome(plan) for plan in plans}
        skipping = not thorough and len(plans) > 1
        plays_somewhere = not all(plan.hopeless for plan in plans)
        lenders = {plan.id: lender_for(plan, plans) for plan in plans if skipping}

        async def perform(outcome: Outcome) -> None:
            await self._watch(subject, survey, outcome, pause)
            if with_files and outcome.showings:
                uses = own_files(survey.profile) if thorough else _unproved(outcome, survey)
                await self._try_files(subject, outcome, uses, pause)

        async def settle(outcome: Outcome) -> None:
            # One picture of a work is worth having, even of one that plays nowhere.
            is_last_hope = outcome.plan.spec.id == DEFAULT_MACHINE and not plays_somewhere
            if skipping and outcome.plan.hopeless and not is_last_hope:
                outcome.skipped = f"Its machine cannot play {outcome.plan.hopeless}."
                return
            if lender := lenders.get(outcome.plan.id):
                await asyncio.shield(tasks[lender[0].id])
                if _borrow(outcome, outcomes[lender[0].id], lender[1], survey):
                    return
            await perform(outcome)

        async with asyncio.TaskGroup() as group:
            tasks = {name: group.create_task(settle(each)) for name, each in outcomes.items()}
        keeping_all = (self._home, subject.slug, subject.content, list(outcomes.values()))
        return await asyncio.to_thread(keep_outcomes, *keeping_all)

    def _subject(self, variant_ids: Sequence[str]) -> tuple[Subject, Survey | None]:
        with self._home.store.reading() as db:
            for variant in (get_variant(db, name, staff=True) for name in variant_ids):
                work, entry = variant.work, entry_of(variant)
                if not (can_rehearse(variant) and entry and work.content and work.edition):
                    cause = variant.machine.obstacle or ""
                    raise GatewayError(f"{variant.id} cannot be rehearsed. {cause}")
                traced = Profile.model_validate((purpose_of(work, variant.purpose) or work).profile)
                subject = Subject(
                    *(work.slug, variant.purpose, work.content, work.edition),
                    *(entry, work.captured or "", traced),
                )
            if work.damage:
                raise GatewayError(f"{work.slug} is damaged. Run: gateway verify --repair")
            survey = current_survey(work, subject.purpose)
            is_whole = survey and survey.pages and survey.profile.knows_tables
            return subject, survey if is_whole else None

    def _plans(
        self, subject: Subject, survey: Survey, variant_ids: Sequence[str]
    ) -> list[VariantPlan]:
        """With any variant that the survey has only now shown to be worth offering."""
        with self._home.store.reading() as db:
            court, work = Court(db, self._home.settings.score), get_work(db, subject.slug)
            new = {
                each.id
                for each in work.variants
                if len(variant_ids) > 1 and each.purpose == subject.purpose
                if can_rehearse(each) and not each.rehearsal and is_due(each)
            }
            chosen = [each for each in work.variants if each.id in {*variant_ids, *new}]
            return [plan_variant(court, variant, survey) for variant in chosen]

    @contextlib.asynccontextmanager
    async def _place(self, pause: Pause | None) -> AsyncIterator[Callable[[], None]]:
        """Gives a function that hands the place back early."""
        with contextlib.ExitStack() as held:
            await self._places.acquire()
            held.callback(self._places.release)
            if pause:
                await pause()
            yield held.close

    async def _survey(self, subject: Subject, pause: Pause | None) -> Survey:
        def find_browser() -> tuple[MachineSpec | None, str]:
            with self._home.store.reading() as db:
                machine = get_machine(db, DEFAULT_MACHINE)
                return None if machine.obstacle else survey_browser(
                    spec_of(machine)
                ), machine.fingerprint

        browser, fingerprint = await asyncio.to_thread(find_browser)
        if browser:
            try:
                async with self._place(pause):
                    area = await self._areas.of(DEFAULT_MACHINE, fingerprint, browser)
                    return await survey_work(self._library, subject, browser, area)
            except (ControlError, LaunchError) as error:
                log.warning("%s could not be surveyed. %s", subject.slug, error)
        return traced_only(subject)

    async def _watch(
        self, subject: Subject, survey: Survey, outcome: Outcome, pause: Pause | None
    ) -> None:
        plan = outcome.plan

        async def show(browser: MachineSpec) -> Showing | str:
            try:
                async with self._place(pause) as give_way:
                    area = await self._areas.of(plan.spec.id, plan.fingerprint, browser)
                    viewing = await self._viewing(subject, survey, plan, area.background_hosts)
                    showing = await watch(browser, area, viewing, give_way)
            except (ControlError, LaunchError) as error:
                return f"{browser.name}: {error}" if plan.is_visitors else str(error)
            return replace(showing, sight=showing.sight.model_copy(update={"browser": browser.id}))

        browsers = plan.spec.browsers or [plan.spec]
        async with asyncio.TaskGroup() as group:
            tasks = [
                group.create_task(show(each)) for each in browsers[: 1 if plan.hopeless else None]
            ]
        results = [task.result() for task in tasks]
        outcome.failure = next((each for each in results if isinstance(each, str)), "")
        outcome.showings = [e for e in results if isinstance(e, Showing) and not outcome.failure]

    async def _viewing(
        self, subject: Subject, survey: Survey, plan: VariantPlan, background: frozenset[str]
    ) -> Viewing:
        url = survey.stage.url
        if plan.is_visitors:
            variant = ArchivedVariant(self._front, subject.slug, plan.spec.player)
            url = await variant.address(url, subject.captured)
            requests = RequestLog(variant.respond, url, background, variant.original)
        else:
            url = await guest_address(self._library, subject.slug, url, plan.spec)
            responder = guest_responder(self._library, subject.slug, plan.spec, staff=True)
            requests = RequestLog(responder, url, background)
        stay = 0 if plan.hopeless else self._stay_seconds
        steps = (s for s in survey.stage.steps if plan.takes_keys or s.action is not Action.TYPE)
        stage = survey.stage.model_copy(update={"steps": tuple(steps)})
        return Viewing(url, stage, requests, plan.has_player, stay)

    async def _try_files(
        self, subject: Subject, outcome: Outcome, uses: Sequence[Use], pause: Pause | None
    ) -> None:
        files = [
            OwnFile(as_http(use.url), use.sha256, use.need, use.media_type, use.way, use.codecs)
            for use in uses
            if use.way
        ]
        outcome.files = []
        if files:
            archive = self._library.responder(subject.slug, staff=True)
            async with self._place(None):
                trials = await try_files(outcome.plan.spec, files, archive, pause=pause)
            outcome.files = list(zip(files, trials, strict=True))


def _unproved(outcome: Outcome, survey: Survey) -> list[Use]:
    """The sound and film that watching the main page has not already seen to play."""
    sights, stage = outcome.sights, survey.stage
    sounded, moved = all(each.sound for each in sights), all(each.changes for each in sights)
    uses = [
        use
        for use in outcome.plan.doubtful_files
        if use.sha256 not in stage.files
        or not (sounded if use.media_type.startswith("audio/") else moved and stage.is_program)
    ]
    return [] if outcome.plan.hopeless else uses[:MAX_DOUBTFUL_FILES]


def _borrow(outcome: Outcome, lender: Outcome, browser_id: str, survey: Survey) -> bool:
    """Not where the lender fell short of the control, since replay may be to blame."""
    showings = [each for each in lender.showings if each.sight.browser == browser_id]
    control = None if survey.stage.shows_player else survey.control
    best = Best.of(
        [*lender.sights, *filter(None, [control])], heard=False, lively=survey.stage.lively
    )
    if not showings or compare(showings[0].sight, best, survey.stage, control).findings:
        return False
    outcome.showings, outcome.files, outcome.same_as = showings, lender.files, lender.plan.id
    if any(trial.verdict != "supported" for _, trial in lender.files or ()):
        outcome.files = []  # a verdict on two browsers says nothing of either
    return True
