"""How a player tells a rehearsal what became of a file: it requests an address that says so."""

from dataclasses import dataclass
from enum import StrEnum
from urllib.parse import parse_qsl, urlsplit

REPORT_PATH = "/_gateway/report"
"""On the page's own host, with `player`, `state`, `url` and `text` in the query."""

_MAX_CHARACTERS = 500


class PlayState(StrEnum):
    PLAYING = "playing"
    UNIMPLEMENTED = "unimplemented"
    """It plays, but the file uses something that the player lacks."""
    FAILED = "failed"


@dataclass(frozen=True)
class Report:
    player: str
    """The name by which machines list it under `substitutes`."""
    state: PlayState
    url: str
    """The file, as the browser asked for it."""
    text: str


def read_report(address: str) -> Report | None:
    """A work's own scripts can send one too, so a report never outweighs the screen."""
    parts = urlsplit(address)
    if not parts.path.endswith(REPORT_PATH):
        return None
    said = {name: value[:_MAX_CHARACTERS] for name, value in parse_qsl(parts.query)}
    if said.get("state") not in set(PlayState):
        return None
    state = PlayState(said["state"])
    return Report(said.get("player", ""), state, said.get("url", ""), said.get("text", ""))
