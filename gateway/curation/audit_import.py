"""Brings an audit sheet into the catalogue, all or nothing."""

from pathlib import Path
from typing import Any

from sqlalchemy import select

from gateway.catalogue.audit import Audit
from gateway.catalogue.works import searchable
from gateway.curation.changes import Signature, record
from gateway.curation.edits import set_audit
from gateway.home import Home
from gateway.imports.audit_sheet import AuditRow, read_audit_sheet
from gateway.lights.scores import rescore_works
from gateway.store.tables import WorkRow
from gateway.views.values import Json


def import_audits(
    home: Home, path: Path, signature: Signature, encoding: str | None = None
) -> Json:
    """An empty cell leaves a value as it was. With `signature.preview`, nothing is kept. Blocks."""
    rows, unknown_headings = read_audit_sheet(path, encoding)
    skipped, notes = [], [{"line": row.line, "note": row.note} for row in rows if row.note]
    with home.store.writing() as db:
        finder = _Finder(list(db.scalars(select(WorkRow))))
        stated: dict[WorkRow, dict[str, Any]] = {}
        for row in rows:
            found = finder.find(row)
            if isinstance(found, str):
                skipped.append({"line": row.line, "reason": found})
            else:
                # A work may have a row for each of its plug-ins.
                values = row.audit.model_dump(mode="json", exclude_defaults=True)
                stated[found] = _merged(stated.get(found, {}), values)
        changed = []
        for work, values in stated.items():
            audit = _merged(work.audit, values) | (
                {"plugins": values["plugins"]} if "plugins" in values else {}
            )
            if what := set_audit(work, Audit.model_validate(audit)):
                record(db, work, signature, what)
                changed.append(work)
        rescore_works(db, changed, home.settings.score, f"{signature.who}: {signature.why}")
        if signature.preview:
            db.rollback()
    return {
        "works": len(stated),
        "changed": len(changed),
        "skipped": skipped,
        "notes": notes,
        "ignored_columns": unknown_headings,
    }


def _merged(old: dict[str, Any], new: dict[str, Any]) -> dict[str, Any]:
    nested = {
        key: _merged(old[key], value)
        for key, value in new.items()
        if isinstance(old.get(key), dict)
    }
    return old | new | nested


class _Finder:
    def __init__(self, works: list[WorkRow]) -> None:
        self._by_slug = {work.slug: work for work in works}
        self._by_title: dict[str, list[WorkRow]] = {}
        for work in works:
            self._by_title.setdefault(searchable(" ".join(work.title.split())), []).append(work)

    def find(self, row: AuditRow) -> WorkRow | str:
        """The work, or why there is none."""
        if work := self._by_slug.get(row.slug.lower()):
            return work
        name = row.title or row.slug
        alike = self._by_title.get(searchable(name), [])
        if len(alike) > 1:
            return f"{len(alike)} works are called {name!r}; add a column with the slug"
        work = alike[0] if alike else self._by_slug.get(name.lower())
        advice = "" if name.isascii() else "; if it looks garbled, save the sheet as UTF-8"
        return work or (f"no work is called {name!r}{advice}" if name else "the row names no work")
