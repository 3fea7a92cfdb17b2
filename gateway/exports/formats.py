"""The formats that the gateway exports, and the names that people call them by."""

import re
from dataclasses import dataclass

from gateway.support.errors import InputError

CATALOGUE = "catalogue"
MATRIX = "matrix"


@dataclass(frozen=True)
class Format:
    name: str
    title: str
    media_type: str
    suffix: str
    aliases: tuple[str, ...] = ()
    """In lower case, with only letters and digits."""


FORMATS = {
    each.name: each
    for each in (
        Format("jsonld", "JSON-LD", "application/ld+json", "jsonld", ("ldjson",)),
        Format("turtle", "Turtle", "text/turtle", "ttl", ("ttl", "rdf")),
        Format("premis", "PREMIS 3", "application/xml", "premis.xml", ("premis3", "premis30")),
        Format("dc", "Dublin Core", "application/xml", "dc.xml", ("dublincore", "oaidc")),
        Format("mods", "MODS", "application/xml", "mods.xml", ("mods3",)),
        Format("lido", "LIDO", "application/xml", "lido.xml"),
        Format("vra", "VRA Core", "application/xml", "vra.xml", ("vracore", "vracore4", "vra4")),
        Format("ead", "EAD", "application/xml", "ead.xml", ("ead2002",)),
        Format("cdwa", "CDWA Lite", "application/xml", "cdwa.xml", ("cdwalite",)),
        Format("scores", "Scores (CSV)", "text/csv", "csv", ("csv", "score", "scorescsv")),
        Format(MATRIX, "Capability matrix (CSV)", "text/csv", "csv", ("matrixcsv", "capabilities")),
        Format(CATALOGUE, "Catalogue", "application/json", "json", ("catalog", "json")),
    )
}
WORK_FORMATS = {
    name: each.title for name, each in FORMATS.items() if name not in (MATRIX, CATALOGUE)
}
"""Those in which anyone may have a work, each with its name for display."""


def find_format(typed: str) -> Format | None:
    letters = re.sub(r"[\W_]", "", typed.lower())
    return next((each for each in FORMATS.values() if letters in (each.name, *each.aliases)), None)


def get_format(typed: str) -> Format:
    if found := find_format(typed):
        return found
    raise InputError(f"{typed[:40]!r} is not a format. Choose one of: {', '.join(FORMATS)}.")
