"""VRA Core 4.0. The audit and the lights are descriptions."""

from collections.abc import Iterator
from xml.etree.ElementTree import Element

from gateway.catalogue.records import TypedDate
from gateway.catalogue.rights import Right
from gateway.exports import wording
from gateway.exports.condition import condition, locations
from gateway.exports.elements import Content, Maker, document, records_here, schema
from gateway.exports.selection import Credited, Dossier, Selection
from gateway.exports.wording import uri

_NAMESPACES = schema(
    "http://www.vraweb.org/vracore4.htm", "http://www.loc.gov/standards/vracore/vra.xsd"
)
_DATES = {
    "creation": "creation",
    "broadcast": "broadcast",
    "modified": "alteration",
    **dict.fromkeys(("issued", "published"), "publication"),
}
_RELATIONS = {"part of": "partOf", "derived from": "derivedFrom", "depicts": "depicts"}
_TERMS = {"place": "geographicPlace", "name": "otherName", "iconography": "iconographicTopic"}
_OWN_SETS = ("cultural context", "style period", "technique")
make = Maker()


def write(selection: Selection) -> Iterator[str]:
    records = (_record(dossier, selection.site.label) for dossier in selection.dossiers())
    return document(make.always("vra", records_here()), _NAMESPACES, records)


def _record(dossier: Dossier, source: str) -> Element:
    record, dates = dossier.record, wording.dates(dossier.record)

    def own_set(tag: str, kind: str) -> Content:
        subjects = (each for each in record.subjects if each.type == kind)
        return make(f"{tag}Set", (make(tag, s.value, href=uri(s.url)) for s in subjects))

    return make.always(
        "work",
        make("agentSet", map(_agent, dossier.credits)),
        own_set("culturalContext", "cultural context"),
        make(
            "dateSet",
            make("display", "; ".join(f"{date.value} ({date.type})" for date in dates)),
            map(_date, dates),
        ),
        make(
            "descriptionSet",
            make("description", record.description),
            make.each("description", (note.value for note in record.notes)),
            make.each("description", map(wording.variant_text, record.variants), extent="variant"),
            make.each("description", map(wording.artifact_text, dossier.artifacts), extent="file"),
            make.each("description", map(str, condition(dossier))),
        ),
        make("locationSet", _locations(dossier)),
        make("materialSet", make.each("material", wording.materials(dossier), type="medium")),
        make(
            "relationSet",
            (
                make("relation", r.label, type=_RELATIONS.get(r.type, "relatedTo"), href=uri(r.url))
                for r in dossier.relations
            ),
        ),
        make("rightsSet", map(_right, record.rights)),
        own_set("stylePeriod", "style period"),
        make(
            "subjectSet",
            (
                make(
                    "subject",
                    make("term", s.value, type=_TERMS.get(s.type, "otherTopic"), href=uri(s.url)),
                )
                for s in record.subjects
                if s.type not in _OWN_SETS
            ),
            (make("subject", make("term", tag, type="otherTopic")) for tag in record.tags),
        ),
        own_set("technique", "technique"),
        make(
            "textrefSet",
            (make("textref", make("refid", uri(url), type="URI")) for url in record.matches),
        ),
        make(
            "titleSet",
            make("title", record.title, pref="true"),
            (
                make(
                    "title",
                    title.value,
                    type="translated" if title.type == "translated" else "other",
                    pref="false",
                    xml_lang=wording.language_tag(title.language),
                )
                for title in record.titles
            ),
        ),
        make("worktypeSet", make.each("worktype", (wording.WORK_TYPE, record.type))),
        id=f"w_{record.slug}",
        refid=record.slug,
        source=source,
        href=dossier.url,
    )


def _agent(credit: Credited) -> Content:
    kind = "personal" if credit.agent.type == "person" else "corporate"
    name = make("name", credit.agent.name, type=kind, href=credit.url)
    return make("agent", name, make("role", credit.role))


def _date(date: TypedDate) -> Content:
    when = wording.span(date.value)
    circa = "true" if when.approximate else ""
    return make.always(
        "date",
        make("earliestDate", when.earliest, circa=circa),
        make("latestDate", when.earliest and (when.latest or "present"), circa=circa),
        type=_DATES.get(date.type, "other"),
    )


def _locations(dossier: Dossier) -> Iterator[Content]:
    yield make(
        "location",
        make("name", dossier.repository.label, type="corporate"),
        (make("refid", i.value, type="other", source=i.scheme) for i in dossier.record.identifiers),
        type="repository",
    )
    for location, url in locations(dossier).items():
        name, address = make("name", location, type="other"), make("refid", url, type="other")
        yield make("location", name, address, type="other", href=uri(url))


def _right(right: Right) -> Content:
    statuses = {"public domain": "publicDomain", "unknown": "undetermined", "": "other"}
    text = make("text", wording.right_text(right))
    return make("rights", text, type=statuses.get(right.status, "copyrighted"), href=uri(right.url))
