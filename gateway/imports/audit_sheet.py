"""Reads audit sheets, headed with the audit dictionary's element names or its source fields."""

import re
from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any, TypeVar

from gateway.catalogue.audit import Audit, Completeness, Importance, LinkRisk, Location, Plugin
from gateway.catalogue.profile import Part
from gateway.imports.sheets import plain_heading, read_sheet
from gateway.support.errors import InputError

Value = TypeVar("Value")

_QUALITY, _RELEVANCE = "(completeness|quality)", "(importance|relevance)"
_PLUGINS = "((browser)?plugins?|lookoutfor)"
_PARTS = {
    Part.INTERNAL: "(internal|missing)resources",
    Part.MEDIA: "(external|embedded)media",
    Part.FEEDS: "(external(data)?services|datafeeds)",
}
_NAMES = {"slug": "slug|work(id|slug)?|id", "title": "(artwork|work)?title|artwork(label)?|name"}
_ELEMENTS = {
    "plugins": _PLUGINS,
    "plugins completeness": _PLUGINS + _QUALITY,
    "plugins importance": f"{_PLUGINS}{_RELEVANCE}|relevance",
    **{f"{part} completeness": name + _QUALITY for part, name in _PARTS.items()},
    **{f"{part} importance": name + _RELEVANCE for part, name in _PARTS.items()},
    "link_risk": "(degreeof)?risk(from|by)externallinks(value.*)?|externallinksrisk",
    "location": "location",
    "documentation": "documentation|notweb",
}

_COMPLETENESS = {plain_heading(value): value for value in Completeness} | {
    "cantbedetermined": Completeness.UNDETERMINED,
    "notapplicable": Completeness.NOT_APPLICABLE,
}
_IMPORTANCE = {plain_heading(value): value for value in Importance} | {
    "notapplicable": Importance.NOT_APPLICABLE
}
_RISKS = {plain_heading(value): value for value in LinkRisk}
_LOCATIONS = {plain_heading(value): value for value in Location}
_YES_NO = {
    **dict.fromkeys(("yes", "y", "x", "true"), True),
    **dict.fromkeys(("no", "n", "false"), False),
}
_PLUGIN_WORDS = {
    Plugin.JAVA: r"\bjava\b(?![ -]?script)|applet",
    Plugin.FLASH: r"flash|\bswf\b",
    Plugin.SHOCKWAVE: r"shockwave(?![ -]?flash)|director",
    Plugin.QUICKTIME: r"quick ?time",
}


@dataclass(frozen=True)
class AuditRow:
    line: int
    slug: str
    title: str
    audit: Audit
    """Holds only what the row states."""
    note: str


def read_audit_sheet(path: Path, encoding: str | None = None) -> tuple[list[AuditRow], list[str]]:
    """Also gives the headings that were not understood."""
    sheet = read_sheet(
        path,
        _NAMES | _ELEMENTS,
        lambda found: bool(found & set(_NAMES) and found & set(_ELEMENTS)),
        encoding,
    )
    if not sheet:
        raise InputError(
            f"{path}: has no row of headings with 'Slug' or 'Title' and an audit element, such as "
            "'Internal resources- completeness'. See docs/curation.md for the headings."
        )
    if not sheet.rows:
        raise InputError(f"{path}: has headings but no rows. Add a row for each work.")
    rows = []
    for line, cells in sheet.rows:
        try:
            rows.append(_row(line, cells))
        except ValueError as error:
            raise InputError(f"{path}: line {line}: {error} Nothing was imported.") from error
    return rows, sheet.unknown_headings


def _choice(cell: str, choices: Mapping[str, Value]) -> Value | None:
    word = plain_heading(cell)
    if word in choices:
        return choices[word]
    if word in ("", "na") and not re.search(r"\d", cell):
        return None
    allowed = ("yes", "no") if choices is _YES_NO else dict.fromkeys(map(str, choices.values()))
    raise ValueError(f"{cell[:60]!r} must be one of: {', '.join(allowed)}.")


def _element(completeness: str, importance: str) -> dict[str, Any]:
    return {
        "completeness": _choice(completeness, _COMPLETENESS),
        "importance": _choice(importance, _IMPORTANCE),
    }


def _row(line: int, cells: dict[str, str]) -> AuditRow:
    listed = cells["plugins"]
    places = {plugin: re.search(words, listed, re.I) for plugin, words in _PLUGIN_WORDS.items()}
    names = [
        plugin for _, plugin in sorted((at.start(), name) for name, at in places.items() if at)
    ]
    importances = re.split(r"[,;|]", cells["plugins importance"])
    if names and len(importances) not in (1, len(names)):
        raise ValueError("give one importance for all of the row's plug-ins, or one for each.")
    plugins = {
        name: _element(cells["plugins completeness"], importances[at % len(importances)])
        for at, name in enumerate(names)
    }
    none = plain_heading(listed) in ("none", "no")
    understood = names or none or plain_heading(listed) in ("", "na")
    audit = {
        "plugins": plugins if names or none else None,
        **{
            part.value: _element(cells[f"{part} completeness"], cells[f"{part} importance"])
            for part in Part
        },
        "link_risk": _choice(cells["link_risk"], _RISKS),
        "location": _choice(cells["location"], _LOCATIONS),
        "documentation": _choice(cells["documentation"], _YES_NO),
    }
    note = "" if understood else f"{listed[:60]!r} names none of the dictionary's plug-ins"
    return AuditRow(line, cells["slug"], cells["title"], Audit.model_validate(audit), note)
