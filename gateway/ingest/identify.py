"""Names a file's format by weighing its signature, the type it was served as, and its extension."""

import functools
import mimetypes
import re
import zlib
from dataclasses import dataclass
from pathlib import Path

import pygfried

from gateway.catalogue.profile import UNKNOWN_FORMAT
from gateway.ingest.zips import swells
from gateway.support.errors import InputError

HEAD_BYTES = 4096


@dataclass(frozen=True)
class Identity:
    puid: str
    name: str
    media_type: str
    basis: str


_HTML = ("fmt/96", "Hypertext Markup Language", "text/html")
_SCRIPT = ("x-fmt/423", "JavaScript file", "application/javascript")
_STYLE = ("x-fmt/224", "Cascading Style Sheet", "text/css")
_JSON = ("fmt/817", "JSON Data Interchange Format", "application/json")
_SVG = ("fmt/92", "Scalable Vector Graphics 1.1", "image/svg+xml")
_XML = ("fmt/101", "Extensible Markup Language 1.0", "text/xml")
_TEXT = ("x-fmt/111", "Plain Text File", "text/plain")

# Text has no reliable signature, and browsers go by its declared type.
_TEXT_TYPES = (
    (r"text/html|application/xhtml\+xml", _HTML),
    (r"(text|application)/(x-)?(java|ecma|j)script.*", _SCRIPT),
    (r"text/css", _STYLE),
    (r"(text|application)/(.+\+)?json", _JSON),
    (r"image/svg\+xml", _SVG),
    (r"(text|application)/(.+\+)?xml", _XML),
)

# PRONOM also wants the right last bytes, which browsers do without.
_HEADERS = (
    (rb"GIF87a", ("fmt/3", "Graphics Interchange Format 87a", "image/gif")),
    (rb"GIF89a", ("fmt/4", "Graphics Interchange Format 89a", "image/gif")),
    (rb"\x89PNG\r\n\x1a\n", ("fmt/11", "Portable Network Graphics 1.0", "image/png")),
    (rb"\xff\xd8\xff", ("fmt/41", "Raw JPEG Stream", "image/jpeg")),
    (rb"\0\0\x01\0[\x01-\x20]\0", ("x-fmt/418", "Icon file format", "image/x-icon")),
    (rb"#VRML V1", ("fmt/93", "Virtual Reality Modeling Language 1.0", "model/vrml")),
    (rb"#VRML V2", ("fmt/94", "Virtual Reality Modeling Language 2.0", "model/vrml")),
)
_MARKUP = re.compile(rb"\s*<(!doctype html|html|head|body|frameset|title|center|table)\b", re.I)
RASTERS = {
    "Graphics Interchange": "image/gif",
    "JPEG File Interchange|Raw JPEG|Exchangeable Image File Format .Compressed": "image/jpeg",
    "Portable Network": "image/png",
    "WebP": "image/webp",
}
"""By a pattern for PRONOM's name."""
_GZIP = "x-fmt/266"

# Python's own table only: the host's would make the result differ from machine to machine.
_TYPES = {
    **{name[1:]: value for name, value in mimetypes.MimeTypes().types_map[True].items()},
    **dict.fromkeys(("shtml", "phtml"), "text/html"),
    **dict.fromkeys(("js", "mjs"), "application/javascript"),
    **dict.fromkeys(("mid", "midi"), "audio/midi"),
    **dict.fromkeys(("dcr", "dir", "dxr"), "application/x-director"),
    **dict.fromkeys(("wrl", "wrz"), "model/vrml"),
    **dict.fromkeys(("ra", "ram"), "audio/x-pn-realaudio"),
    "xhtml": "application/xhtml+xml",
    "class": "application/java-vm",
    "jar": "application/java-archive",
    "rm": "application/vnd.rn-realmedia",
    "flv": "video/x-flv",
    "wmv": "video/x-ms-wmv",
    "ogg": "audio/ogg",
    "ogv": "video/ogg",
    "wav": "audio/x-wav",
    "m4a": "audio/mp4",
    "webp": "image/webp",
}


class Siegfried:
    """With PRONOM as it ships in pygfried, or with a newer signature file."""

    def __init__(self, signature_file: Path | None) -> None:
        try:
            self._scanner = pygfried.Scanner(
                signature=str(signature_file) if signature_file else None
            )
            report = self._scanner.identify(__file__, detailed=True)
        except (OSError, ValueError) as error:
            raise InputError(
                f"signature_file: {signature_file} is no Siegfried signature file ({error}). "
                "Get one with `sf -update`, or remove the setting."
            ) from error
        self.version = f"{report['identifiers'][0]['details']}; siegfried {report['siegfried']}"

    def match(self, path: Path) -> Identity:
        matches = self._scanner.identify(str(path), detailed=True)["files"][0]["matches"]
        if not matches or matches[0]["id"] == UNKNOWN_FORMAT:
            return Identity(UNKNOWN_FORMAT, "", "", "no match")
        match = matches[0]
        name = f"{match['format']} {match['version']}".strip()
        basis = "; ".join(filter(None, (match["basis"], match["warning"])))
        return Identity(match["id"], name, match["mime"].partition(",")[0], basis[:300])


load_siegfried = functools.cache(Siegfried)


def bare_type(media_type: str | None) -> str:
    return (media_type or "").partition(";")[0].strip().lower()


def identify(path: Path, served_type: str | None, siegfried: Siegfried) -> Identity:
    """`path` has the extension of the file's address."""
    with path.open("rb") as file:
        head = file.read(HEAD_BYTES)
    if head.startswith(b"PK") and swells(path):  # Siegfried would unpack members without limit
        return Identity("x-fmt/263", "ZIP Format", "application/zip", "header only; not unpacked")
    found = siegfried.match(path)
    signed = any(kind in found.basis for kind in ("byte match", "container", "xml match"))
    declared = _declared_text(head, bare_type(served_type), path.suffix[1:])
    if signed and found.puid == _GZIP:
        return _by_header(_gunzipped(head), "gzip content") or found
    if signed and not (declared and _overrules(declared, found)):
        return found
    if guess := _by_header(head, "header only") or declared:
        return guess
    if _MARKUP.match(head) and bare_type(served_type) != "text/plain":
        return Identity(*_HTML, "starts like HTML")
    if bare_type(served_type) == "text/plain" and _is_text(head):
        return Identity(*_TEXT, "served as text/plain")
    return found


def type_to_serve(identity: Identity, extension: str) -> str:
    """The Content-Type for a file that no server ever sent."""
    by_name = _TYPES.get(extension, "")
    if by_name.partition("/")[0] == identity.media_type.partition("/")[0] == "image":
        return identity.media_type
    if by_name and by_name != "application/octet-stream":
        return by_name
    return identity.media_type or "application/octet-stream"


def corrected_type(served: str, actual: str | None) -> str:
    """Today's browsers look inside a picture, and older ones believe a wrong label.

    No browser looks inside what is opened as a page, and an artist may have meant the garbage.
    """
    wrong = actual in RASTERS.values() and bare_type(served) not in (actual, "text/html")
    return actual if actual and wrong else served


def _is_text(head: bytes) -> bool:
    return head.startswith((b"\xff\xfe", b"\xfe\xff")) or head.count(0) <= len(head) // 100


def _declared_text(head: bytes, served: str, extension: str) -> Identity | None:
    if not _is_text(head):
        return None
    evidence = [(served, f"served as {served}")]
    # Browsers show a page that is served as plain text as text, but still run such a script.
    if served != "text/plain" or extension in ("js", "css", "json"):
        evidence.append((_TYPES.get(extension, ""), f"extension {extension}"))
    for media_type, basis in evidence:
        for pattern, text_format in _TEXT_TYPES:
            if re.fullmatch(pattern, media_type):
                return Identity(*text_format, f"{basis}; content is text")
    return None


def _overrules(declared: Identity, signed: Identity) -> bool:
    """A script that holds "<html>" is still a script, and a page that starts like XML a page."""
    if declared.puid in (_SCRIPT[0], _STYLE[0], _JSON[0]):
        return not signed.media_type.startswith(("image/", "audio/", "video/", "model/"))
    if declared.puid == _HTML[0]:
        return not re.search(r"Hypertext|Virtual Reality|PDF|Bitmap", signed.name)
    return declared.puid == _SVG[0] and "Scalable" not in signed.name


def _by_header(head: bytes, basis: str) -> Identity | None:
    return next((Identity(*known, basis) for mark, known in _HEADERS if re.match(mark, head)), None)


def _gunzipped(head: bytes) -> bytes:
    """Only VRML viewers unpack gzip by themselves."""
    try:
        inner = zlib.decompressobj(31).decompress(head, 16)
    except zlib.error:
        return b""
    return inner if inner.startswith(b"#VRML") else b""
