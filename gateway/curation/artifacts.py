"""Corrects which files a work has: withdraws, reinstates, moves, patches and purges. It blocks."""

import contextlib
import hashlib
import re
from collections.abc import Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

from gateway.catalogue.events import EventType
from gateway.catalogue.naming import named_work
from gateway.catalogue.resources import ResourceIndex
from gateway.catalogue.urls import clean_url, join_url, loose_key
from gateway.catalogue.works import load_resources
from gateway.curation.changes import Signature, reason_of
from gateway.home import Home
from gateway.ingest.adding import Addition, IngestReport, WorkDetails, held_sources, ingest_all
from gateway.ingest.addresses import TREES, base_address
from gateway.ingest.attention import patchable_gaps
from gateway.ingest.edition import Source, site_of
from gateway.ingest.masters import Input, Kind, printable
from gateway.ingest.placing import WAIT_SECONDS
from gateway.support.errors import InputError, NotFoundError

_SHORTEST_PREFIX = 6


@dataclass(frozen=True)
class Holdings:
    slug: str
    site: str
    sources: list[Source]

    def pick(self, name: str) -> Source:
        """By its SHA-256 or the start of that, by its name, or by the key of its master."""
        start = name.strip().lower()
        found = [
            each
            for each in self.sources
            if name in (each.master.name, each.master.key)
            or (len(start) >= _SHORTEST_PREFIX and each.master.sha256.startswith(start))
        ]
        listing = f"`gateway artifact list {self.slug}`"
        if not found:
            raise NotFoundError(f"{self.slug} has no artifact {name[:80]!r}. {listing} names them.")
        if len(found) > 1:
            raise InputError(
                f"{name[:80]!r} fits {len(found)} artifacts of {self.slug}. Name one by the "
                f"SHA-256 or the name that is its own; {listing} shows them."
            )
        return found[0]

    def as_seen_from(self, other: "Holdings", source: Source) -> Source:
        """A patch of the work's own files moves with them."""
        if source.patch_source and source.address.startswith(self.site):
            return replace(source, address=other.site + source.address.removeprefix(self.site))
        return source


def holdings(home: Home, name: str) -> Holdings:
    with home.store.reading() as db:
        work = named_work(db, name)
        return Holdings(work.slug, work.site or site_of(work.slug), held_sources(home, work))


def amendment(
    slug: str, signature: Signature, event: EventType, what: str, **changes: Any
) -> Addition:
    details = WorkDetails(entry=changes.pop("entry", None), who=signature.who)
    told = f"{what} {reason_of(signature)}"
    return Addition(slug, details=details, event=(event, told), **changes)


def apply(home: Home, *additions: Addition) -> IngestReport:
    """All or nothing. Gives the last one's report."""
    with contextlib.ExitStack() as locks:
        for slug in sorted(each.slug for each in additions):
            locks.enter_context(home.lock(f"work-{slug}", wait=WAIT_SECONDS))
        return ingest_all(home, additions)[-1]


def withdraw(home: Home, work: str, artifact: str, signature: Signature) -> IngestReport:
    held = holdings(home, work)
    master = held.pick(artifact).master
    event = EventType.WITHDRAWAL, f"Withdrew {master.name} ({master.sha256})."
    return apply(home, amendment(held.slug, signature, *event, withdraws={master.key}))


def reinstate(home: Home, work: str, artifact: str, signature: Signature) -> IngestReport:
    held = holdings(home, work)
    source = held.pick(artifact)
    event = EventType.REINSTATEMENT, f"Reinstated {source.master.name} ({source.master.sha256})."
    rivals = _patches_at(held, [source.address] if source.patch_source else [])
    keys = {source.master.key}
    change = amendment(held.slug, signature, *event, reinstates=keys, withdraws=rivals - keys)
    return apply(home, change)


def move(home: Home, work: str, artifact: str, to: str, signature: Signature) -> IngestReport:
    giver, taker = holdings(home, work), holdings(home, to)
    if giver.slug == taker.slug:
        raise InputError(f"The artifact is in {giver.slug} already. Name another work.")
    source = giver.pick(artifact)
    master = source.master
    event = EventType.TRANSFER, f"Moved {master.name} from {giver.slug} to {taker.slug}."
    arriving = replace(giver.as_seen_from(taker, source), withdrawn=False)
    return apply(
        home,
        amendment(giver.slug, signature, *event, supersedes=lambda each: each.master == master),
        amendment(taker.slug, signature, *event, adopts=[arriving]),
    )


def set_address(
    home: Home, work: str, artifact: str, url: str, signature: Signature
) -> IngestReport:
    """With no address, the files go back to the work's own reserved one."""
    held = holdings(home, work)
    source, address = held.pick(artifact), base_address(url) if url.strip() else ""
    if source.patch_source or source.master.kind not in TREES:
        raise InputError(f"{source.master.name} has addresses of its own. Choose a folder or zip.")
    event = EventType.REPAIR, f"Gave {source.master.name} the address {address or held.site}."
    change = amendment(held.slug, signature, *event, addresses={source.master.key: address})
    return apply(home, change)


def set_entry(home: Home, work: str, entry: str, signature: Signature) -> IngestReport:
    held = holdings(home, work)
    if not entry.strip() or all(each.withdrawn for each in held.sources):
        raise InputError(f"Name one of the pages that {held.slug} holds.")
    event = EventType.REPAIR, f"Chose {printable(entry)[:500]} as the first page."
    return apply(home, amendment(held.slug, signature, *event, entry=entry.strip()))


def purge(home: Home, work: str, artifact: str, signature: Signature) -> IngestReport:
    """Destroys a master for good."""
    held = holdings(home, work)
    source = held.pick(artifact)
    if not source.withdrawn:
        raise InputError(f"{source.master.name} is part of the work. Withdraw it first.")
    event = EventType.DELETION, f"Destroyed {source.master.name} ({source.master.sha256})."

    def is_it(each: Source) -> bool:
        return each.master == source.master and each.withdrawn

    return apply(home, amendment(held.slug, signature, *event, supersedes=is_it))


@dataclass(frozen=True)
class Supplied:
    url: str
    """Whole, or relative to the work's first page."""
    path: Path
    source: str = "Supplied by staff"
    """Visitors read this in the work's provenance."""


def patch(home: Home, work: str, files: Sequence[Supplied], signature: Signature) -> IngestReport:
    """An earlier patch at the same address is withdrawn. The artist's files are never hidden."""
    held = holdings(home, work)
    with home.store.reading() as db:
        row = named_work(db, held.slug)
        index, first, near = ResourceIndex(load_resources(db, row)), row.entry_url, row.captured
        wanted = {loose_key(gap.url) for gap in patchable_gaps(row)}
    if not first:
        raise InputError(f"{held.slug} holds no files to patch. Ingest the work first.")
    patches = {}
    for file in files:
        if not (url := clean_url(file.url) or (file.url.strip() and join_url(first, file.url))):
            raise InputError(f"{file.url[:200]!r} is not an http or https address. Correct it.")
        if not file.path.is_file():
            raise InputError(f"{printable(file.path)}: is not a file. Check the path.")
        there = index.follow(url, near or "")
        replaceable = not there or (there.damaged and not there.from_tree)
        if not replaceable and not _patches_at(held, [url]):
            raise InputError(
                f"{held.slug} holds {url} already, and a patch never hides the artist's file. "
                "To replace it, ingest the new version."
            )
        # The name keeps a patch apart from the same bytes at another address.
        mark = hashlib.sha256(url.encode()).hexdigest()[:8]
        name = re.sub(r"[^\w.-]", "_", printable(file.path.name))[-60:]
        given = Input(file.path, f"patch-{mark}-{name}", kind=Kind.FILE)
        patches[given] = url, " ".join(printable(file.source).split())[:500] or Supplied.source
    what = " ".join(f"Patched {url} ({source})." for url, source in patches.values())
    urls = [url for url, _ in patches.values()]
    earlier = _patches_at(held, urls)
    change = amendment(
        held.slug, signature, EventType.REPAIR, what, inputs=list(patches), patches=patches
    )
    report = apply(home, replace(change, withdraws=earlier))
    report.warnings += [
        f"No page was seen to ask for {url}. If the address is wrong, withdraw the patch."
        for url in urls
        if loose_key(url) not in wanted and not _patches_at(held, [url])
    ]
    return report


def _patches_at(held: Holdings, urls: Sequence[str]) -> set[str]:
    keys = set(map(loose_key, urls))
    return {
        each.master.key
        for each in held.sources
        if each.patch_source and not each.withdrawn and loose_key(each.address) in keys
    }
