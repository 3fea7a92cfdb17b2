"""What the stoplight rule takes and gives."""

from dataclasses import dataclass
from enum import StrEnum

DEFAULT_RELEVANCE = 3
MATTERS = 2
ESSENTIAL = 5


class Light(StrEnum):
    """From the best to the worst. The chooser puts `NONE` last, lest it hide a known verdict."""

    GREEN = "green"
    YELLOW = "yellow"
    NONE = "none"
    RED = "red"

    @property
    def rank(self) -> int:
        return list(Light).index(self)


class Evidence(StrEnum):
    """What a light rests on."""

    CURATED = "curated"
    WATCHED = "watched"
    PREDICTED = "predicted"


class Policy(StrEnum):
    """What to do with a need whose support is unknown."""

    IGNORE = "ignore"
    UNSUPPORTED = "unsupported"
    SUPPORTED = "supported"


class Basis(StrEnum):
    """How support is known, from the firmest to the weakest."""

    CURATOR = "curator"
    REHEARSED = "rehearsed"
    OBSERVED = "observed"
    INFERRED = "inferred"
    SUBSTITUTE = "substitute"
    STALE = "stale"
    CLAIMED = "claimed"
    UNTESTED = "untested"


@dataclass(frozen=True)
class Need:
    """One distinct format or behaviour of a variant."""

    key: str
    label: str
    supported: bool | None
    relevance: int = DEFAULT_RELEVANCE
    basis: Basis = Basis.OBSERVED
    why: str = ""
    """Why it has this relevance."""
    partly: bool = False
    """Other files of the same format do work."""
    player: str = ""


class Gravity(StrEnum):
    NO_EVIDENCE = "no evidence"
    FATAL = "fatal"
    CAVEAT = "caveat"
    NOTE = "note"  # worth saying, and changes no light


@dataclass(frozen=True)
class Finding:
    """Something known about a variant besides its needs, in words for a visitor."""

    gravity: Gravity
    text: str
    detail: str = ""
    """The files and messages behind it."""


@dataclass(frozen=True)
class Assessment:
    light: Light
    baseline: float
    readiness: float
    score: float
    reasons: tuple[str, ...]
    details: tuple[str, ...] = ()
