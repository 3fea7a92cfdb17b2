"""Every address that the gateway gives out is made here."""

import hashlib
from dataclasses import dataclass
from urllib.parse import quote, urlsplit

from sqlalchemy.orm import Session

from gateway.settings import Settings
from gateway.store.database import read_state

DEFAULT_PORT = 8000
FRAME_PATH = "/_frame/"
SITE_PATH = "/_site/"
"""Under it lie a work's other hosts, as SCHEME/HOST/PATH."""
ADDRESS_STATE = "address"
_MAX_LABEL = 63


def collection_name(slug: str, player: str | None) -> str:
    """The pywb collection. Its prefix tells the page template which player to add."""
    return f"{player or 'work'}-{slug}"


def replay_path(slug: str, player: str | None, timestamp: str, url: str) -> str:
    return f"/{collection_name(slug, player)}/{timestamp}/{url}"


def host_label(slug: str, player: str | None) -> str:
    """A restored variant has a host of its own, so that every path of the work stays in it."""
    label = f"{player}--{slug}" if player else slug
    if len(label) <= _MAX_LABEL:
        return label
    return label[: _MAX_LABEL - 8] + hashlib.sha256(slug.encode()).hexdigest()[:8]


def own_path(url: str, entry_url: str) -> str:
    """Where a work's host serves the clean address `url`. The entry's site keeps its paths."""
    scheme, _, host, path = url.split("/", 3)
    if host == entry_url.split("/", 3)[2]:
        return f"/{path}"
    return f"{SITE_PATH}{scheme[:-1]}/{host}/{path}"


@dataclass(frozen=True)
class Links:
    base: str
    """The gateway's address, with its path prefix and no final slash."""
    replay_domain: str

    @property
    def origin(self) -> str:
        parts = urlsplit(self.base)
        return f"{parts.scheme}://{parts.netloc}"

    @property
    def secure(self) -> bool:
        return self.base.startswith("https:")

    def to(self, *segments: object) -> str:
        return f"{self.base}/" + "/".join(quote(str(segment), safe="") for segment in segments)

    def static(self, path: str) -> str:
        return f"{self.base}/static/{path}"

    def frame(self, slug: str, variant_id: str, player: str | None = None) -> str:
        return f"{self.replay_origin(slug, player)}{FRAME_PATH}{variant_id}"

    def replay(
        self, slug: str, player: str | None, captured: str, url: str, entry_url: str | None = None
    ) -> str:
        """The unframed page of an archived variant. `entry_url` is the work's, if not `url`."""
        return self.replay_origin(slug, player) + own_path(url, entry_url or url)

    def replay_origin(self, slug: str, player: str | None = None) -> str:
        parts = urlsplit(self.base)
        port = f":{parts.port}" if parts.port else ""
        return f"{parts.scheme}://{host_label(slug, player)}.{self.replay_domain}{port}"


def stored_links(db: Session, settings: Settings) -> Links:
    """For commands: the configured address, or else the one that the server last had."""
    base = settings.public_url or read_state(db, ADDRESS_STATE)
    return Links(base or f"http://127.0.0.1:{DEFAULT_PORT}", settings.replay_domain)
