"""What every container is read into."""

from dataclasses import dataclass, field
from typing import Protocol

from gateway.catalogue.urls import MAX_URL_LENGTH
from gateway.ingest.limits import MAX_LISTED_PAGES

Headers = tuple[tuple[str, str], ...]


class Readable(Protocol):
    def read(self, size: int, /) -> bytes: ...

    def readline(self, size: int, /) -> bytes: ...


def header(headers: Headers, name: str) -> str:
    return next((value for key, value in headers if key.lower() == name), "")


@dataclass(frozen=True)
class Capture:
    url: str
    timestamp: str
    status: int = 200
    headers: Headers = ()
    body: Readable | None = None
    """As it was sent: perhaps chunked and compressed. None for a revisit."""
    from_tree: bool = False
    truncated: bool = False
    record_id: str = ""
    concurrent_to: str = ""
    payload_digest: str = ""
    refers_to_id: str = ""
    refers_to_url: str = ""
    refers_to_timestamp: str = ""
    segment: int = 0
    """Its number, from 1, if the record was split."""
    segment_of: str = ""
    last_segment: bool = False


@dataclass(frozen=True)
class Submission:
    """A request other than GET. The response to it may come before or after."""

    url: str
    method: str
    body_sha256: str
    record_id: str
    concurrent_to: str
    body_fields: str = ""


@dataclass
class Notes:
    """What reading turns up besides captures."""

    pages: list[str] = field(default_factory=list)
    """Addresses that the archive itself lists as its pages, the main one first."""
    warnings: list[str] = field(default_factory=list)
    withheld: dict[str, None] = field(default_factory=dict)
    """Addresses of which access rules closed a capture."""
    dropped: dict[str, tuple[int, str]] = field(default_factory=dict)
    """For each reason to leave records out: how many, and the first one's address."""

    def drop(self, reason: str, url: str) -> None:
        """`reason` completes "records, which"."""
        count, first = self.dropped.get(reason, (0, url[:200]))
        self.dropped[reason] = count + 1, first

    def list_pages(self, urls: list[str]) -> None:
        self.pages += [url[:MAX_URL_LENGTH] for url in urls[: MAX_LISTED_PAGES - len(self.pages)]]

    def warn(self, text: str) -> None:
        if len(self.warnings) < 100:
            self.warnings.append(text)
