"""Where a folder's files once were: the address that staff give, or the one that a mirror shows."""

import mimetypes
import re
from collections.abc import Callable, Iterator
from dataclasses import replace
from pathlib import Path, PurePosixPath
from typing import Any
from urllib.parse import urlsplit

from gateway.catalogue.resources import INDEX_NAMES
from gateway.catalogue.urls import clean_url
from gateway.ingest.captures import Capture, Submission
from gateway.ingest.containers import Container
from gateway.ingest.masters import Kind, Master, tree_files
from gateway.ingest.zips import members_of, open_member, open_zip
from gateway.support.errors import InputError

MIRROR = "http://"
"""As a tree's address: each of its top folders is a host."""
TREES = (Kind.FOLDER, Kind.ZIP, Kind.FILE)

_HOST = re.compile(
    r"(www\d*\.([a-z0-9-]+\.)+[a-z]{2,}|([a-z0-9-]+\.)+"
    # Not every dotted name is a host: p5.js and images.old are folders.
    r"(com|org|net|edu|gov|mil|int|info|biz|name|art|museum|example|(?!js|ui|py|md|sh|db)[a-z]{2}))"
    r"(:\d{1,5})?",
    re.IGNORECASE,
)
_COPIERS_OWN = re.compile(r"hts-.*|wget-log.*|backblue\.gif|fade\.gif|cookies\.txt|.*\.whtt")
_MIRRORED_FROM = re.compile(rb"<!-- Mirrored from (\S{1,2000}) by HTTrack")
_PAGE_NAME = re.compile(r"\.([sxp]?html?|php\d?|aspx?|cgi|swf)$", re.IGNORECASE)
_HEAD_BYTES = 8192
_PAGES_ASKED = 5


def base_address(typed: str) -> str:
    """The address of a folder. That of a page stands for the folder that it lies in."""
    text = typed.strip()
    if not (url := clean_url(text if "://" in text else f"http://{text}")) or "." not in url:
        raise InputError(
            f"{typed[:200]!r} cannot be a folder's address. Write one such as "
            "http://www.example.org/piece/."
        )
    parts = urlsplit(url)
    path = parts.path.rpartition("/")[0] if _PAGE_NAME.search(parts.path) else parts.path
    return f"{parts.scheme}://{parts.netloc}{path.rstrip('/')}/"


def recognised_address(master: Master, path: Path) -> str:
    """What wget or HTTrack left of the original address; empty for any other tree."""
    if master.kind is Kind.FOLDER:
        names = [PurePosixPath(each.relative_to(path)) for each in tree_files(path, lambda _: None)]

        def head(name: PurePosixPath) -> bytes:
            with (path / name).open("rb") as file:
                return file.read(_HEAD_BYTES)

        found = _address_in(names, head)
        return found or (base_address(master.name) if _HOST.fullmatch(master.name) else "")
    if master.kind is not Kind.ZIP:
        return ""
    with open_zip(path) as bundle:
        members = members_of(bundle, master.name, lambda _: None)

        def packed_head(name: PurePosixPath) -> bytes:
            with open_member(bundle, members[name]) as file:
                return file.read(_HEAD_BYTES)

        return _address_in(list(members), packed_head)


def _address_in(names: list[PurePosixPath], head: Callable[[PurePosixPath], bytes]) -> str:
    tops = {name.parts[0] for name in names}
    hosts = {name.parts[0] for name in names if name.parts[1:] and _HOST.fullmatch(name.parts[0])}
    others = {top for top in tops - hosts if not _COPIERS_OWN.fullmatch(top)}
    listing = PurePosixPath("index.html")
    if hosts and (not others or (others == {listing.name} and _lists_mirrors(head(listing)))):
        return MIRROR
    pages = [name for name in names if not name.parts[1:] and _PAGE_NAME.search(name.name)]
    for page in sorted(pages, key=lambda name: name.name not in INDEX_NAMES)[:_PAGES_ASKED]:
        if noted := _MIRRORED_FROM.search(head(page)):
            source = noted[1].decode("latin-1")
            if url := clean_url(source if "://" in source else MIRROR + source):
                return url.partition("?")[0].rpartition("/")[0] + "/"
    return ""


def _lists_mirrors(page: bytes) -> bool:
    """HTTrack writes a page of its own above the hosts."""
    return b"HTTrack" in page and not _MIRRORED_FROM.search(page)


class Mirror(Container):
    """Files in a folder that is named after a host get that host. The copier's own are left out."""

    def __init__(self, master: Master, path: Path, site: str, *rest: Any) -> None:
        super().__init__(master, path, site, *rest)
        self._root = site

    def __iter__(self) -> Iterator[Capture | Submission]:
        for item in super().__iter__():
            host, slash, rest = item.url.removeprefix(self._root).partition("/")
            if slash and _HOST.fullmatch(host) and (url := clean_url(f"{MIRROR}{host}/{rest}")):
                yield replace(item, url=url)


class Patch(Container):
    """One file, at the address that the work asks for."""

    def __init__(self, master: Master, path: Path, url: str, *rest: Any) -> None:
        super().__init__(master, path, url, *rest)
        self._url = url
        # A page may ask with `crossorigin`, which the libraries' own hosts allow.
        self._headers = [("Access-Control-Allow-Origin", "*")]
        if media_type := mimetypes.MimeTypes().guess_type(master.name)[0]:
            self._headers.append(("Content-Type", media_type))

    def __iter__(self) -> Iterator[Capture | Submission]:
        for item in super().__iter__():
            assert isinstance(item, Capture)
            yield replace(item, url=self._url, headers=tuple(self._headers))
