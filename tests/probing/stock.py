"""The stock machines and specimens, for the tests."""

from functools import cache

from gateway.catalogue.machine_spec import MachineSpec, read_machine_file
from gateway.probing.specimens import load_specimens
from gateway.runtimes.registry import obstacle
from gateway.support.shipped_files import shipped_folder
from tests.helpers.common import require


def runnable(spec):
    reason = obstacle(spec)
    require(reason is None, reason)
    return spec


def machine(name):
    return runnable(read_machine_file(shipped_folder("machines") / f"{name}.yaml"))


def smallest_machine(*command, **more):
    return runnable(MachineSpec(id="x", name="X", runtime="sandbox", command=list(command), **more))


@cache
def _by_id():
    return {each.id: each for each in load_specimens()}


def specimens(*ids):
    require(set(ids) <= set(_by_id()), "ffmpeg is needed to make sound and video specimens.")
    return [_by_id()[each] for each in ids]


def verdicts(outcome):
    """As {"gif-87a img": "supported", "frames": "unsupported"}."""
    assert outcome.valid, outcome.cause
    return {
        f"{each.specimen} {each.way or ''}".strip(): each.verdict for each in outcome.observations
    }
