"""The terms of the linked data: a standard one wherever one exists, and otherwise our own."""

from typing import NamedTuple

from gateway.catalogue.terms import ROLES
from gateway.exports.wording import RELATORS
from gateway.links import Links

_PREFIXES = {
    "dcterms": "http://purl.org/dc/terms/",
    "edtf": "http://id.loc.gov/datatypes/edtf/",
    "foaf": "http://xmlns.com/foaf/0.1/",
    "owl": "http://www.w3.org/2002/07/owl#",
    "prov": "http://www.w3.org/ns/prov#",
    "rdf": "http://www.w3.org/1999/02/22-rdf-syntax-ns#",
    "rdfs": "http://www.w3.org/2000/01/rdf-schema#",
    "relators": RELATORS,
    "skos": "http://www.w3.org/2004/02/skos/core#",
    "xsd": "http://www.w3.org/2001/XMLSchema#",
}


class Term(NamedTuple):
    meaning: str
    link: bool = False
    """Its values are addresses."""
    inverse: str = ""


CLASSES = {
    "Artwork": "A work of net art.",
    "Variant": "One instantiation of a work, or one way to perform it.",
    "Collective": "A group of artists.",
    "Institution": "A museum, archive or other organisation.",
}
OWN_TERMS = {
    "hasVariant": Term("A variant of this work.", True, "variantOf"),
    "variantOf": Term("The work of which this is a variant.", True, "hasVariant"),
    "creatorOf": Term("What this agent is the artist of.", True),
    "creditedIn": Term("What this agent had another part in.", True),
    "commissionedBy": Term("Who commissioned it.", True, "commissioned"),
    "commissioned": Term("What this agent commissioned.", True, "commissionedBy"),
    "memberOf": Term("A group that this agent belongs to.", True, "hasMember"),
    "hasMember": Term("A member of this group.", True, "memberOf"),
    "founderOf": Term("What this agent founded.", True, "foundedBy"),
    "foundedBy": Term("Who founded it.", True, "founderOf"),
    "onBehalfOf": Term("For whom the variant was made.", True),
    "repository": Term("The institution that keeps the work.", True),
    "accessURL": Term("Where the variant can be opened.", True),
    "offeredAs": Term("The variant in the chooser that this one describes.", True),
    "slug": Term("Its short name in this gateway."),
    "legacyId": Term("An identifier from another catalogue, with its scheme as its type."),
    "legacyTag": Term("A keyword from an earlier catalogue."),
    "accessionDate": Term("When it entered the collection."),
    "birthDate": Term("When the person was born."),
    "inception": Term("When the group was founded."),
    "otherDate": Term("A further date, with its type."),
    "otherTitle": Term("A further title, with its type."),
    "note": Term("A note, with its type."),
    "component": Term("A part of the work, with its position."),
    "position": Term("A component's place in the order, from 1."),
    "artifact": Term("A master that the archive holds."),
    "sha256": Term("The SHA-256 of a file, or of a folder's list of files."),
    "bytes": Term("Its size."),
    "audit": Term("One element of the audit, with its value."),
    "proposedByTracing": Term("No curator has confirmed the value."),
    "stoplight": Term("green, yellow, red or none. A work has that of its best variant."),
    "estimatedFrom": Term("What the lights rest on where the archive holds no copy."),
    "mode": Term("live, archived or emulated."),
    "machine": Term("The id of the machine that performs the variant."),
    "available": Term("Whether the variant can be opened."),
    "readiness": Term("The share of the work's needs that is met, weighted by relevance."),
    "score": Term("Readiness, times the share of the work that was captured."),
    "reason": Term("Why the variant has its light."),
}
_STANDARD_LINKS = {
    "dcterms": "creator contributor license isPartOf hasPart relation",
    "foaf": "depiction homepage page",
    "owl": "inverseOf",
    "prov": "wasDerivedFrom hadDerivation wasAttributedTo wasAssociatedWith actedOnBehalfOf "
    "alternateOf",
    "skos": "exactMatch",
}
_STANDARD_VALUES = {
    "dcterms": "title alternative description created type language subject rights format",
    "foaf": "name account accountName",
    "prov": "wasGeneratedBy generatedAtTime startedAtTime endedAtTime",
    "rdf": "value",
    "rdfs": "label comment",
}


def _named(by_prefix: dict[str, str]) -> dict[str, str]:
    return {
        name: f"{prefix}:{name}" for prefix, names in by_prefix.items() for name in names.split()
    }


def role_term(role: str) -> str:
    return "role" + role.title().replace(" ", "")


LINKS = {
    **_named(_STANDARD_LINKS),
    **{name: f"netart:{name}" for name, term in OWN_TERMS.items() if term.link},
    **{role_term(role): f"relators:{code}" for role, code in ROLES.items()},
}
"""The predicate of each JSON-LD key whose values are addresses."""
VALUES = {
    **_named(_STANDARD_VALUES),
    **{name: f"netart:{name}" for name, term in OWN_TERMS.items() if not term.link},
}
"""The predicate of every other key."""


def prefixes(links: Links) -> dict[str, str]:
    return {**_PREFIXES, "netart": links.to("vocabulary") + "#"}
