"""Makes a work's profile from its survey. Tracing adds the pages that the survey did not reach."""

import re
from collections.abc import Callable, Sequence
from dataclasses import replace

from gateway.catalogue.capabilities import ANIMATED, Behaviour, Way
from gateway.catalogue.labels import animation_of
from gateway.catalogue.profile import Demand, Gap, Part, Profile, Use
from gateway.catalogue.resources import Resource, ResourceIndex
from gateway.catalogue.surveys import FORWARD_SECONDS, INVITATION, Kind, SeenPage, Stage, Visited
from gateway.catalogue.urls import clean_url, extension_of, host_of, loose_key
from gateway.ingest.losses import is_program_source, is_server_program
from gateway.ingest.pages import is_analytics
from gateway.ingest.relevance import LITTLE_TEXT, Rating
from gateway.ingest.surveyed_page import MAIN_SHARE, MISSED_SHARE, SCREEN, Item, rate_page
from gateway.ingest.tracing import OLD_DOM, Surveyed, trace, use_of
from gateway.scoring.facts import DEFAULT_RELEVANCE, ESSENTIAL, MATTERS

NOTICED_LOSS = 0.05
"""Of the whole work, on pages further in."""

_CAPTION_LETTERS = 600
_WRITTEN_LETTERS = 200
# Needed only if a script was seen to use them.
_RUN_TIME = ("popups", "webgl", "canvas", "web-audio")
_LIBRARY = re.compile(r"\.min\.js|\.mjs|[/@-]v?\d+\.\d+|cdn|unpkg|esm\.|/(build|dist|release)/")
_STYLED_ELEMENTS = 10
_FROM_SCRIPTS = re.compile(r"behaviour/(recent-scripts|.*modules)")


def surveyed_profile(
    index: ResourceIndex,
    entry: Resource,
    read: Callable[[Resource], bytes],
    pages: Sequence[Visited],
    ink: float,
) -> tuple[Profile, Stage]:
    """`pages` are in the order of the survey. The last that is `on_the_way` is the main one, and
    `ink` is the share of the screen that it drew on.
    """

    def find(url: str) -> Resource | None:
        file = index.follow(address, entry.timestamp) if (address := clean_url(url)) else None
        return file if file and file.ok else None

    rated = [(each, rate_page(each.page, find)) for each in pages]
    main = [each for each in pages if each.on_the_way][-1]
    surveyed = Surveyed(
        main_pages={file.url for url in main.page.documents if (file := find(url))},
        pages={file.url for each in pages for url in each.page.documents if (file := find(url))},
        files={file.sha256 for _, items in rated for item in items for file, _ in item.files},
    )
    builder = _Builder(trace(index, entry, read, surveyed), find)
    for visited, items in rated:
        if visited is not main:
            builder.add_side_page(visited, items)
    stage = builder.add_main_page(
        main, next(items for each, items in rated if each is main), surveyed
    )
    profile = builder.profile()
    is_active = stage.is_program or main.moves or main.answers
    if profile.link_risk == "high" and (is_active or _has_few_links(main.page, ink)):
        profile = profile.model_copy(update={"link_risk": "medium"})  # its links are only credits
    return profile, stage


def _has_few_links(page: SeenPage, ink: float) -> bool:
    """Most of what it shows is no link, to another site or to a page that may list some."""
    return sum(link.area for link in page.of(Kind.LINK)) < MISSED_SHARE * ink * SCREEN


class _Builder:
    def __init__(self, traced: Profile, find: Callable[[str], Resource | None]) -> None:
        self._traced, self._find = traced, find
        self._demands = {each.alternatives: (each.relevance, each.why) for each in traced.demands}
        self._gaps = {loose_key(gap.url): _further_in(gap, traced) for gap in traced.gaps}
        self._losses = dict(traced.losses)
        self._scripting = 0
        self._added: list[Use] = []

    def profile(self) -> Profile:
        demands = tuple(
            Demand(alternatives=uses, relevance=relevance, why=why)
            for uses, (relevance, why) in self._demands.items()
        )
        gaps = tuple(sorted(self._gaps.values(), key=lambda gap: (-gap.relevance, gap.linked)))
        parts = self._traced.parts | {gap.part for gap in gaps}
        return self._traced.model_copy(
            update={"demands": demands, "gaps": gaps, "losses": self._losses, "parts": parts}
        )

    def add_side_page(self, visited: Visited, items: list[Item]) -> None:
        """A splash page, or one that a link leads to."""
        for item in items:
            relevance = min(item.rating[0], DEFAULT_RELEVANCE)
            if item.is_lost and item.rating[0] < ESSENTIAL and item.kind is not Kind.PLAYER:
                relevance = 1
            self._add(replace(item, rating=(relevance, item.rating[1])), visited.page)
        rating = _rate_scripting(visited, items)
        if visited.leads_on_by_script and not visited.page.of(Kind.LINK):
            self._add_scripting(visited.page, (ESSENTIAL, "the way on from a splash page"), rating)
        else:
            rating = min(rating[0], DEFAULT_RELEVANCE), rating[1]
            self._add_scripting(visited.page, rating, rating)

    def add_main_page(self, visited: Visited, items: list[Item], surveyed: Surveyed) -> Stage:
        page, self._added = visited.page, []
        can_be_skipped = any(
            INVITATION.search(link.text) and self._find(link.url) for link in page.of(Kind.LINK)
        )
        for item in items:
            if can_be_skipped and item.rating[0] >= ESSENTIAL:
                item = replace(item, rating=(DEFAULT_RELEVANCE, "a link leads past it"))
            is_sheet = item.way is Way.STYLESHEET and extension_of(item.url) == "css"
            if is_sheet and item.is_lost and _is_unstyled(page, items):
                item = replace(item, rating=(DEFAULT_RELEVANCE, "the page has no other"))
            self._add(item, page)
            if item.is_lost and item.rating[0] >= MATTERS:
                self._lose(_part(item, page), item.share)
        scripting = _rate_scripting(visited, items)
        self._add_scripting(page, scripting, scripting)
        for uses, rating in surveyed.behaviours.items():
            self._add_behaviour(uses, rating)
        self._add_dead_ends(visited, items)
        old_dom = any(use.need in OLD_DOM for use in self._added)
        troubles = [*page.errors[:3], *(item.url for item in items if _is_lost_code(item, page))]
        played = sum(item.share for item in items if item.kind in (Kind.PLAYER, Kind.CANVAS))
        has_scripts = bool(scripting[0] >= MATTERS or troubles or page.sockets or old_dom)
        pictured = sum(item.weight for item in items if item.kind is Kind.PICTURE and item.files)
        is_bare = page.letters < _CAPTION_LETTERS and pictured < 300 * 200
        return Stage(
            url=page.url,
            shows_player=any(item.kind is Kind.PLAYER and item.weight for item in items),
            dialogs=page.dialogs,
            lively=bool(has_scripts or page.timers or page.of(Kind.PLAYER, Kind.CANVAS)),
            needs=frozenset(use.need for use in self._added),
            files=frozenset(use.sha256 for use in self._added if use.sha256),
            is_program=played >= MAIN_SHARE
            or scripting[0] >= ESSENTIAL
            or (has_scripts and is_bare),
            scripted_motion=visited.moves,
            scripted_answers=visited.answers,
            troubles=tuple(troubles[:20]),
            sockets=page.sockets[:5],
        )

    def _add(self, item: Item, page: SeenPage) -> None:
        relevance, why = item.rating
        files = [(file, way) for file, way in item.files if file.in_composition]
        if item.is_lost:
            self._note(_gap(item, page))
        elif files:
            first, way = files[0]
            self._demand(tuple(dict.fromkeys(use_of(*pair) for pair in files)), item.rating)
            is_no_picture = item.failed and not (first.media_type or "").startswith("image/")
            if is_no_picture or all(file.damaged for file, _ in files):
                self._note(Gap(url=first.url, relevance=relevance, damaged=True))
            elif is_program_source(first):
                self._note(Gap(url=first.url, relevance=DEFAULT_RELEVANCE, on_server=True))
            if ANIMATED in first.codecs and relevance >= MATTERS:
                moving = Use(need=animation_of(first.puid), way=way)
                self._demand((moving,), (min(relevance, DEFAULT_RELEVANCE), why))

    def _add_scripting(self, page: SeenPage, rating: Rating, of_features: Rating) -> None:
        self._scripting = max(self._scripting, rating[0])
        if rating[0]:
            self._demand((Use(need=Behaviour.SCRIPTING),), rating)
        for name in page.uses.intersection(_RUN_TIME):
            is_main = name in ("webgl", "canvas") and not (
                name == "canvas" and "webgl" in page.uses
            )
            relevance = of_features[0] if is_main else min(of_features[0], DEFAULT_RELEVANCE)
            self._demand(
                (Use(need=f"behaviour/{name}"),), (relevance, "a script was seen to use it")
            )

    def _add_behaviour(self, uses: tuple[Use, ...], rating: Rating) -> None:
        """One that tracing found on a surveyed page."""
        need = uses[0].need
        if need == Behaviour.SCRIPTING or need.removeprefix("behaviour/") in _RUN_TIME:
            return
        # Such code may be in a branch that no browser takes, so only watching can call it vital.
        ceiling = (
            min(self._scripting, DEFAULT_RELEVANCE) if _FROM_SCRIPTS.match(need) else ESSENTIAL
        )
        self._demand(uses, (min(rating[0], ceiling), rating[1]))

    def _add_dead_ends(self, visited: Visited, items: list[Item]) -> None:
        page = visited.page
        if (
            page.forward
            and page.forward_seconds <= FORWARD_SECONDS
            and not self._find(page.forward)
        ):
            self._note(Gap(url=page.forward, relevance=ESSENTIAL, linked=True))
        if not self._find(page.url):
            self._note(Gap(url=page.url, relevance=ESSENTIAL))
        is_active = visited.moves or visited.answers or page.of(Kind.PLAYER, Kind.CANVAS)
        if is_active or page.letters >= _CAPTION_LETTERS:
            return
        # The page is mostly a way to others.
        own = {loose_key(url) for url in page.documents}
        links = {loose_key(link.url): link for link in page.of(Kind.LINK)}
        links = {key: link for key, link in links.items() if key not in own}
        dead = [link for link in links.values() if not self._find(link.url)]
        doors = [link for link in dead if INVITATION.search(link.text)]
        inward = [link for link in dead if _is_inside(link.url, page.url)]
        if doors and len(dead) == len(links) and page.letters < LITTLE_TEXT:
            self._note(Gap(url=doors[0].url, relevance=ESSENTIAL, linked=True))
        elif len(inward) >= len(links) - len(dead):
            for link in inward:
                self._note(Gap(url=link.url, relevance=DEFAULT_RELEVANCE, linked=True))

    def _demand(self, uses: tuple[Use, ...], rating: Rating) -> None:
        self._added += uses if rating[0] >= MATTERS else ()
        if rating[0] > self._demands.get(uses, (-1, ""))[0]:
            self._demands[uses] = rating

    def _note(self, gap: Gap) -> None:
        key = loose_key(gap.url)
        if key not in self._gaps or self._gaps[key].relevance < gap.relevance:
            self._gaps[key] = gap

    def _lose(self, part: Part, share: float) -> None:
        self._losses[part] = self._losses.get(part, 0) + share * (
            1 - sum(self._traced.losses.values())
        )


def _further_in(gap: Gap, traced: Profile) -> Gap:
    """A visitor notices what is lost beyond the surveyed pages only if there is much of it."""
    is_service = gap.on_server and gap.part is not Part.MEDIA and not is_analytics(gap.url)
    is_noticed = is_service or (not gap.linked and 1 - traced.completeness >= NOTICED_LOSS)
    relevance = min(gap.relevance, DEFAULT_RELEVANCE if is_noticed else 1)
    return gap.model_copy(update={"relevance": relevance})


def _rate_scripting(visited: Visited, items: list[Item]) -> Rating:
    page = visited.page
    if sum(item.share for item in items if item.kind is Kind.CANVAS) >= MAIN_SHARE:
        return ESSENTIAL, "a script draws the work"
    if visited.moves or visited.answers or "web-audio" in page.uses or "popups" in page.uses:
        return DEFAULT_RELEVANCE, "scripts make the page move or answer"
    if page.written >= _WRITTEN_LETTERS:
        return MATTERS, "scripts write part of the page"
    has_scripts = page.timers or page.listens or any(item.way is Way.SCRIPT for item in items)
    return int(bool(has_scripts)), "its scripts were seen to change nothing"


def _is_inside(url: str, page_url: str) -> bool:
    """A link that leaves the page's folder leads to a neighbouring piece."""
    return url.partition(":")[2].startswith(page_url.partition(":")[2].rpartition("/")[0] + "/")


def _is_lost_code(item: Item, page: SeenPage) -> bool:
    is_code = item.is_lost and item.kind is None and item.way in (Way.SCRIPT, None)
    is_own = host_of(item.url) == host_of(page.url)
    return is_code and not is_analytics(item.url) and (is_own or _was_missed(item, page))


def _was_missed(script: Item, page: SeenPage) -> bool:
    """A library that calls the work's code, as p5 does, is lost with no error: nothing happens."""
    is_idle = not (page.edits or page.of(Kind.PLAYER))
    return bool(page.errors or (is_idle and _LIBRARY.search(script.url)))


def _is_unstyled(page: SeenPage, items: list[Item]) -> bool:
    is_styled = any(item.way is Way.STYLESHEET and item.files for item in items)
    return page.classed >= _STYLED_ELEMENTS and not is_styled


def _part(item: Item, page: SeenPage) -> Part:
    if host_of(item.url) == host_of(page.url):
        return Part.INTERNAL
    return Part.FEEDS if item.way in (Way.SCRIPT, Way.LINK, None) else Part.MEDIA


def _gap(item: Item, page: SeenPage) -> Gap:
    relevance = item.rating[0]
    # A script whose loss raised no error, and a style sheet's extras, are not missed.
    if _is_lost_code(item, page) and (_was_missed(item, page) or item.way is None):
        relevance = DEFAULT_RELEVANCE
    on_server = is_server_program(item.url)
    return Gap(url=item.url, relevance=relevance, part=_part(item, page), on_server=on_server)
