"""The one tag that a restored page gains, and the page that a linked file is given."""

import codecs
import html
import re
from urllib.parse import unquote, urlsplit

from gateway.players.contract import Players

OWN_PATH = "/_gateway/players/"
_PAGE_TYPES = ("text/html", "application/xhtml+xml")
_MARKS = {
    codecs.BOM_UTF8: "latin-1",
    codecs.BOM_UTF16_LE: "utf-16-le",
    codecs.BOM_UTF16_BE: "utf-16-be",
}
# A doctype must stay first, for the page to keep its layout mode.
_PROLOGUE = re.compile(r"(?>\s|<!--(?>.*?-->)|<\?[^>]*+>)*+<!doctype[^>]*+>", re.I | re.S)
_XML_START = re.compile(r".*?<(?:head|html)\b[^>]*+(?<!/)>", re.S)
_NOTHING = re.compile("")
_PROLOGUE_BYTES = 1 << 16


def is_page(media_type: str | None) -> bool:
    return (media_type or "").lower().startswith(_PAGE_TYPES)


def script_tag(player: str) -> str:
    return f'<script src="{OWN_PATH}{player}.js"></script>'


def restored_page(page: bytes, media_type: str, player: str, players: Players) -> bytes:
    manifests = [each.manifest for each in players.members]
    if "xml" in media_type.lower():
        return _with_script(page, _XML_START, player)
    for tag in (tag.encode() for each in manifests for tag in each.block_tags):
        page = re.sub(rb"(?i)<%b(?=>|\s++[a-z])" % tag, b"<div data-gateway-tag=" + tag, page)
        page = re.sub(rb"(?i)</%b\s*+>" % tag, b"</div>", page)
    quirks = any(each.quirks_mode for each in manifests)
    return _with_script(page, _NOTHING if quirks else _PROLOGUE, player)


def _with_script(page: bytes, prologue: re.Pattern[str], player: str) -> bytes:
    mark = next((mark for mark in _MARKS if page.startswith(mark)), b"")
    encoding = _MARKS.get(mark, "latin-1")
    start = page[len(mark) : _PROLOGUE_BYTES].decode(encoding, "replace")
    before = prologue.match(start)
    cut = len(mark) + len((before[0] if before else "").encode(encoding))
    return page[:cut] + script_tag(player).encode(encoding) + page[cut:]


def page_around(url: str, player: str) -> bytes:
    """What a plug-in did with a link: it filled the window."""
    parts = urlsplit(url)
    name = parts.path.rpartition("/")[2]
    source = html.escape(f"./{name}{'?' * bool(parts.query)}{parts.query}")
    return (
        f'<!doctype html>{script_tag(player)}<meta charset="utf-8">'
        f'<meta name="viewport" content="width=device-width">'
        f'<title>{html.escape(unquote(name))}</title><body style="margin:0">'
        f'<embed src="{source}" data-whole-window="true" autostart="true" '
        'style="position:fixed;left:0;top:0;width:100%;height:100%">'
    ).encode()
