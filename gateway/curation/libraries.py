"""Fetches the libraries that works loaded from CDNs, from npm, and stores them as patches."""

import base64
import hashlib
import json
import shutil
import subprocess
import tarfile
from collections import defaultdict
from dataclasses import dataclass, field
from html.parser import HTMLParser
from pathlib import Path, PurePosixPath

from sqlalchemy import select
from sqlalchemy.orm import Session, undefer

from gateway.catalogue.cdn import Library, library_at
from gateway.catalogue.naming import named_work
from gateway.catalogue.records import Status
from gateway.catalogue.urls import join_url, loose_key
from gateway.catalogue.works import load_resources
from gateway.curation.artifacts import Supplied, patch
from gateway.curation.changes import Signature
from gateway.home import Home
from gateway.ingest.entry import is_page
from gateway.ingest.references import text_of
from gateway.ingest.retracing import payload_reader
from gateway.store.tables import WorkRow
from gateway.support.errors import GatewayError
from gateway.support.scratch import Scratch

NPM_SECONDS = 180
MAX_FILE_BYTES = 64 << 20
# A style sheet names fonts, and a module other modules.
_ROUNDS = 4
_STRONGEST_FIRST = ("sha512", "sha384", "sha256")
_BUILT = ("dist", "build", "lib", "umd")


@dataclass
class Lost:
    work: str
    url: str
    library: Library
    state: str = "offered"
    """Then patched, or failed."""
    detail: str = ""


def lost_libraries(db: Session, name: str | None = None) -> list[Lost]:
    """Of one work, or of all. It contacts nobody."""
    every = select(WorkRow).where(WorkRow.edition.is_not(None), WorkRow.status != Status.DELETED)
    every = every.options(undefer(WorkRow.profile)).order_by(WorkRow.slug)
    return [
        Lost(work.slug, url, library)
        for work in ([named_work(db, name)] if name else db.scalars(every))
        for url in _missed(work)
        if (library := library_at(url))
    ]


def _missed(work: WorkRow) -> list[str]:
    """What tracing found lacking, and what the work asked for in vain when it was rehearsed."""
    profiles = (work.profile, *(purpose.profile for purpose in work.purposes))
    urls = [gap["url"] for profile in profiles for gap in profile.get("gaps", [])]
    for rehearsal in (variant.rehearsal for variant in work.variants):
        if rehearsal and rehearsal.content == work.content:
            urls += [request["url"] for request in rehearsal.missed]
    return list({loose_key(url): url for url in reversed(urls)}.values())[::-1]


def fetch_libraries(home: Home, name: str | None, signature: Signature) -> list[Lost]:
    """One that fails does not stop the others. Blocks."""
    tried: dict[tuple[str, str], Lost] = {}
    with Scratch(home.scratch) as scratch:
        registry = _Registry(scratch)
        for _ in range(_ROUNDS):
            by_work = defaultdict(list)
            with home.store.reading() as db:
                for lost in lost_libraries(db, name):
                    if tried.setdefault((lost.work, lost.url), lost) is lost:
                        by_work[lost.work].append(lost)
            for slug, wanted in by_work.items():
                _supply(home, slug, wanted, registry, signature)
    return list(tried.values())


def _supply(
    home: Home, slug: str, wanted: list[Lost], registry: "_Registry", signature: Signature
) -> None:
    promised, files = _integrity_values(home, slug), []
    for lost in wanted:
        try:
            path, source = registry.file_of(lost.library)
            values = promised.get(loose_key(lost.url), set())
            if not all(_matches(path.read_bytes(), value) for value in values):
                raise GatewayError(
                    f"{source} is not the file that the page's integrity value describes."
                )
        except GatewayError as error:
            lost.state = "failed"
            lost.detail = f"{error} If you have the file, add it with `gateway patch`."
            continue
        lost.state = "patched"
        lost.detail = source + ("; it matches the page's integrity value" if values else "")
        files.append(Supplied(lost.url, path, lost.detail))
    try:
        if files:
            patch(home, slug, files, signature)
    except GatewayError as error:
        for lost in wanted:
            if lost.state == "patched":
                lost.state, lost.detail = "failed", str(error)


class _Promises(HTMLParser):
    def __init__(self) -> None:
        super().__init__()
        self.found: list[tuple[str, str]] = []

    def handle_starttag(self, tag: str, attrs: list[tuple[str, str | None]]) -> None:
        named = dict(attrs)
        if (url := named.get("src") or named.get("href")) and (value := named.get("integrity")):
            self.found.append((url, value))


def _integrity_values(home: Home, slug: str) -> dict[str, set[str]]:
    with home.store.reading() as db:
        work = named_work(db, slug)
        pages, edition = filter(is_page, load_resources(db, work)), work.edition or ""
    values = defaultdict(set)
    with payload_reader(home.edition_folder(slug, edition)) as read:
        for page in pages:
            if "integrity" in (text := text_of(read(page), page.media_type)).lower():
                parser = _Promises()
                parser.feed(text)
                for reference, value in parser.found:
                    if _digests(value) and (url := join_url(page.url, reference)):
                        values[loose_key(url)].add(value)
    return values


def _digests(integrity: str) -> list[tuple[str, str]]:
    """As in browsers, only those of the strongest known algorithm count."""
    given = [word.partition("?")[0].partition("-") for word in integrity.split()]
    for algorithm in _STRONGEST_FIRST:
        if found := [(algorithm, digest) for name, _, digest in given if name.lower() == algorithm]:
            return found
    return []


def _matches(data: bytes, integrity: str) -> bool:
    return any(
        base64.b64encode(hashlib.new(algorithm, data).digest()).decode().rstrip("=")
        == digest.replace("-", "+").replace("_", "/").rstrip("=")
        for algorithm, digest in _digests(integrity)
    )


@dataclass
class _Registry:
    """Whichever registry npm is configured with. npm checks each package against its digest."""

    folder: Path
    packed: dict[str, tuple[Path, str] | GatewayError] = field(default_factory=dict)
    taken: int = 0

    def file_of(self, library: Library) -> tuple[Path, str]:
        """The file, and where it came from, in words."""
        if str(library) not in self.packed:
            try:
                self.packed[str(library)] = self._pack(library)
            except GatewayError as error:
                self.packed[str(library)] = error
        if isinstance(packed := self.packed[str(library)], GatewayError):
            raise packed
        try:
            with tarfile.open(packed[0]) as package:
                name, data = _member(package, library)
        except (tarfile.TarError, EOFError, ValueError) as error:
            raise GatewayError(f"npm's {library} cannot be read ({error}).") from error
        self.taken += 1
        path = self.folder / str(self.taken) / PurePosixPath(name).name
        path.parent.mkdir()
        path.write_bytes(data)
        return path, f"{name} of the npm package {library.package}@{packed[1]}"

    def _pack(self, library: Library) -> tuple[Path, str]:
        if not (npm := shutil.which("npm")):
            raise GatewayError("npm is not installed. Install it, then try again.")
        try:
            done = subprocess.run(
                [npm, "pack", "--json", "--ignore-scripts", "--", str(library)],
                cwd=self.folder,
                stdin=subprocess.DEVNULL,
                capture_output=True,
                timeout=NPM_SECONDS,
            )
            answer = json.loads(done.stdout)
            if done.returncode:
                cause = str(answer["error"]["summary"]).partition("\n")[0][:200].rstrip(".")
                raise GatewayError(f"npm could not give {library} ({cause}).")
            name = answer[0]["filename"].removeprefix("@").replace("/", "-")
            return self.folder / name, answer[0]["version"]
        except (subprocess.TimeoutExpired, ValueError, LookupError, TypeError) as error:
            raise GatewayError(f"npm gave no answer about {library}.") from error


def _member(package: tarfile.TarFile, library: Library) -> tuple[str, bytes]:
    """CDNs serve a package's built files from their own top folder."""
    files = {each.name.partition("/")[2]: each for each in package if each.isfile()}

    def read(name: str) -> bytes:
        if files[name].size > MAX_FILE_BYTES or not (file := package.extractfile(files[name])):
            raise GatewayError(f"{name} of {library} is larger than {MAX_FILE_BYTES >> 20} MB.")
        return file.read()

    wanted = library.path
    if not wanted and "package.json" in files:
        about = json.loads(read("package.json"))
        mains = (about.get(key) for key in ("unpkg", "jsdelivr", "browser", "main"))
        wanted = str(PurePosixPath(next((x for x in mains if isinstance(x, str)), "index.js")))
    # Some CDNs minify on their own. The same release unminified does the same.
    for ending in (wanted, wanted.replace(".min.", ".")):
        if fitting := [name for name in files if f"/{name}".endswith(f"/{ending}")]:
            name = min(fitting, key=lambda x: (x != ending, x.split("/")[0] not in _BUILT, len(x)))
            return name, read(name)
    raise GatewayError(f"npm's {library} has no file {wanted}.")
