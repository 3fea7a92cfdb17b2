"""The players, by the name that they had when Ruffle was the only one."""

from gateway.players.responding import with_players
from gateway.replay.proxy import Responder


def with_ruffle(responder: Responder) -> Responder:
    return with_players(responder, "ruffle")
