"""MODS 3.6. The audit and the lights are notes of the physical description."""

from collections.abc import Iterator
from xml.etree.ElementTree import Element

from gateway.catalogue.periods import period_of
from gateway.catalogue.records import Component, Subject, Title, TypedDate
from gateway.catalogue.terms import ROLES
from gateway.exports import wording
from gateway.exports.condition import condition, locations
from gateway.exports.elements import Content, Maker, document, records_here, schema
from gateway.exports.selection import Credited, Dossier, Selection
from gateway.exports.wording import uri

_NAMESPACES = {
    **schema("http://www.loc.gov/mods/v3", "http://www.loc.gov/standards/mods/v3/mods-3-6.xsd"),
    "xmlns:xlink": "http://www.w3.org/1999/xlink",
}
_TITLE_TYPES = ("abbreviated", "translated", "alternative", "uniform")
_DATES = {
    "creation": "dateCreated",
    "captured": "dateCaptured",
    "copyright": "copyrightDate",
    "issued": "dateIssued",
    "published": "dateIssued",
    "modified": "dateModified",
    "valid": "dateValid",
}
_RESOURCE_TYPES = dict.fromkeys(("software", "multimedia"), "software, multimedia")
_SUBJECTS = {"place": "geographic", "genre": "genre"}
_RELATIONS = {"part of": "host", "derived from": "original"}
make = Maker()


def write(selection: Selection) -> Iterator[str]:
    records = (_record(dossier, selection) for dossier in selection.dossiers())
    if selection.single:
        return document(next(records), _NAMESPACES)
    return document(make.always("modsCollection", records_here()), _NAMESPACES, records)


def _record(dossier: Dossier, selection: Selection) -> Element:
    record = dossier.record
    return make.always(
        "mods",
        make("titleInfo", make("title", record.title), usage="primary"),
        map(_title, record.titles),
        map(_name, dossier.credits),
        _resource_type(record.type),
        make("genre", wording.WORK_TYPE),
        make("originInfo", map(_date, wording.dates(record))),
        map(_language, record.languages),
        make(
            "physicalDescription",
            make.each("form", wording.materials(dossier), type="material"),
            make.each("extent", map(wording.artifact_text, dossier.artifacts)),
            make("digitalOrigin", "born digital"),
            (
                make("note", str(each), type="condition", displayLabel=each.name)
                for each in condition(dossier)
            ),
        ),
        make("abstract", record.description),
        (make("note", n.value, type=n.type, displayLabel=n.label) for n in record.notes),
        map(_subject, record.subjects),
        (make("subject", make("topic", tag), displayLabel="legacy tag") for tag in record.tags),
        _related_items(dossier),
        make("identifier", dossier.url, type="uri"),
        (make("identifier", each.value, type=each.scheme) for each in record.identifiers),
        make.each("identifier", map(uri, record.matches), type="uri", displayLabel="exact match"),
        make(
            "location",
            make("physicalLocation", dossier.repository.label, type="repository"),
            (
                make("url", uri(url), displayLabel=location)
                for location, url in locations(dossier).items()
            ),
            make("url", uri(record.image), access="preview"),
        ),
        (
            make(
                "accessCondition",
                wording.right_text(right),
                type="restriction on access" if right.effect else "use and reproduction",
                xlink_href=uri(right.url),
            )
            for right in record.rights
        ),
        make(
            "recordInfo",
            make("recordContentSource", selection.site.label),
            make("recordIdentifier", record.slug),
        ),
        version="3.6",
    )


def _title(title: Title) -> Content:
    known = title.type in _TITLE_TYPES
    return make(
        "titleInfo",
        make("subTitle" if title.type == "subtitle" else "title", title.value),
        type=title.type if known else "",
        otherType="" if known else title.type,
        xml_lang=wording.language_tag(title.language),
    )


def _name(credit: Credited) -> Content:
    return make(
        "name",
        make("namePart", credit.agent.name),
        make.each("nameIdentifier", map(uri, credit.agent.matches), type="uri"),
        make(
            "role",
            make("roleTerm", credit.role, type="text"),
            make("roleTerm", ROLES[credit.role], type="code", authority="marcrelator"),
        ),
        type="personal" if credit.agent.type == "person" else "corporate",
        valueURI=credit.url,
    )


def _resource_type(name: str) -> Content:
    return make("typeOfResource", _RESOURCE_TYPES.get(name, name))


def _date(date: TypedDate) -> Content:
    tag = _DATES.get(date.type, "dateOther")
    other = date.type if tag == "dateOther" else ""
    if not (period := period_of(date.value)):
        return make(tag, date.value, type=other)
    points = (
        {"": period.begin} if period.end is None else {"start": period.begin, "end": period.end}
    )
    qualifier = "approximate" if period.approximate else ""
    return [
        make(tag, value, encoding="w3cdtf", point=point, qualifier=qualifier, type=other)
        for point, value in points.items()
    ]


def _language(language: str) -> Content:
    coded = {"type": "code", "authority": "rfc5646"}
    attributes = coded if wording.language_tag(language) else {"type": "text"}
    return make("language", make("languageTerm", language, **attributes))


def _subject(subject: Subject) -> Content:
    if subject.type == "name":
        term = make("name", make("namePart", subject.value))
    else:
        term = make(_SUBJECTS.get(subject.type, "topic"), subject.value)
    return make("subject", term, displayLabel=subject.type, valueURI=uri(subject.url))


def _related_items(dossier: Dossier) -> Iterator[Content]:
    for each in dossier.relations:
        yield make(
            "relatedItem",
            make("titleInfo", make("title", each.label)),
            type=_RELATIONS.get(each.type, ""),
            displayLabel=each.type,
            xlink_href=uri(each.url),
        )
    for variant in dossier.record.variants:
        yield make(
            "relatedItem",
            make("titleInfo", make("title", variant.label)),
            make("note", wording.variant_text(variant)),
            make("location", make("url", uri(variant.access_url))),
            type="otherVersion",
        )
    yield from map(_component, dossier.record.components)


def _component(component: Component) -> Content:
    return make(
        "relatedItem",
        make("titleInfo", make("title", component.label)),
        _resource_type(component.type),
        make("originInfo", make("dateCreated", component.date)),
        make("abstract", component.description),
        make("relatedItem", make("titleInfo", make("title", component.part_of)), type="host"),
        type="constituent",
    )
