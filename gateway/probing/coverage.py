"""Which specimens a machine is shown, and its one verdict on each."""

from collections.abc import Collection, Sequence

from gateway.catalogue.capabilities import Verdict
from gateway.catalogue.machine_spec import MachineSpec
from gateway.players.loading import players_for
from gateway.probing.specimens import Specimen


def overall(verdicts: Collection[str]) -> Verdict:
    """A specimen is supported if it worked in any one way."""
    order = (Verdict.SUPPORTED, Verdict.INCONCLUSIVE, Verdict.UNSUPPORTED)
    return next(verdict for verdict in order if verdict in verdicts)


def specimens_for(spec: MachineSpec, specimens: Sequence[Specimen]) -> list[Specimen]:
    """A machine that only adds a player to another is probed only for what that player plays.

    That may be more than it stands in for: browsers decode WAV, but do not loop an embedded one.
    Blocks.
    """
    played = set(spec.players_by_need)
    for player in players_for(spec.player).members if spec.player else ():
        played.update(player.manifest.plays if player.manifest.name in spec.substitutes else ())
    return [each for each in specimens if not spec.extends or each.need in played]
