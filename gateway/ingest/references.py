"""Finds the names of other files in style sheets, scripts, Flash movies, worlds and playlists."""

import contextlib
import re
import zlib
from dataclasses import dataclass
from enum import Enum, auto

from gateway.catalogue.capabilities import Way
from gateway.ingest.limits import MAX_TRACED_BYTES
from gateway.support.textfiles import marked_encoding

COMPUTED = "\0"
"""Stands for the part of a string that a script works out as it runs."""


class Role(Enum):
    CONTENT = auto()  # shown in the page
    SOUND = auto()  # heard, with nothing to see
    FRAME = auto()
    FORWARD = auto()  # the page moves on to it by itself
    LINK = auto()
    FORM = auto()  # where a form or server-side image map sends its input
    CODE = auto()  # a script or style sheet
    BACKDROP = auto()  # a background or a font
    TRIVIA = auto()  # a spacer, counter, or fallback
    ICON = auto()
    MENTION = auto()  # a name in a script or binary file, which may mean nothing


@dataclass(frozen=True)
class Reference:
    url: str
    way: Way | None
    role: Role
    group: int | None = None
    """References of one file with the same group are alternatives."""
    area: int = 0
    """Its declared size in pixels, if any."""
    certain: bool = True
    """A browser will ask for it, so its absence is a loss."""
    invites: bool = False
    """A link that says "enter" or the like."""


_CSS = re.compile(
    r"""/\*.*?(?:\*/|\Z)|(?P<font>@font-face)|(?P<end>\})"""
    r"""|@import\s*+(?:url\(\s*+)?["']?(?P<sheet>[^"')\s;]{1,2000}+)"""
    r"""|url\(\s*+["']?(?P<url>[^"'()]{1,2000}+)""",
    re.IGNORECASE | re.DOTALL,
)
_SCRIPT_TOKEN = re.compile(
    r"""//[^\n]*+|/\*.*?(?:\*/|\Z)"""
    r"""|"((?>[^"\\\n]|\\.)*+)"?|'((?>[^'\\\n]|\\.)*+)'?|`((?>[^`\\]|\\.)*+)`?""",
    re.DOTALL,
)
_NAME_RUN = re.compile(r"[\w./:%~?=&+-]{4,}+")
_FILE_NAME = re.compile(r"[^\s<>\"'(){};]{1,500}\.[A-Za-z][A-Za-z0-9]{1,4}([?#]\S{0,500})?")


def text_of(data: bytes, media_type: str | None) -> str:
    """Decodes well enough to read addresses. Bytes of an unknown encoding are kept as they are."""
    label = re.search(
        rb"charset\s*=\s*[\"']?([\w-]{2,20})",
        (media_type or "").encode("latin-1", "replace") + b" " + data[:2048],
        re.IGNORECASE,
    )
    declared = label[1].decode() if label and not label[1].lower().startswith(b"utf") else "utf-8"
    with contextlib.suppress(LookupError, UnicodeError):
        return data.decode(marked_encoding(data) or declared)
    return data.decode(errors="surrogateescape")


def style_references(css: str) -> list[Reference]:
    """A browser fetches only what a rule that applies names, so only imports are certain."""
    references, font = [], None
    for match in _CSS.finditer(css):
        if match["font"] or match["end"]:
            font = -match.end() if match["font"] else None
        elif match["sheet"]:
            references.append(Reference(match["sheet"], Way.STYLESHEET, Role.CODE))
        elif match["url"]:
            way = Way.FONT if font else Way.IMG
            references.append(Reference(match["url"].strip(), way, Role.BACKDROP, font, 0, False))
    return references


def bare_code(script: str) -> str:
    """The script without its comments, and with every string emptied."""
    return _SCRIPT_TOKEN.sub(lambda match: " " if match.lastindex is None else '""', script)


def script_strings(script: str) -> list[str]:
    """String literals, with those that are joined by `+` made one."""
    strings: list[list[str]] = []
    position = 0
    for match in _SCRIPT_TOKEN.finditer(script):
        if match.lastindex is None:
            continue
        between = script[position : match.start()].strip()
        position = match.end()
        text = re.sub(r"\\(.)", lambda m: " " if m[1] in "nrt\n" else m[1], match[match.lastindex])
        text = re.sub(r"\$\{[^{}]{0,200}\}", COMPUTED, text)
        if strings and between.startswith("+") and between.endswith("+") and ";" not in between:
            strings[-1] += [text] if between == "+" else [COMPUTED, text]
        else:
            strings.append([text])
    return ["".join(parts) for parts in strings]


def mentions(strings: list[str]) -> list[Reference]:
    names = dict.fromkeys(text.strip() for text in strings if _FILE_NAME.fullmatch(text.strip()))
    return [Reference(name, None, Role.MENTION, certain=False) for name in names]


def names_inside(data: bytes) -> list[Reference]:
    """For Flash, VRML, XML, playlists and the like: anything that looks like a file's name."""
    with contextlib.suppress(zlib.error):
        if data.startswith(b"CWS"):
            data = zlib.decompressobj().decompress(data[8:], MAX_TRACED_BYTES)
        elif data.startswith(b"\x1f\x8b"):
            data = zlib.decompressobj(31).decompress(data, MAX_TRACED_BYTES)
    return mentions(
        [run for run in _NAME_RUN.findall(data.decode("ascii", "replace")) if "." in run]
    )
