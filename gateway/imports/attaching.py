"""Ingests the files that the rows of a sheet name, once their records are in."""

import functools
import unicodedata
from collections.abc import Collection
from dataclasses import dataclass
from pathlib import Path

from gateway.home import Home
from gateway.imports.report import ImportOptions, ImportReport
from gateway.ingest.adding import WorkDetails
from gateway.ingest.batch import Item, could_be_work, ingest_each
from gateway.ingest.masters import printable
from gateway.ingest.outcomes import Outcome


@dataclass
class Files:
    """What a row says of its files."""

    paths: tuple[str, ...] = ()
    entry: str = ""
    address: str = ""


def attach_files(
    home: Home,
    sheet: Path,
    wanted: dict[str, Files],
    added: Collection[str],
    options: ImportOptions,
    report: ImportReport,
) -> None:
    """Both are by slug. A work whose files fail keeps its record, and a rerun resumes."""
    items, named = [], set[Path]()
    for slug, files in wanted.items():
        found = {name: _find(sheet, name, options.files_from) for name in files.paths}
        named.update(each for path in found.values() if path for each in (path, *path.parents))
        if lacking := [name for name, path in found.items() if not path]:
            place = "among the files given" if options.files_from else "beside the sheet"
            why = f"{lacking[0][:200]!r} is not {place}. Correct the cell, or add the files."
            report.files.append(Outcome(slug, lacking[0], "failed", needs_person=[why]))
            continue
        details = WorkDetails(
            entry=files.entry or None, base_url=files.address or None, who=options.who
        )
        paths = tuple(filter(None, found.values()))
        items.append(Item(slug, paths, details, is_new=slug in added))
    report.files += ingest_each(home, items, options.progress(len(items)), dry_run=options.dry_run)
    given = options.files_from.resolve() if options.files_from else None
    if given and given.is_dir() and not any(given in item.paths for item in items):
        report.files += [
            Outcome("", printable(path.name), "skipped", needs_person=["No row names it."])
            for path in sorted(given.iterdir())
            if could_be_work(path) and path not in named
        ]


def _find(sheet: Path, name: str, within: Path | None) -> Path | None:
    """With `within`, nothing outside that folder is found."""
    root = (within or sheet.parent).resolve()
    # A sheet may be written on Windows, and may name the folder of works itself.
    typed = name.replace("\\", "/")
    for candidate in (typed, typed.removeprefix(f"{root.name}/")):
        try:
            path = functools.reduce(_step, Path(candidate).parts, root).resolve()
            if path.exists() and (not within or path.is_relative_to(root)):
                return path
        except (OSError, ValueError):
            continue
    return None


def _step(folder: Path, name: str) -> Path:
    """Windows ignores case, and macOS writes accents apart. Only a single match counts."""
    if (exact := folder / name).exists():
        return exact
    alike = [each for each in folder.iterdir() if _loosely(each.name) == _loosely(name)]
    return alike[0] if len(alike) == 1 else exact


def _loosely(name: str) -> str:
    return unicodedata.normalize("NFC", name).casefold()
