"""Adds to a work's pages the players that a machine names."""

from gateway.catalogue.machine_spec import MachineSpec
from gateway.players.derivatives import kept_derivatives
from gateway.players.responding import with_players
from gateway.replay.library import Library
from gateway.replay.proxy import Responder


def restored(library: Library, slug: str, player: str | None, *, staff: bool = False) -> Responder:
    """The work at its original addresses. `player` is that key of a machine's definition.

    The answer depends on the request's `accept` header, which tells a window from a picture.
    """
    archive, derive = (
        library.responder(slug, staff=staff),
        kept_derivatives(library, slug, staff=staff),
    )
    return with_players(archive, player, own=library.home.players, derive=derive)


def guest_responder(
    library: Library, slug: str, spec: MachineSpec, *, staff: bool = False
) -> Responder:
    """What answers the proxy of a streamed machine, in visits and rehearsals alike."""
    return restored(library, slug, spec.player, staff=staff)
