"""What a work asks of any machine, as ingest traced it."""

from pydantic import BaseModel, ConfigDict

from gateway.catalog.capabilities import Way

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


class Demand(_Frozen):
    """Met if any one of its alternatives works, as with the sources of a video element."""

    alternatives: tuple[Use, ...]
    relevance: int
    why: str


class Gap(_Frozen):
    """Something that the work refers to, and that the archive does not hold whole."""

    url: str
    relevance: int
    linked: bool = False
    """A link leads to it; it is not part of a page."""
    damaged: bool = False


class FormatCount(_Frozen):
    puid: str
    name: str
    files: int


class Profile(_Frozen):
    formats: tuple[FormatCount, ...] = ()
    demands: tuple[Demand, ...] = ()
    gaps: tuple[Gap, ...] = ()
    completeness: float = 1.0
    entry_dead: bool = False
