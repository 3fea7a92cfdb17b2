"""Reads the players of a machine once for each process."""

import functools
import logging
from pathlib import Path

from gateway.players.contract import Players, player_folders, read_player
from gateway.support.errors import InputError

log = logging.getLogger(__name__)


@functools.lru_cache(32)
def players_for(player: str, own: Path | None = None) -> Players:
    """`player` is that key of a machine's definition. One bad folder stops no other. Blocks."""
    members = []
    for folder in player_folders(own):
        try:
            members.append(read_player(folder))
        except InputError as error:
            log.warning("A player was left out. %s", error)
    return Players(tuple(p for p in members if player in (p.manifest.only_for or [player])))
