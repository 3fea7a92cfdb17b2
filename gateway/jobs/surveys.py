"""Surveys a work, and turns what was found into its profile."""

import asyncio
from dataclasses import dataclass

from gateway.catalogue.machine_spec import MachineSpec
from gateway.catalogue.profile import Profile
from gateway.catalogue.surveys import Stage, Survey
from gateway.catalogue.urls import as_http
from gateway.catalogue.watching import Action, Step
from gateway.ingest.retracing import payload_reader
from gateway.ingest.surveyed import surveyed_profile
from gateway.players.responding import as_period_browser
from gateway.rehearsal import steps
from gateway.rehearsal.page_area import PageArea
from gateway.rehearsal.surveying import Tour, survey
from gateway.replay.library import Library, WorkArchive
from gateway.replay.secure_context import guest_address
from gateway.scoring.facts import ESSENTIAL
from gateway.scoring.watched import OLD_DOM


@dataclass(frozen=True)
class Subject:
    """One work, from one of its entry pages."""

    slug: str
    purpose: str
    content: str
    edition: str
    entry_url: str
    captured: str
    traced: Profile


async def survey_work(
    library: Library, subject: Subject, browser: MachineSpec, area: PageArea
) -> Survey:
    """Raises `LaunchError`."""
    archive = await library.get(subject.slug, staff=True)
    responder = library.responder(subject.slug, staff=True)
    url = await guest_address(library, subject.slug, subject.entry_url, browser)
    tour = await survey(browser, area, url, responder)
    found = await asyncio.to_thread(_from_tour, subject, archive, tour)
    if old_dom := found.stage.needs.intersection(OLD_DOM):
        # Such scripts show what they load and answer only to the browser that they expect.
        period = await asyncio.to_thread(as_period_browser, responder, min(old_dom))
        second = await survey(browser, area, url, period)
        if second.pages and _life(second) >= _life(tour):
            found = await asyncio.to_thread(_from_tour, subject, archive, second)
            return found.model_copy(update={"control": None})
    return found


def _life(tour: Tour) -> tuple[bool, int]:
    main = [each for each in tour.pages if each.on_the_way][-1]
    return main.moves or main.answers, -len(main.page.errors)


def traced_only(subject: Subject) -> Survey:
    """For a work that cannot be surveyed. It is still watched, from its entry."""
    vital = [each for each in subject.traced.demands if each.relevance >= ESSENTIAL]
    stage = Stage(
        url=as_http(subject.entry_url),
        steps=(
            Step(action=Action.CLICK, box=(0, 0, 24, 24)),
            Step(action=Action.POINT, box=steps.WHOLE_PAGE),
        ),
        needs=frozenset(use.need for demand in vital for use in demand.alternatives),
    )
    return Survey(edition=subject.edition, profile=subject.traced, stage=stage)


def _from_tour(subject: Subject, archive: WorkArchive, tour: Tour) -> Survey:
    entry = archive.index.follow(subject.entry_url, subject.captured)
    pages = [each.page for each in tour.pages if each.on_the_way]
    if not entry or not pages:
        return traced_only(subject)
    with payload_reader(archive.folder) as read:
        ink = tour.control.ink if tour.control else 0
        profile, stage = surveyed_profile(archive.index, entry, read, tour.pages, ink)
    main = steps.main_thing(pages[-1])
    return Survey(
        edition=subject.edition,
        profile=profile,
        stage=stage.model_copy(update={"steps": tour.steps, "main_box": main and main.box}),
        control=tour.control,
        pages=tuple(each.page.url for each in tour.pages),
        missed=tour.missed,
    )
