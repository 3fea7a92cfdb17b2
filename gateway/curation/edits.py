"""The changes that a curator can make to a work. All of it blocks."""

import re

from sqlalchemy import select

from gateway.catalogue.audit import Audit
from gateway.catalogue.curation import Curation
from gateway.catalogue.labels import is_format
from gateway.catalogue.machine_spec import check_need
from gateway.catalogue.resources import Resource, ResourceIndex
from gateway.catalogue.works import (
    get_work,
    load_resources,
    purpose_of,
    replace_resources,
    searchable,
)
from gateway.curation.changes import Change, ConflictError, Signature, changing, differences
from gateway.home import Home
from gateway.ingest.edition import site_of
from gateway.ingest.entry import chosen_entry
from gateway.ingest.retracing import corrected, stored, trace_entries
from gateway.probing.specimens import load_specimens
from gateway.store.tables import PurposeRow, ResourceRow, WorkRow
from gateway.support.errors import InputError, NotFoundError
from gateway.views.variants import get_variant


def curate_variant(
    home: Home,
    variant_id: str,
    curation: Curation,
    audit: Audit | None,
    signature: Signature,
    *,
    share_relevance: bool = False,
) -> Change:
    """With `share_relevance`, the ratings also go to the same purpose's other variants."""
    with changing(home, variant_id.partition(".")[0], signature) as change:
        work, variant = change.work, get_variant(change.db, variant_id, staff=True)
        known = {need["key"] for need in variant.needs} | {row.need for row in work.need_index}
        old = Curation.model_validate(variant.curation)
        if (
            strange := {*curation.relevance, *curation.support}
            - known
            - {*old.relevance, *old.support}
        ):
            raise InputError(f"{min(strange)[:60]!r} is nothing that this work needs.")
        # A rating that this page has withdrawn is withdrawn from the others too.
        shared = {*old.relevance, *curation.relevance}
        for each in work.variants:
            own = Curation.model_validate(each.curation)
            if each is variant:
                own = curation.model_copy(update={"pinned": curation.pinned or own.pinned})
            elif share_relevance and each.purpose == variant.purpose:
                kept = {key: value for key, value in own.relevance.items() if key not in shared}
                own = own.model_copy(update={"relevance": kept | curation.relevance})
            values = own.model_dump(mode="json", exclude_defaults=True)
            change.what += differences(each.curation, values, f"{each.id}: ")
            each.curation = values
        if audit is not None:
            change.what += set_audit(work, audit)
    return change


def set_audit(work: WorkRow, audit: Audit) -> list[str]:
    values = audit.model_dump(mode="json", exclude_defaults=True)
    what = differences(work.audit, values, "audit: ")
    work.audit = values
    return what


def _files_of(home: Home, slug: str) -> tuple[WorkRow, list[Resource], list[str]]:
    with home.store.reading() as db:
        work = get_work(db, slug)
        entries = [work.entry_url or "", *(purpose.entry_url for purpose in work.purposes)]
        return work, load_resources(db, work), entries


def _check_unchanged(change: Change, traced: WorkRow) -> None:
    """Tracing is slow, so it runs before the transaction."""
    if (change.work.edition, change.work.revision) != (traced.edition, traced.revision):
        raise ConflictError("Nothing was saved, because this work changed just now. Try again.")


def correct_format(home: Home, slug: str, subject: str, puid: str, signature: Signature) -> Change:
    """`subject` is one file's SHA-256, or a PUID to stand for all files identified so."""
    work, resources, entries = _files_of(home, slug)
    files = {
        each.sha256: each
        for each in resources
        if subject in (each.sha256, each.puid) and each.in_composition
    }
    if not files or not work.edition:
        raise NotFoundError("The work has no such file. Reload the page.")
    fix = {**_format(home, puid), "basis": f"corrected by {signature.who}"}
    fixes = dict.fromkeys(files, fix)
    resources = corrected(resources, fixes)
    profiles = trace_entries(
        home.edition_folder(work.slug, work.edition), resources, work.captured or "", entries
    )
    with changing(home, slug, signature) as change:
        _check_unchanged(change, work)
        change.work.corrections = {**change.work.corrections, **fixes}
        change.work.profile = stored(profiles[entries[0]])
        for purpose in change.work.purposes:
            purpose.profile = stored(profiles[purpose.entry_url])
        replace_resources(change.db, change.work, resources)
        change.what += [f"{each.url} from {each.puid} to {fix['puid']}" for each in files.values()][
            :50
        ]
    return change


def _format(home: Home, typed: str) -> dict[str, str]:
    try:
        puid = check_need(typed)
    except ValueError:
        puid = ""
    if not puid or not is_format(puid):
        raise InputError(f"{typed[:40]!r} is not a PUID. Write one such as fmt/4 or x-fmt/384.")
    with home.store.reading() as db:
        name = db.scalar(select(ResourceRow.format_name).where(ResourceRow.puid == puid).limit(1))
    labels = (each.label for each in load_specimens(home.specimens) if each.need == puid)
    return {"puid": puid, "name": name or _KNOWN_NAMES.get(puid) or next(labels, puid)}


# Tracing goes by these names, so they must be PRONOM's.
_KNOWN_NAMES = {
    **{
        f"fmt/{number}": "Hypertext Markup Language"
        for number in (96, 97, 98, 99, 100, 102, 103, 471)
    },
    **dict.fromkeys(("fmt/93", "fmt/94"), "Virtual Reality Modeling Language"),
    "fmt/486": "Macromedia Director",
}


def add_purpose(home: Home, slug: str, label: str, entry: str, signature: Signature) -> Change:
    """Offers the same artifacts again, on every machine, opening with another file."""
    label = " ".join(label.split())
    key = re.sub(r"[^a-z0-9]+", "-", searchable(label))[:40].strip("-") or "other"
    if not 0 < len(label) <= 120:
        raise InputError("Name the purpose in up to 120 characters, such as: The artist's notes.")
    work, resources, _ = _files_of(home, slug)
    site = work.site or site_of(work.slug)
    url = chosen_entry(entry, ResourceIndex(resources), site, resources).url
    folder = home.edition_folder(work.slug, work.edition or "")
    profile = trace_entries(folder, resources, work.captured or "", [url])[url]
    with changing(home, slug, signature) as change:
        _check_unchanged(change, work)
        if purpose_of(change.work, key):
            raise InputError(f"The work already has a purpose like {label!r}. Choose another name.")
        change.work.purposes.append(
            PurposeRow(key=key, label=label, entry_url=url, profile=stored(profile))
        )
        change.what.append(f"purposes: added {label!r}, which opens with {url}")
    return change


def remove_purpose(home: Home, slug: str, key: str, signature: Signature) -> Change:
    with changing(home, slug, signature) as change:
        if not (purpose := purpose_of(change.work, key)):
            raise NotFoundError("The work has no such purpose. Reload the page.")
        change.work.purposes.remove(purpose)
        change.work.variants = [each for each in change.work.variants if each.purpose != key]
        change.what.append(f"purposes: removed {purpose.label!r}")
    return change
