"""Builds XML elements that vanish when empty, and writes a document one record at a time."""

import re
from collections.abc import Iterable, Iterator
from xml.etree.ElementTree import Element, indent, tostring

Content = Element | str | None | Iterable["Content"]

_NOT_XML = re.compile(r"[\x00-\x08\x0b\x0c\x0e-\x1f\ud800-\udfff\ufffe\uffff]")
_HERE = "records-go-here"


class Maker:
    """`make("title", text, xml_lang="de")`. An attribute's underscore stands for a colon."""

    def __init__(self, prefix: str = "") -> None:
        """A standard with a `prefix` has it on its own attributes too."""
        self._prefix = prefix and f"{prefix}:"

    def __call__(self, tag: str, /, *content: Content, **attributes: str) -> Element | None:
        element = self.always(tag, *content, **attributes)
        return element if element.text or len(element) else None

    def always(self, tag: str, /, *content: Content, **attributes: str) -> Element:
        element = Element(tag if ":" in tag else self._prefix + tag)
        for name, value in attributes.items():
            if value:
                full = name.replace("_", ":") if "_" in name else self._prefix + name
                element.set(full, _NOT_XML.sub("", value))
        _fill(element, content)
        return element

    def each(self, tag: str, texts: Iterable[str], /, **attributes: str) -> list[Element | None]:
        return [self(tag, text, **attributes) for text in dict.fromkeys(texts)]


def _fill(element: Element, content: Content) -> None:
    if isinstance(content, str):
        element.text = (element.text or "") + _NOT_XML.sub("", content) or None
    elif isinstance(content, Element):
        element.append(content)
    elif content is not None:
        for each in content:
            _fill(element, each)


def schema(namespace: str, location: str, prefix: str = "") -> dict[str, str]:
    """The attributes of a root element."""
    return {
        f"xmlns:{prefix}" if prefix else "xmlns": namespace,
        "xmlns:xsi": "http://www.w3.org/2001/XMLSchema-instance",
        "xsi:schemaLocation": f"{namespace} {location}",
    }


def records_here() -> Element:
    return Element(_HERE)


def written(element: Element, level: int = 1) -> str:
    indent(element, level=level)
    return "  " * level + tostring(element, encoding="unicode") + "\n"


def document(
    root: Element, namespaces: dict[str, str], records: Iterable[Element | str] = ()
) -> Iterator[str]:
    """The records, as elements or already written, take the place of `records_here()`."""
    root.attrib = namespaces | root.attrib
    head, found, tail = written(root, 0).partition(f"<{_HERE} />\n")
    opening = head.rstrip(" ")
    yield '<?xml version="1.0" encoding="UTF-8"?>\n' + opening
    level = (len(head) - len(opening)) // 2
    for record in records if found else ():
        yield record if isinstance(record, str) else written(record, level)
    yield tail
