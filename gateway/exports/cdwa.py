"""CDWA Lite 1.1.

It has no element for CDWA's Condition/Examination History, so the audit and the lights are
descriptive notes that name that category as their source.
"""

from collections.abc import Iterator
from xml.etree.ElementTree import Element

from gateway.exports import wording
from gateway.exports.condition import condition, locations
from gateway.exports.elements import Content, Maker, document, records_here, schema
from gateway.exports.selection import Dossier, Selection
from gateway.exports.wording import uri

_NAMESPACES = schema(
    "http://www.getty.edu/CDWA/CDWALite",
    "http://www.getty.edu/CDWA/CDWALite/CDWALite-xsd-public-v1-1.xsd",
    "cdwalite",
)
_CONDITION = "Condition/Examination History"
_UNKNOWN = "unknown"
make = Maker("cdwalite")


def write(selection: Selection) -> Iterator[str]:
    records = (_record(dossier, selection.site.label) for dossier in selection.dossiers())
    return document(make.always("cdwaliteWrap", records_here()), _NAMESPACES, records)


def _record(dossier: Dossier, source: str) -> Element:
    record = dossier.record
    administrative = make(
        "administrativeMetadata",
        (make("rightsWork", wording.right_text(each), type=each.basis) for each in record.rights),
        make(
            "recordWrap",
            make("recordID", record.slug, type="local"),
            make("recordType", "item"),
            make("recordSource", source),
            make("recordInfoWrap", make("recordInfoLink", dossier.url)),
        ),
        make(
            "resourceWrap",
            make("resourceSet", make("linkResource", uri(record.image))),
            (
                make(
                    "resourceSet",
                    make("resourceID", artifact.sha256, type="SHA-256"),
                    make("resourceType", artifact.kind),
                    make("resourceViewDescription", wording.artifact_text(artifact)),
                )
                for artifact in dossier.artifacts
            ),
        ),
    )
    return make.always("cdwalite", _descriptive(dossier), administrative)


def _descriptive(dossier: Dossier) -> Content:
    """What the schema requires and the catalogue lacks is written as unknown."""
    record, when = dossier.record, wording.span(dossier.record.date)
    return make(
        "descriptiveMetadata",
        make("objectWorkTypeWrap", make("objectWorkType", wording.WORK_TYPE)),
        make(
            "titleWrap",
            make("titleSet", make("title", record.title, pref="preferred")),
            (
                make(
                    "titleSet",
                    make("title", t.value, pref="alternate", type=t.type, lang=t.language),
                )
                for t in record.titles
            ),
        ),
        make("displayCreator", ", ".join(wording.artists(dossier)) or _UNKNOWN),
        make(
            "indexingCreatorWrap",
            [_creator(each.agent.name, each.role, each.agent.type) for each in dossier.credits]
            or _creator(_UNKNOWN, "artist", "person"),
        ),
        make("displayMaterialsTech", "; ".join(wording.materials(dossier)) or _UNKNOWN),
        make("displayCreationDate", record.date or _UNKNOWN),
        make(
            "indexingDatesWrap",
            make(
                "indexingDatesSet",
                make("dateQualifier", "approximate" if when.approximate else ""),
                make.always("earliestDate", when.earliest[:4]),
                make.always("latestDate", when.latest[:4]),
            ),
        ),
        make("locationWrap", _locations(dossier)),
        make(
            "indexingSubjectWrap",
            make(
                "indexingSubjectSet",
                (
                    make("subjectTerm", s.value, type=s.type, termsourceID=s.url)
                    for s in record.subjects
                ),
                make.each("subjectTerm", record.tags, type="legacy tag"),
            ),
        ),
        make("classWrap", make("classification", record.type)),
        make(
            "descriptiveNoteWrap",
            (_note(text) for text in (record.description, *(n.value for n in record.notes))),
            (_note(wording.variant_text(variant), "Variant") for variant in record.variants),
            (_note(str(statement), _CONDITION) for statement in condition(dossier)),
        ),
        make(
            "relatedWorksWrap",
            (
                make(
                    "relatedWorkSet",
                    make("linkRelatedWork", uri(each.url), linkscheme="URL"),
                    make("relatedWorkRelType", each.type),
                    make("labelRelatedWork", each.label),
                )
                for each in dossier.relations
            ),
        ),
    )


def _creator(name: str, role: str, kind: str) -> Content:
    named = make("nameCreator", name, type="personalName" if kind == "person" else "corporateName")
    return make("indexingCreatorSet", make("nameCreatorSet", named), make("roleCreator", role))


def _locations(dossier: Dossier) -> Iterator[Content]:
    yield make(
        "locationSet",
        make("locationName", dossier.repository.label, type="currentRepository"),
        (make("workID", each.value, type=each.scheme) for each in dossier.record.identifiers),
        make.each("workID", map(uri, dossier.record.matches), type="URI"),
    )
    for location, url in locations(dossier).items():
        name = make("locationName", location, type="currentLocation", locID=url, locIDtype="URL")
        yield make("locationSet", name)


def _note(text: str, source: str = "") -> Content:
    note = make("descriptiveNote", text)
    return make("descriptiveNoteSet", note, make("sourceDescriptiveNote", source))
