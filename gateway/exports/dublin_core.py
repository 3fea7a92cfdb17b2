"""Simple Dublin Core, in OAI-PMH's container. The audit and the lights are descriptions."""

from collections.abc import Iterator
from xml.etree.ElementTree import Element

from gateway.catalogue.terms import ARTIST
from gateway.exports import wording
from gateway.exports.condition import condition, locations
from gateway.exports.elements import Maker, document, records_here, schema
from gateway.exports.selection import Dossier, Selection

_NAMESPACES = {
    **schema(
        "http://www.openarchives.org/OAI/2.0/oai_dc/",
        "http://www.openarchives.org/OAI/2.0/oai_dc.xsd",
        "oai_dc",
    ),
    "xmlns:dc": "http://purl.org/dc/elements/1.1/",
}
make = Maker("dc")


def write(selection: Selection) -> Iterator[str]:
    records = map(_record, selection.dossiers())
    if selection.single:
        return document(next(records), _NAMESPACES)
    # Dublin Core has no container for several records.
    return document(Maker().always("records", records_here()), _NAMESPACES, records)


def _record(dossier: Dossier) -> Element:
    record = dossier.record
    sources = [each.url for each in dossier.relations if each.type == "derived from"]
    return make.always(
        "oai_dc:dc",
        make("title", record.title),
        (make("title", t.value, xml_lang=wording.language_tag(t.language)) for t in record.titles),
        make.each("creator", wording.artists(dossier)),
        make.each(
            "subject", [*(s.value for s in record.subjects if s.type != "place"), *record.tags]
        ),
        make("description", record.description),
        make.each("description", (note.value for note in record.notes)),
        make.each("description", map(str, condition(dossier))),
        make("publisher", dossier.repository.label),
        make.each("contributor", (c.agent.name for c in dossier.credits if c.role != ARTIST)),
        make("date", wording.edtf(record.date)),
        make.each("type", (wording.WORK_TYPE, record.type)),
        make.each("format", wording.materials(dossier)),
        make.each("identifier", (dossier.url, *locations(dossier).values())),
        make.each("identifier", (f"{each.scheme}:{each.value}" for each in record.identifiers)),
        make.each("source", sources),
        make.each("language", record.languages),
        make.each("relation", (r.url for r in dossier.relations if r.type != "derived from")),
        make.each("relation", map(wording.uri, record.matches)),
        make.each("coverage", (each.value for each in record.subjects if each.type == "place")),
        make.each("rights", map(wording.right_text, record.rights)),
    )
