"""Works, variants, agents and collections as nodes of JSON-LD, with the terms of `vocabulary`."""

from collections import defaultdict
from collections.abc import Iterable, Iterator
from typing import Any
from urllib.parse import quote

from gateway.catalogue.periods import period_of
from gateway.catalogue.records import (
    DERIVED,
    MEMBER,
    AgentRecord,
    CollectionRecord,
    Kind,
    Record,
    VariantRecord,
    WorkRecord,
)
from gateway.catalogue.terms import ARTIST, ROLES
from gateway.exports import wording
from gateway.exports.condition import audit_statements, way_in
from gateway.exports.selection import Dossier, Selection
from gateway.exports.vocabulary import CLASSES, OWN_TERMS, prefixes, role_term
from gateway.exports.wording import uri
from gateway.links import Links
from gateway.store.record_tables import LinkRow
from gateway.views.values import Json

_DATE_TYPES = {4: "xsd:gYear", 7: "xsd:gYearMonth", 10: "xsd:date"}
_AGENT_TYPES = {
    "person": ["prov:Agent", "prov:Person", "foaf:Person"],
    "collective": ["prov:Agent", "netart:Collective", "foaf:Group"],
    "institution": ["prov:Agent", "netart:Institution", "prov:Organization", "foaf:Organization"],
}
_VARIANT = ["netart:Variant", "prov:Entity"]
_ROLE_TERMS = {
    ARTIST: ("creator", "wasAttributedTo"),
    "collaborator": ("contributor", "wasAssociatedWith"),
    "associated with": ("wasAttributedTo",),
    "commissioned by": ("commissionedBy",),
}
_INVERSES = {
    **dict.fromkeys((*ROLES, "on behalf of"), "creditedIn"),
    ARTIST: "creatorOf",
    "commissioned by": "commissioned",
    "member of": "hasMember",
    "founder of": "foundedBy",
    "peer": "relation",
    DERIVED: "hadDerivation",
    MEMBER: "hasPart",
}


def _node(url: str = "", kinds: Iterable[str] = (), *parts: Json, **values: Any) -> Json:
    """The parts' values are joined. What is empty is left out."""
    joined = defaultdict(list)
    for part in ({"@id": url, "@type": list(kinds)}, *parts, values):
        for key, value in part.items():
            for each in value if isinstance(value, list) else [value]:
                if each not in ("", None, {}):
                    joined[key].append(each)
    return {key: found[0] if len(found) == 1 else found for key, found in joined.items()}


def _date(text: str) -> Json | str:
    """At its own precision. A span or an approximation is EDTF, and words stay words."""
    if not (period := period_of(text)):
        return text
    plain = period.end is None and not period.approximate
    return {
        "@value": period.edtf,
        "@type": _DATE_TYPES[len(period.begin)] if plain else "edtf:EDTF",
    }


def _time(text: str) -> Json | str:
    return _date(text) if period_of(text) else ""


def _decimal(number: float) -> Json:
    return {"@value": f"{number:.4f}", "@type": "xsd:decimal"}


def _worded(text: str, language: str) -> Json | str:
    tag = wording.language_tag(language)
    return {"@value": text, "@language": tag} if tag else text


def _activity(label: str) -> Json:
    return _node("", ["prov:Activity"], label=label) if label else {}


def vocabulary_nodes(links: Links) -> Iterator[Json]:
    own = prefixes(links)["netart"]
    for name, meaning in CLASSES.items():
        yield _node(own + name, ["rdfs:Class"], comment=meaning)
    for name, term in OWN_TERMS.items():
        inverse = term.inverse and own + term.inverse
        yield _node(own + name, ["rdf:Property"], comment=term.meaning, inverseOf=inverse)


class Graph:
    def __init__(self, selection: Selection) -> None:
        self._selection = selection
        self._mentioned: dict[Kind, dict[str, None]] = defaultdict(dict)

    def works(self) -> Iterator[Json]:
        """The selected works, and the agents and collections that they name, or else all."""
        for dossier in self._selection.dossiers():
            yield from self._work(dossier)
        for kind in (Kind.COLLECTION, Kind.AGENT):
            whole = self._selection.whole
            for slug in self._selection.every(kind) if whole else list(self._mentioned[kind]):
                yield from self.record(kind, slug, inverses=whole)

    def record(self, kind: Kind, slug: str, *, inverses: bool = True) -> Iterator[Json]:
        """An agent or a collection."""
        selection = self._selection
        record = selection.agent(slug) if kind is Kind.AGENT else selection.collection(slug)
        inverse = self._inverses(selection.links_to(kind, record.slug)) if inverses else {}
        if isinstance(record, AgentRecord):
            yield self._agent(record, inverse)
        else:
            yield from self._collection(record, inverse)

    def _url(self, kind: Kind, slug: str) -> str:
        if slug and kind is not Kind.WORK:
            self._mentioned[kind][slug] = None
        return slug and self._selection.url(kind, slug)

    def _urls(self, kind: Kind, slugs: Iterable[str]) -> list[str]:
        return [self._url(kind, slug) for slug in slugs]

    def _inverses(self, links: list[LinkRow]) -> Json:
        found: dict[str, dict[str, None]] = defaultdict(dict)
        for link in (each for each in links if each.relation in _INVERSES):
            found[_INVERSES[link.relation]][self._selection.url(link.kind, link.slug)] = None
        return {term: list(urls) for term, urls in found.items()}

    def _common(self, record: Record) -> Json:
        return {
            "label": record.label,
            "slug": record.slug,
            "description": record.description,
            "note": [_node(value=n.value, type=n.type, label=n.label) for n in record.notes],
            "legacyId": [_node(value=each.value, type=each.scheme) for each in record.identifiers],
            "exactMatch": list(map(uri, record.matches)),
        }

    def _described(self, record: WorkRecord | CollectionRecord) -> Iterator[Json]:
        yield {"title": record.title, **self._common(record)}
        for credit in record.credits:
            terms = (*_ROLE_TERMS.get(credit.role, ()), role_term(credit.role))
            yield dict.fromkeys(terms, self._url(Kind.AGENT, credit.agent))
        accessions = [each.value for each in record.dates if each.type == "accession"]
        yield {
            "type": record.type,
            "alternative": [_worded(title.value, title.language) for title in record.titles],
            "otherTitle": [_node(value=title.value, type=title.type) for title in record.titles],
            "created": _date(record.date),
            "generatedAtTime": _time(record.date),
            "accessionDate": list(map(_date, accessions)),
            "otherDate": [
                _node(value=_date(each.value), type=each.type)
                for each in record.dates
                if each.type != "accession"
            ],
            "language": list(record.languages),
            "subject": [
                _node(label=each.value, type=each.type, exactMatch=uri(each.url))
                for each in record.subjects
            ],
            "relation": [uri(each.url) for each in record.related],
            "license": [uri(each.url) for each in record.rights if each.basis == "license"],
            "rights": [_node(label=wording.right_text(each)) for each in record.rights],
        }

    def _delegations(self, pairs: Iterable[tuple[str, str]]) -> Iterator[Json]:
        for agent, principal in dict.fromkeys(pairs):
            if agent and principal:
                acted_for = self._url(Kind.AGENT, principal)
                yield _node(self._url(Kind.AGENT, agent), actedOnBehalfOf=acted_for)

    def _work(self, dossier: Dossier) -> Iterator[Json]:
        record = dossier.record
        variants = [
            *(self._offered(dossier, variant) for variant in dossier.variants),
            *(self._recorded(dossier, variant) for variant in record.variants),
        ]
        yield _node(
            dossier.url,
            ["netart:Artwork", "prov:Entity"],
            *self._described(record),
            self._inverses(self._selection.links_to(Kind.WORK, record.slug)),
            repository=self._url(Kind.AGENT, record.repository),
            depiction=uri(record.image),
            page=uri(record.live_url),
            legacyTag=list(record.tags),
            isPartOf=self._urls(Kind.COLLECTION, record.collections),
            wasDerivedFrom=self._urls(Kind.WORK, record.derived_from),
            wasGeneratedBy=_activity(record.generated_by),
            hasVariant=[variant["@id"] for variant in variants],
            component=[
                _node(
                    position=position,
                    label=each.label,
                    type=each.type,
                    created=_date(each.date),
                    description=each.description,
                    comment=each.part_of and f"Part of {each.part_of}.",
                )
                for position, each in enumerate(record.components, 1)
            ],
            format=wording.materials(dossier),
            artifact=[
                _node(label=each.name, type=each.kind, sha256=each.sha256, bytes=each.size)
                for each in dossier.artifacts
            ],
            audit=[
                _node(label=each.name, value=each.value, proposedByTracing=each.traced)
                for each in audit_statements(dossier)
            ],
            stoplight=dossier.best["stoplight"] if dossier.best else "none",
            estimatedFrom=dossier.profile.estimate,
        )
        yield from variants
        yield from self._delegations(
            [
                *((credit.agent, credit.on_behalf_of) for credit in record.credits),
                *((each.associated_with, each.on_behalf_of) for each in record.variants),
                *((each.collaborator, each.on_behalf_of) for each in record.variants),
            ]
        )

    def _offered(self, dossier: Dossier, variant: Json) -> Json:
        scored = ("readiness", "score") if variant["stoplight"] != "none" else ()
        return _node(
            self._selection.links.to("variants", variant["id"]),
            _VARIANT,
            {key: variant[key] for key in ("mode", "machine", "stoplight", "available")},
            {key: _decimal(variant[key]) for key in scored},
            label=way_in(variant),
            variantOf=dossier.url,
            alternateOf=dossier.url,
            accessURL=uri(variant["access_url"]) if variant["available"] else "",
            reason=variant["reasons"],
        )

    def _recorded(self, dossier: Dossier, variant: VariantRecord) -> Json:
        def url_of(label: str) -> str:
            return label and f"{dossier.url}#variant-{quote(label, safe='')}"

        offered = any(each["id"] == variant.offered_as for each in dossier.variants)
        return _node(
            url_of(variant.label),
            _VARIANT,
            label=variant.label,
            variantOf=dossier.url,
            alternateOf=dossier.url,
            accessURL=uri(variant.access_url),
            offeredAs=self._selection.links.to("variants", variant.offered_as) if offered else "",
            wasDerivedFrom=url_of(variant.derived_from),
            wasGeneratedBy=_activity(variant.generated_by),
            wasAttributedTo=self._url(Kind.AGENT, variant.associated_with),
            wasAssociatedWith=self._url(Kind.AGENT, variant.collaborator),
            onBehalfOf=self._url(Kind.AGENT, variant.on_behalf_of),
            created=_date(variant.inception),
            generatedAtTime=_time(variant.inception),
            startedAtTime=_date(variant.start),
            endedAtTime=_date(variant.end),
        )

    def _agent(self, record: AgentRecord, inverses: Json) -> Json:
        return _node(
            self._selection.url(Kind.AGENT, record.slug),
            _AGENT_TYPES[record.type],
            {"name": record.name, **self._common(record)},
            {"birthDate" if record.type == "person" else "inception": _date(record.date)},
            inverses,
            homepage=uri(record.website),
            account=[
                _node(label=each.site, accountName=each.name, page=uri(each.url))
                for each in record.accounts
            ],
            memberOf=self._urls(Kind.AGENT, record.member_of),
            founderOf=self._urls(Kind.AGENT, record.founder_of),
        )

    def _collection(self, record: CollectionRecord, inverses: Json) -> Iterator[Json]:
        yield _node(
            self._selection.url(Kind.COLLECTION, record.slug),
            ["prov:Collection", "prov:Entity"],
            *self._described(record),
            inverses,
            isPartOf=self._url(Kind.COLLECTION, record.parent),
            relation=self._urls(Kind.COLLECTION, record.peers),
        )
        yield from self._delegations((each.agent, each.on_behalf_of) for each in record.credits)
