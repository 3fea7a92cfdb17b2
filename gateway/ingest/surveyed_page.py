"""Rates what a survey saw on one page, by how much of the screen each thing takes."""

from collections import Counter
from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace

from gateway.catalogue.capabilities import Way
from gateway.catalogue.resources import Resource
from gateway.catalogue.surveys import FIRST_SCREEN, Kind, SeenPage, Thing
from gateway.catalogue.urls import host_of, join_url
from gateway.ingest.pages import is_analytics, read_page
from gateway.ingest.references import Role
from gateway.ingest.relevance import Rating
from gateway.scoring.facts import DEFAULT_RELEVANCE, ESSENTIAL, MATTERS

MAIN_SHARE = 0.5
MISSED_SHARE = 0.1
"""A visitor misses pictures that are lost once they come to this much of the page."""
ATTENTION = 3
"""What moves or plays draws the eye more than a picture or text of its size."""

SCREEN = 1024 * FIRST_SCREEN
_BADGE_AREA = 468 * 60
_SPECK_SIDE = 4
_UNSIZED_AREA = 100 * 100
_BROKEN_ICON_HEIGHT = 24
_LOADS = {"script": Way.SCRIPT, "link": Way.STYLESHEET, "img": Way.IMG, "css": Way.IMG}
_REQUESTS = ("xmlhttprequest", "fetch", "other")

Find = Callable[[str], Resource | None]


@dataclass(frozen=True)
class Item:
    """One thing that a page shows, plays or loads."""

    kind: Kind | None
    """None for what is loaded and has no place of its own."""
    url: str
    way: Way | None
    files: tuple[tuple[Resource, Way | None], ...]
    """Alternatives; none if it is lost."""
    weight: float = 0
    share: float = 0
    rating: Rating = (1, "hardly seen")
    failed: bool = False

    @property
    def is_lost(self) -> bool:
        return not self.files and self.kind is not Kind.CANVAS


def rate_page(page: SeenPage, find: Find) -> list[Item]:
    shown = list(_shown(page, find))
    total = page.text_area + sum(item.weight for item in shown)
    shown = [replace(item, share=item.weight / total if total else 0) for item in shown]
    alike: Counter[object] = Counter()
    for item in shown:
        alike[_family(item)] += item.share  # type: ignore[assignment]
    is_empty = total < _UNSIZED_AREA / 2
    rated = [replace(i, rating=_rate(i, alike[_family(i)], is_empty=is_empty)) for i in shown]
    placed = {thing.url for thing in page.things} | {item.url for item in shown}
    return [*rated, *_loaded(page, placed, find)]


def _family(item: Item) -> object:
    """Things that fail together."""
    return item.kind, item.files[0][0].puid if item.files else None


def _shown(page: SeenPage, find: Find) -> Iterator[Item]:
    for thing in page.of(Kind.PICTURE, Kind.FRAME, Kind.CANVAS, Kind.PLAYER):
        weight = min(thing.area, SCREEN) if _has_size(thing) else 0
        if thing.kind is Kind.PLAYER:
            yield from _played(thing, ATTENTION * weight, find)
        elif thing.kind is Kind.CANVAS:
            yield Item(Kind.CANVAS, "", None, (), ATTENTION * weight)
        elif thing.url.startswith("http"):
            way, file = Way.IMG if thing.kind is Kind.PICTURE else Way.LINK, find(thing.url)
            if thing.kind is Kind.FRAME and file:
                weight = 0  # what is in it has its own weight
            elif not file and _is_incidental(thing, page):
                weight = 0
            elif thing.failed and 0 < thing.box[3] - thing.box[1] <= _BROKEN_ICON_HEIGHT:
                weight = _UNSIZED_AREA if _is_icon_sized(thing) or file else weight
            files = ((file, way),) if file else ()
            yield Item(thing.kind, thing.url, way, files, weight, failed=thing.failed)


def _has_size(thing: Thing) -> bool:
    left, top, right, bottom = thing.box
    return min(right - left, bottom - top) > _SPECK_SIDE


def _is_icon_sized(thing: Thing) -> bool:
    """A lost picture whose tag gives no size has that of the browser's own icon."""
    return thing.box[2] - thing.box[0] == 16 == thing.box[3] - thing.box[1]


def _is_incidental(thing: Thing, page: SeenPage) -> bool:
    """A counter, a banner or a button from another site."""
    elsewhere = host_of(thing.url) != host_of(page.url) or "/cgi" in thing.url
    return is_analytics(thing.url) or (elsewhere and thing.area <= _BADGE_AREA)


def _played(thing: Thing, weight: float, find: Find) -> Iterator[Item]:
    named = [
        (url, reference.way)
        for reference in read_page(thing.text).references
        if reference.role in (Role.CONTENT, Role.SOUND) and reference.way is not Way.IMG
        if (url := join_url(thing.url, reference.url))
    ]
    if named:
        files = tuple((file, way) for url, way in dict.fromkeys(named) if (file := find(url)))
        yield Item(Kind.PLAYER, named[0][0], named[0][1], files, weight)


def _rate(item: Item, family_share: float, *, is_empty: bool) -> Rating:
    if family_share >= MAIN_SHARE and item.weight:
        return ESSENTIAL, "with its like, it takes most of the page"
    if item.kind is Kind.PLAYER:
        if is_empty:
            return ESSENTIAL, "the page is little but this"
        return DEFAULT_RELEVANCE, "plays on a page"
    if item.weight and family_share >= MISSED_SHARE:
        return DEFAULT_RELEVANCE, "shown on a page"
    if item.kind is Kind.FRAME and item.files:
        return DEFAULT_RELEVANCE, "fills a frame"
    is_picture = item.files and item.weight >= _UNSIZED_AREA
    return (MATTERS, "a small part of a page") if is_picture else (1, "hardly seen")


def _loaded(page: SeenPage, placed: set[str], find: Find) -> Iterator[Item]:
    for load in {each.url: each for each in page.loads}.values():
        if load.url in placed or not load.url.startswith("http") or "/favicon." in load.url:
            continue
        file, way = find(load.url), _LOADS.get(load.by)
        if file and way is not Way.SCRIPT:
            way = _way_of(file, way)
        is_own = host_of(load.url) == host_of(page.url)
        if is_analytics(load.url) or not (file or is_own):
            rating = 1, "another site's extra"
        elif file and (file.media_type or "").startswith(("audio/", "video/")):
            rating = DEFAULT_RELEVANCE, "the work loaded it when we opened it"
        elif file and way:
            rating = MATTERS, "the work loaded it when we opened it"
        else:
            rating = int(not file), "read by a script"
        files = ((file, way),) if file else ()
        is_data = load.by in _REQUESTS and not file
        yield Item(None, load.url, None if is_data else way or Way.IMG, files, rating=rating)


def _way_of(file: Resource, guess: Way | None) -> Way | None:
    """Timing names only what asked for a file: a style sheet also asks for fonts."""
    media_type = (file.media_type or "").lower()
    if "Font" in file.format_name or "font" in media_type:
        return Way.FONT
    if media_type.startswith("text/css"):
        return Way.STYLESHEET
    if media_type.startswith("image/"):
        return Way.IMG if guess is Way.IMG else None
    return None
