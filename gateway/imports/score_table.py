"""Reads a table with the column headings of the access quality paper, as spreadsheets save it."""

import re
from pathlib import Path

from gateway.imports.sheets import plain_heading, read_sheet
from gateway.scoring.facts import DEFAULT_RELEVANCE, ESSENTIAL, Basis, Need
from gateway.support.errors import InputError

# Headings without spaces, punctuation or capitals.
_COLUMNS = {
    "variant": r"variant(id)?",
    "format": r"(artifact|artefact)?composition|format|puid|filetype",
    "inferred": r"support(ed)?(inferred)?",
    "label": r"support(ed)?curator(ial)?(label)?",
    "relevance": r"relevance(score)?(curator(ial)?(label)?)?",
}
_REQUIRED = {"variant", "format", "inferred"}
_TRUTHS: dict[str, bool | None] = {
    **dict.fromkeys(("true", "t", "yes", "y", "1", "1.0", "wahr", "vrai", "verdadero"), True),
    **dict.fromkeys(("false", "f", "no", "n", "0", "0.0", "falsch", "faux", "falso"), False),
    **dict.fromkeys(("", "null", "none", "unknown", "n/a", "#n/a", "na", "nan", "-", "?"), None),
}


def read_score_table(path: Path, encoding: str | None = None) -> dict[str, list[Need]]:
    """The needs of each variant, in the table's order."""
    sheet = read_sheet(path, _COLUMNS, lambda found: found >= _REQUIRED, encoding)
    if not sheet:
        raise InputError(
            f"{path}: has no row with the headings 'Variant ID', 'Artifact composition' and "
            "'Supported (inferred)'. Add them."
        )
    for heading in sheet.unknown_headings:
        if plain_heading(heading).startswith(("support", "relev")):
            raise InputError(
                f"{path}: the heading {heading!r} is not known. Use 'Supported (curatorial "
                "label)' or 'Relevance score (curatorial label)'."
            )
    variants: dict[str, dict[str, Need]] = {}
    for line, cells in sheet.rows:
        where = f"{path}: line {line}"
        for column in ("variant", "format"):
            if not cells[column]:
                raise InputError(f"{where}: the {column} is empty. Fill it in on every row.")
        need = _need(cells, where)
        earlier = variants.setdefault(cells["variant"], {}).setdefault(need.key, need)
        if (earlier.supported, earlier.relevance) != (need.supported, need.relevance):
            raise InputError(
                f"{where}: variant {cells['variant']} lists {need.label!r} twice, with "
                "different values. A format counts once, so keep one row."
            )
    if not variants:
        raise InputError(f"{path}: has headings but no rows. Add a row for each format.")
    return {variant: list(needs.values()) for variant, needs in variants.items()}


def _need(cells: dict[str, str], where: str) -> Need:
    inferred, label = (_truth(cells[column], where) for column in ("inferred", "label"))
    supported, basis = (inferred, Basis.OBSERVED) if label is None else (label, Basis.CURATOR)
    name = cells["format"]
    return Need(name.lower(), name, supported, _relevance(cells["relevance"], where), basis)


def _truth(cell: str, where: str) -> bool | None:
    word = cell.lower().replace(",", ".")
    if word not in _TRUTHS:
        raise InputError(
            f"{where}: {cell[:40]!r} is no kind of support. Write True, False or Null."
        )
    return _TRUTHS[word]


def _relevance(cell: str, where: str) -> int:
    if _TRUTHS.get(cell.lower(), True) is None:
        return DEFAULT_RELEVANCE
    if not re.fullmatch(rf"0*[0-{ESSENTIAL}]([.,]0{{1,2}})?", cell):
        raise InputError(
            f"{where}: the relevance {cell[:40]!r} must be a whole number from 0 to 5."
        )
    return int(float(cell.replace(",", ".")))
