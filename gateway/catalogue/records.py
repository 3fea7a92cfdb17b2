"""What the catalogue says of works, agents and collections. Records name each other by slug."""

from collections.abc import Iterator
from enum import StrEnum
from typing import Annotated, ClassVar, NamedTuple, Self

from pydantic import Field, model_validator

from gateway.catalogue import terms
from gateway.catalogue.rights import Right
from gateway.catalogue.terms import Address, Line, MaybeSlug, Name, Part, Prose, Slug, When, one_of

AGENT_KINDS = ("person", "collective", "institution")
COLLECTION_KINDS = ("assembled", "provenance", "provenance part")
IDENTIFIED = "identified"
MEMBER = "in collection"
DERIVED = "derived from"
FORMER_SLUG = "former slug"
"""The scheme of an identifier whose address redirects to the work."""


class Kind(StrEnum):
    WORK = "work"
    AGENT = "agent"
    COLLECTION = "collection"


class Status(StrEnum):
    PUBLISHED = "published"
    DRAFT = "draft"
    DELETED = "deleted"


class Link(NamedTuple):
    relation: str
    kind: str
    """A `Kind`, or an identifier's scheme."""
    target: str


class Title(Part):
    value: Name
    type: Annotated[Line, one_of(terms.TITLE_TYPES)] = "alternative"
    language: Line = ""


class TypedDate(Part):
    value: Annotated[When, Field(min_length=1)]
    type: Annotated[Line, one_of(terms.DATE_TYPES)] = "other"


class Note(Part):
    value: Annotated[Prose, Field(min_length=1)]
    type: Annotated[Line, one_of(terms.NOTE_TYPES)] = "general note"
    label: Line = ""
    internal: bool = False


class Credit(Part):
    agent: Slug
    role: Annotated[Line, one_of(terms.ROLES)] = terms.ARTIST
    on_behalf_of: MaybeSlug = ""


class Subject(Part):
    value: Name
    type: Annotated[Line, one_of(terms.SUBJECT_TYPES)] = "topic"
    url: Address = ""
    """Its entry in an authority list."""


class Related(Part):
    url: Annotated[Address, Field(min_length=1)]
    type: Annotated[Line, one_of(terms.RELATED_TYPES)] = "related"
    description: Line = ""


class Identifier(Part):
    value: Name
    scheme: Name = "legacy"
    """`wikibase` for a Q-id."""

    @property
    def link(self) -> Link:
        return Link(IDENTIFIED, self.scheme.lower(), self.value)


class Account(Part):
    site: Name
    name: Line = ""
    url: Address = ""


class Component(Part):
    """Components stand in the order of the list."""

    label: Name
    part_of: Line = ""
    """The label of an earlier component."""
    type: Annotated[Line, one_of(("", *terms.RESOURCE_TYPES))] = ""
    date: When = ""
    description: Prose = ""


class FileUse(Part):
    artifact: Name
    """The name of one of the work's artifacts."""
    use: Annotated[Line, one_of(terms.FILE_USES)] = "data-source"
    component: Line = ""


class VariantRecord(Part):
    """The history of one instantiation: the artist's own site, a clone, a web archive."""

    label: Name
    offered_as: Line = ""
    """The id of the variant in the chooser that this describes, if any."""
    access_url: Address = ""
    derived_from: Line = ""
    """The label of another variant."""
    generated_by: Line = ""
    associated_with: MaybeSlug = ""
    collaborator: MaybeSlug = ""
    on_behalf_of: MaybeSlug = ""
    inception: When = ""
    start: When = ""
    end: When = ""


class _Record(Part):
    KIND: ClassVar[Kind]
    slug: Slug
    description: Prose = ""
    notes: tuple[Note, ...] = ()
    identifiers: tuple[Identifier, ...] = ()
    matches: tuple[Address, ...] = ()
    """The same thing elsewhere, such as its Wikidata entity."""

    def links(self) -> Iterator[Link]:
        yield from (identifier.link for identifier in self.identifiers)

    def public(self) -> Self:
        """Without what is for staff alone."""
        return self.model_copy(update={"notes": tuple(n for n in self.notes if not n.internal)})


class _Described(_Record):
    title: Name
    date: When = ""
    titles: tuple[Title, ...] = ()
    dates: tuple[TypedDate, ...] = ()
    languages: tuple[Name, ...] = ()
    credits: tuple[Credit, ...] = ()
    subjects: tuple[Subject, ...] = ()
    related: tuple[Related, ...] = ()
    rights: tuple[Right, ...] = ()

    @property
    def label(self) -> str:
        return self.title

    def links(self) -> Iterator[Link]:
        yield from super().links()
        for credit in self.credits:
            yield Link(credit.role, Kind.AGENT, credit.agent)
            yield Link("on behalf of", Kind.AGENT, credit.on_behalf_of)
        yield from (Link("named in rights", Kind.AGENT, right.agent) for right in self.rights)

    def public(self) -> Self:
        """Visitors learn the licence and the copyright, and nothing of embargoes or statutes."""
        terms_of_use = tuple(
            Right(**right.model_dump(include={"basis", "name", "url", "status", "jurisdiction"}))
            for right in self.rights
            if right.basis in ("license", "copyright") and (right.name or right.url or right.status)
        )
        return super().public().model_copy(update={"rights": tuple(dict.fromkeys(terms_of_use))})


class WorkRecord(_Described):
    KIND = Kind.WORK
    live_url: Address = ""
    type: Annotated[Line, one_of(terms.RESOURCE_TYPES)] = "multimedia"
    repository: MaybeSlug = ""
    """The institution that keeps it; by default, this gateway's own."""
    image: Address = ""
    generated_by: Line = ""
    derived_from: tuple[Slug, ...] = ()
    collections: tuple[Slug, ...] = ()
    tags: tuple[Name, ...] = ()
    variants: tuple[VariantRecord, ...] = ()
    components: tuple[Component, ...] = ()
    files: tuple[FileUse, ...] = ()
    status: Status = Status.PUBLISHED
    """Visitors see only what is published, and then only as its rights allow."""

    def public(self) -> Self:
        current = tuple(each for each in self.identifiers if each.scheme != FORMER_SLUG)
        return super().public().model_copy(update={"identifiers": current})

    @model_validator(mode="after")
    def _parts_exist(self) -> Self:
        labels = [""]
        for component in self.components:
            if component.label in labels or component.part_of not in labels:
                raise ValueError(
                    f"the component {component.label!r} needs a label of its own, and can only "
                    "be part of one that stands above it"
                )
            labels.append(component.label)
        for file in self.files:
            if file.component not in labels:
                raise ValueError(f"there is no component {file.component!r}; add it first")
        variants = [variant.label for variant in self.variants]
        for variant in self.variants:
            if variants.count(variant.label) > 1:
                raise ValueError(f"two variants are called {variant.label!r}; rename one")
            if variant.derived_from not in {"", *variants} - {variant.label}:
                raise ValueError(f"there is no other variant called {variant.derived_from!r}")
        return self

    def links(self) -> Iterator[Link]:
        yield from super().links()
        yield Link("repository", Kind.AGENT, self.repository)
        yield from (Link(DERIVED, Kind.WORK, slug) for slug in self.derived_from)
        yield from (Link(MEMBER, Kind.COLLECTION, slug) for slug in self.collections)
        for variant in self.variants:
            yield Link("associated with", Kind.AGENT, variant.associated_with)
            yield Link("collaborator", Kind.AGENT, variant.collaborator)
            yield Link("on behalf of", Kind.AGENT, variant.on_behalf_of)


class CollectionRecord(_Described):
    KIND = Kind.COLLECTION
    type: Annotated[Line, one_of(COLLECTION_KINDS)] = "assembled"
    parent: MaybeSlug = ""
    peers: tuple[Slug, ...] = ()

    def links(self) -> Iterator[Link]:
        yield from super().links()
        yield Link(MEMBER, Kind.COLLECTION, self.parent)
        yield from (Link("peer", Kind.COLLECTION, slug) for slug in self.peers)


class AgentRecord(_Record):
    KIND = Kind.AGENT
    name: Name
    type: Annotated[Line, one_of(AGENT_KINDS)] = "person"
    date: When = ""
    """Of birth, or of founding."""
    website: Address = ""
    accounts: tuple[Account, ...] = ()
    member_of: tuple[Slug, ...] = ()
    founder_of: tuple[Slug, ...] = ()

    @property
    def label(self) -> str:
        return self.name

    def links(self) -> Iterator[Link]:
        yield from super().links()
        yield from (Link("member of", Kind.AGENT, slug) for slug in self.member_of)
        yield from (Link("founder of", Kind.AGENT, slug) for slug in self.founder_of)


Record = WorkRecord | AgentRecord | CollectionRecord
MODELS: dict[Kind, type[Record]] = {
    Kind.WORK: WorkRecord,
    Kind.AGENT: AgentRecord,
    Kind.COLLECTION: CollectionRecord,
}
