"""What the catalogue document holds, and the checks that one from elsewhere must pass."""

import json
from datetime import UTC, datetime
from typing import Annotated, Any, Literal, Self

from pydantic import (
    AfterValidator,
    BaseModel,
    ConfigDict,
    Field,
    ValidationError,
    field_serializer,
    field_validator,
    model_validator,
)

from gateway.catalogue.audit import Audit, LinkRisk
from gateway.catalogue.curation import Curation, LiveCheck
from gateway.catalogue.lookup import WORK_COLUMNS
from gateway.catalogue.machine_spec import MachineSpec
from gateway.catalogue.profile import Profile
from gateway.catalogue.records import AgentRecord, CollectionRecord, WorkRecord
from gateway.catalogue.urls import clean_url
from gateway.ingest import masters
from gateway.ingest.addresses import MIRROR
from gateway.scoring.facts import ESSENTIAL
from gateway.support.errors import InputError, describe_invalid

KEY = "netart_gateway_catalogue"
VERSION = 1
_PROBLEMS_SHOWN = 1000


def _in_utc(moment: datetime) -> datetime:
    if not 1900 < moment.year < 9000:
        raise ValueError("is not a time that a gateway could have recorded")
    return moment.astimezone(UTC).replace(tzinfo=None) if moment.tzinfo else moment


def _is_address(url: str) -> str:
    if url and not clean_url(url):
        raise ValueError("must be a whole http or https address")
    return url


def _is_place(url: str) -> str:
    return url if url == MIRROR else _is_address(url)


def _is_sound(profile: Profile) -> Profile:
    rated = [each.relevance for each in profile.demands] + [gap.relevance for gap in profile.gaps]
    if not all(0 <= relevance <= ESSENTIAL for relevance in rated):
        raise ValueError(f"a relevance runs from 0 to {ESSENTIAL}")
    if not all(0 <= round(share, 6) <= 1 for share in profile.losses.values()):
        raise ValueError("a loss runs from 0 to 1")
    if profile.link_risk not in set(LinkRisk):
        raise ValueError(f"the link risk is one of: {', '.join(LinkRisk)}")
    if not all(demand.alternatives for demand in profile.demands):
        raise ValueError("each demand needs an alternative")
    needs = [*(use.need for use in profile.uses), *(each.puid for each in profile.formats)]
    if not all(need.isprintable() and 0 < len(need) <= 200 for need in needs):
        raise ValueError("a need is a PUID or a behaviour")
    return profile


Text = Annotated[str, Field(max_length=1_000_000, pattern=r"^[^\x00]*$")]
Url = Annotated[Text, AfterValidator(_is_address)]
Sha256 = Annotated[str, Field(pattern=r"^[0-9a-f]{64}$")]
Moment = Annotated[datetime, AfterValidator(_in_utc)]
Composition = Annotated[Profile, AfterValidator(_is_sound)]


class _Entry(BaseModel):
    model_config = ConfigDict(frozen=True, extra="forbid")


class _Composed(_Entry):
    composition: Composition = Profile()

    @field_serializer("composition")
    def _in_order(self, profile: Profile) -> dict[str, Any]:
        data = profile.model_dump(mode="json", exclude_defaults=True)
        return data | ({"parts": sorted(data["parts"])} if "parts" in data else {})


class Event(_Entry):
    at: Moment
    type: Text
    who: Text
    detail: Text = ""
    succeeded: bool = True


class CuratorsChange(_Entry):
    at: Moment
    who: Text
    why: Text
    what: tuple[Text, ...]


class Artifact(_Entry):
    name: Text
    kind: masters.Kind
    sha256: Sha256
    size: int = Field(ge=0, lt=1 << 63)
    added_at: Moment
    address: Annotated[Text, AfterValidator(_is_place)] = ""
    patch_source: Text = ""
    withdrawn: bool = False


class Correction(_Entry):
    puid: Annotated[str, Field(pattern=r"^(x-)?fmt/[0-9]{1,9}$")]
    name: Text
    basis: Text


class Purpose(_Composed):
    key: Annotated[str, Field(pattern=r"^[a-z0-9-]{1,40}$")]
    label: Text
    entry_url: Annotated[Url, Field(min_length=1)]


class CuratedVariant(_Entry):
    mode: Literal["archived", "live", "emulated"]
    machine: Text
    purpose: Text = ""
    curation: Curation


class _Columns(BaseModel):
    """Ingest keeps these as they were typed, so they are not held to a record's rules."""

    title: Annotated[Text, Field(min_length=1)]
    date: Text = ""
    description: Text = ""
    live_url: Url = ""


def checked_work(data: Any) -> WorkRecord:
    if not isinstance(data, dict):
        raise ValueError("must be an object")
    rest = {name: value for name, value in data.items() if name not in WORK_COLUMNS}
    record = WorkRecord.model_validate({**rest, "slug": data.get("slug"), "title": "-"})
    return record.model_copy(update=dict(_Columns.model_validate(data)))


class WorkEntry(_Composed):
    record: WorkRecord
    added_at: Moment
    entry: Text | None = None
    site: Url = ""
    artifacts: tuple[Artifact, ...] = ()
    audit: Audit = Audit()
    corrections: dict[Sha256, Correction] = {}
    purposes: tuple[Purpose, ...] = ()
    variants: tuple[CuratedVariant, ...] = ()
    live_check: LiveCheck | None = None
    curation_history: tuple[CuratorsChange, ...] = ()
    events: tuple[Event, ...] = ()

    @field_validator("record", mode="before")
    @classmethod
    def _as_stored(cls, value: Any) -> WorkRecord:
        return value if isinstance(value, WorkRecord) else checked_work(value)

    @field_validator("live_check")
    @classmethod
    def _checked_in_utc(cls, check: LiveCheck | None) -> LiveCheck | None:
        times = {name: _in_utc(at) for name, at in check or () if isinstance(at, datetime)}
        return check and check.model_copy(update=times)


class AgentEntry(_Entry):
    record: AgentRecord
    events: tuple[Event, ...] = ()


class CollectionEntry(_Entry):
    record: CollectionRecord
    events: tuple[Event, ...] = ()


class DeletedEntry(_Entry):
    """The history that outlives a record."""

    kind: Literal["work", "agent", "collection"]
    slug: Annotated[Text, Field(max_length=63)]
    events: tuple[Event, ...]


class MachineEntry(_Entry):
    definition: MachineSpec
    retired: bool = False


class Document(_Entry):
    netart_gateway_catalogue: int
    notice: Text = ""
    machines: tuple[MachineEntry, ...] = ()
    agents: tuple[AgentEntry, ...] = ()
    collections: tuple[CollectionEntry, ...] = ()
    works: tuple[WorkEntry, ...] = ()
    deleted: tuple[DeletedEntry, ...] = ()

    @property
    def entries(self) -> list[AgentEntry | CollectionEntry | WorkEntry]:
        return [*self.agents, *self.collections, *self.works]

    @model_validator(mode="after")
    def _each_is_there_once(self) -> Self:
        seen = set()
        names = [f"{entry.record.KIND} {entry.record.slug}" for entry in self.entries]
        for name in (*names, *(f"machine {each.definition.id}" for each in self.machines)):
            if name in seen:
                raise ValueError(f"the {name} is there twice; keep one")
            seen.add(name)
        return self


def read_document(data: dict[str, Any]) -> Document:
    if data.get(KEY) != VERSION:
        raise InputError(
            f"The catalogue is of version {str(data.get(KEY))[:20]}, and this gateway reads "
            f"version {VERSION}. Upgrade the gateway."
        )
    try:
        json.dumps(data, ensure_ascii=False, allow_nan=False).encode()
    except (ValueError, RecursionError) as error:
        raise InputError(
            "The catalogue holds broken text, a number that is not finite, or nesting too deep. "
            "Export it again."
        ) from error
    try:
        return Document.model_validate(data)
    except ValidationError as error:
        problems = str(describe_invalid("The catalogue", error))[:_PROBLEMS_SHOWN]
        raise InputError(f"{problems}. Nothing was imported.") from error
