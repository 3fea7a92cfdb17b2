"""What a work asks of any machine, as ingest traced it."""

from enum import StrEnum
from typing import Literal

from pydantic import BaseModel, ConfigDict

from gateway.catalogue.capabilities import Way

UNKNOWN_FORMAT = "UNKNOWN"


class _Frozen(BaseModel):
    model_config = ConfigDict(frozen=True)


class Use(_Frozen):
    """One file brought in one way, or one behaviour."""

    need: str
    way: Way | None = None
    """None for a behaviour, and for a file whose use could not be traced."""
    codecs: tuple[str, ...] = ()
    sha256: str = ""
    url: str = ""
    media_type: str = ""
    size: int = 0


class Demand(_Frozen):
    """Met if any one of its alternatives works, as with the sources of a video element."""

    alternatives: tuple[Use, ...]
    relevance: int
    why: str


class Part(StrEnum):
    """The three kinds of resource whose completeness is audited."""

    INTERNAL = "internal_resources"
    MEDIA = "external_media"
    FEEDS = "data_feeds"


class Gap(_Frozen):
    """Something that the work refers to, and that the archive does not hold whole."""

    url: str
    relevance: int
    linked: bool = False
    """A link leads to it; it is not part of a page."""
    damaged: bool = False
    part: Part = Part.INTERNAL
    on_server: bool = False
    """It is a program that ran on a server, which no capture can hold."""


class FormatCount(_Frozen):
    puid: str
    name: str
    files: int


class Profile(_Frozen):
    formats: tuple[FormatCount, ...] = ()
    demands: tuple[Demand, ...] = ()
    gaps: tuple[Gap, ...] = ()
    losses: dict[Part, float] = {}
    """The share of the work, weighted by use, that is missing from each part."""
    parts: frozenset[Part] = frozenset()
    """The parts that the work has at all."""
    link_risk: str = "low"
    entry_dead: bool = False
    estimate: Literal["report", "tags"] | None = None
    """What it rests on, where the archive holds no artifact."""
    knows_tables: bool = False
    """False if it was traced before tables and colours were needs."""

    @property
    def completeness(self) -> float:
        return 1 - sum(self.losses.values())

    @property
    def uses(self) -> list[Use]:
        return [use for demand in self.demands for use in demand.alternatives]
