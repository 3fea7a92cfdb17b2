"""LIDO 1.0. The audit and the lights are description sets of the type `condition`."""

from collections.abc import Iterator
from xml.etree.ElementTree import Element

from gateway.catalogue.rights import Right
from gateway.exports import wording
from gateway.exports.condition import condition, locations
from gateway.exports.elements import Content, Maker, document, records_here, schema
from gateway.exports.selection import Credited, Dossier, Named, Relation, Selection
from gateway.exports.wording import uri

_NAMESPACES = schema(
    "http://www.lido-schema.org", "http://www.lido-schema.org/schema/v1.0/lido-v1.0.xsd", "lido"
)
_ACTORS = {"person": "person", "collective": "group", "institution": "corporation"}
# The event in which each role is played, where that is not the work's creation.
_EVENT_OF_ROLE = {
    "commissioned by": "Commissioning",
    "conservator": "Restoration",
    "donor": "Acquisition",
    **dict.fromkeys(("former owner", "repository", "rights holder"), "Provenance"),
    **dict.fromkeys(("associated with", "curator"), "Event (non-specified)"),
}
_EVENT_OF_DATE = {
    "creation": "Creation",
    "accession": "Acquisition",
    "modified": "Modification",
    **dict.fromkeys(("issued", "published"), "Publication"),
}
make = Maker("lido")


def write(selection: Selection) -> Iterator[str]:
    records = (_record(dossier, selection.site) for dossier in selection.dossiers())
    return document(make.always("lidoWrap", records_here()), _NAMESPACES, records)


def _concept(tag: str, term: str, url: str = "", **attributes: str) -> Content:
    return make(tag, make("conceptID", uri(url), type="URI"), make("term", term), **attributes)


def _appellation(tag: str, name: str) -> Content:
    return make(tag, make("appellationValue", name))


def _body(tag: str, body: Named) -> Content:
    return make(tag, _appellation("legalBodyName", body.label), make("legalBodyWeblink", body.url))


def _description(text: str, kind: str) -> Content:
    return make("objectDescriptionSet", make("descriptiveNoteValue", text), type=kind)


def _record(dossier: Dossier, site: Named) -> Element:
    record = dossier.record
    return make.always(
        "lido",
        make("lidoRecID", dossier.url, type="URI", source=site.label),
        make.each("objectPublishedID", (dossier.url, *map(uri, record.matches)), type="URI"),
        make(
            "descriptiveMetadata",
            make(
                "objectClassificationWrap",
                make("objectWorkTypeWrap", _concept("objectWorkType", wording.WORK_TYPE)),
                make(
                    "classificationWrap",
                    _concept("classification", record.type, type="resource type"),
                    (_concept("classification", tag, type="legacy tag") for tag in record.tags),
                    (_concept("classification", n, type="language") for n in record.languages),
                ),
            ),
            _identification(dossier),
            make("eventWrap", _events(dossier)),
            make(
                "objectRelationWrap",
                make(
                    "subjectWrap",
                    (
                        make(
                            "subjectSet",
                            make(
                                "subject", _concept("subjectConcept", s.value, s.url), type=s.type
                            ),
                        )
                        for s in record.subjects
                    ),
                ),
                make("relatedWorksWrap", map(_related_work, dossier.relations)),
            ),
            xml_lang="en",
        ),
        make(
            "administrativeMetadata",
            make("rightsWorkWrap", map(_right, record.rights)),
            make(
                "recordWrap",
                make("recordID", record.slug, type="local"),
                _concept("recordType", "item"),
                _body("recordSource", site),
                make("recordInfoSet", make("recordInfoLink", dossier.url)),
            ),
            make("resourceWrap", _resources(dossier)),
            xml_lang="en",
        ),
    )


def _identification(dossier: Dossier) -> Content:
    record = dossier.record
    return make(
        "objectIdentificationWrap",
        make(
            "titleWrap",
            make("titleSet", make("appellationValue", record.title, pref="preferred")),
            (
                make(
                    "titleSet",
                    make(
                        "appellationValue",
                        title.value,
                        pref="alternate",
                        xml_lang=wording.language_tag(title.language),
                    ),
                    type=title.type,
                )
                for title in record.titles
            ),
        ),
        make(
            "repositoryWrap",
            make(
                "repositorySet",
                _body("repositoryName", dossier.repository),
                (make("workID", each.value, type=each.scheme) for each in record.identifiers),
                type="current",
            ),
        ),
        make(
            "objectDescriptionWrap",
            _description(record.description, "description"),
            (_description(note.value, note.type) for note in record.notes),
            (_description(wording.variant_text(each), "variant") for each in record.variants),
            (_description(str(each), "condition") for each in condition(dossier)),
        ),
    )


def _events(dossier: Dossier) -> Iterator[Content]:
    actors: dict[str, list[Credited]] = {"Creation": []}
    for credit in dossier.credits:
        actors.setdefault(_EVENT_OF_ROLE.get(credit.role, "Creation"), []).append(credit)
    record = dossier.record
    made_of = [
        make("eventMaterialsTech", make("displayMaterialsTech", material))
        for material in wording.materials(dossier)
    ]
    yield _event("Creation", record.date, actors.pop("Creation"), made_of)
    for date in record.dates:
        kind = _EVENT_OF_DATE.get(date.type, date.type.capitalize())
        yield _event(kind, date.value, actors.pop(kind, []))
    yield from (_event(kind, "", credits) for kind, credits in actors.items())
    for event in dossier.events:
        outcome = "success" if event.succeeded else "failure"
        note = make("eventDescriptionSet", make("descriptiveNoteValue", outcome), type="outcome")
        # The making of the record must not pass for the making of the work.
        kind = "record creation" if event.type == "creation" else event.type
        yield _event(kind, event.at.date().isoformat(), [], note)


def _event(kind: str, date: str, credits: list[Credited], more: Content = None) -> Content:
    when = wording.span(date)
    exactness = "estimatedDate" if when.approximate else ""
    event = make(
        "event",
        _concept("eventType", kind),
        map(_actor, credits),
        make(
            "eventDate",
            make("displayDate", date),
            make(
                "date",
                make("earliestDate", when.earliest, type=exactness),
                make("latestDate", when.latest, type=exactness),
            ),
        ),
        more,
    )
    return make("eventSet", event)


def _actor(credit: Credited) -> Content:
    actor = make(
        "actor",
        make.each("actorID", (credit.url, *map(uri, credit.agent.matches)), type="URI"),
        _appellation("nameActorSet", credit.agent.name),
        type=_ACTORS[credit.agent.type],
    )
    return make("eventActor", make("actorInRole", actor, _concept("roleActor", credit.role)))


def _related_work(relation: Relation) -> Content:
    return make(
        "relatedWorkSet",
        make(
            "relatedWork",
            make("displayObject", relation.label),
            make("object", make("objectWebResource", uri(relation.url))),
        ),
        _concept("relatedWorkRelType", relation.type),
    )


def _right(right: Right) -> Content:
    return make(
        "rightsWorkSet",
        _concept("rightsType", right.name or right.basis, right.url),
        make("rightsDate", make("earliestDate", right.begin), make("latestDate", right.end)),
        make("creditLine", wording.right_text(right)),
    )


def _resources(dossier: Dossier) -> Iterator[Content]:
    for kind, url in (*locations(dossier).items(), ("digital image", dossier.record.image)):
        if url:
            link = make("resourceRepresentation", make("linkResource", uri(url)))
            yield make("resourceSet", link, _concept("resourceType", kind))
    for artifact in dossier.artifacts:
        yield make(
            "resourceSet",
            make("resourceID", artifact.sha256, type="SHA-256"),
            _concept("resourceType", artifact.kind),
            make("resourceDescription", wording.artifact_text(artifact)),
        )
