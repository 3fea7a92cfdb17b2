"""Builds a work's new masters and access copy in a scratch folder, changing nothing yet."""

from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

from gateway.catalogue import records
from gateway.catalogue.awaited import awaited_masters
from gateway.catalogue.profile import Profile
from gateway.catalogue.resources import TIMESTAMP, Resource
from gateway.catalogue.works import find_work, load_resources
from gateway.home import Home
from gateway.ingest import placing
from gateway.ingest.addition import Addition, IngestReport
from gateway.ingest.addresses import MIRROR, TREES, base_address, recognised_address
from gateway.ingest.edition import (
    Edition,
    Progress,
    Source,
    another_name,
    build_edition,
    content_name,
    edition_name,
    site_of,
)
from gateway.ingest.identify import load_siegfried
from gateway.ingest.masters import Master, fault_of, printable, take_master
from gateway.ingest.placing import master_folder, master_of
from gateway.ingest.retracing import trace_entries
from gateway.store.tables import WorkRow, now
from gateway.support.errors import GatewayError, InputError


@dataclass
class Staged:
    addition: Addition
    report: IngestReport
    basis: object
    """The state of the work that this was built on."""
    sources: dict[str, Source] = field(default_factory=dict)
    """All that the work is to hold, by the master's key."""
    awaited: list[dict[str, Any]] = field(default_factory=list)
    entry: str | None = None
    entries: dict[str, str] = field(default_factory=dict)
    """For each purpose's first page, its address from now on."""
    amended: bool = False
    """An artifact that was there is withdrawn, reinstated or given another address."""
    new: list[Source] = field(default_factory=list)
    dropped: list[Master] = field(default_factory=list)
    moves: list[tuple[Path, Path]] = field(default_factory=list)
    edition: Edition | None = None
    name: str = ""
    content: str = ""
    purposes: dict[str, Profile] = field(default_factory=dict)
    cause: str = "The work's details changed."


def held_sources(home: Home, work: WorkRow | None) -> list[Source]:
    if not work:
        return []
    return [
        Source(
            master_of(row),
            master_folder(home, work.slug, master_of(row)) / row.name,
            row.added_at.strftime(TIMESTAMP),
            row.address,
            row.patch_source,
            row.withdrawn,
        )
        for row in work.artifacts
    ]


def basis_of(work: WorkRow | None) -> object:
    if not work or not work.artifacts:
        return None
    artifacts = [(row.id, row.address, row.withdrawn) for row in work.artifacts]
    return work.edition, work.corrections, [each.entry_url for each in work.purposes], artifacts


def stage(home: Home, addition: Addition, scratch: Path, progress: Progress) -> Staged:
    slug = addition.slug
    scratch.mkdir()
    with home.store.reading() as db:
        work = find_work(db, slug)
        if not work and not addition.inputs:
            raise InputError(f"There is no work called {slug!r}, and nothing to make it from.")
        if work and work.status == records.Status.DELETED and (addition.inputs or addition.adopts):
            raise InputError(
                f"{slug} has been deleted. Bring it back with `gateway work undelete`, or free "
                "its name with `gateway work rename`."
            )
        staged = Staged(addition, IngestReport(slug), basis_of(work))
        held = held_sources(home, work)
        staged.awaited = awaited_masters(db, work) if work else []
        staged.entry = work.chosen_entry if work else None
        current = work.edition if work else None
        site = (work.site if work else "") or site_of(slug)
        corrections = work.corrections if work else {}
        staged.entries = {each.entry_url: each.entry_url for each in work.purposes} if work else {}
        earlier = load_resources(db, work) if work and (addition.inputs or addition.adopts) else []
    staged.sources = {source.master.key: source for source in held}
    read = _take_inputs(home, staged, held, scratch, progress)
    _amend(staged, held, read, site)
    named = None if addition.keeps_corrections and staged.entry else addition.details.entry
    staged.entry = printable(named) if named else staged.entry
    told = {"Ingested": staged.report.added, "Removed": [each.name for each in staged.dropped]}
    cause = " ".join(f"{verb} {', '.join(names)}." for verb, names in told.items() if names)
    staged.cause = cause or staged.cause
    masters = [source for source in staged.sources.values() if not source.withdrawn]
    if not masters:
        return staged
    siegfried = load_siegfried(home.settings.signature_file)
    staged.content = content_name(
        [source.master for source in masters], staged.entry, [each.address for each in masters]
    )
    staged.name = edition_name(staged.content, siegfried)
    if current and current.startswith(staged.name):
        if home.edition_folder(slug, current).is_dir() and not addition.rebuilds:
            return staged
        staged.name = another_name(current)
    elif staged.amended or staged.dropped:
        # An undo returns to an earlier name, whose copy a server may still have in its cache.
        staged.name = another_name(staged.name)
    for source in masters:
        if source.master.key not in read and (fault := fault_of(source.master, source.path)):
            raise GatewayError(
                f"{slug}: {fault} Nothing was changed. `gateway verify {slug}` says what to do."
            )
    built = scratch / "edition"
    edition = build_edition(
        *(slug, masters, staged.entry, built, siegfried, corrections, progress),
        site=site,
        entry_may_be_gone=not named and bool(held),
    )
    if edition.entry:
        near, entries = edition.entry.timestamp, staged.entries.values()
        staged.purposes = trace_entries(built, edition.resources, near, entries)
    staged.edition, staged.report.withheld = edition, edition.withheld
    staged.moves.append((built, home.edition_folder(slug, staged.name)))
    if not addition.patches:
        _note_replaced(staged.report, earlier, edition.resources)
    if not cause and not staged.amended:
        staged.cause = f"The files were identified again, with {siegfried.version}."
    return staged


def _note_replaced(report: IngestReport, before: list[Resource], after: list[Resource]) -> None:
    old = {each.url: each.sha256 for each in before if each.from_tree}
    report.replaced = [
        each.url
        for each in after
        if each.from_tree and old.get(each.url, each.sha256) != each.sha256
    ]
    if report.replaced:
        more = f" and {len(report.replaced) - 3} more" if report.replaced[3:] else ""
        report.warnings.append(
            f"New files take the place of {', '.join(report.replaced[:3])}{more}. "
            "Withdrawing the new artifact brings the earlier ones back."
        )


def _take_inputs(
    home: Home, staged: Staged, held: list[Source], scratch: Path, progress: Progress
) -> set[str]:
    """Gives the keys of the masters that it read, and so has no need to check."""
    addition, report, masters, seen = staged.addition, staged.report, staged.sources, set[str]()
    base = addition.details.base_url and base_address(addition.details.base_url)
    for number, given in enumerate(addition.inputs):
        progress(f"{'reading' if given.in_place else 'copying'} {printable(given.path.name)}", 0)
        folder = scratch / f"master-{number}"
        master = take_master(given, folder, report.warnings.append)
        if master.key in seen:
            continue
        seen.add(master.key)
        address, patch_source = addition.patches.get(given, (base or "", ""))
        if address and master.kind not in TREES:
            report.warnings.append(f"{master.name} keeps the addresses that it was captured at.")
            address = ""
        if not (old := masters.get(master.key)):
            path = folder / master.name
            address = address or recognised_address(master, path) or _inherited(master, held)
            source = Source(master, path, now().strftime(TIMESTAMP), address, patch_source)
            source = source if base or patch_source else _as_it_was(source, staged.awaited)
            staged.new.append(masters.setdefault(master.key, source))
            report.added.append(master.name)
            staged.moves.append((folder, master_folder(home, addition.slug, master)))
            continue
        if not addition.keeps_corrections:
            masters[master.key] = replace(old, address=address or old.address, withdrawn=False)
        elif not old.address:
            masters[master.key] = replace(old, address=address)
        if old.path.resolve() != given.path.resolve() and (fault := fault_of(old.master, old.path)):
            path = (folder / master.name).rename(folder / old.master.name)
            masters[master.key] = replace(masters[master.key], path=path)
            report.warnings.append(f"{fault} {printable(given.path)} takes its place.")
            staged.cause, report.changed = f"Put back {old.master.name}.", True
            staged.moves.append((folder, master_folder(home, addition.slug, master)))
    for source in addition.adopts:
        if (key := source.master.key) in masters:
            masters[key] = replace(
                masters[key], withdrawn=masters[key].withdrawn and source.withdrawn
            )
            continue
        folder = placing.twin(source.path.parent, scratch / f"adopted-{key}")
        masters[key] = replace(source, path=folder / source.master.name)
        staged.new.append(masters[key])
        staged.moves.append((folder, master_folder(home, addition.slug, source.master)))
    for source in held:
        if source.master.key not in seen and addition.supersedes(source):
            staged.dropped.append(masters.pop(source.master.key).master)
    return seen


def _as_it_was(source: Source, awaited: list[dict[str, Any]]) -> Source:
    """A master that a catalogue export listed takes the place that it had in the other home."""
    same = [each for each in awaited if each["sha256"] == source.master.sha256]
    if not same:
        return source
    listed = min(same, key=lambda each: each["name"] != source.master.name)
    return replace(
        source,
        address=listed.get("address", ""),
        patch_source=listed.get("patch_source", ""),
        withdrawn=listed.get("withdrawn", False),
    )


def _inherited(master: Master, held: list[Source]) -> str:
    """More files for a work go where its others are."""
    trees = [each for each in held if each.master.kind in TREES and not each.patch_source]
    addresses = [each.address for each in trees if not each.withdrawn and each.address != MIRROR]
    return addresses[-1] if addresses and master.kind in TREES else ""


def _amend(staged: Staged, held: list[Source], read: set[str], site: str) -> None:
    """Withdraws, reinstates and readdresses. What pointed into a folder follows it."""
    addition, sources = staged.addition, staged.sources
    for key, source in sources.items():
        # What is supplied again stays, even where it takes the place of its like.
        leaves = key in addition.withdraws and key not in read
        withdrawn = leaves or (source.withdrawn and key not in addition.reinstates)
        address = addition.addresses.get(key, source.address)
        sources[key] = replace(source, withdrawn=withdrawn, address=address)
    told, moved = [], {}
    for old in held:
        new = sources.get(old.master.key, old)
        if new.withdrawn != old.withdrawn:
            told.append(f"{'Withdrew' if new.withdrawn else 'Reinstated'} {old.master.name}.")
        if new.address != old.address and not old.patch_source:
            told.append(f"Gave {old.master.name} the address {new.address or site}.")
            if MIRROR not in (old.address, new.address):
                moved[old.address or site] = new.address or site

    def followed(url: str) -> str:
        start = next((each for each in moved if url.startswith(each)), None)
        return moved[start] + url.removeprefix(start) if start else url

    staged.entry = staged.entry and followed(staged.entry)
    staged.entries = {url: followed(url) for url in staged.entries}
    for key, source in sources.items():
        if source.patch_source:
            sources[key] = replace(source, address=followed(source.address))
    if told:
        staged.amended, staged.cause = True, " ".join(told)
