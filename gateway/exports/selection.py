"""What an export may hold. Writers read the catalogue through here, and so through `access`."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from datetime import datetime
from functools import cached_property
from typing import NamedTuple

from sqlalchemy import select
from sqlalchemy.orm import Session, selectinload, undefer

from gateway.catalogue import access, lookup
from gateway.catalogue.audit import Audit
from gateway.catalogue.derivatives import Derivation
from gateway.catalogue.events import EventType
from gateway.catalogue.profile import Profile
from gateway.catalogue.records import AgentRecord, CollectionRecord, Kind, WorkRecord
from gateway.catalogue.resources import Resource
from gateway.catalogue.rights import Right
from gateway.catalogue.works import get_work, load_resources
from gateway.links import Links
from gateway.store.record_tables import EventRow, LinkRow
from gateway.store.tables import ArtifactRow, VariantRow, WorkRow
from gateway.views.values import Json
from gateway.views.variants import ranked_variants, variant_view

_WHOLE = (
    undefer(WorkRow.profile),
    selectinload(WorkRow.artifacts),
    selectinload(WorkRow.purposes),
    selectinload(WorkRow.variants).selectinload(VariantRow.rehearsal),
)


class Named(NamedTuple):
    label: str
    url: str


class Credited(NamedTuple):
    agent: AgentRecord
    role: str
    url: str


class Relation(NamedTuple):
    type: str
    """One of `terms.RELATED_TYPES`, or `part of`."""
    label: str
    url: str


class Happening(NamedTuple):
    """An event, without who caused it. Only the making of a derivative has its detail."""

    type: str
    at: datetime
    succeeded: bool
    made: Derivation | None = None


def best_way_in(variants: list[Json]) -> Json | None:
    """It gives the work its light. An estimate of how a copy might fare is no way in."""
    return next((each for each in variants if each["available"] and not each["purpose"]), None)


@dataclass(frozen=True)
class Dossier:
    """All that an export may say of one work."""

    record: WorkRecord
    url: str
    repository: Named
    credits: list[Credited]
    relations: list[Relation]
    variants: list[Json]
    """As the chooser shows them, best first, and with `scored_at`."""
    profile: Profile
    audit: Audit
    artifacts: list[ArtifactRow]
    has_copy: bool
    events: list[Happening]

    @property
    def best(self) -> Json | None:
        return best_way_in(self.variants)


class Selection:
    """The named works, or with None all. With `staff`, restricted records are among them."""

    def __init__(
        self,
        db: Session,
        links: Links,
        site_name: str,
        named: Sequence[str] | None,
        *,
        staff: bool = False,
    ) -> None:
        self._db, self.links, self.staff = db, links, staff
        self.site = Named(site_name, links.to(""))
        self.whole = named is None
        if named is None:
            wanted = sorted(db.scalars(select(WorkRow.slug).where(WorkRow.status != "deleted")))
        else:
            wanted = list(dict.fromkeys(get_work(db, slug).slug for slug in named))
        self.single = not self.whole and len(wanted) == 1
        self.slugs = self._shown(Kind.WORK, wanted)
        self.left_out = len(wanted) - len(self.slugs)
        self._agents: dict[str, AgentRecord] = {}
        self._collections: dict[str, CollectionRecord] = {}

    def _shown(self, kind: Kind, slugs: list[str]) -> list[str]:
        shown = set(slugs) if self.staff else access.shown_slugs(self._db, kind, set(slugs))
        return [slug for slug in slugs if slug in shown]

    def every(self, kind: Kind) -> list[str]:
        return self._shown(kind, sorted(self._db.scalars(select(lookup.TABLES[kind].slug))))

    def url(self, kind: str, slug: str) -> str:
        return self.links.to(f"{kind}s", slug)

    def agent(self, slug: str) -> AgentRecord:
        if slug not in self._agents:
            record = self._unrestricted(Kind.AGENT, slug) or access.public_agent(self._db, slug)
            assert isinstance(record, AgentRecord)
            self._agents[slug] = record
        return self._agents[slug]

    def collection(self, slug: str) -> CollectionRecord:
        if slug not in self._collections:
            record = self._unrestricted(Kind.COLLECTION, slug)
            record = record or access.public_collection(self._db, slug)
            assert isinstance(record, CollectionRecord)
            self._collections[slug] = record
        return self._collections[slug]

    def _unrestricted(self, kind: Kind, slug: str) -> object:
        return self.staff and lookup.record_of(lookup.get_row(self._db, kind, slug)).public()

    def links_to(self, kind: Kind, slug: str) -> list[LinkRow]:
        return (lookup.links_to if self.staff else access.public_links_to)(self._db, kind, slug)

    def files(self, dossier: Dossier) -> list[Resource]:
        """A file that nothing in the work leads to may never have been meant for visitors."""
        if not dossier.artifacts:
            return []
        used = {use.url for use in dossier.profile.uses}
        held = load_resources(self._db, get_work(self._db, dossier.record.slug))
        return [file for file in held if file.ok and (self.staff or file.url in used)]

    def dossiers(self) -> Iterator[Dossier]:
        for slugs in lookup.batches(self.slugs):
            query = select(WorkRow).where(WorkRow.slug.in_(slugs)).options(*_WHOLE)
            works = {work.slug: work for work in self._db.scalars(query)}
            events = self._events(slugs)
            yield from (self._dossier(works[slug], events[slug]) for slug in slugs)

    def _events(self, slugs: list[str]) -> dict[str, list[Happening]]:
        query = select(
            EventRow.slug, EventRow.type, EventRow.at, EventRow.succeeded, EventRow.detail
        )
        query = query.where(EventRow.kind == Kind.WORK, EventRow.slug.in_(slugs))
        if not self.staff:
            query = query.where(EventRow.type != EventType.POLICY)  # it would betray an embargo
        events = defaultdict(list)
        rows = self._db.execute(query.order_by(EventRow.at, EventRow.id))
        for slug, kind, at, succeeded, detail in rows:
            events[slug].append(Happening(kind, at, succeeded, Derivation.of_event(kind, detail)))
        return events

    def _dossier(self, work: WorkRow, events: list[Happening]) -> Dossier:
        record = self._staff_record(work) if self.staff else access.public_record(self._db, work)
        keeper = self.site
        if slug := record.repository:
            keeper = Named(self.agent(slug).name, self.url(Kind.AGENT, slug))
        return Dossier(
            record,
            self.url(Kind.WORK, work.slug),
            keeper,
            [
                Credited(self.agent(each.agent), each.role, self.url(Kind.AGENT, each.agent))
                for each in record.credits
            ],
            list(self._relations(record)),
            [
                variant_view(variant, self.links) | {"scored_at": variant.scored_at}
                for variant in ranked_variants(work)
            ],
            Profile.model_validate(work.profile or {}),
            Audit.model_validate(work.audit or {}),
            [row for row in work.artifacts if not row.withdrawn],
            bool(work.entry_url),
            events,
        )

    def _staff_record(self, work: WorkRow) -> WorkRecord:
        """A restricted work does not leave without its restrictions. Their notes stay behind."""
        whole = lookup.work_record(work)
        terms = tuple(
            Right(**held.right.model_dump(exclude={"note", "agent"}))
            for held in access.rights_over(whole, self._all_collections)
        )
        return whole.public().model_copy(update={"rights": terms})

    @cached_property
    def _all_collections(self) -> dict[str, CollectionRecord]:
        return access.all_collections(self._db)

    def _relations(self, record: WorkRecord) -> Iterator[Relation]:
        for slug in record.collections:
            yield Relation("part of", self.collection(slug).title, self.url(Kind.COLLECTION, slug))
        titles = lookup.labels_of(self._db, Kind.WORK, record.derived_from)
        for slug in record.derived_from:
            yield Relation("derived from", titles[slug], self.url(Kind.WORK, slug))
        for each in record.related:
            yield Relation(each.type, each.description or each.url, each.url)
