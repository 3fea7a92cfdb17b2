"""What a specimen is."""

import hashlib
import inspect
from collections.abc import Callable
from dataclasses import dataclass, field
from enum import StrEnum
from functools import cached_property, partial

from gateway.catalogue.capabilities import Way
from gateway.perception.signals import Signal
from gateway.probing.specimens.source_digests import source_digest


class Kind(StrEnum):
    IMAGE = "image"
    AUDIO = "audio"
    VIDEO = "video"
    DOCUMENT = "document"
    FONT = "font"
    PLUGIN = "plugin"
    BEHAVIOUR = "behaviour"


class Proof(StrEnum):
    """What the judge must see or hear."""

    STRIPES = "stripes"
    BARS = "bars"
    TONE = "tone"
    BOTH_PATTERNS = "both-patterns"
    MOVING_STRIPES = "moving-stripes"
    BLINKING_BARS = "blinking-bars"
    SIDE_BY_SIDE = "side-by-side"
    TINT = "tint"


IMAGE_WAYS = (Way.IMG, Way.EMBED, Way.OBJECT, Way.LINK)
AUDIO_WAYS = (Way.AUDIO, Way.EMBED, Way.OBJECT, Way.BGSOUND, Way.LINK)
VIDEO_WAYS = (Way.VIDEO, Way.EMBED, Way.OBJECT, Way.LINK)
PLUGIN_WAYS = (Way.EMBED, Way.OBJECT, Way.LINK)

Maker = Callable[[Signal], bytes]


@dataclass(frozen=True)
class Specimen:
    id: str
    need: str
    """A PUID, or the value of a `Behaviour`."""
    label: str
    kind: Kind
    media_type: str
    extension: str
    ways: tuple[Way, ...]
    """Empty for a behaviour."""
    maker: Maker = field(compare=False, repr=False)
    proof: Proof = Proof.STRIPES
    codec: str | None = None
    roomy: bool = False
    """Needs more than a thumbnail's space, as a viewer with a toolbar does."""
    fixed_signal: Signal | None = None
    """Set for a sample file from staff, which shows the same thing every time."""

    def render(self, signal: Signal) -> bytes:
        """The file, showing or playing `signal`. It may block, so keep it off the event loop."""
        return self.maker(signal)

    @cached_property
    def version(self) -> str:
        """Changes with the specimen's fields, and with the code or file that it is made from."""
        return hashlib.sha256(f"{self!r} {_describe(self.maker)}".encode()).hexdigest()[:12]


def _describe(maker: object) -> str:
    if isinstance(maker, partial):
        return f"{_describe(maker.func)} {maker.args!r} {maker.keywords!r}"
    name = maker.__qualname__ if inspect.isfunction(maker) else repr(maker)
    return f"{name} {source_digest(maker.__module__)}"
