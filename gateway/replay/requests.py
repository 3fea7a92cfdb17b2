"""A request to a work's replay host."""

from collections.abc import Mapping
from dataclasses import dataclass
from enum import Enum, auto


class Purpose(Enum):
    PAGE = auto()
    PART = auto()
    """A script or style sheet that the browser will apply."""
    DATA = auto()
    """Anything else, which gets the bytes as they were captured."""


_DESTINATIONS = {
    **dict.fromkeys(("document", "iframe", "frame", "object", "embed"), Purpose.PAGE),
    **dict.fromkeys(("script", "style", "worker", "sharedworker", "audioworklet"), Purpose.PART),
}


@dataclass(frozen=True)
class ReplayRequest:
    slug: str
    origin: str
    method: str
    target: str
    """The path and query, as the browser sent them."""
    headers: Mapping[str, str]
    """Names are in lower case."""
    body: bytes = b""
    player: str | None = None
    """That of a restored variant's host."""

    @property
    def is_ajax(self) -> bool:
        """The one header that pywb's rewriting depends on."""
        said = self.headers.get("x-requested-with") or self.headers.get("x-pywb-requested-with")
        return bool(said and said.lower() == "xmlhttprequest")

    @property
    def purpose(self) -> Purpose:
        """Browsers name it only to secure hosts; elsewhere the types that they accept tell."""
        if (said := self.headers.get("sec-fetch-dest")) is not None:
            return _DESTINATIONS.get(said, Purpose.DATA)
        accepted = self.headers.get("accept", "")
        if accepted.startswith("text/html,application/xhtml"):
            return Purpose.PAGE
        return Purpose.PART if "referer" in self.headers and not self.is_ajax else Purpose.DATA

    @property
    def referring_path(self) -> str:
        referrer = self.headers.get("referer", "")
        return referrer[len(self.origin) :] if referrer.startswith(f"{self.origin}/") else ""
