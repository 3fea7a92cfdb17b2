"""Adds to a work's pages the players that a machine names."""

from gateway.catalogue.machine_spec import MachineSpec
from gateway.players.ruffle import with_ruffle
from gateway.replay.library import Library
from gateway.replay.proxy import Responder


def restored(library: Library, slug: str, player: str | None, *, staff: bool = False) -> Responder:
    """The work at its original addresses. `player` is that key of a machine's definition."""
    archive = library.responder(slug, staff=staff)
    return with_ruffle(archive) if player else archive


def guest_responder(
    library: Library, slug: str, spec: MachineSpec, *, staff: bool = False
) -> Responder:
    """What answers the proxy of a streamed machine, in visits and rehearsals alike."""
    return restored(library, slug, spec.player, staff=staff)
