"""Reads every way of embedding a Java applet as the plain `applet` tag that it stands for."""

import html
import re
from collections.abc import Iterable, Iterator

from gateway.ingest.markup import Tag

_CLASS_ID = re.compile(r"java:|clsid:(8AD9C840-044E-11D1-B3E9-00805F499D93|CAFEEFAC-)", re.I)
_TYPE = re.compile(r"application/(x-)?java", re.IGNORECASE)
_SOURCES = ("code", "codebase", "archive")
_KEPT = (*_SOURCES, "width", "height")
_DEPLOYING = re.compile(r"\bdeployJava\s*+\.\s*+(runApplet|writeAppletTag)\s*+\(")
_PROPERTY = re.compile(
    r"""\b(code|codebase|archive|width|height)["']?\s*+[:=]\s*+"""
    r"""(?:["']([^"'\n]{0,2000}+)["']|(\d{1,5}))"""
)


def with_plain_applets(tokens: Iterable[Tag | str]) -> Iterator[Tag | str]:
    """A Java `object` or `embed` becomes an `applet`, with the sources that its parameters name."""
    held: list[Tag] = []
    for token in tokens:
        if isinstance(token, str):
            if held and not token.strip():
                continue
        elif held and token.name == "param":
            held.append(token)
            continue
        yield from _released(held)
        held = [token] if isinstance(token, Tag) and _is_java(token) else []
        if not held:
            yield token
    yield from _released(held)


def deployed_applets(script: str) -> str:
    """The markup that a script has Sun's deployJava.js write."""
    if not _DEPLOYING.search(script):
        return ""
    applets: list[dict[str, str]] = [{}]
    for name, text, number in _PROPERTY.findall(script):
        if name in applets[-1]:
            applets.append({})
        applets[-1][name] = html.escape(text or number)
    written = (" ".join(f'{name}="{value}"' for name, value in each.items()) for each in applets)
    return "".join(f"<applet {attributes}></applet>" for attributes in written)


def _is_java(tag: Tag) -> bool:
    if tag.closing or tag.name not in ("applet", "object", "embed"):
        return False
    typed = _TYPE.match(tag.get("type") or tag.get("codetype"))
    return tag.name == "applet" or bool(typed or _CLASS_ID.match(tag.get("classid")))


def _released(held: list[Tag]) -> Iterator[Tag]:
    if not held:
        return
    tag, *parameters = held
    given = dict(tag.attributes)
    scheme, _, name = tag.get("classid").partition(":")
    if scheme.lower() == "clsid":
        given.pop("codebase", None)  # where Internet Explorer could fetch the plug-in itself
    elif name:
        given["code"] = name
    for parameter in parameters:
        given.setdefault(parameter.get("name").lower(), parameter.get("value"))
    given.setdefault("code", tag.get("src") or tag.get("data"))
    given.setdefault("archive", given.get("cache_archive", ""))
    kept = {key: given.get(f"java_{key}", given.get(key, "")) for key in _KEPT}
    yield Tag("applet", {key: value for key, value in kept.items() if value})
    for parameter in parameters:
        if parameter.get("name").lower().removeprefix("java_") not in _SOURCES:
            yield parameter
    if tag.name == "embed":
        yield Tag("applet", {}, closing=True)
