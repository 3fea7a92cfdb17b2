"""Recognises the addresses at which the common CDNs serve packages that npm also has."""

import re
from dataclasses import dataclass
from urllib.parse import unquote, urlsplit

_VERSION = r"(?P<version>r?\d[\w.-]{0,40}?)"
_PACKAGE = r"(?P<name>(@[a-z0-9][\w.-]*/)?[a-z0-9][\w.-]*)"
_NAME = r"(?P<name>[a-z0-9][\w.-]*)"
_FILE = r"(?P<path>[\w@.+/-]+)"
_AS_PUBLISHED = rf"{_PACKAGE}@{_VERSION}(/{_FILE})?"
_FOLDERS = rf"{_NAME}/{_VERSION}/{_FILE}"
_SHAPES = (
    (r"unpkg\.com|npmcdn\.com", _AS_PUBLISHED),
    (r"(cdn|fastly|gcore)\.jsdelivr\.net", f"npm/{_AS_PUBLISHED}"),
    (r"cdn\.jsdelivr\.net", _FOLDERS),
    (r"cdnjs\.cloudflare\.com|ajax\.googleapis\.com|cdn\.bootcdn\.net", f"ajax/libs/{_FOLDERS}"),
    (r"(maxcdn|netdna|stackpath)\.bootstrapcdn\.com", _FOLDERS),
    (r"code\.jquery\.com", rf"(?P<name>ui)/{_VERSION}/{_FILE}"),
    (
        r"code\.jquery\.com|ajax\.(aspnetcdn|microsoft)\.com",
        rf"(ajax/jquery/)?(?P<name>jquery(-migrate)?)-{_VERSION}(?P<ending>(\.slim)?(\.min)?\.js)",
    ),
    (r"d3js\.org", r"(?P<name>d3)\.v(?P<version>\d)(?P<ending>(\.min)?\.js)"),
)
_NPM_NAMES = {
    **dict.fromkeys(("ui", "jqueryui"), "jquery-ui-dist"),
    **dict.fromkeys(("three.js", "threejs"), "three"),
    **dict.fromkeys(("angular.js", "angularjs"), "angular"),
    "p5.js": "p5",
    "processing.js": "processing-js",
    "paper.js": "paper",
    "twitter-bootstrap": "bootstrap",
    "underscore.js": "underscore",
    "lodash.js": "lodash",
    "backbone.js": "backbone",
    "moment.js": "moment",
    "hammer.js": "hammerjs",
    "dat-gui": "dat.gui",
    "webfont": "webfontloader",
}


@dataclass(frozen=True)
class Library:
    package: str
    version: str
    """Fewer than three numbers stand for the newest release that begins so, as on the CDN."""
    path: str
    """How the file's path in the package ends; empty for the package's main file."""

    def __str__(self) -> str:
        return f"{self.package}@{self.version}"


def library_at(url: str) -> Library | None:
    """None also for an address with no version: nothing says which release the artist had."""
    parts = urlsplit(url)
    for hosts, shape in _SHAPES:
        if re.fullmatch(hosts, parts.hostname or "") and (
            found := re.fullmatch(shape, unquote(parts.path)[1:], re.IGNORECASE | re.ASCII)
        ):
            name, version, named = found["name"].lower(), found["version"], found.groupdict()
            package = name if shape.endswith(_AS_PUBLISHED) else _NPM_NAMES.get(name, name)
            if package == "three" and (release := re.fullmatch(r"r?(\d{2,3})", version)):
                version = f"0.{release[1]}.0"
            if re.fullmatch(r"\d+(\.\d+){0,2}|\d+\.\d+\.\d+-[\w.-]+", version):
                ending = named.get("ending")
                return Library(package, version, name + ending if ending else named["path"] or "")
    return None
