"""Splits HTML into tags and text in linear time, however broken it is."""

import html
import re
from collections.abc import Iterator
from dataclasses import dataclass

_OPENING = re.compile(r"<(?:!--|(/?)([a-zA-Z][^\s/>]*+)|[!?])")
_TAG_REST = re.compile(r"""(?>=\s*+"[^"]*+"|=\s*+'[^']*+'|[^>])*+>""")
_ATTRIBUTE = re.compile(r"""([^\s=/>]++)(?:\s*+=\s*+(?:"([^"]*+)"|'([^']*+)'|([^\s>]*+)))?""")
_RAW_TEXT = {
    name: re.compile(f"</{name}", re.IGNORECASE)
    for name in ("script", "style", "title", "textarea", "xmp")
}


@dataclass(frozen=True)
class Tag:
    name: str
    attributes: dict[str, str]
    closing: bool = False
    content: str = ""
    """The raw text of a script, style or title."""

    def get(self, name: str) -> str:
        return self.attributes.get(name, "").strip()


def tokens(source: str) -> Iterator[Tag | str]:
    position = 0
    while opening := _OPENING.search(source, position):
        yield source[position : opening.start()]
        if not opening[2]:
            mark = "-->" if opening[0] == "<!--" else ">"
            if (end := source.find(mark, opening.end() - 2)) < 0:
                return
            position = end + len(mark)
            continue
        if not (rest := _TAG_REST.match(source, opening.end())):
            return
        name, position, content = opening[2].lower(), rest.end(), ""
        if name in _RAW_TEXT and not opening[1]:
            close = _RAW_TEXT[name].search(source, position)
            end = close.start() if close else len(source)
            content, position = source[position:end], end
        yield Tag(name, _attributes(rest[0][:-1]), bool(opening[1]), content)
    yield source[position:]


def _attributes(text: str) -> dict[str, str]:
    attributes: dict[str, str] = {}
    for name, *values in _ATTRIBUTE.findall(text):
        # In an address, "&copy=1" is a parameter; only references with a semicolon count.
        value = re.sub(r"&#?\w{1,10};", lambda match: html.unescape(match[0]), "".join(values))
        attributes.setdefault(name.lower(), value)
    return attributes
