"""EAD 2002. The audit is physical description, and the lights are processing information."""

from collections.abc import Iterator
from xml.etree.ElementTree import Element

from gateway.catalogue.records import Component, TypedDate
from gateway.exports import wording
from gateway.exports.condition import audit_statements, light_statements, locations
from gateway.exports.elements import Content, Maker, document, records_here, schema
from gateway.exports.selection import Credited, Dossier, Named, Selection
from gateway.exports.wording import uri

_NAMESPACES = {
    **schema("urn:isbn:1-931666-22-9", "http://www.loc.gov/ead/ead.xsd"),
    "xmlns:xlink": "http://www.w3.org/1999/xlink",
}
_NOTES = {
    "appraisal": "appraisal",
    "arrangement": "arrangement",
    "biography/history": "bioghist",
    "conditions governing access": "accessrestrict",
    "conditions governing use": "userestrict",
    "custodial history": "custodhist",
    "existence and location of copies": "altformavail",
    "existence and location of originals": "originalsloc",
    "immediate source of acquisition": "acqinfo",
    "physical characteristics and technical requirements": "phystech",
    "preferred citation": "prefercite",
    "related materials": "relatedmaterial",
    "scope and content": "scopecontent",
    "separated materials": "separatedmaterial",
}
_SUBJECTS = {"place": "geogname", "genre": "genreform", "function": "function", "name": "name"}
_DEEPEST = 12
"""As with EAD's numbered components. Deeper ones are written beside their parent."""
make = Maker()


def write(selection: Selection) -> Iterator[str]:
    """One work is the finding aid's subject; several are the components of a collection."""
    site = selection.site
    if selection.single:
        dossier = next(selection.dossiers())
        parts = make("dsc", _components(dossier.record.components))
        described = make.always("archdesc", _description(dossier), parts, level="item")
        return _finding_aid(Named(dossier.record.title, dossier.url), site, described, iter(()))
    identity = make("did", make("unittitle", site.label), _repository(site))
    described = make.always("archdesc", identity, make("dsc", records_here()), level="collection")
    works = (
        make.always("c", _description(each), _components(each.record.components), level="item")
        for each in selection.dossiers()
    )
    return _finding_aid(site, site, described, works)


def _finding_aid(
    subject: Named, site: Named, described: Element, works: Iterator[Element]
) -> Iterator[str]:
    header = make(
        "eadheader",
        make("eadid", subject.url, url=subject.url),
        make(
            "filedesc",
            make("titlestmt", make("titleproper", subject.label)),
            make("publicationstmt", make("publisher", site.label)),
        ),
    )
    return document(make.always("ead", header, described), _NAMESPACES, works)


def _repository(keeper: Named) -> Content:
    return make("repository", make("corpname", keeper.label))


def _link(tag: str, text: str, url: str, title: str = "") -> Element:
    return make.always(tag, text, xlink_type="simple", xlink_href=uri(url), xlink_title=title)


def _section(tag: str, head: str, *paragraphs: Content) -> Content:
    body = [found for each in paragraphs if (found := make("p", each)) is not None]
    return make(tag, make("head", head), body) if body else None


def _description(dossier: Dossier) -> Iterator[Content]:
    record = dossier.record
    yield make(
        "did",
        make("unittitle", record.title),
        (make("unittitle", title.value, type=title.type) for title in record.titles),
        make("unitid", record.slug, type="slug"),
        (make("unitid", each.value, type=each.scheme) for each in record.identifiers),
        make.each("unitid", (dossier.url, *map(uri, record.matches)), type="uri"),
        map(_date, wording.dates(record)),
        map(_origination, dossier.credits),
        _repository(dossier.repository),
        make("langmaterial", make.each("language", record.languages)),
        make("abstract", record.description),
        make.each("materialspec", wording.materials(dossier), label="Format"),
        make.each("physdesc", map(wording.artifact_text, dossier.artifacts), label="File"),
        (make("physdesc", str(each), label=each.name) for each in audit_statements(dossier)),
        (_link("dao", "", url, location) for location, url in locations(dossier).items()),
    )
    for note in record.notes:
        yield _section(_NOTES.get(note.type, "odd"), note.label or note.type, note.value)
    for right in record.rights:
        tag = "accessrestrict" if right.effect else "userestrict"
        yield _section(tag, "", wording.right_text(right))
    yield _section("altformavail", "Variants", *map(wording.variant_text, record.variants))
    for each in dossier.relations:
        yield _section("relatedmaterial", each.type, _link("extref", each.label, each.url))
    yield _section("processinfo", "Access quality", *map(str, light_statements(dossier)))
    yield _section(
        "processinfo",
        "History of the record",
        *(
            f"{each.at:%Y-%m-%d}: {each.type}{'' if each.succeeded else ' (failed)'}"
            for each in dossier.events
        ),
    )
    yield make(
        "controlaccess",
        make.each("genreform", (wording.WORK_TYPE, record.type)),
        (make(_SUBJECTS.get(each.type, "subject"), each.value) for each in record.subjects),
        make.each("subject", record.tags, source="local"),
    )


def _date(date: TypedDate) -> Content:
    when = wording.span(date.value)
    ends = dict.fromkeys((when.earliest, when.latest))
    # The schema has no form for a span that is open, or for a year past 2999.
    normal = "/".join(ends) if all("1" <= end < "3" for end in ends) else ""
    certainty = "approximate" if when.approximate else ""
    return make("unitdate", date.value, label=date.type, normal=normal, certainty=certainty)


def _origination(credit: Credited) -> Content:
    tag = "persname" if credit.agent.type == "person" else "corpname"
    name = make(tag, credit.agent.name, role=credit.role, authfilenumber=credit.url)
    return make("origination", name)


def _components(components: tuple[Component, ...]) -> list[Element]:
    top = Element("top")
    holders = {"": (top, 0)}
    for each in components:
        identity = make("did", make("unittitle", each.label), make("unitdate", each.date))
        element = make.always("c", identity, _section("scopecontent", "", each.description))
        holder, depth = holders[each.part_of]
        holder.append(element)
        holders[each.label] = (element, depth + 1) if depth < _DEEPEST else (holder, depth)
    return list(top)
