"""Reads a table from CSV or xlsx as people save it: any separator, a title above, empty rows."""

import csv
import io
import logging
import re
import warnings
import zipfile
from collections.abc import Callable, Iterable, Iterator, Mapping
from dataclasses import dataclass
from pathlib import Path

from gateway.support.errors import InputError
from gateway.support.textfiles import read_text

log = logging.getLogger(__name__)

MAX_TABLE_BYTES = 64 << 20
MAX_ROWS = 500_000
_MAX_COLUMNS = 500
_HEADER_WITHIN_ROWS = 30

_Rows = Iterator[tuple[int, list[str]]]


@dataclass(frozen=True)
class Sheet:
    rows: list[tuple[int, dict[str, str]]]
    """Each row's line number, and its cells by column name; absent columns are empty."""
    columns: set[str]
    unknown_headings: list[str]


def plain_heading(heading: str) -> str:
    return re.sub(r"[^a-z]", "", heading.lower())


def read_sheet(
    path: Path,
    patterns: Mapping[str, str],
    suffices: Callable[[set[str]], bool],
    encoding: str | None = None,
    warn: Callable[[str], None] = log.warning,
) -> Sheet | None:
    """`patterns` match headings without spaces, punctuation or capitals.

    The header is the first row whose columns `suffice`. Gives None if there is none.
    """
    try:
        for rows in _candidates(path, encoding, warn):
            for _, (_, heading) in zip(range(_HEADER_WITHIN_ROWS), rows, strict=False):
                found = {
                    name: [
                        at
                        for at, cell in enumerate(heading)
                        if re.fullmatch(pattern, plain_heading(cell))
                    ]
                    for name, pattern in patterns.items()
                }
                if suffices({name for name, places in found.items() if places}):
                    return _sheet(path, heading, found, rows)
    except csv.Error as error:
        raise InputError(
            f"{path}: is not a readable CSV file ({error}). Save it as CSV."
        ) from error
    return None


def _sheet(path: Path, heading: list[str], found: dict[str, list[int]], rows: _Rows) -> Sheet:
    for places in found.values():
        if len(places) > 1:
            raise InputError(f"{path}: two columns mean {heading[places[0]]!r}. Remove one.")
    columns = {name: places[0] for name, places in found.items() if places}
    kept = []
    for line, row in rows:
        if line > MAX_ROWS:
            raise InputError(f"{path}: has more than {MAX_ROWS:,} rows. Split it.")
        if any(cell.strip() for cell in row[len(heading) :]):
            raise InputError(
                f"{path}: line {line} has more cells than there are headings. "
                "Put quotes around a cell that holds the separator."
            )
        cells = dict.fromkeys(found, "")
        cells |= {name: " ".join(row[at].split()) for name, at in columns.items() if at < len(row)}
        if any(cells.values()) and row != heading:
            kept.append((line, cells))
    unknown = [
        cell for at, cell in enumerate(heading) if cell.strip() and at not in columns.values()
    ]
    return Sheet(kept, set(columns), unknown)


def _candidates(path: Path, encoding: str | None, warn: Callable[[str], None]) -> Iterable[_Rows]:
    """Each sheet of a workbook, or the text under each separator."""
    if path.is_file() and zipfile.is_zipfile(path):
        return workbook_rows(path)
    text = read_text(path, MAX_TABLE_BYTES, encoding=encoding, warn=warn)
    if "\0" in text[:1000]:
        raise InputError(f"{path}: is neither CSV nor xlsx. Save it as one of these.")
    return (_separated(text, separator) for separator in ",;\t|")


def _separated(text: str, separator: str) -> _Rows:
    reader = csv.reader(io.StringIO(text, newline=""), delimiter=separator, skipinitialspace=True)
    return ((reader.line_num, row) for row in reader)


def workbook_rows(path: Path) -> list[_Rows]:
    import openpyxl  # slow to import, and rarely needed

    try:
        with zipfile.ZipFile(path) as bundle:
            if sum(member.file_size for member in bundle.infolist()) > 4 * MAX_TABLE_BYTES:
                raise InputError(
                    f"{path}: unpacks to more than {MAX_TABLE_BYTES >> 18} MB. Split it."
                )
        with path.open("rb") as file, warnings.catch_warnings(action="ignore"):
            sheets = []
            for sheet in openpyxl.load_workbook(file, read_only=True, data_only=True).worksheets:
                sheet.reset_dimensions()
                values = zip(
                    range(1, MAX_ROWS + 2), sheet.iter_rows(values_only=True), strict=False
                )
                sheets.append(
                    [
                        (line, list(map(_text, row[:_MAX_COLUMNS])))
                        for line, row in values
                        if any(map(_text, row))
                    ]
                )
    except InputError:
        raise
    except Exception as error:  # openpyxl raises many kinds of error for a bad file
        raise InputError(
            f"{path}: is not a readable xlsx workbook. Save it as xlsx or CSV."
        ) from error
    return [_padded(rows) for rows in sheets]


def _padded(rows: list[tuple[int, list[str]]]) -> _Rows:
    """In a workbook, a note beside the table cannot be a cell that was split."""
    width = max((len(row) for _, row in rows), default=0)
    return ((line, row + [""] * (width - len(row))) for line, row in rows)


def _text(value: object) -> str:
    return "" if value is None else str(value)
