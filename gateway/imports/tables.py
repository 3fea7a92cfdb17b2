"""Catalogue tables: CSV, TSV, xlsx, lists of JSON objects, and SPARQL results."""

import csv
import io
import itertools
import re
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from datetime import date, timedelta
from pathlib import Path
from typing import Any, cast

from gateway.catalogue.periods import AmbiguousDateError, DayOrder, TwoMeaningsError, read_period
from gateway.catalogue.terms import is_web_address
from gateway.imports.drafts import Draft
from gateway.imports.mapping import Mapping, plain
from gateway.imports.report import ImportReport, Skip
from gateway.imports.sheets import MAX_ROWS
from gateway.support.errors import InputError

MAX_COLUMNS = 500
_HEADER_WITHIN_ROWS = 30
_DATED = ("date", "accession", "embargo")
_ROLES = ("artist", "collaborator", "commissioned by")
_ENTITY = re.compile(r"(https?://[^/]+)/(?:\S*[/:])?(Q\d+)/?|(?:\w+:)?(Q\d+)", re.IGNORECASE)
_SPARQL_TERM = re.compile(r'<(https?://[^>]*)>|"(.*)"(?:@[\w-]+|\^\^\S+)', re.DOTALL)
_NOTHING = {"", "-", "n/a", "null", "none", "unknown", "n.d.", "http://"}

Rows = Iterator[tuple[int, list[str]]]


@dataclass(frozen=True)
class Table:
    headings: list[str]
    rows: list[tuple[str, list[str]]]
    """Each with its place in the file."""


def table_of_rows(
    path: Path, sheets: Iterable[Rows] | None, mapping: Mapping, text: str = ""
) -> Table:
    """The header is the early row, of any sheet or under any separator, that names most fields."""
    best: tuple[int, list[str], Rows] = (0, [], iter(()))
    for rows in sheets or (_separated(path, text, separator) for separator in ",;\t|"):
        start: list[tuple[int, list[str]]] = []
        try:
            start += itertools.islice(rows, _HEADER_WITHIN_ROWS)
            rest = rows
        except InputError as error:
            rest = _failing(error)  # it matters only if this proves to be the right separator
        for at, (_, cells) in enumerate(start):
            fields = {mapping.field_of(cell) for cell in cells[:MAX_COLUMNS]} - {None}
            if fields & {"title", "id", "slug"} and len(fields) > best[0]:
                best = len(fields), cells, itertools.chain(start[at + 1 :], rest)
    _, headings, body = best
    if not headings:
        raise _no_title(path)
    kept = ((f"line {line}", cells) for line, cells in body if cells != headings)
    return _table(path, headings, kept)


def _failing(error: InputError) -> Rows:
    yield from ()
    raise error


def _separated(path: Path, text: str, separator: str) -> Rows:
    source = io.StringIO(text, newline="")
    # SPARQL's TSV has quotes that belong to its terms.
    quoting: Any = (
        csv.QUOTE_NONE if text.startswith("?") and separator == "\t" else csv.QUOTE_MINIMAL
    )
    reader = csv.reader(source, delimiter=separator, skipinitialspace=True, quoting=quoting)
    line, offset = 1, 0
    try:
        for cells in reader:
            raw, offset = text[offset : source.tell()], source.tell()
            if reader.line_num > line and (raw.count('"') % 2 or _runs_on(raw, separator)):
                raise csv.Error("a quotation mark is never closed")
            if any(cell.strip() for cell in cells):
                yield line, cells
            line = reader.line_num + 1
    except csv.Error as error:
        raise InputError(f"{path}: line {line}: {error}. Correct the CSV there.") from error


def _runs_on(raw: str, separator: str) -> bool:
    """An unclosed quote takes the next quote, rows later, for its end."""
    try:
        list(csv.reader(io.StringIO(raw, newline=""), delimiter=separator, strict=True))
    except csv.Error:
        return True
    return False


def _no_title(path: Path, found: Iterable[str] = ()) -> InputError:
    names = ", ".join(itertools.islice(found, 8))
    return InputError(
        f"{path}: has no column of titles or ids{f' (it has {names})' if names else ''}, so it "
        "is not a table of works. If it is one, name its columns in a --mapping file."
    )


def table_of_objects(path: Path, document: Any, mapping: Mapping) -> Table:
    if isinstance(document, dict):
        results = document.get("results")
        holder = results if isinstance(results, dict) else document
        lists = [each for each in holder.values() if each and isinstance(each, list)]
        tables = [each for each in lists if isinstance(each[0], dict)]
        document = tables[0] if len(tables) == 1 else [document]
    objects = [each if isinstance(each, dict) else {} for each in document]
    if objects and all({"model", "fields"} <= each.keys() for each in objects):
        models = ", ".join(sorted({str(each["model"]) for each in objects})[:5])
        raise InputError(
            f"{path}: is a Django fixture of {models}, not a table of works. "
            "Export the works as CSV or as a list of flat objects."
        )
    headings = list(dict.fromkeys(name for each in objects for name in each))
    if len(headings) > MAX_COLUMNS:
        raise InputError(f"{path}: has more than {MAX_COLUMNS} columns. Is it a table of works?")
    if not {"title", "id", "slug"} & set(map(mapping.field_of, headings)):
        raise _no_title(path, headings)
    rows = (
        (f"entry {number}", [_cell(each.get(name)) for name in headings])
        for number, each in enumerate(objects, 1)
    )
    return _table(path, headings, rows)


def _cell(value: Any) -> str:
    if isinstance(value, list):
        return "; ".join(map(_cell, value))
    if isinstance(value, dict):
        return _cell(value.get("value", value.get("name")))
    return "" if value is None else str(value).encode(errors="replace").decode()


def _table(path: Path, headings: list[str], rows: Iterable[tuple[str, list[str]]]) -> Table:
    kept = list(itertools.islice(rows, MAX_ROWS + 1))
    if len(kept) > MAX_ROWS:
        raise InputError(f"{path}: has more than {MAX_ROWS:,} rows. Split it.")
    if not kept:
        raise InputError(f"{path}: has headings, but no rows under them. Is it the right file?")
    return Table(headings, kept)


def table_drafts(path: Path, table: Table, mapping: Mapping, report: ImportReport) -> list[Draft]:
    fields = [mapping.field_of(heading) for heading in table.headings]
    if absent := {plain(name) for name in mapping.columns} - set(map(plain, table.headings)):
        raise InputError(f"{path}: has no column {min(absent)!r}, which the mapping file names.")
    for at, heading in enumerate(table.headings):
        # In SPARQL results, ?artwork holds the entity and ?artworkLabel its title.
        if plain(heading) in ("artwork", "work", "item") and all(
            _ENTITY.fullmatch(cell) or is_web_address(cell) for cell in _column(table, at)
        ):
            fields[at] = "id"
    if unread := [h for h, name in zip(table.headings, fields, strict=True) if h and not name]:
        report.warnings.append(f"Columns that were not read: {', '.join(unread)[:300]}.")
    orders = {at: _day_order(table, at) for at, name in enumerate(fields) if name in _DATED}
    drafts = []
    for where, cells in table.rows:
        if any(cell.strip() for cell in cells[len(fields) :]):
            why = "has more cells than there are headings; quote a cell that holds the separator"
            report.skipped.append(Skip(where, why))
            continue
        draft = Draft(where, may_match_by_title="artist" not in fields)
        for at, (name, raw) in enumerate(zip(fields, cells, strict=False)):
            cell = _bare(raw)
            if not name or not cell or (name != "title" and cell.lower() in _NOTHING):
                continue
            try:
                if name in _DATED:
                    order = cast(DayOrder, mapping.dates) or orders[at] or _any_order(orders)
                    cell = _dated(name, cell, order)
                _put(draft, name, cell, table.headings[at])
            except AmbiguousDateError as error:
                raise InputError(
                    f"{path}: {where}: the date {error}, or say `dates: day-first` or "
                    "`dates: month-first` in a --mapping file."
                ) from error
            except ValueError as error:
                if isinstance(error, TwoMeaningsError) and name == "date":
                    draft.put(name, cell)
                    report.warnings.append(f"{where}: its date was kept as typed: {error}.")
                    continue
                if name in ("embargo", "title"):
                    report.skipped.append(Skip(where, f"its {name} cannot be read: {error}"))
                    break
                report.warnings.append(f"{where}: its {name} was left out: {error}.")
        else:
            drafts.append(draft)
    return drafts


def _bare(cell: str) -> str:
    term = _SPARQL_TERM.fullmatch(cell.strip())
    return (term[1] or term[2].replace('\\"', '"') if term else cell).strip()


def _column(table: Table, at: int) -> list[str]:
    return [cell for _, row in table.rows if at < len(row) and (cell := _bare(row[at]))]


def _day_order(table: Table, at: int) -> DayOrder | None:
    """One date such as 19/06/2001 settles its whole column."""
    pairs = [re.match(r"(\d\d?)\D(\d\d?)\D\d{4}", cell) for cell in _column(table, at)]
    day_first, month_first = (any(int(p[n]) > 12 for p in pairs if p) for n in (1, 2))
    return None if day_first == month_first else "day-first" if day_first else "month-first"


def _any_order(orders: dict[int, DayOrder | None]) -> DayOrder | None:
    settled = set(filter(None, orders.values()))
    return settled.pop() if len(settled) == 1 else None


def _dated(name: str, cell: str, order: DayOrder | None) -> str:
    if name == "embargo" and cell.lower() in ("no", "false"):
        return ""
    if re.fullmatch(r"[2-6]\d{4}(\.0+)?", cell):  # a spreadsheet's count of days
        cell = str(date(1899, 12, 30) + timedelta(days=int(cell[:5])))
    try:
        written = str(read_period(cell, order))
    except (AmbiguousDateError, TwoMeaningsError):
        raise
    except ValueError:
        return cell
    # Query services and spreadsheets write a bare year as its first of January.
    return written.removesuffix("-01-01") if name == "date" else written


def _parts(cell: str, separators: str) -> list[str]:
    return [" ".join(part.split())[:2000] for part in re.split(separators, cell) if part.strip()]


def put_identifier(draft: Draft, cell: str, scheme: str = "legacy") -> None:
    if not (entity := _ENTITY.fullmatch(cell)):
        draft.put(
            "identifiers", {"scheme": "url" if is_web_address(cell) else scheme, "value": cell}
        )
        return
    site, number = (entity[1] or "").lower(), (entity[2] or entity[3]).upper()
    wikidata = site.endswith("wikidata.org") or scheme == "wikidata"
    draft.put("identifiers", {"scheme": "wikidata" if wikidata else "wikibase", "value": number})
    if wikidata or site:
        draft.put("matches", f"{'http://www.wikidata.org' if wikidata else site}/entity/{number}")


def _put(draft: Draft, name: str, cell: str, heading: str) -> None:
    if name == "id":
        numbered = re.match("accession|inventory|catalog", plain(heading))
        put_identifier(draft, cell, "inventory number" if numbered else "legacy")
    elif name == "match" and _ENTITY.fullmatch(cell):
        put_identifier(draft, cell, "wikidata" if "wikidata" in plain(heading) else "legacy")
    elif name == "slug":
        draft.slug = cell.lower()
    elif name in _ROLES:
        # An address here is the entity of someone whose name stands in another column.
        names = [each for each in _parts(cell, ";") if not re.fullmatch(r"https?://\S+/Q\d+", each)]
        draft.people += [(name, each) for each in names]
    elif name == "files":
        draft.files.paths += tuple(part.strip() for part in cell.split(";") if part.strip())
    elif name == "entry":
        draft.files.entry = cell
    elif name == "original address":
        draft.files.address = cell
    elif name == "collection":
        draft.collections += _parts(cell, ";")
    elif name == "archive url" and plain(heading) == "location" and "://" not in cell:
        draft.put("notes", {"value": cell, "type": "location", "internal": True})
    else:
        if name == "live url" and plain(heading).startswith("original"):
            draft.files.address = draft.files.address or cell
        for field, value in _values(name, cell):
            draft.put(field, value)


def _values(name: str, cell: str) -> list[tuple[str, Any]]:
    address = f"http://{cell}" if cell.lower().startswith("www.") else cell
    match name:
        case "title" | "date" | "description" | "image":
            return [(name, cell)]
        case "live url":
            return [("live_url", address)]
        case "match":
            return [("matches", address)]
        case "accession":
            return [("dates", {"type": name, "value": cell})]
        case "tags":
            return [("tags", tag) for tag in _parts(cell, "[,;|]")]
        case "language":
            return [("languages", each) for each in _parts(cell, "[,;|]")]
        case "subject" | "genre":
            kind = "topic" if name == "subject" else name
            return [("subjects", {"value": each, "type": kind}) for each in _parts(cell, "[;|]")]
        case "license":
            return [("rights", {"basis": name, "url" if is_web_address(cell) else "name": cell})]
        case "embargo" if cell:
            return [("rights", {"name": name, "effect": "restriction", "end": cell})]
        case "archive url":
            return [("variants", {"label": "Archived copy", "access_url": address})]
        case "summary url" | "description url" | "statement url":
            return [("related", {"url": address, "type": name.removesuffix(" url")})]
        case "note" | "internal note":
            return [("notes", {"value": cell, "internal": name != "note"})]
    return []
