"""Follows a work from its entry page, to learn what it needs and what it lacks."""

import heapq
import re
from collections import Counter
from collections.abc import Callable
from dataclasses import dataclass, field, replace

from gateway.catalogue.capabilities import ANIMATED, Behaviour, Way
from gateway.catalogue.labels import animation_of
from gateway.catalogue.profile import Demand, FormatCount, Gap, Profile, Use
from gateway.catalogue.resources import Resource, ResourceIndex
from gateway.catalogue.urls import join_url
from gateway.ingest.entry import is_page
from gateway.ingest.identify import bare_type
from gateway.ingest.losses import Ledger, is_program_source
from gateway.ingest.pages import Page, read_page, read_script, read_style
from gateway.ingest.references import Reference, Role, names_inside, text_of
from gateway.ingest.relevance import PageWeights, Rating
from gateway.scoring.facts import DEFAULT_RELEVANCE, ESSENTIAL, MATTERS

MAX_SPLASH_PAGES = 2

_SCRIPT, _STYLE = "x-fmt/423", "x-fmt/224"
_HOLDS_NAMES = re.compile(
    r"Flash|Virtual Reality|Director|Extensible Markup|JSON|Streaming|RealAudio"
)
# Read by a script or plug-in, or saved by the visitor: the browser does not have to show them.
_DATA = re.compile(r"JSON|Extensible Markup|Plain Text")
_DOWNLOADS = re.compile(
    r"ZIP|Tape Archive|Executable|StuffIt|BinHex|RAR|Disk Image|BZIP|Source Code|Java (Arch|Class)",
    re.I,
)
_PLAYABLE = re.compile(r"image/|audio/|video/|model/|.*(flash|director|java-)")
OLD_DOM = {Behaviour.LAYERS, Behaviour.DOCUMENT_ALL}


@dataclass(frozen=True)
class _Visit:
    resource: Resource
    importance: int
    depth: int
    """Clicks from the entry page."""
    page_url: str
    """Scripts and movies name files relative to the page that they are in."""
    surveyed: bool = False
    """A survey opened that page."""


@dataclass(frozen=True)
class Surveyed:
    """What a survey has seen for itself, and tracing therefore leaves to it."""

    pages: set[str]
    main_pages: set[str]
    """The main page, with its frames."""
    files: set[str]
    """The SHA-256 of each file that those pages loaded."""
    behaviours: dict[tuple[Use, ...], Rating] = field(default_factory=dict)
    """Tracing fills in what the code of those pages names, for the survey to sift."""


def trace(
    index: ResourceIndex,
    entry: Resource | None,
    read: Callable[[Resource], bytes],
    surveyed: Surveyed | None = None,
) -> Profile:
    files = {(r.url, r.sha256): r for r in index if r.in_composition}.values()
    counts = Counter(resource.puid for resource in files)
    names = {resource.puid: resource.format_name for resource in files}
    formats = tuple(
        FormatCount(puid=puid, name=names[puid], files=n) for puid, n in counts.most_common()
    )
    if not entry:
        return Profile(formats=formats, entry_dead=True)
    return _Tracer(index, entry, read, surveyed).run().model_copy(update={"formats": formats})


class _Tracer:
    def __init__(
        self,
        index: ResourceIndex,
        entry: Resource,
        read: Callable[[Resource], bytes],
        surveyed: Surveyed | None,
    ) -> None:
        self._index, self._entry, self._read, self._surveyed = index, entry, read, surveyed
        self._waiting: list[tuple[int, int, int, _Visit]] = []
        self._queued = 0
        self._visited: set[str] = set()
        self._reached: set[str] = set()
        self._demands: dict[tuple[Use, ...], Rating] = {}
        self._ledger = Ledger(entry.url)
        self._followed: dict[str, Resource | None] = {}
        self._computes_names = False

    def run(self) -> Profile:
        entry = self._entry
        self._hold([(entry, Way.LINK)], (ESSENTIAL, "the work opens with it"))
        self._ledger.held(entry.url, Reference(entry.url, Way.LINK, Role.FRAME), ESSENTIAL, 0)
        self._queue(_Visit(entry, ESSENTIAL, 0, entry.url))
        self._drain()
        self._add_unreached()
        self._drain()
        return Profile(
            demands=tuple(
                Demand(alternatives=uses, relevance=relevance, why=why)
                for uses, (relevance, why) in self._demands.items()
            ),
            gaps=self._ledger.gaps,
            losses=self._ledger.losses,
            parts=frozenset(self._ledger.parts),
            link_risk=self._ledger.link_risk,
            knows_tables=True,
        )

    def _queue(self, visit: _Visit) -> None:
        if visit.importance >= MATTERS and visit.resource.url not in self._visited:
            self._queued += 1
            heapq.heappush(self._waiting, (-visit.importance, visit.depth, self._queued, visit))

    def _drain(self) -> None:
        """The most important visit comes first, so each file is read once."""
        while self._waiting:
            visit = heapq.heappop(self._waiting)[-1]
            if visit.resource.url not in self._visited:
                self._visited.add(visit.resource.url)
                self._visit(visit)

    def _visit(self, visit: _Visit) -> None:
        resource = visit.resource
        bases = [resource.url]
        if is_page(resource):
            page = read_page(text_of(self._read(resource), resource.media_type))
            bases = [join_url(resource.url, page.base) or resource.url]
            surveyed = bool(self._surveyed and resource.url in self._surveyed.pages)
            visit = replace(visit, page_url=bases[0], surveyed=surveyed)
            self._ledger.count_page(resource.url, page, visit.depth)
        elif resource.puid == _SCRIPT:
            page = read_script(text_of(self._read(resource), resource.media_type))
            bases = [visit.page_url, resource.url]
        elif resource.puid == _STYLE:
            page = read_style(text_of(self._read(resource), None))
        elif _HOLDS_NAMES.search(resource.format_name):
            page = Page(references=names_inside(self._read(resource)))
            bases = [resource.url, visit.page_url]
        else:
            return
        if not is_page(resource):
            # A shared style sheet has rules for much that no page uses.
            ceiling = MATTERS if resource.puid == _STYLE else DEFAULT_RELEVANCE
            visit = replace(visit, importance=min(visit.importance, ceiling))
        self._follow_references(page, bases, visit)

    def _follow_references(self, page: Page, bases: list[str], visit: _Visit) -> None:
        if visit.surveyed:
            # The survey has waited for a page that turns soon; one that turns late is like a link.
            page.references = [
                replace(ref, role=Role.LINK) if ref.role is Role.FORWARD else ref
                for ref in page.references
            ]
        page.references = [self._as_link(ref, bases) for ref in page.references]
        found = {ref: file for ref in page.references if (file := self._resolve(ref, bases))}
        weights = PageWeights(page, {ref: resource.size for ref, resource in found.items()})
        self._add_behaviours(page, weights, visit)
        tagged = {ref.url for ref in page.references if ref.role is not Role.MENTION}
        groups: dict[object, list[Reference]] = {}
        for ref in dict.fromkeys(page.references):
            if ref.role is not Role.MENTION or ref.url not in tagged:
                groups.setdefault(ref if ref.group is None else ref.group, []).append(ref)
        for group in groups.values():
            relevance, why = max(map(weights.rate, group))
            rating = (min(relevance, visit.importance), why)
            held = [(ref, found[ref]) for ref in group if ref in found]
            # One captured answer to a form is not the program that answers.
            if held and group[0].role is not Role.FORM:
                self._add_held(held, rating, visit)
            elif not visit.surveyed or group[0].role in (Role.LINK, Role.FORM):
                self._add_lost(group[0], bases[0], rating[0], visit)

    def _as_link(self, reference: Reference, bases: list[str]) -> Reference:
        """A form that leads to a plain page among the artist's files is only a button."""
        target = self._resolve(reference, bases) if reference.role is Role.FORM else None
        is_plain = target and target.from_tree and is_page(target) and not is_program_source(target)
        return replace(reference, role=Role.LINK) if is_plain else reference

    def _resolve(self, reference: Reference, bases: list[str]) -> Resource | None:
        for url in filter(None, (join_url(base, reference.url) for base in bases)):
            if url not in self._followed:
                self._followed[url] = self._index.follow(url, self._entry.timestamp)
            if resource := self._followed[url]:
                return resource
        return None

    def _add_behaviours(self, page: Page, weights: PageWeights, visit: _Visit) -> None:
        importance = visit.importance
        into = self._surveyed.behaviours if self._surveyed and visit.surveyed else None
        self._computes_names |= Behaviour.SCRIPTING in page.behaviours
        if page.opens_sockets and not visit.surveyed:
            address = re.sub("^http", "ws", visit.resource.url)
            self._ledger.note(Gap(url=address, relevance=MATTERS, on_server=True))
        for need in page.unprobed_needs:
            rating = (min(DEFAULT_RELEVANCE, importance), "used on a page")
            self._demand((Use(need=need),), rating, into)
        for behaviour in sorted(page.behaviours):
            relevance, why = weights.rate_behaviour(behaviour)
            # A script that knows both old browsers needs only one of them.
            either = sorted(page.behaviours & OLD_DOM) if behaviour in OLD_DOM else [behaviour]
            if relevance:
                rating = min(relevance, importance), why
                self._demand(tuple(Use(need=b) for b in either), rating, into)

    def _add_held(
        self, held: list[tuple[Reference, Resource]], rating: Rating, visit: _Visit
    ) -> None:
        reference, resource = held[0]
        relevance, why = rating
        if self._surveyed and visit.surveyed:
            if reference.role is Role.LINK and (is_page(resource) or not is_playable(resource)):
                rating = relevance, why = min(relevance, DEFAULT_RELEVANCE), why
            elif reference.role not in (Role.LINK, Role.FRAME):
                relevance, why = self._rate_beside_survey(resource, rating, self._surveyed)
        if reference.role is Role.LINK and _DOWNLOADS.search(resource.format_name):
            relevance, why = 1, "offered as a download"
        elif reference.role is Role.MENTION and _DATA.search(resource.format_name):
            relevance, why = 0, "read by a script or plug-in"
        elif reference.way is Way.IMG and _is_no_picture(resource) and not visit.surveyed:
            self._reached.add(resource.sha256)
            self._ledger.note(Gap(url=resource.url, relevance=relevance, damaged=True))
            return
        self._hold([(file, _way(ref, file)) for ref, file in held], (relevance, why))
        if all(ref.url.lower().startswith("https:") for ref, _ in held) and relevance >= MATTERS:
            self._demand((Use(need=Behaviour.HTTPS),), (relevance, "a page names such an address"))
        self._ledger.held(
            resource.url, reference, rating[0] if visit.surveyed else relevance, visit.depth
        )
        depth = visit.depth + (reference.role in (Role.LINK, Role.MENTION))
        # A long chain of pages with one link each is the work itself, not a row of splash pages.
        importance = rating[0] if depth <= MAX_SPLASH_PAGES else min(rating[0], DEFAULT_RELEVANCE)
        for ref, file in held:
            # No browser looks into an error page that came in place of a picture.
            if not (is_page(file) and (ref.way is Way.IMG or ref.role is Role.BACKDROP)):
                self._queue(_Visit(file, importance, depth, visit.page_url, visit.surveyed))

    @staticmethod
    def _rate_beside_survey(resource: Resource, rating: Rating, surveyed: Surveyed) -> Rating:
        """A film or a page that the survey did not come upon may be behind a button."""
        is_feature = is_page(resource) or is_playable(resource)
        if resource.sha256 in surveyed.files:
            return 0, "rated by the survey"
        if is_feature and not (resource.media_type or "").startswith("image/"):
            return min(rating[0], DEFAULT_RELEVANCE), rating[1]
        return min(rating[0], 1), "named, but not seen to be used"

    def _add_lost(self, reference: Reference, base: str, relevance: int, visit: _Visit) -> None:
        if reference.certain and relevance and (url := join_url(base, reference.url)):
            is_further_in = self._surveyed and visit.resource.url not in self._surveyed.main_pages
            if is_further_in and reference.role is Role.FORM:
                relevance = 1  # a guest book or a mail form, some way into the work
            self._ledger.lost(url, reference, relevance, visit.depth, visit.page_url)

    def _hold(self, files: list[tuple[Resource, Way | None]], rating: Rating) -> None:
        self._reached |= {file.sha256 for file, _ in files}
        if not (files := [(file, way) for file, way in files if file.in_composition]):
            return
        self._demand(tuple(dict.fromkeys(use_of(file, way) for file, way in files)), rating)
        first, way = files[0]
        if is_program_source(first):
            self._ledger.note(Gap(url=first.url, relevance=rating[0], on_server=True))
        if all(file.damaged for file, _ in files):
            self._ledger.note(Gap(url=first.url, relevance=rating[0], damaged=True))
        if ANIMATED in first.codecs and rating[0] >= MATTERS:
            moving = Use(need=animation_of(first.puid), way=way)
            self._demand((moving,), (min(rating[0], DEFAULT_RELEVANCE), rating[1]))

    def _demand(
        self,
        uses: tuple[Use, ...],
        rating: Rating,
        into: dict[tuple[Use, ...], Rating] | None = None,
    ) -> None:
        into = self._demands if into is None else into
        if rating[0] > into.get(uses, (-1, ""))[0]:
            into[uses] = rating

    def _add_unreached(self) -> None:
        """A script can work out names that tracing cannot, so lean away from green."""
        if not self._computes_names or self._surveyed:
            return
        for resource in self._index:
            if not resource.in_composition or resource.sha256 in self._reached:
                continue
            rating = (MATTERS, "not linked, but a script may load it")
            if is_page(resource) and resource.from_tree:
                self._hold([(resource, Way.LINK)], rating)
                self._queue(_Visit(resource, MATTERS, 3, resource.url))
            elif is_playable(resource) and not resource.damaged:
                self._hold([(resource, None)], rating)


def _is_no_picture(resource: Resource) -> bool:
    """An error page, nothing at all, or SVG under another type, which no browser looks into."""
    if resource.format_name.startswith("Scalable Vector"):
        return bare_type(resource.media_type) != "image/svg+xml"
    return is_page(resource) or not resource.size


def _way(reference: Reference, resource: Resource) -> Way | None:
    return Way.LINK if reference.way is None and is_page(resource) else reference.way


def use_of(resource: Resource, way: Way | None) -> Use:
    return Use(
        need=resource.puid,
        way=way,
        codecs=tuple(codec for codec in resource.codecs if codec != ANIMATED),
        sha256=resource.sha256,
        url=resource.url,
        media_type=resource.media_type or "",
        size=resource.size,
    )


def is_playable(resource: Resource) -> bool:
    """Whether a page that loads the file means it to be seen or heard."""
    return bool(_PLAYABLE.match(resource.media_type or "")) and "Icon" not in resource.format_name
