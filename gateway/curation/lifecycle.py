"""Publishes, renames, merges, deletes and purges whole works, and pins a variant. It blocks."""

from collections.abc import Iterable
from dataclasses import replace
from typing import Any

from pydantic import ValidationError
from sqlalchemy import delete, select, update
from sqlalchemy.orm import Session

from gateway.catalogue import lookup
from gateway.catalogue.access import today
from gateway.catalogue.awaited import awaited_key
from gateway.catalogue.events import EventType, record_event
from gateway.catalogue.naming import described, named_work, successor_of
from gateway.catalogue.records import FORMER_SLUG, Identifier, Kind, Status, WorkRecord
from gateway.catalogue.rights import DISPLAY, Right
from gateway.catalogue.works import find_work, get_work
from gateway.curation import artifacts
from gateway.curation.changes import Signature, changing, reason_of
from gateway.editing import rights
from gateway.editing.records import Editor, editing
from gateway.home import Home
from gateway.imports.catalogue.entries import checked_work
from gateway.ingest import placing
from gateway.ingest.adding import IngestReport, check_slug
from gateway.ingest.edition import site_of
from gateway.lights.scores import rescore_work
from gateway.store import tables
from gateway.store.record_tables import ClosureRow, EventRow, LinkRow
from gateway.store.tables import VariantRow, WorkRow
from gateway.support.errors import InputError, NotFoundError, describe_invalid
from gateway.support.scratch import Scratch

_LABELLED = ("variants", "components")


def set_status(home: Home, name: str, status: Status, signature: Signature) -> str:
    """Gives the slug."""
    why = reason_of(signature)
    with home.store.writing() as db, editing(db, home.settings.score, signature.who, why) as editor:
        work = named_work(db, name)
        if work.status == Status.DELETED and status is Status.PUBLISHED:
            raise InputError(f"{work.slug} has been deleted. Undelete it first.")
        editor.save(editor.record(Kind.WORK, work.slug).model_copy(update={"status": status}))
        return work.slug


def undelete(home: Home, name: str, signature: Signature) -> str:
    """It comes back as a draft, so that someone looks at it first."""
    with home.store.reading() as db:
        if (work := named_work(db, name)).status != Status.DELETED:
            raise InputError(f"{work.slug} has not been deleted, so there is nothing to undo.")
    return set_status(home, name, Status.DRAFT, signature)


def publish_drafts(home: Home, signature: Signature) -> list[str]:
    why = reason_of(signature)
    with home.store.writing() as db, editing(db, home.settings.score, signature.who, why) as editor:
        slugs = sorted(db.scalars(select(WorkRow.slug).where(WorkRow.status == Status.DRAFT)))
        for record in (editor.record(Kind.WORK, slug) for slug in slugs):
            editor.save(record.model_copy(update={"status": Status.PUBLISHED}))
        return slugs


def embargo(home: Home, name: str, until: str, signature: Signature) -> str:
    try:
        right = Right(name="Embargo", effect="restriction", end=until)
    except ValidationError as error:
        raise describe_invalid("The embargo", error) from error
    if not right.end or right.ends <= today():
        raise InputError("An embargo needs an end that is still to come, such as a day next year.")
    return _restrict(home, name, right, signature)


def take_down(home: Home, name: str, signature: Signature) -> str:
    return _restrict(home, name, Right(name="Takedown", effect="restriction"), signature)


def _restrict(home: Home, name: str, right: Right, signature: Signature) -> str:
    slug = artifacts.holdings(home, name).slug
    rights.add_right(home, Kind.WORK, slug, right, signature.who, reason_of(signature))
    return slug


def lift(home: Home, name: str, signature: Signature) -> str:
    slug = artifacts.holdings(home, name).slug
    rights.lift(home, Kind.WORK, slug, DISPLAY, signature.who, reason_of(signature))
    return slug


def pin(home: Home, name: str, variant_id: str, signature: Signature) -> str:
    """With no variant, the ranking decides again."""
    slug = artifacts.holdings(home, name).slug
    with changing(home, slug, signature) as change:
        if variant_id and variant_id not in (each.id for each in change.work.variants):
            raise NotFoundError(
                f"{slug} has no variant {variant_id[:100]!r}. Choose one of its own."
            )
        for each in change.work.variants:
            wanted = each.id == variant_id
            if wanted != each.curation.get("pinned", False):
                rest = {key: value for key, value in each.curation.items() if key != "pinned"}
                each.curation = rest | ({"pinned": True} if wanted else {})
                change.what.append(f"{each.id}: {'pinned' if wanted else 'no longer pinned'}")
    return slug


def rename(home: Home, name: str, slug: str, signature: Signature) -> str:
    """The files keep their addresses, so all that was learned of the work stays true."""
    old, new = artifacts.holdings(home, name).slug, check_slug(slug)
    told = f"Renamed from {old} to {new}. {reason_of(signature)}"
    with (
        home.lock(f"work-{old}", wait=placing.WAIT_SECONDS),
        Scratch(home.scratch) as scratch,
        placing.settled_files(home),
    ):
        with home.store.reading() as db:
            _check_free(db, old, new)
        for root in (home.masters, home.access):
            for folder in sorted((root / old).glob("*/")):
                twin = placing.twin(folder, scratch / f"{root.name}-{folder.name}")
                placing.flush(twin)
                placing.move_in(twin, root / new / folder.name)
                placing.mark(folder)
        with home.store.writing() as db:
            _check_free(db, old, new)
            _rename_rows(db, get_work(db, old), new)
            with editing(db, None, signature.who, told) as editor:
                record = editor.record(Kind.WORK, new)
                kept = [each for each in record.identifiers if each != _former(new)]
                # A deleted work is renamed to free its name.
                kept += [] if record.status == Status.DELETED else [_former(old)]
                changes = {"identifiers": tuple(kept), "variants": _offered_as(record, old, new)}
                editor.save(record.model_copy(update=changes))
                _repoint(editor, old, new)
                if not editor.changes():
                    record_event(db, new, EventType.MODIFICATION, signature.who, told)
            rescore_work(db, get_work(db, new), home.settings.score, told[:300])
    return new


def _former(slug: str) -> Identifier:
    return Identifier(scheme=FORMER_SLUG, value=slug)


def _check_free(db: Session, old: str, new: str) -> None:
    other = successor_of(db, new)
    if taken := find_work(db, new) or (other if other and other.slug != old else None):
        raise InputError(f"{new} already leads to {described(taken)}. Choose another, or merge.")


def _renamed(variant_id: str, old: str, new: str) -> str:
    return new + variant_id.removeprefix(old) if variant_id.startswith(f"{old}.") else variant_id


def _offered_as(record: WorkRecord, old: str, new: str) -> tuple[Any, ...]:
    return tuple(
        each.model_copy(update={"offered_as": _renamed(each.offered_as, old, new)})
        for each in record.variants
    )


def _rename_rows(db: Session, work: WorkRow, new: str) -> None:
    old, awaited = work.slug, db.get(tables.StateRow, awaited_key(work))
    work.site = (work.site or site_of(old)) if work.artifacts else ""
    work.slug, work.site = new, "" if work.site == site_of(new) else work.site
    if awaited:
        awaited.key = awaited_key(work)
    db.flush()
    _forget_jobs(db, old)
    variants = VariantRow.__table__
    for row in db.execute(select(variants).where(VariantRow.work_id == work.id)).mappings().all():
        renamed = _renamed(row["id"], old, new)
        db.add(VariantRow(**{**row, "id": renamed}))
        db.flush()
        for table in (tables.RehearsalRow, tables.LightChangeRow):
            db.execute(
                update(table).where(table.variant_id == row["id"]).values(variant_id=renamed)
            )
        db.execute(delete(VariantRow).where(VariantRow.id == row["id"]))
    for each in (LinkRow, ClosureRow, EventRow):
        db.execute(update(each).where(each.kind == Kind.WORK, each.slug == old).values(slug=new))
    _hand_over_visits(db, old, new)
    db.flush()
    db.expunge_all()


def _forget_jobs(db: Session, slug: str) -> None:
    """What is still due is found again under the new name."""
    subject = tables.JobRow.subject
    about = (subject == slug) | subject.startswith(f"{slug}.")
    waiting = tables.JobRow.state == "queued", tables.JobRow.kind != "probe"
    db.execute(delete(tables.JobRow).where(about, *waiting))


def _hand_over_visits(db: Session, old: str, new: str | None) -> None:
    if counted := db.get(tables.VisitCountRow, old):
        db.delete(counted)
        if new:
            earlier = db.get(tables.VisitCountRow, new)
            visits = counted.visits + (earlier.visits if earlier else 0)
            db.merge(tables.VisitCountRow(slug=new, visits=visits))


def _repoint(editor: Editor, old: str, new: str | None) -> None:
    """Changes the works that say that they derive from `old`."""
    for link in lookup.links_to(editor.db, Kind.WORK, old, Kind.WORK):
        record = editor.record(Kind.WORK, link.slug)
        sources = (new if each == old else each for each in record.derived_from)
        kept = _once(each for each in sources if each and each != record.slug)
        editor.save(record.model_copy(update={"derived_from": kept}))


def _once(items: Iterable[Any]) -> tuple[Any, ...]:
    return tuple(dict.fromkeys(items))


def merge(home: Home, name: str, into: str, signature: Signature) -> IngestReport:
    """The other work gets the files, the history, and whatever its own record does not say."""
    giver, taker = artifacts.holdings(home, name), artifacts.holdings(home, into)
    if giver.slug == taker.slug:
        raise InputError(f"{giver.slug} cannot be merged into itself. Name another work.")
    what = f"Merged {giver.slug} into {taker.slug}."

    def join_records(db: Session, report: IngestReport) -> None:
        gone, kept = get_work(db, giver.slug), get_work(db, taker.slug)
        if kept.status == Status.DELETED:
            raise InputError(f"{kept.slug} has been deleted. Undelete it first.")
        if gone.status != Status.PUBLISHED and kept.status == Status.PUBLISHED and giver.sources:
            report.warnings.append(f"{gone.slug} was not published, but {kept.slug} is.")
        if gone.audit or gone.purposes or any(each.curation for each in gone.variants):
            report.warnings.append(
                f"The audit, ratings and purposes of {gone.slug} do not carry over."
            )
        told = f"{what} {reason_of(signature)}"
        db.execute(
            update(tables.CurationChangeRow)
            .where(tables.CurationChangeRow.work_id == gone.id)
            .values(work_id=kept.id)
        )
        own = EventRow.kind == Kind.WORK, EventRow.slug == gone.slug
        db.execute(update(EventRow).where(*own).values(slug=kept.slug))
        with editing(db, home.settings.score, signature.who, told) as editor:
            editor.save(_joined(lookup.work_record(kept), lookup.work_record(gone)))
            _repoint(editor, gone.slug, kept.slug)
        _remove_rows(db, gone, kept.slug)
        report.changed = True

    with home.store.reading() as db:
        chosen = get_work(db, giver.slug).chosen_entry
    entry = None if taker.sources or not chosen else chosen.replace(giver.site, taker.site)
    arriving = [giver.as_seen_from(taker, each) for each in giver.sources]
    event = EventType.TRANSFER, what
    giving = artifacts.amendment(giver.slug, signature, *event, supersedes=lambda _: True)
    taking = artifacts.amendment(taker.slug, signature, *event, adopts=arriving, entry=entry)
    return artifacts.apply(home, giving, replace(taking, inspect=join_records))


def _joined(kept: WorkRecord, gone: WorkRecord) -> WorkRecord:
    """Restrictions carry over too, so that a merge never shows what was closed."""
    data, other = kept.model_dump(mode="json"), gone.model_dump(mode="json")
    other["identifiers"].append(_former(gone.slug).model_dump())
    other["derived_from"] = [each for each in other["derived_from"] if each != kept.slug]
    if gone.title not in (kept.title, gone.slug):
        other["titles"].append({"value": gone.title[:500]})
    if kept.credits:
        other["credits"] = []
    for name, value in other.items():
        if isinstance(value, list):
            labels = {each["label"] for each in data[name]} if name in _LABELLED else set()
            fresh = (
                x for x in value if x not in data[name] and not (labels and x["label"] in labels)
            )
            data[name] += list(fresh)
        else:
            data[name] = data[name] or value
    try:
        return checked_work(data)
    except ValidationError as error:
        raise describe_invalid(f"{gone.slug} cannot be merged into {kept.slug}", error) from error


def _remove_rows(db: Session, work: WorkRow, heir: str | None) -> None:
    slug = work.slug
    for table in (LinkRow, ClosureRow):
        db.execute(delete(table).where(table.kind == Kind.WORK, table.slug == slug))
    lights = tables.LightChangeRow
    db.execute(delete(lights).where(lights.variant_id.startswith(f"{slug}.")))
    db.execute(delete(tables.StateRow).where(tables.StateRow.key == awaited_key(work)))
    _forget_jobs(db, slug)
    _hand_over_visits(db, slug, heir)
    db.delete(work)


def purge(home: Home, name: str, signature: Signature) -> str:
    """Destroys a deleted work and its masters for good. Its events remain."""
    held = artifacts.holdings(home, name)
    masters = ", ".join(f"{each.master.name} ({each.master.sha256})" for each in held.sources)
    what = f"Destroyed the record{f' and the masters {masters}' if masters else ''}."

    def remove(db: Session, _: IngestReport) -> None:
        if (work := get_work(db, held.slug)).status != Status.DELETED:
            raise InputError(f"{held.slug} has not been deleted. Delete it first.")
        if not held.sources:
            told = f"{what} {reason_of(signature)}"
            record_event(db, held.slug, EventType.DELETION, signature.who, told)
        with editing(db, None, signature.who, f"{held.slug} was purged.") as editor:
            _repoint(editor, held.slug, None)
        _remove_rows(db, work, None)

    change = artifacts.amendment(
        held.slug, signature, EventType.DELETION, what, supersedes=lambda _: True, inspect=remove
    )
    artifacts.apply(home, change)
    return held.slug
