"""Ingests the files that the rows of a sheet name, once their records are in."""

from dataclasses import dataclass
from pathlib import Path

from gateway.home import Home
from gateway.imports.report import ImportOptions, ImportReport
from gateway.ingest.adding import WorkDetails
from gateway.ingest.batch import Item, ingest_each
from gateway.ingest.outcomes import Outcome


@dataclass
class Files:
    """What a row says of its files."""

    paths: tuple[str, ...] = ()
    entry: str = ""
    address: str = ""


def attach_files(
    home: Home, sheet: Path, wanted: dict[str, Files], options: ImportOptions, report: ImportReport
) -> None:
    """`wanted` is by slug. A work whose files fail keeps its record, and a rerun resumes."""
    items = []
    for slug, files in wanted.items():
        found = {name: _find(sheet, name, options.files_from) for name in files.paths}
        if lacking := [name for name, path in found.items() if not path]:
            place = "among the files given" if options.files_from else "beside the sheet"
            why = f"{lacking[0][:200]!r} is not {place}. Correct the cell, or add the files."
            report.files.append(Outcome(slug, lacking[0], "failed", needs_person=[why]))
            continue
        details = WorkDetails(
            entry=files.entry or None, base_url=files.address or None, who=options.who
        )
        items.append(Item(slug, tuple(filter(None, found.values())), details))
    report.files += ingest_each(home, items, options.progress(len(items)), dry_run=options.dry_run)


def _find(sheet: Path, name: str, within: Path | None) -> Path | None:
    """With `within`, nothing outside that folder is found."""
    root = (within or sheet.parent).resolve()
    # A sheet may be written on Windows, and may name the folder of works itself.
    typed = name.replace("\\", "/")
    for candidate in (typed, typed.removeprefix(f"{root.name}/")):
        try:
            path = (root / candidate).resolve()
            if path.exists() and (not within or path.is_relative_to(root)):
                return path
        except (OSError, ValueError):
            continue
    return None
