"""Builds an edition: the access copy of a work's masters, and all that is learned from it."""

import hashlib
import itertools
import re
import uuid
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from pathlib import Path

from gateway.catalogue.capabilities import Way
from gateway.catalogue.profile import Profile
from gateway.catalogue.resources import Resource, ResourceIndex
from gateway.home import WARC_NAME
from gateway.ingest.access_copy import AccessCopy
from gateway.ingest.addresses import MIRROR, Mirror, Patch
from gateway.ingest.captures import Notes
from gateway.ingest.containers import Container
from gateway.ingest.entry import chosen_entry, find_entry, is_page
from gateway.ingest.gathering import Gatherer
from gateway.ingest.identify import RASTERS, Siegfried, bare_type
from gateway.ingest.masters import Kind, Master
from gateway.ingest.media import can_read_codecs
from gateway.ingest.pages import read_page
from gateway.ingest.references import text_of
from gateway.ingest.retracing import Corrections, corrected, payload_reader
from gateway.ingest.tracing import trace
from gateway.ingest.url_keys import url_keys
from gateway.ingest.withholding import withholding
from gateway.support.errors import InputError

# Raise it when a change to ingest should make `gateway ingest` rebuild a work.
METHOD_VERSION = 4

Progress = Callable[[str, int], None]
"""Takes the name of the step, and the number of files that it has got through."""


@dataclass(frozen=True)
class Source:
    master: Master
    path: Path
    timestamp: str
    address: str = ""
    """Where a file tree once was, or the address that a patch answers."""
    patch_source: str = ""
    withdrawn: bool = False


@dataclass(frozen=True)
class Edition:
    resources: list[Resource]
    entry: Resource | None
    title: str
    profile: Profile
    warnings: list[str]
    withheld: list[str]


def site_of(slug: str) -> str:
    """Where a file tree is replayed. The domain is reserved, so it can be nobody's real site."""
    return f"http://{slug}.example/"


def content_name(masters: list[Master], entry: str | None, addresses: Sequence[str] = ()) -> str:
    parts = ([each.key for each in masters], entry, *(addresses if any(addresses) else ()))
    return hashlib.sha256(repr(parts).encode()).hexdigest()[:20]


def edition_name(content: str, siegfried: Siegfried) -> str:
    method = (METHOD_VERSION, siegfried.version, can_read_codecs())
    return f"{content}-{hashlib.sha256(repr(method).encode()).hexdigest()[:8]}"


def another_name(edition: str) -> str:
    """For the same edition in other bytes: servers cache an access copy by its name."""
    return "-".join((*edition.split("-")[:2], uuid.uuid4().hex[:8]))


def build_edition(
    slug: str,
    sources: list[Source],
    entry: str | None,
    folder: Path,
    siegfried: Siegfried,
    corrections: Corrections,
    progress: Progress,
    *,
    site: str = "",
    entry_may_be_gone: bool = False,
) -> Edition:
    notes, site = Notes(), site or site_of(slug)
    warc = folder / WARC_NAME
    warc.parent.mkdir(parents=True)
    rules = [source.path for source in sources if source.master.kind is Kind.RULES]
    sources = [source for source in sources if source.master.kind is not Kind.RULES]
    with warc.open("wb") as output, url_keys() as key_of:
        copy, withholds = AccessCopy(output), withholding(rules, key_of)
        gatherer = Gatherer(copy, folder, notes, siegfried)
        # Archives keep their order; among file trees the newest must come first, to win.
        archives = [source for source in sources if source.master.kind is Kind.ARCHIVE]
        trees = [source for source in reversed(sources) if source not in archives]
        # The artist's file always wins over a patch.
        for source in archives + sorted(trees, key=lambda source: bool(source.patch_source)):
            counter = _counter(source.master.name, progress)
            gatherer.read(_opened(source, site, notes, folder), withholds, counter)
        resources = corrected(gatherer.finish(), corrections)
        progress("indexing", len(resources))
        copy.write_index(folder, key_of)
    progress("tracing", len(resources))
    index = ResourceIndex(resources)
    with payload_reader(folder) as read:
        first = None
        try:
            first = chosen_entry(entry, index, site, resources) if entry else None
        except InputError:
            if not entry_may_be_gone:
                raise
            notes.warn(f"The chosen first page, {entry}, is no longer in the work.")
        patched = {source.address for source in sources if source.patch_source}
        own = [resource for resource in resources if resource.url not in patched]
        first = first or find_entry(index, own, notes.pages, read)
        profile = trace(index, first, read)
        page = read_page(text_of(read(first), first.media_type) if first and is_page(first) else "")
    resources = _with_pictures_labelled(resources, profile)
    if not first:
        notes.warn("The work has no files that a visitor could open.")
    # A title in an undeclared encoding cannot be read with certainty.
    title = page.title[:200] if page.title.isprintable() else ""
    return Edition(resources, first, title, profile, notes.warnings, list(notes.withheld))


def _opened(source: Source, site: str, notes: Notes, scratch: Path) -> Container:
    held, rest = (source.master, source.path), (source.timestamp, notes, scratch)
    if source.patch_source:
        return Patch(*held, source.address, *rest)
    if source.address == MIRROR:
        return Mirror(*held, site, *rest)
    return Container(source.master, source.path, source.address or site, *rest)


def _with_pictures_labelled(resources: list[Resource], profile: Profile) -> list[Resource]:
    """A picture that was served as a page gets its true type, if it is only used as a picture."""
    as_pictures = {use.url for use in profile.uses if use.way is Way.IMG}
    as_pictures -= {use.url for use in profile.uses if use.way not in (Way.IMG, None)}

    def labelled(resource: Resource) -> Resource:
        if resource.url in as_pictures and bare_type(resource.media_type) == "text/html":
            for pattern, media_type in RASTERS.items():
                if re.search(pattern, resource.format_name):
                    return replace(resource, media_type=media_type)
        return resource

    return list(map(labelled, resources))


def _counter(name: str, progress: Progress) -> Callable[[], None]:
    numbers = itertools.count(1)
    return lambda: progress(name, next(numbers))
