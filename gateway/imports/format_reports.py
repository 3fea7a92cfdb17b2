"""Siegfried and DROID reports, taken as the composition of a work that has no artifact."""

import csv
import io
import itertools
import re
from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import yaml

from gateway.catalogue.events import EventType, record_event
from gateway.catalogue.profile import UNKNOWN_FORMAT
from gateway.catalogue.records import Kind, WorkRecord
from gateway.catalogue.terms import slug_for
from gateway.home import Home
from gateway.imports.drafts import importing
from gateway.imports.mapping import plain
from gateway.imports.report import ImportOptions, ImportReport, Skip
from gateway.lights.estimates import apply_report
from gateway.store.tables import WorkRow
from gateway.support.errors import InputError

_PUID = re.compile(r"(x-)?fmt/\d{1,6}", re.IGNORECASE)
_NO_PROFILE_ROW = re.compile(r"(.+)[,;\t] ?((?:x-)?fmt/\d{1,6}|unknown)", re.IGNORECASE)
_MAX_YAML_DEPTH = 8


@dataclass
class Listing:
    kind: str
    files: dict[str, dict[str, str]] = field(default_factory=dict)
    """For each path, the name of each PUID that matched, in the report's order."""
    skipped: list[Skip] = field(default_factory=list)

    def add(self, path: Any, puid: Any = "", name: Any = "") -> None:
        matches = self.files.setdefault(str(path).replace("\\", "/"), {})
        if _PUID.fullmatch(str(puid).strip()):
            printable = re.sub(r"[\x00-\x1f\ud800-\udfff]", "", str(name or ""))
            matches.setdefault(puid.strip().lower(), printable[:200])


def with_escaped_paths(text: str) -> str:
    """Early versions of Siegfried wrote Windows paths into JSON with bare backslashes."""

    def escape(match: re.Match[str]) -> str:
        bare = "\\" in re.sub(r'\\[\\"/]|\\u[0-9a-fA-F]{4}', "", match[0])
        return match[0].replace("\\", "\\\\") if bare else match[0]

    return re.sub(r'(?<="filename":)\s*"[^"]*', escape, text)


def read_report(path: Path, text: str, document: Any) -> Listing | None:
    """None if the file is no report."""
    if isinstance(document, dict) and "siegfried" in document:
        return _siegfried_json(path, document)
    if document is not None:
        return None
    if re.search(r"^siegfried\s*:", text[:2000], re.MULTILINE):
        return _siegfried_yaml(path, text)
    lines = [line for line in text[:20_000].splitlines() if line.strip()][:30]
    for separator, line in itertools.product(",;\t", lines):
        names = {plain(cell) for cell in line.split(separator)}
        if {"filename", "namespace", "id"} <= names or {"puid", "formatcount"} <= names:
            return _csv(
                path, text[text.index(line) :], separator, text[: text.index(line)].count("\n")
            )
    if re.match(r"\s*DROID .*No Profile", text) or all(map(_NO_PROFILE_ROW.fullmatch, lines[:1])):
        return _no_profile(text)
    return None


def _siegfried_json(path: Path, document: dict[str, Any]) -> Listing:
    listing = Listing("Siegfried report")
    try:
        for file in document.get("files") or ():
            for match in file.get("matches") or [{}]:
                listing.add(
                    file["filename"], match.get("puid", match.get("id")), match.get("format")
                )
    except (KeyError, TypeError, AttributeError) as error:
        raise InputError(f"{path}: is not laid out as `sf -json` writes. Run it again.") from error
    return listing


def _scalars(path: Path, text: str) -> Iterator[tuple[str, str]]:
    """Each key with its plain value. No tree is built, so an alias cannot multiply."""
    is_mapping: list[bool] = []
    key = None
    for event in yaml.parse(text, getattr(yaml, "CSafeLoader", yaml.SafeLoader)):
        if isinstance(event, yaml.CollectionStartEvent):
            is_mapping.append(isinstance(event, yaml.MappingStartEvent))
            if len(is_mapping) > _MAX_YAML_DEPTH:
                raise InputError(f"{path}: is nested more deeply than Siegfried ever writes.")
        elif isinstance(event, yaml.CollectionEndEvent):
            is_mapping.pop()
        elif isinstance(event, yaml.ScalarEvent) and is_mapping[-1:] == [True]:
            if key is None:
                key = event.value
                continue
            yield key.lower(), event.value
        key = None


def _siegfried_yaml(path: Path, text: str) -> Listing:
    listing, file, puid = Listing("Siegfried report"), None, ""
    try:
        # Names of files may hold characters that YAML forbids.
        for key, value in _scalars(
            path, re.sub(r"[\x00-\x08\x0b\x0c\x0e-\x1f\x7f-\x9f]", "?", text)
        ):
            if key == "filename":
                listing.add(file := value)
            elif key in ("id", "puid"):
                puid = value
            elif key == "format" and file:
                listing.add(file, puid, value)
    except yaml.YAMLError as error:
        mark = getattr(error, "problem_mark", None)
        line = f" at line {mark.line + 1}" if mark else ""
        raise InputError(f"{path}: is broken or cut short{line}. Run Siegfried again.") from error
    return listing


def _csv(path: Path, text: str, separator: str, lines_above: int) -> Listing:
    reader = csv.reader(io.StringIO(text, newline=""), delimiter=separator, skipinitialspace=True)
    try:
        names = [plain(cell) for cell in next(reader)]
        droid = "puid" in names
        listing = Listing("DROID report" if droid else "Siegfried report")
        for row in reader:
            cells = dict(zip(names, row, strict=False))
            where = f"line {reader.line_num + lines_above}"
            if not any(cell.strip() for cell in row):
                continue
            file = next(filter(None, map(cells.get, ("filename", "uri", "filepath", "name"))), "")
            if cells.get("type", "").lower() == "folder":
                listing.skipped.append(Skip(where, "is a folder"))
            elif not file or len(row) <= names.index("puid" if droid else "id"):
                listing.skipped.append(Skip(where, "names no file, or is cut short"))
            else:
                for puid, name in _matches(names, row):
                    listing.add(file, puid, name)
    except csv.Error as error:
        raise InputError(f"{path}: line {reader.line_num}: {error}. Export it again.") from error
    return listing


def _matches(names: list[str], row: list[str]) -> Iterator[tuple[str, str]]:
    """Further matches, or identifiers, repeat their group of columns."""
    cells = [*row, *[""] * (len(names) + 4)]
    if "puid" in names:
        yield (
            cells[names.index("puid")],
            dict(zip(names, cells, strict=False)).get("formatname", ""),
        )
        yield from ((cells[at], cells[at + 2]) for at in range(len(names), len(row), 4))
    else:
        places = (
            [at for at, name in enumerate(names) if name == each] for each in ("id", "format")
        )
        for puid, name in itertools.zip_longest(*places, fillvalue=-1):
            yield cells[puid], cells[name]


def _no_profile(text: str) -> Listing:
    listing = Listing("DROID report")
    for number, line in enumerate(text.splitlines(), 1):
        if row := _NO_PROFILE_ROW.fullmatch(line.replace('"', "").strip(" ,;\t")[:10_000]):
            listing.add(row[1], row[2])
        elif listing.files and line.strip(" ,;\t"):
            listing.skipped.append(Skip(f"line {number}", "is not a path and a PUID"))
    return listing


def run(home: Home, path: Path, listing: Listing, options: ImportOptions) -> ImportReport:
    if not listing.files:
        raise InputError(f"{path}: is a {listing.kind} that lists no files. Run the tool again.")
    report = ImportReport(listing.kind, works=1, skipped=listing.skipped)
    files = Counter(next(iter(matches), UNKNOWN_FORMAT) for matches in listing.files.values())
    names = {puid: name for matches in listing.files.values() for puid, name in matches.items()}
    if several := sum(len(matches) > 1 for matches in listing.files.values()):
        report.warnings.append(f"{several} files match several formats; each counts as its first.")
    if not names:
        report.warnings.append("No file has a PUID. Was the report made with PRONOM signatures?")
    with importing(home, path, options) as editor:
        name = options.work or slug_for(path.stem) or "report"
        fresh = WorkRecord(slug=name, title=name)
        if not options.work:
            report.warnings.append(f"The work is called {name}. --work names another.")
        if not editor.row(Kind.WORK, fresh.slug):
            editor.save(fresh)
            report.added = 1
        work = editor.row(Kind.WORK, fresh.slug)
        assert isinstance(work, WorkRow)
        if work.edition:
            raise InputError(
                f"{work.slug} has artifacts, whose own files give its composition. "
                "Name a work that has none with --work."
            )
        if apply_report(work, files, names):
            report.changed = 1 - report.added
            editor.to_rescore.add(work.slug)
            detail = f"A {listing.kind} lists {files.total()} files in {len(files)} formats."
            record_event(editor.db, work.slug, EventType.IDENTIFICATION, options.who, detail)
    return report
