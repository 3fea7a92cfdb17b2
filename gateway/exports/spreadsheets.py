"""Scores and the capability matrix, as CSV that is safe to open in a spreadsheet."""

import csv
import io
import re
from collections.abc import Iterable, Iterator, Sequence

from gateway.exports import wording
from gateway.exports.selection import Selection
from gateway.views.values import Json

_FORMULA = "[-=+@\uff0d\uff1d\uff0b\uff20]"
_SCORES = ("baseline", "readiness", "score")


def safe_cell(value: object) -> object:
    """A spreadsheet takes no text for a formula, even one that splits cells at semicolons."""
    if isinstance(value, bool):
        return "yes" if value else "no"
    if not isinstance(value, str):
        return value
    text = re.sub(r"[\x00-\x1f\x7f\u2028\u2029]+", " ", value)
    text = re.sub(rf';(?=[\s"]*{_FORMULA})', ";'", text)
    return f"'{text}" if re.match(rf"\s*{_FORMULA}", text) else text


def safe_csv(rows: Iterable[Sequence[object]]) -> Iterator[str]:
    yield "\ufeff"  # without the mark, Excel reads UTF-8 as a legacy code page
    for row in rows:
        line = io.StringIO()
        csv.writer(line).writerow(map(safe_cell, row))
        yield line.getvalue()


def write_scores(selection: Selection) -> Iterator[str]:
    return safe_csv(_score_rows(selection))


def _score_rows(selection: Selection) -> Iterator[Sequence[object]]:
    yield (
        *("work", "title", "artist", "date", "url", "estimate", "stoplight", "variant", "mode"),
        *("machine", "purpose", "available", *_SCORES, "reasons"),
    )
    for dossier in selection.dossiers():
        record, artists = dossier.record, ", ".join(wording.artists(dossier))
        work = (
            record.slug,
            record.title,
            artists,
            record.date,
            dossier.url,
            dossier.profile.estimate,
        )
        if not dossier.variants:
            yield *work, "none", "", "", "", "", False, "", "", "", ""
        for each in dossier.variants:
            scored = each["stoplight"] != "none"
            yield (
                *work,
                *(each[key] for key in ("stoplight", "id", "mode", "machine", "purpose")),
                each["available"],
                *(round(each[key], 4) if scored else "" for key in _SCORES),
                " ".join(each["reasons"]),
            )


def write_matrix(matrix: Json) -> Iterator[str]:
    machines = [machine["id"] for machine in matrix["machines"]]
    described = ("id", "label", "kind", "need", "codec")
    rows = (
        [*(row[key] for key in described), *(_cell(row["cells"][name]) for name in machines)]
        for row in matrix["specimens"]
    )
    return safe_csv([["specimen", "label", "kind", "puid", "codec", *machines], *rows])


def _cell(cell: Json) -> str:
    if not cell["verdict"]:
        return "claimed" if cell["claimed"] else "untested"
    return f"{cell['verdict']}{' (stale)' if cell['stale'] else ''}"
