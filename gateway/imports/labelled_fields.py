"""Turns the labelled fields that come with a bag or a collection into a work's details."""

import re
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass

from pydantic import ValidationError
from sqlalchemy import select
from sqlalchemy.orm import Session

from gateway.catalogue.records import IDENTIFIED, Identifier, Kind, Note, WorkRecord
from gateway.editing.records import Editor
from gateway.imports.report import ImportReport, Skip
from gateway.ingest.adding import IngestReport, WorkDetails
from gateway.store.record_tables import LinkRow

# The first label that is present wins. Labels count without case, punctuation or "dc".
_LABELS = {
    "title": ("title", "worktitle", "artworktitle"),
    "artist": ("artist", "artists", "artistname", "creator", "author"),
    "date": ("date", "datecreated", "created", "year"),
    "description": ("description", "desc", "externaldescription", "abstract"),
    "live_url": ("liveurl",),
}
_IDENTIFIERS = ("externalidentifier", "identifier")


@dataclass(frozen=True)
class Described:
    details: WorkDetails
    identifiers: tuple[Identifier, ...]
    notes: tuple[Note, ...]
    """The other fields, for staff alone: they may name donors and contacts."""


def describe(
    fields: Mapping[str, Sequence[str]], source: str, who: str, report: ImportReport
) -> Described:
    """`source` names the file that holds the fields."""
    rest = {label: values for label, values in fields.items() if any(map(str.strip, values))}
    labels = {_bare(label): label for label in rest}
    details, identifiers = {}, []
    for name, spellings in _LABELS.items():
        if label := next((labels[each] for each in spellings if each in labels), None):
            text = ("\n\n" if name == "description" else ", ").join(rest.pop(label))
            checked_as = "title" if name == "artist" else name
            try:
                record = WorkRecord.model_validate({"slug": "w", "title": "-", checked_as: text})
                details[name] = getattr(record, checked_as)
            except ValidationError as error:
                report.skipped.append(Skip(f"{source}: {label}", _cause(error)))
    for label in (labels[each] for each in _IDENTIFIERS if each in labels):
        for value in filter(None, map(str.strip, rest.pop(label))):
            scheme = "wikibase" if re.fullmatch(r"Q[1-9]\d*", value) else "legacy"
            try:
                identifiers.append(Identifier(scheme=scheme, value=value))
            except ValidationError as error:
                report.skipped.append(Skip(f"{source}: {label}", _cause(error)))
    notes = []
    if text := "\n".join(f"{label}: {value}" for label in rest for value in rest[label]):
        try:
            notes.append(Note(value=text, label=source, internal=True))
        except ValidationError as error:
            report.skipped.append(Skip(f"{source}: its other fields", _cause(error)))
    return Described(WorkDetails(**details, who=who), tuple(identifiers), tuple(notes))


def _bare(label: str) -> str:
    return re.sub(r"[\W_]", "", re.sub(r"^dc(terms)?[\W_]", "", label.lower()))


def _cause(error: ValidationError) -> str:
    return error.errors()[0]["msg"].removeprefix("Value error, ")


def works_identified(db: Session, identifier: Identifier) -> list[str]:
    _, scheme, value = identifier.link
    query = select(LinkRow.slug).filter_by(
        kind=Kind.WORK, relation=IDENTIFIED, target_kind=scheme, target=value
    )
    return list(db.scalars(query.order_by(LinkRow.slug)))


def new_slug(db: Session, name: str, planned: Iterable[str] = ()) -> str:
    """A work that merely has the same name is another work."""
    editor = Editor(db, "", "")
    slug, number, taken = editor.free_slug(Kind.WORK, name), 1, set(planned)
    stem = slug
    while slug in taken or editor.row(Kind.WORK, slug):
        slug = f"{stem}-{(number := number + 1)}"
    return slug


def count(report: ImportReport, done: Sequence[IngestReport]) -> ImportReport:
    report.works = len(done)
    for work in done:
        report.added += work.created
        report.changed += work.changed and not work.created
        report.warnings += [f"{work.slug}: {warning}" for warning in work.warnings]
        report.skipped += [Skip(url, "The access rules close it.") for url in work.withheld]
    return report
