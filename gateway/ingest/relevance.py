"""How much each thing on a page matters. docs/score.md lists these rules for curators."""

from gateway.catalogue.capabilities import PLAIN_HTML, Behaviour, Way
from gateway.ingest.pages import Page
from gateway.ingest.references import Reference, Role
from gateway.scoring.facts import DEFAULT_RELEVANCE, ESSENTIAL, MATTERS

Rating = tuple[int, str]

LITTLE_TEXT = 200
_FEW_WORDS = 40
_CAPTION_TEXT = 800
_PROSE_TEXT = 500
_SPLASH_LINKS = 5
_BADGE_AREA = 120 * 60
_LARGE_AREA = 300 * 200

_ROLES: dict[Role, Rating] = {
    Role.CONTENT: (DEFAULT_RELEVANCE, "shown on a page"),
    Role.SOUND: (DEFAULT_RELEVANCE, "plays on a page"),
    Role.FRAME: (ESSENTIAL, "fills a frame"),
    Role.FORWARD: (ESSENTIAL, "the page before leads straight to it"),
    Role.LINK: (DEFAULT_RELEVANCE, "a link leads to it"),
    Role.FORM: (MATTERS, "a form sends to it"),
    Role.CODE: (DEFAULT_RELEVANCE, "shapes a page"),
    Role.BACKDROP: (MATTERS, "a background or typeface"),
    Role.MENTION: (DEFAULT_RELEVANCE, "named by a script or plug-in file"),
    Role.TRIVIA: (1, "a spacer, counter or fallback"),
    Role.ICON: (0, "not part of any page"),
}
_BESIDE_PROSE = (
    *(Behaviour.SCRIPTING, Behaviour.RECENT_SCRIPTS, Behaviour.POPUPS),
    *(Behaviour.POSITIONING, Behaviour.FLEXBOX, Behaviour.GRID),
    *(Behaviour.CANVAS, Behaviour.WEB_AUDIO, Behaviour.MODULES),
)
_BEHAVIOURS = dict.fromkeys((Behaviour.BLINK, Behaviour.MARQUEE, *PLAIN_HTML), MATTERS)


class PageWeights:
    """Ratings as if this were the work's first page; the tracer lowers them for later ones."""

    def __init__(self, page: Page, sizes: dict[Reference, int]) -> None:
        """`sizes` has the size in bytes of each reference that the archive holds."""
        self._page = page
        self._sparse = page.text_length < LITTLE_TEXT
        self._links = {ref.url for ref in page.references if ref.role is Role.LINK and ref in sizes}
        self._content = [ref for ref in page.references if ref.role is Role.CONTENT]
        self._frames = {ref.url for ref in page.references if ref.role is Role.FRAME}
        self._main = self._find_main(sizes) if self._sparse else self._find_large_player()
        self._way_on = self._find_way_on(sizes)

    def _find_large_player(self) -> Reference | None:
        """A few paragraphs beside a large movie are its caption."""
        players = [ref for ref in self._content if ref.way not in (Way.IMG, Way.LINK)]
        large = [ref for ref in players if ref.area >= _LARGE_AREA]
        captioned = self._page.text_length < _CAPTION_TEXT
        return max(large, key=lambda ref: ref.area, default=None) if captioned else None

    def _find_way_on(self, sizes: dict[Reference, int]) -> str | None:
        """The one link that a splash page exists for."""
        inviting = {ref.url for ref in self._page.references if ref.invites and ref in sizes}
        if len(inviting) == 1 and len(self._links) <= _SPLASH_LINKS:
            return inviting.pop()
        return next(iter(self._links)) if self._sparse and len(self._links) == 1 else None

    def _find_main(self, sizes: dict[Reference, int]) -> Reference | None:
        """The one thing that outweighs all else that the page shows, if there is one."""
        shown = [ref for ref in self._content if not 0 < ref.area <= _BADGE_AREA]
        played = [ref for ref in shown if ref.way is not Way.IMG]
        if not self._content and not self._page.text_length:
            played = [ref for ref in self._page.references if ref.role is Role.SOUND]
        large = [ref for ref in played if ref.area >= _LARGE_AREA]
        pool = {
            (ref.url if ref.group is None else ref.group): ref for ref in large or played or shown
        }
        if len(pool) <= 1:
            return next(iter(pool.values()), None)
        by_area = all(ref.area for ref in pool.values())
        weights = {ref: ref.area if by_area else sizes.get(ref, 0) for ref in pool.values()}
        heaviest = max(weights, key=lambda ref: weights[ref])
        dominant = weights[heaviest] > 0.7 * sum(weights.values())
        return heaviest if dominant or played else None

    def rate(self, reference: Reference) -> Rating:
        main = self._main
        if main and (
            reference == main or (main.group is not None and reference.group == main.group)
        ):
            return ESSENTIAL, "the page is little but this"
        if reference.role is Role.LINK and reference.url == self._way_on:
            return ESSENTIAL, "the way on from a splash page"
        if reference.role is Role.FORM and self._sparse and not self._links:
            return ESSENTIAL, "the page is little but this form"
        if reference.role is Role.FRAME and len(self._frames) > 1:
            return ESSENTIAL - 1, "fills one of the frames"
        if reference.way is Way.SCRIPT and reference.role is Role.CODE and self._all_script():
            return ESSENTIAL - 1, "draws the page"
        if reference.way is Way.SCRIPT and reference.role is Role.CODE and self._is_prose():
            return MATTERS, "the page is mostly text"
        return _ROLES[reference.role]

    def rate_behaviour(self, behaviour: Behaviour) -> Rating:
        page = self._page
        main_is_page = self._main is not None and self._main.way is Way.LINK
        vital = {
            Behaviour.FRAMES: not page.has_fallback,
            Behaviour.IFRAMES: main_is_page,
            Behaviour.SCRIPTING: self._all_script(),
            Behaviour.RECENT_SCRIPTS: self._all_script(),
            Behaviour.MODULES: self._all_script(),
            Behaviour.CANVAS: page.has_canvas and self._sparse,
            Behaviour.CELL_COLOURS: page.text_length < _FEW_WORDS
            and not (self._content or self._links),
            Behaviour.META_REFRESH: self._sparse and not self._links and not self._content,
        }
        if vital.get(behaviour):
            return ESSENTIAL, "the page shows next to nothing without it"
        if behaviour in (Behaviour.LAYERS, Behaviour.DOCUMENT_ALL) and page.uses_standard_dom:
            return 0, "the script also has a way for today's browsers"
        if behaviour is Behaviour.POPUPS and not page.opens_unasked:
            return 1, "opened by a click, which browsers allow"
        if behaviour in _BESIDE_PROSE and self._is_prose():
            return MATTERS, "the page is mostly text"
        return _BEHAVIOURS.get(behaviour, DEFAULT_RELEVANCE), "used on a page"

    def _is_prose(self) -> bool:
        return self._page.text_length >= _PROSE_TEXT

    def _all_script(self) -> bool:
        page = self._page
        bare = page.text_length < _FEW_WORDS and not (page.shows_without_script or self._links)
        framed = bool(self._frames) and not page.has_fallback
        return not page.has_fallback and (
            (bare and not framed) or (page.has_canvas and self._sparse)
        )
