"""Every address that the gateway gives out is made here."""

from dataclasses import dataclass
from urllib.parse import quote, urlsplit

from sqlalchemy.orm import Session

from gateway.settings import Settings
from gateway.store.database import read_state

DEFAULT_PORT = 8000
FRAME_PATH = "/_frame/"
ADDRESS_STATE = "address"


def collection_name(slug: str, player: str | None) -> str:
    """The pywb collection. Its prefix tells the page template which player to add."""
    return f"{player or 'work'}-{slug}"


def replay_path(slug: str, player: str | None, timestamp: str, url: str) -> str:
    return f"/{collection_name(slug, player)}/{timestamp}/{url}"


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

    def frame(self, slug: str, variant_id: str) -> str:
        return f"{self.replay_origin(slug)}{FRAME_PATH}{variant_id}"

    def replay(self, slug: str, player: str | None, captured: str, url: str) -> str:
        """The unframed page of an archived variant."""
        return self.replay_origin(slug) + replay_path(slug, player, captured, url)

    def replay_origin(self, slug: str) -> str:
        parts = urlsplit(self.base)
        port = f":{parts.port}" if parts.port else ""
        return f"{parts.scheme}://{slug}.{self.replay_domain}{port}"


def stored_links(db: Session, settings: Settings) -> Links:
    """For commands: the configured address, or else the one that the server last had."""
    base = settings.public_url or read_state(db, ADDRESS_STATE)
    return Links(base or f"http://127.0.0.1:{DEFAULT_PORT}", settings.replay_domain)
