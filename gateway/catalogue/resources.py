"""A work's files by address. Tracing, replay and the guests' proxy all ask this one index."""

import contextlib
import re
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from datetime import datetime
from urllib.parse import quote, unquote, unquote_to_bytes, urlsplit

from gateway.catalogue.likeness import steady_key
from gateway.catalogue.profile import UNKNOWN_FORMAT
from gateway.catalogue.urls import clean_url, extension_of, join_url, loose_key

INDEX_NAMES = (
    *("index.html", "index.htm", "index.shtml", "index.xhtml"),
    *("default.html", "default.htm", "home.html", "home.htm", "welcome.html", "welcome.htm"),
)
TIMESTAMP = "%Y%m%d%H%M%S"
MAX_REDIRECTS = 10
# On these, a query only defeats a cache or passes parameters to a player.
_STATIC_EXTENSIONS = frozenset(
    "gif jpg jpeg png webp svg ico css js swf dcr woff woff2 ttf eot mp3 mp4".split()  # noqa: SIM905
)

# What old pages and old zip tools wrote file names in, without saying so.
_CODE_PAGES = (
    *("cp1252", "cp850", "cp437", "cp932", "euc-jp", "cp950", "gbk", "cp949"),
    *("koi8-r", "cp866", "cp1251", "cp1250", "cp852", "mac-roman"),
)


@dataclass(frozen=True, slots=True)
class Resource:
    url: str
    timestamp: str
    status: int
    media_type: str | None
    headers: tuple[tuple[str, str], ...]
    offset: int
    """Where the decoded payload starts in the work's access copy."""
    size: int
    sha256: str
    method: str = "GET"
    request_sha256: str = ""
    from_tree: bool = False
    in_composition: bool = True
    puid: str = UNKNOWN_FORMAT
    format_name: str = ""
    basis: str = ""
    signature_version: str = ""
    codecs: tuple[str, ...] = ()
    damaged: bool = False
    request_fields: str = ""
    """As `likeness.request_fields` gives them."""

    @property
    def redirect(self) -> str | None:
        if not 300 <= self.status < 400:
            return None
        targets = (value for name, value in self.headers if name.lower() == "location")
        return next((join_url(self.url, target) for target in targets), None)

    @property
    def ok(self) -> bool:
        return 200 <= self.status < 300


class ResourceIndex:
    def __init__(self, resources: Iterable[Resource]) -> None:
        self._by_key: dict[str, list[Resource]] = {}
        for resource in resources:
            self._by_key.setdefault(loose_key(resource.url), []).append(resource)
        self._has_tree = any(resource.from_tree for resource in self)
        self._by_reading: dict[str, list[Resource]] = {}
        self._by_mirrored: dict[str, list[Resource]] = {}
        self._by_steady: dict[str, list[Resource]] = {}
        for resource in self:
            mirrored = _mirrored(resource.url) if resource.from_tree else []
            for url in mirrored:
                self._by_mirrored.setdefault(loose_key(url), []).append(resource)
            for url in [resource.url] if "?" in resource.url else mirrored:
                self._by_steady.setdefault(_steady(url), []).append(resource)
            for key in _readings(resource.url, misread=False) if resource.from_tree else ():
                self._by_reading.setdefault(key, []).append(resource)

    def __iter__(self) -> Iterator[Resource]:
        return (resource for group in self._by_key.values() for resource in group)

    def find(
        self,
        url: str,
        near: str,
        method: str = "GET",
        request_sha256: str = "",
        request_fields: str = "",
    ) -> Resource | None:
        """The capture that best answers a request made at the time `near`."""
        if not (wanted := clean_url(url)):
            return None
        for candidates in self._candidates(wanted):
            held = [resource for resource in candidates if not _loops(resource)]
            usable = [each for each in held if each.method == method or each.from_tree]
            # A link to an address that was only ever posted to still shows what it answered.
            usable = usable or (held if method == "GET" else [])
            if len(usable) == 1:
                return usable[0]
            if usable:
                sent = request_sha256, set(request_fields.split())
                return min(usable, key=lambda found: _distance(found, wanted, near, *sent))
        return None

    def follow(self, url: str, near: str) -> Resource | None:
        """The file that the address leads to in the end, if the archive holds it."""
        for _ in range(MAX_REDIRECTS):
            resource = self.find(url, near)
            if not resource or not resource.redirect:
                return resource if resource and resource.ok else None
            url = resource.redirect
        return None

    def _candidates(self, url: str) -> Iterator[list[Resource]]:
        key = loose_key(url)
        yield self._by_key.get(key, [])
        bare, has_query, _ = url.partition("?")
        yield self._by_mirrored.get(key, [])
        steady = _steady(url)
        yield self._by_key.get(steady, []) + self._by_steady.get(steady, [])
        if has_query:
            key, static = loose_key(bare), extension_of(bare) in _STATIC_EXTENSIONS
            yield [found for found in self._by_key.get(key, []) if static or found.from_tree]
        for name in INDEX_NAMES if self._has_tree else ():
            yield [each for each in self._by_key.get(f"{key[:-1]}/{name}?", []) if each.from_tree]
        for key in _readings(bare, misread=True) if self._has_tree else ():
            # Two files that both fit are a coincidence of code pages, and neither is sure.
            if len({each.url for each in self._by_reading.get(key, [])}) == 1:
                yield self._by_reading[key]


def _steady(url: str) -> str:
    return steady_key(loose_key(url), static=extension_of(url) in _STATIC_EXTENSIONS)


def _mirrored(url: str) -> list[str]:
    """The addresses that wget would have saved under this name. On Windows it writes @ for ?."""
    if not (match := re.fullmatch(r"([^?]+?)(?:%3F|@(?=[^/=]*=))(.*)", url)):
        return []
    path, query = match[1], match[2].replace("%25", "%")
    paths = {path, path.removesuffix("index.html")}
    queries = {query, re.sub(r"\.(html|css)$", "", query)}
    return [f"{path}?{query}" for path in paths for query in queries]


def _readings(url: str, *, misread: bool) -> list[str]:
    """The keys that an address with other letters than ASCII may stand for."""
    parts = urlsplit(url)
    if (data := unquote_to_bytes(parts.path)).isascii():
        return []
    texts = []
    try:
        texts.append(data.decode())
        # A browser that took the page for Western has made UTF-8 of the wrong letters.
        letters = texts[0] if misread else ""
        data = bytes(ord(c) if ord(c) < 256 else c.encode("cp1252")[0] for c in letters)
    except UnicodeError:
        data = b"" if texts else data
    for encoding in _CODE_PAGES if data else ():
        with contextlib.suppress(UnicodeError):
            texts.append(data.decode(encoding))
    return list(dict.fromkeys(loose_key(f"//{parts.netloc}{quote(text)}") for text in texts))


def needs_slash(url: str, resource: Resource) -> bool:
    """Whether `url` names a folder without its slash, so that relative links would go astray."""
    asked, found = (urlsplit(address).path for address in (url, resource.url))
    deeper = loose_key(f"//{found}").startswith(loose_key(f"//{asked}").rstrip("?") + "/")
    return not asked.endswith("/") and bool(asked) and (found.endswith("/") or deeper)


def with_slash(url: str) -> str:
    path, mark, query = url.partition("?")
    return f"{path}/{mark}{query}"


def moment_of(timestamp: str) -> datetime:
    return datetime.fromisoformat(f"{timestamp[:8]}T{timestamp[8:]}Z")


def _loops(resource: Resource) -> bool:
    """A redirect from http to https, or to `www.`, would lead back to itself here."""
    return bool(resource.redirect) and loose_key(resource.redirect or "") == loose_key(resource.url)


def _distance(
    resource: Resource, url: str, near: str, request_sha256: str, fields: set[str]
) -> tuple[float, ...]:
    gap = moment_of(resource.timestamp) - moment_of(near)
    held, wanted = urlsplit(resource.url), urlsplit(url)
    return (
        held.netloc != wanted.netloc,
        resource.status >= 400,
        resource.request_sha256 != request_sha256,
        unquote(held.path) != unquote(wanted.path),
        held.query != wanted.query,
        -len(fields.intersection(resource.request_fields.split())),
        resource.damaged,
        abs(gap.total_seconds()),
        -resource.offset,
    )
