"""The few changes that a file needs on a replay host. Every other byte stays as it is.

Text is read as Latin-1, which keeps each byte whatever the page's encoding is.
"""

import codecs
import html
import re

from gateway.catalogue.urls import clean_url, join_url
from gateway.links import SITE_PATH
from gateway.replay.library import WorkArchive
from gateway.replay.requests import Purpose

MAX_ADAPTED_BYTES = 32 << 20

_TEXT_TYPE = re.compile(r"$|text/|.*(script|xml|unknown)|application/octet-stream", re.IGNORECASE)
_SITE = r"(?P<site>(?:(?P<scheme>https?):[/\\]{2}|//)(?P<host>[^\s/\\?#\"'<>(),;`]{1,300}+)/?)"
# In a value: at its start, or where a list, `url(`, `url=` or a Link header begins another.
_IN_VALUE = re.compile(rf"(?P<before>(?:^|[,;<]|url\s?=)[\s\"']{{0,20}}+){_SITE}", re.IGNORECASE)
_AT_START = re.compile(rf"(?P<before>^[\s\"']*+){_SITE}", re.IGNORECASE)
_STYLE_START = r"(?P<before>(?:url\(|@import|image-set\()(?>[\s\"']|&quot;){0,20}+)"
_SCRIPT_START = r"(?P<before>(?:from|import(?:Scripts)?)[\s(]{0,20}+[\"'`])"
_ROOT = r"(?P<root>/)"
_IN_STYLE = re.compile(rf"{_STYLE_START}(?:{_SITE}|{_ROOT})", re.IGNORECASE)
_IN_SCRIPT = re.compile(rf"{_SCRIPT_START}(?:{_SITE}|{_ROOT}(?=[\w@.]))")
# page.js sees a script's navigation only in browsers that have the Navigation API.
_NAVIGATION = r"location(?:(?:\.href)?\s*+=|\.(?:replace|assign)\s*+\()\s*+[\"'`]"
_IN_NAVIGATION = re.compile(rf"(?P<before>{_NAVIGATION}){_SITE}(?<=/)")
_IN_MAP = re.compile(rf"(?P<before>\")(?:{_SITE}|{_ROOT})")
_ROOT_AT_START = re.compile(rf"(?P<before>^[\s\"']*+){_ROOT}(?!/)")

# No script can replace `top`, its `location` or its `document`; page.js supplies `workTop`.
_WINDOW = r"(?:(?:window|self|parent)\.)"
_TOP = re.compile(
    rf"(?<![\w$./-]){_WINDOW}*top(?=\.(?:location|document)\b|\s*[!=]==?\s*(?:self|window|parent)\b)"
    rf"|(?<![\w$.])(?:{_WINDOW}?(?:self|window|parent))\s*[!=]==?\s*{_WINDOW}?top(?![\w$.])"
)
_MAY_NAME_TOP = re.compile(r"top(?=\.(?:loc|doc)|\s*+[!=]=|(?<=[=\s.]top)\s*+[)&|?;,])")
_AROUND_TOP = 60

_TAG_REST = r"""(?>=\s*+"[^"]*+"|=\s*+'[^']*+'|[^>=]++|=)*+"""
MARKUP = re.compile(
    r"<(?:!--.*?(?:-->|\Z)"
    rf"|(?P<raw>script|style|textarea|xmp|title)(?=[\s/>])(?P<raw_rest>{_TAG_REST})"
    r"(?P<text>.*?)(?=</(?P=raw)|\Z)"
    rf"|(?P<name>[a-z][^\s/>]*+)(?P<rest>{_TAG_REST}))",
    re.IGNORECASE | re.DOTALL,
)
# Text and whole tags, up to a comment, a raw element, or a tag that is cut off.
_PLAIN_RUN = re.compile(
    r"(?>[^<]++|</|<(?!(?i:script|style|textarea|xmp|title))[a-zA-Z][^\s/>]*+"
    r"""(?>[^>=]++|=\s*+(?:"[^"]*+"|'[^']*+'|(?!["'])))*+>)*+"""
)
_ATTRIBUTE = re.compile(r"""([^\s=/>]++)(?:(\s*+=\s*+)("[^"]*+"|'[^']*+'|[^\s>]*+))?""")
_ADDRESSES = {
    *("href", "src", "action", "formaction", "data", "poster", "background", "lowsrc", "dynsrc"),
    *("codebase", "archive", "xlink:href", "qtsrc", "movie"),
}
_LISTS = {"srcset", "imagesrcset", "ping"}
# On the entry's site, an element with none of these stays as it is.
_SIGNS = (re.compile("//"), re.compile(r"\\\\"), re.compile("integrity"), _MAY_NAME_TOP)
_HANDLER = re.compile(rb"on(?<=[\s\"']on)[a-z]{3,20}+\s*+=")
PROLOGUE = re.compile(
    r"(?:\xef\xbb\xbf)?(?:(?>\s++|<\?[^>]*+>|<!--.*?-->)*+<!doctype[^>]*+>)?",
    re.IGNORECASE | re.DOTALL,
)
_WIDE = {codecs.BOM_UTF16_LE: "utf-16-le", codecs.BOM_UTF16_BE: "utf-16-be"}


def may_change(media_type: str | None) -> bool:
    return bool(_TEXT_TYPE.match(media_type or ""))


def _with_work_top(word: re.Match[str]) -> str:
    """The exact pattern is too slow to run over a whole library."""
    near = _TOP.finditer(word.string, max(0, word.start() - _AROUND_TOP), word.end() + _AROUND_TOP)
    return "top.workTop" if any(each.end() == word.end() for each in near) else "top"


def _runs_script(page: str) -> bool:
    lower = page.encode("latin-1", "replace").lower()
    return b"<script" in lower or b"javascript:" in lower or bool(_HANDLER.search(lower))


class Adapter:
    def __init__(self, origin: str, archive: WorkArchive, url: str) -> None:
        """For the file that was at `url`, on the replay host `origin`."""
        self.origin, self._archive, self._url = origin, archive, url
        self._own_host = (archive.entry_url or url).split("/", 3)[2]
        scheme, _, self._host = url.split("/", 3)[:3]
        self._scheme = scheme[:-1]

    def adapt(self, body: bytes, media_type: str | None, purpose: Purpose) -> bytes:
        """Blocks."""
        kind = (media_type or "").partition(";")[0].strip().lower()
        encoding = _WIDE.get(body[:2], "latin-1") if len(body) % 2 == 0 else "latin-1"
        text = body.decode(encoding, "surrogatepass")
        if purpose is Purpose.PART:
            text = self._style(text) if kind == "text/css" else self._script(text)
        elif kind == "text/html" or (not kind and text.lstrip().startswith("<")):
            text = self._with_page_script(self._markup(text))
        elif kind.endswith("xml"):
            text = self._markup(text)
        return text.encode(encoding, "surrogatepass")

    def addresses(self, value: str) -> str:
        """For a value that may hold several."""
        return _IN_VALUE.sub(self._moved, value)

    def _moved(self, match: re.Match[str]) -> str:
        if not match.groupdict().get("site"):
            here = self._host == self._own_host
            return match[0] if here else match["before"] + self._place(self._scheme, self._host)
        scheme = (match["scheme"] or self._scheme).lower()
        if not (site := clean_url(f"{scheme}://{match['host']}/")):
            return match[0]
        return match["before"] + self._place(scheme, site.split("/")[2])

    def _place(self, scheme: str, host: str) -> str:
        own = host == self._own_host
        return f"{self.origin}/" if own else f"{self.origin}{SITE_PATH}{scheme}/{host}/"

    def _style(self, text: str) -> str:
        stays = self._host == self._own_host and "//" not in text and "\\\\" not in text
        return text if stays else _IN_STYLE.sub(self._moved, text)

    def _import_map(self, text: str) -> str:
        return _IN_MAP.sub(self._moved, text)

    def _script(self, text: str) -> str:
        if "import" in text or "export" in text:
            text = _IN_SCRIPT.sub(self._moved, text)
        text = _IN_NAVIGATION.sub(self._moved, text)
        return _MAY_NAME_TOP.sub(_with_work_top, text)

    def _markup(self, text: str) -> str:
        if self._host != self._own_host:
            return MARKUP.sub(self._element, text)
        pieces: list[str] = []
        copied = place = 0
        for sign in sorted(found.start() for each in _SIGNS for found in each.finditer(text)):
            while place < sign:
                run = _PLAIN_RUN.match(text, place, sign)
                place = run.end() if run else place
                if not (element := MARKUP.match(text, place)):
                    place += 1
                    continue
                if (place := element.end()) > sign:
                    pieces += text[copied : element.start()], self._element(element)
                    copied = place
        return "".join((*pieces, text[copied:]))

    def _element(self, match: re.Match[str]) -> str:
        if name := match["name"]:
            return f"<{name}{self._attributes(name.lower(), match['rest'])}"
        if not (name := match["raw"]):
            return match[0]
        rest, text = match["raw_rest"], match["text"]
        if name.lower() == "style":
            text = self._style(text)
        elif name.lower() == "script" and "json" not in rest.lower():
            is_map = "importmap" in rest.lower()
            text = self._import_map(text) if is_map else self._script(text)
        return f"<{name}{self._attributes(name.lower(), rest)}{text}"

    def _attributes(self, tag: str, rest: str) -> str:
        def changed(match: re.Match[str]) -> str:
            name, value = match[1].lower(), match[3]
            if not value:
                return match[0]
            if name.startswith("on") or value[:12].lower().lstrip("\"'").startswith("javascript:"):
                value = self._script(value)
            elif name in _ADDRESSES or (name, tag) == ("value", "param"):
                value = _AT_START.sub(self._moved, _ROOT_AT_START.sub(self._moved, value))
            elif name in _LISTS or (name == "content" and "refresh" in rest.lower()):
                value = self.addresses(value)
            elif name == "style":
                value = self._style(value)
            elif (name == "integrity" and self._changes_target(rest)) or (
                name == "http-equiv" and "content-security-policy" in value.lower()
            ):
                return f"data-{match[0]}"  # it speaks of bytes or hosts that are different here
            return match[1] + match[2] + value

        return _ATTRIBUTE.sub(changed, rest)

    def _changes_target(self, rest: str) -> bool:
        values = {name.lower(): value.strip("\"'") for name, _, value in _ATTRIBUTE.findall(rest)}
        url = join_url(self._url, html.unescape(values.get("src") or values.get("href", "")))
        found = url and self._archive.index.follow(url, self._archive.captured)
        if not found or found.size > MAX_ADAPTED_BYTES:
            return False
        body = self._archive.payload(found).read()
        adapter = Adapter(self.origin, self._archive, found.url)
        return adapter.adapt(body, found.media_type, Purpose.PART) != body

    def _with_page_script(self, text: str) -> str:
        """After the doctype, which must stay first for the page to keep its layout mode."""
        if not _runs_script(text):
            return text
        mark = int(text.startswith("\ufeff"))
        prologue = PROLOGUE.match(text, mark)
        cut = prologue.end() if prologue else mark
        site = html.escape("/".join((self._archive.entry_url or self._url).split("/", 3)[:3]))
        script = f'<script src="/_replay/page.js" data-site="{site}"></script>'
        return text[:cut] + script + text[cut:]
