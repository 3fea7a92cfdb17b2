"""Reads what one page, or one script, brings in and how it behaves."""

import html
import re
from dataclasses import dataclass, field, replace

from gateway.catalogue.capabilities import ACTIVEX, WEBGL, Behaviour, Way
from gateway.catalogue.surveys import FORWARD_SECONDS, INVITATION
from gateway.ingest.applets import deployed_applets, with_plain_applets
from gateway.ingest.behaviours import (
    draws_with_webgl,
    has_standard_way,
    makes_bitmaps,
    opens_socket,
    places_without_units,
    script_behaviours,
    style_behaviours,
)
from gateway.ingest.markup import Tag, tokens
from gateway.ingest.references import (
    COMPUTED,
    Reference,
    Role,
    mentions,
    script_strings,
    style_references,
)
from gateway.ingest.tables import TableReader

_FALLBACKS = ("noscript", "noframes", "noembed")
_PLAYERS = ("object", "video", "audio", "picture", "applet")
_TAG_BEHAVIOURS = {
    "frameset": Behaviour.FRAMES,
    "blink": Behaviour.BLINK,
    "marquee": Behaviour.MARQUEE,
    "layer": Behaviour.LAYERS,
    "ilayer": Behaviour.LAYERS,
}
_SCRIPT_TYPE = re.compile(r"|module|.*(java|ecma|j|live)script.*", re.IGNORECASE)
_ANALYTICS = re.compile(
    r"google-analytics|googletagmanager|urchin|_gaq\b|pageTracker|gtag\(|_paq\b|statcounter"
    r"|googlesyndication|addthis|sharethis|getclicky|extreme-dm|platform\.twitter|connect\.facebook"
    r"|sitemeter|nedstat|doubleclick|quantserve|scorecardresearch|/(hit)?count(er)?\.(cgi|pl|exe)"
    r"|/cgi-bin/(nph-)?count(er)?\b",
    re.IGNORECASE,
)
_STANDARD = re.compile(
    r"\W{0,20}(\?xml[^>]*+>\W{0,20})?doctype html(\s*+>|[^>]{0,200}(xhtml|html 4\.01?//|html4/))",
    re.I,
)
_FLASH_CLASS = "d27cdb6e-ae6d-11cf-96b8-444553540000"
_XBM = "x-fmt/207"
_NESTED_SCRIPTS = 2
_WHOLE_WINDOW = (1000, 700)


@dataclass
class Page:
    title: str = ""
    base: str = ""
    text_length: int = 0
    references: list[Reference] = field(default_factory=list)
    behaviours: set[Behaviour] = field(default_factory=set)
    has_canvas: bool = False
    has_fallback: bool = False
    """It offers something to a browser with no frames or scripts."""
    shows_without_script: bool = False
    uses_standard_dom: bool = False
    opens_unasked: bool = False
    """It may open a window other than straight from a click."""
    uses_webgl: bool = False
    bare_controls: int = 0
    """ActiveX controls that hold no player for other browsers."""
    opens_sockets: bool = False
    makes_bitmaps: bool = False
    unitless: bool = False
    """A script gives positions as bare numbers."""

    @property
    def unprobed_needs(self) -> list[str]:
        # A page that has a canvas as well shows its bitmaps by itself.
        bitmaps = self.makes_bitmaps and Behaviour.CANVAS not in self.behaviours
        return [WEBGL] * self.uses_webgl + [ACTIVEX] * bool(self.bare_controls) + [_XBM] * bitmaps


def is_analytics(text: str) -> bool:
    return bool(_ANALYTICS.search(text))


def read_page(source: str) -> Page:
    page = Page()
    _Reader(page, 0).read_markup(source)
    # With a script from elsewhere on the page, the unit may be there.
    is_whole = not any(each.way is Way.SCRIPT for each in page.references)
    if page.unitless and is_whole and _STANDARD.match(source):
        page.behaviours.add(Behaviour.DOCUMENT_ALL)
        page.uses_standard_dom = False
    return page


def read_script(source: str) -> Page:
    page = Page()
    _Reader(page, 0).read_script(source)
    return page


def read_style(css: str) -> Page:
    return Page(references=style_references(css), behaviours=style_behaviours(css))


class _Reader:
    def __init__(self, page: Page, script_depth: int) -> None:
        self._page = page
        self._script_depth = script_depth
        self._fallback: str | None = None
        self._player: Tag | None = None
        self._player_depth = 0
        self._group: int | None = None
        self._open_link: int | None = None
        self._in_bare_control = False
        self._tables = TableReader()

    def read_markup(self, source: str) -> None:
        for token in with_plain_applets(tokens(source)):
            if isinstance(token, str):
                self._note_link_text(token)
                if not (self._fallback or self._player or self._script_depth):
                    self._page.text_length += len("".join(token.replace("&nbsp;", "").split()))
            elif token.closing:
                self._close(token.name)
            else:
                self._open(token)

    def read_script(self, source: str, *, on_click: bool = False) -> None:
        if not source.strip() or (len(source) < 2000 and is_analytics(source)):
            return
        behaviours = script_behaviours(source)
        self._page.behaviours |= behaviours
        self._page.opens_unasked |= Behaviour.POPUPS in behaviours and not on_click
        self._page.uses_standard_dom |= has_standard_way(source)
        self._page.makes_bitmaps |= makes_bitmaps(source)
        self._page.unitless |= places_without_units(source)
        self._page.uses_webgl |= draws_with_webgl(source)
        self._page.opens_sockets |= opens_socket(source)
        strings = script_strings(source)
        self._page.references += mentions(strings)
        if self._script_depth < _NESTED_SCRIPTS:
            written = " ".join(text for text in strings if "<" in text and ">" in text)
            _Reader(self._page, self._script_depth + 1).read_markup(
                written + deployed_applets(source)
            )

    def _close(self, name: str) -> None:
        self._tables.close(name)
        if name == "a":
            self._open_link = None
        elif name == self._fallback:
            self._fallback = None
        elif name in _PLAYERS and self._player:
            self._player_depth -= 1
            if not self._player_depth:
                self._player = self._group = None
                self._in_bare_control = False

    def _open(self, tag: Tag) -> None:
        if tag.name in _FALLBACKS:
            self._fallback = self._fallback or tag.name
        elif tag.name in _PLAYERS:
            if not self._player:
                self._player, self._group = tag, len(self._page.references)
            self._player_depth += 1
        elif tag.name in _TAG_BEHAVIOURS and not self._fallback:
            self._page.behaviours.add(_TAG_BEHAVIOURS[tag.name])
        if not self._fallback:
            self._page.behaviours |= self._tables.open(tag)
        self._note_control(tag)
        self._read_attributes(tag)
        if reader := getattr(self, f"_tag_{tag.name}", None):
            reader(tag)

    def _note_control(self, tag: Tag) -> None:
        class_id = tag.get("classid").lower() if tag.name == "object" else ""
        # Flash players know Flash's own class id.
        if class_id.startswith("clsid:") and _FLASH_CLASS not in class_id:
            if tag is self._player and not self._fallback:
                self._in_bare_control = True
                self._page.bare_controls += 1
        elif self._in_bare_control and tag.name in ("embed", *_PLAYERS):
            self._in_bare_control = False
            self._page.bare_controls -= 1

    def _read_attributes(self, tag: Tag) -> None:
        for name, value in tag.attributes.items():
            if name.startswith("on"):
                self.read_script(value, on_click=name == "onclick")
            elif name == "style":
                self._read_style(value)
            elif name == "background":
                self._add(value, Way.IMG, Role.BACKDROP)
            elif name in ("usemap", "ismap"):
                self._page.behaviours.add(Behaviour.IMAGE_MAPS)

    def _read_style(self, css: str) -> None:
        self._page.references += style_references(css)
        self._page.behaviours |= style_behaviours(css)

    def _add(self, url: str, way: Way, role: Role, tag: Tag | None = None) -> None:
        url = url.strip()
        if url.lower().startswith("javascript:"):
            self.read_script(url.partition(":")[2], on_click=role is Role.LINK)
            return
        if role is Role.CONTENT and not self._script_depth and not self._fallback and url:
            self._page.shows_without_script = True
        if not url or url.startswith("#") or COMPUTED in url:
            return
        leads_on = role in (Role.LINK, Role.FORWARD)
        if self._fallback and leads_on:
            self._page.has_fallback, role = True, Role.LINK
        elif self._fallback or (is_analytics(url) and not leads_on):
            role = Role.TRIVIA
        group = self._group if role in (Role.CONTENT, Role.SOUND) else None
        area = _area(self._player or tag) if tag else 0
        self._page.references.append(Reference(url, way, role, group, area))

    def _add_player(self, url: str, way: Way, tag: Tag) -> None:
        outer = self._player or tag
        hidden = outer.attributes.get("hidden", "false").lower() != "false" or _is_speck(outer)
        silent_by_nature = "muted" in outer.attributes
        starts = [outer.attributes.get(name) for name in ("autoplay", "autostart")]
        unasked = any(value is not None and value.lower() not in ("false", "0") for value in starts)
        unseen = (
            hidden
            or tag.name == "bgsound"
            or (way is Way.AUDIO and "controls" not in outer.attributes)
        )
        if (
            url
            and (unasked or tag.name == "bgsound")
            and not silent_by_nature
            and not self._fallback
        ):
            self._page.behaviours.add(Behaviour.AUTOPLAY)
        self._add(url, way, Role.SOUND if unseen else Role.CONTENT, tag)

    def _tag_title(self, tag: Tag) -> None:
        if not self._page.title and not self._script_depth:
            self._page.title = " ".join(html.unescape(tag.content[:1000]).split())

    def _tag_base(self, tag: Tag) -> None:
        self._page.base = self._page.base or tag.get("href").replace(COMPUTED, "")

    def _tag_canvas(self, tag: Tag) -> None:
        self._page.has_canvas = True

    def _tag_a(self, tag: Tag) -> None:
        count = len(self._page.references)
        self._add(tag.get("href"), Way.LINK, Role.LINK)
        added = self._page.references[count:]
        self._open_link = count if len(added) == 1 and added[0].role is Role.LINK else None

    def _note_link_text(self, text: str) -> None:
        if self._open_link is not None and len(text) < 60 and INVITATION.search(text):
            references = self._page.references
            references[self._open_link] = replace(references[self._open_link], invites=True)

    _tag_area = _tag_a

    def _tag_form(self, tag: Tag) -> None:
        action = tag.get("action")
        if action.lower().startswith("javascript:"):
            self.read_script(action.partition(":")[2])
        elif action and not action.startswith("#") and "onsubmit" not in tag.attributes:
            self._add(action, Way.LINK, Role.FORM)

    def _tag_img(self, tag: Tag) -> None:
        self._note_link_text(tag.get("alt"))
        if "ismap" in tag.attributes and not tag.get("usemap") and self._open_link is not None:
            references = self._page.references
            references[self._open_link] = replace(references[self._open_link], role=Role.FORM)
        stand_in = self._player is not None and self._player.name != "picture"
        role = Role.TRIVIA if stand_in or _is_speck(tag) else Role.CONTENT
        self._add(tag.get("src") or _first_of_set(tag), Way.IMG, role, tag)
        # No specimen comes in this way. What plays it plays `embed` too.
        self._add_player(tag.get("dynsrc"), Way.EMBED, tag)

    def _tag_input(self, tag: Tag) -> None:
        if tag.get("type").lower() == "image":
            self._tag_img(tag)

    def _tag_embed(self, tag: Tag) -> None:
        self._add_player(tag.get("qtsrc") or tag.get("src"), Way.EMBED, tag)

    def _tag_bgsound(self, tag: Tag) -> None:
        self._add_player(tag.get("src"), Way.BGSOUND, tag)

    def _tag_object(self, tag: Tag) -> None:
        self._add_player(tag.get("data"), Way.OBJECT, tag)

    def _tag_param(self, tag: Tag) -> None:
        main = tag.get("name").lower() in ("movie", "src", "filename", "url")
        if main and self._player and self._player.name == "object":
            # With a class id this is ActiveX, which an `object` that names its data is not.
            if not self._player.get("classid"):
                self._add_player(tag.get("value"), Way.OBJECT, tag)
            else:
                self._add_player(tag.get("value"), Way.EMBED, tag)
        else:
            self._page.references += mentions(re.split(r"[|,&=]", tag.get("value")))

    def _tag_applet(self, tag: Tag) -> None:
        folder = tag.get("codebase").rstrip("/") + "/" if tag.get("codebase") else ""
        name = re.sub(r"\.class$", "", tag.get("code"), flags=re.IGNORECASE).replace(".", "/")
        for file in filter(None, [tag.get("archive").split(",")[0], name and f"{name}.class"]):
            self._add(folder + file.strip(), Way.APPLET, Role.CONTENT, tag)

    def _tag_video(self, tag: Tag) -> None:
        self._add_player(tag.get("src"), Way(tag.name), tag)
        self._add(tag.get("poster"), Way.IMG, Role.TRIVIA)

    _tag_audio = _tag_video

    def _tag_source(self, tag: Tag) -> None:
        if self._player and self._player.name in ("audio", "video"):
            self._add_player(tag.get("src"), Way(self._player.name), tag)
        elif self._player:
            self._page.references += mentions([_first_of_set(tag)])

    def _tag_frame(self, tag: Tag) -> None:
        self._add(tag.get("src"), Way.LINK, Role.FRAME)

    _tag_layer = _tag_ilayer = _tag_frame

    def _tag_iframe(self, tag: Tag) -> None:
        trivial = _is_speck(tag) or self._fallback or is_analytics(tag.get("src"))
        if tag.get("src") and not trivial:
            self._page.behaviours.add(Behaviour.IFRAMES)
        self._add(tag.get("src"), Way.LINK, Role.TRIVIA if trivial else Role.CONTENT, tag)

    def _tag_meta(self, tag: Tag) -> None:
        if tag.get("http-equiv").lower() != "refresh":
            return
        if not self._fallback:
            self._page.behaviours.add(Behaviour.META_REFRESH)
        target = re.sub(r"^[\d.\s]*+[;,]?\s*+(url\s*+=\s*+)?", "", tag.get("content"), flags=re.I)
        delay = re.match(r"\s*+(\d{1,9})", tag.get("content"))
        is_doorway = not delay or int(delay[1]) <= FORWARD_SECONDS
        self._add(target.strip("'\" "), Way.LINK, Role.FORWARD if is_doorway else Role.LINK)

    def _tag_link(self, tag: Tag) -> None:
        relations = tag.get("rel").lower().split()
        if "stylesheet" in relations:
            unused = "alternate" in relations or tag.get("media").lower() == "print"
            self._add(tag.get("href"), Way.STYLESHEET, Role.TRIVIA if unused else Role.CODE)
        elif "icon" in " ".join(relations):
            self._add(tag.get("href"), Way.IMG, Role.ICON)
        elif tag.get("href"):
            described = Reference(tag.get("href"), None, Role.ICON)
            self._page.references.append(replace(described, certain=False))

    def _tag_style(self, tag: Tag) -> None:
        self._read_style(tag.content)

    def _tag_script(self, tag: Tag) -> None:
        if not _SCRIPT_TYPE.fullmatch(tag.get("type")[:100]):
            return
        if tag.get("src") and not is_analytics(tag.get("src")):
            self._page.behaviours.add(Behaviour.SCRIPTING)
        if tag.get("for") and tag.get("event"):
            self._page.behaviours.add(Behaviour.DOCUMENT_ALL)
        if tag.get("type").lower() == "module":
            self._page.behaviours |= {Behaviour.RECENT_SCRIPTS, Behaviour.MODULES}
        self._add(tag.get("src"), Way.SCRIPT, Role.CODE)
        self.read_script(re.sub(r"^\s*+<!--", "", tag.content))


def _first_of_set(tag: Tag) -> str:
    return tag.get("srcset").partition(" ")[0].rstrip(",")


def _sides(tag: Tag) -> list[int | None]:
    sides: list[int | None] = []
    for name, whole in zip(("width", "height"), _WHOLE_WINDOW, strict=True):
        match = re.match(r"([0-9]{1,5})\s*(%?)", tag.get(name))
        sides.append(
            None if not match else int(match[1]) * whole // 100 if match[2] else int(match[1])
        )
    return sides


def _area(tag: Tag) -> int:
    width, height = _sides(tag)
    return (width or 0) * (height or 0)


def _is_speck(tag: Tag) -> bool:
    return any(side is not None and side <= 2 for side in _sides(tag))
