"""Finds the behaviours that a script or a style sheet relies on."""

import re

from gateway.catalogue.capabilities import Behaviour
from gateway.ingest.references import bare_code

_EXPLORERS_MEASURES = r"\.style\.(pixel|pos)(Left|Top|Width|Height)\s*+[+-]?=(?!=)"
_IN_SCRIPTS = {
    Behaviour.POPUPS: re.compile(r"\bwindow\.open\s*+\(|(?<![.\w])open\s*+\(\s*+\"\""),
    Behaviour.LAYERS: re.compile(r"document\.layers\b"),
    Behaviour.DOCUMENT_ALL: re.compile(rf"document\.all\b|{_EXPLORERS_MEASURES}"),
    Behaviour.CANVAS: re.compile(r"\.getContext\s*+\("),
    Behaviour.WEB_AUDIO: re.compile(r"\.create(Oscillator|BufferSource|ScriptProcessor)\s*+\("),
    Behaviour.RECENT_SCRIPTS: re.compile(
        r"\basync\s*+(function\b|\()|\bawait\s++\w|(?<![.\w])fetch\s*+\(|\w\?\.[a-zA-Z_]|\s\?\?\s"
    ),
}
_SHOWS_LAYER = re.compile(r"""\.visibility\s*+=\s*+["'](show|hide)["']""")
_PLACES = re.compile(r"\.style\.(left|top)\s*+=(?!=)")
_UNIT = re.compile(r"""(px|%|em|pt|v[wh])["'`]""")
_SOCKET = re.compile(r"\bnew\s+(?:window\.)?(?:WebSocket|EventSource|WebTransport)\s*\(")
_SHADING = re.compile(r"\.(shaderSource|compileShader)\s*+\(|\bWebGLRenderer\s*+\(")
_IN_STYLES = {
    Behaviour.BLINK: re.compile(r"text-decoration\s*+:\s*+blink", re.IGNORECASE),
    Behaviour.POSITIONING: re.compile(r"position\s*+:\s*+(absolute|fixed)", re.IGNORECASE),
    Behaviour.FLEXBOX: re.compile(r"display\s*+:\s*+(inline-)?flex", re.IGNORECASE),
    Behaviour.GRID: re.compile(r"display\s*+:\s*+(inline-)?grid", re.IGNORECASE),
}


def script_behaviours(source: str) -> set[Behaviour]:
    code = bare_code(source)
    found = {name for name, sign in _IN_SCRIPTS.items() if sign.search(code)}
    if _SHOWS_LAYER.search(source):
        found.add(Behaviour.LAYERS)
    return {Behaviour.SCRIPTING, *found}


def has_standard_way(source: str) -> bool:
    """Explorer had getElementById too, so what the script does with the element decides."""
    explorers_only = re.search(_EXPLORERS_MEASURES, source) and not _PLACES.search(source)
    return bool(re.search(r"getElementById|querySelector", source)) and not explorers_only


def makes_bitmaps(source: str) -> bool:
    """Before the canvas, a script drew by writing the text of an XBM picture."""
    return "#define" in source and "_bits[" in source


def places_without_units(source: str) -> bool:
    """Only Explorer allowed that on a page that declares a standard."""
    return bool(_PLACES.search(source)) and not _UNIT.search(source)


def draws_with_webgl(source: str) -> bool:
    """Many scripts ask for a context only to see whether there is one; drawing takes shaders."""
    return bool(_SHADING.search(source) and _SHADING.search(bare_code(source)))


def opens_socket(source: str) -> bool:
    return bool(_SOCKET.search(source) and _SOCKET.search(bare_code(source)))


def style_behaviours(css: str) -> set[Behaviour]:
    return {name for name, sign in _IN_STYLES.items() if sign.search(css)}
