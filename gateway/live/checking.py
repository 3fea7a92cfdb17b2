"""Compares a work's live address with its archived entry page, and keeps the result."""

import asyncio
from collections.abc import Sequence
from datetime import timedelta

from aiohttp.abc import AbstractResolver
from sqlalchemy import select

from gateway.catalogue.curation import LiveCheck, LiveState
from gateway.catalogue.resources import INDEX_NAMES
from gateway.catalogue.urls import join_url, loose_key
from gateway.catalogue.works import Mode, get_work
from gateway.home import Home
from gateway.ingest.entry import is_page
from gateway.ingest.pages import read_page
from gateway.ingest.references import Role, text_of
from gateway.lights.cases import live_check_of
from gateway.lights.scores import rescore_work, rescore_works
from gateway.live.fetching import (
    MAX_PAGE_BYTES,
    Fetched,
    Fetcher,
    Network,
    RefusedError,
    UnreachableError,
    open_fetcher,
)
from gateway.live.likeness import page_similarity
from gateway.replay.library import Library
from gateway.scoring.findings import LIVE_CHECK_LASTS
from gateway.settings import LiveSettings
from gateway.store.tables import WorkRow, now
from gateway.support.errors import InputError
from gateway.views.values import Json

REPLACED_BELOW = 0.25
MAX_PARTS = 20
AT_ONCE = 4
_PART_ROLES = (Role.CONTENT, Role.SOUND, Role.FRAME, Role.CODE, Role.FORWARD)


def works_to_check(
    home: Home, slug: str | None, older_than: timedelta = timedelta()
) -> list[WorkRow]:
    """Blocks."""
    with home.store.reading() as db:
        if slug:
            if not (work := get_work(db, slug)).live_url:
                raise InputError(
                    f"{work.slug} has no live URL. Give it one with `gateway ingest --live-url`."
                )
            return [work]
        works = db.scalars(
            select(WorkRow).where(WorkRow.live_url.is_not(None)).order_by(WorkRow.slug)
        )
        return [
            w
            for w in works
            if not (check := live_check_of(w)) or now() - check.checked_at >= older_than
        ]


async def check_works(
    home: Home,
    works: Sequence[WorkRow],
    *,
    also_allowed: Sequence[Network] = (),
    resolver: AbstractResolver | None = None,
) -> list[Json]:
    settings, library, turns = home.settings.live, Library(home), asyncio.Semaphore(AT_ONCE)
    async with open_fetcher([*settings.allowed_networks, *also_allowed], resolver) as fetcher:

        async def check(work: WorkRow) -> Json:
            async with turns:
                result = await _check(fetcher, library, work, settings)
                return await asyncio.to_thread(_keep, home, work.slug, result)

        return await asyncio.gather(*map(check, works))


async def _check(
    fetcher: Fetcher, library: Library, work: WorkRow, settings: LiveSettings
) -> LiveCheck:
    url, moment = work.live_url or "", now()
    try:
        page = await fetcher.get(url)
        if page.status >= 400:
            raise UnreachableError(f"it answered with status {page.status}")
    except RefusedError as error:
        return LiveCheck(url=url, state=LiveState.REFUSED, checked_at=moment, detail=str(error))
    except UnreachableError as error:
        return _failure(url, str(error), live_check_of(work), settings)
    similarity = await _similarity(library, work, page)
    state = LiveState.ALIVE if _place(page.url) == _place(url) else LiveState.MOVED
    if similarity is not None and similarity < REPLACED_BELOW:
        state = LiveState.REPLACED
    missing = [] if state is LiveState.REPLACED else await _missing_parts(fetcher, page)
    return LiveCheck(
        url=url,
        state=state,
        checked_at=moment,
        final_url=page.url,
        similarity=similarity,
        missing=missing,
    )


def _failure(url: str, detail: str, last: LiveCheck | None, settings: LiveSettings) -> LiveCheck:
    moment = now()
    failures, since = (last.failures + 1, last.failing_since or moment) if last else (1, moment)
    long_enough = moment - since >= timedelta(hours=settings.dead_after_hours)
    # A site that had already lost the work does not get it back by falling silent.
    lost_before = bool(last and last.state in (LiveState.DEAD, LiveState.REPLACED))
    dead = lost_before or (failures >= settings.dead_after_failures and long_enough)
    state = LiveState.DEAD if dead else LiveState.FAILING
    return LiveCheck(
        url=url,
        state=state,
        checked_at=moment,
        detail=detail,
        failures=failures,
        failing_since=since,
    )


def _place(url: str) -> str:
    address = url.partition("#")[0]
    folder, _, name = address.rpartition("/")
    return loose_key(folder if name.lower() in INDEX_NAMES else address)


async def _similarity(library: Library, work: WorkRow, page: Fetched) -> float | None:
    """The live page may be the archived entry, or (where that only forwards) any other page."""
    if not work.entry_url:
        return None
    archive = await library.get(work.slug, staff=True)
    found = (archive.index.follow(url, archive.captured) for url in (work.entry_url, page.url))

    def compare() -> float:
        shares = [0.0]
        for resource in filter(None, found):
            archived = archive.payload(resource).read(0, MAX_PAGE_BYTES)
            if is_page(resource):
                texts = text_of(archived, resource.media_type), text_of(page.body, page.media_type)
                shares.append(page_similarity(*texts))
            shares.append(float(archived == page.body))
        return max(shares)

    return await asyncio.to_thread(compare)


async def _missing_parts(fetcher: Fetcher, fetched: Fetched) -> list[str]:
    if "html" not in fetched.media_type.lower():
        return []
    page = await asyncio.to_thread(lambda: read_page(text_of(fetched.body, fetched.media_type)))
    base = join_url(fetched.url, page.base) or fetched.url
    wanted = {
        join_url(base, ref.url): ref
        for ref in page.references
        if ref.certain and ref.role in _PART_ROLES
    }
    missing = []
    for url in list(filter(None, wanted))[:MAX_PARTS]:
        try:
            part = await fetcher.get(url, limit=1)
        except (RefusedError, UnreachableError):
            missing.append(url)
            continue
        error_page = wanted[url].way != "link" and part.media_type.lower().startswith("text/html")
        if part.status >= 400 or error_page:
            missing.append(url)
    return missing


def _keep(home: Home, slug: str, check: LiveCheck) -> Json:
    with home.store.writing() as db:
        work = get_work(db, slug)
        work.live_check = check.model_dump(mode="json")
        rescore_work(db, work, home.settings.score, f"The live address was checked: {check.state}.")
        light = next((each.light for each in work.variants if each.mode == Mode.LIVE), None)
        return {"slug": slug, **work.live_check, "stoplight": light}


def expire_old_checks(home: Home) -> None:
    """A green light must not outlive the check that it rests on. Blocks."""
    expired = [
        work.slug for work in works_to_check(home, None, LIVE_CHECK_LASTS) if live_check_of(work)
    ]
    with home.store.reading() as db:
        green = [
            s
            for s in expired
            if any((v.mode, v.light) == (Mode.LIVE, "green") for v in get_work(db, s).variants)
        ]
    if green:
        with home.store.writing() as db:
            works = [get_work(db, slug) for slug in green]
            rescore_works(
                db, works, home.settings.score, "The last check of the live address grew old."
            )
