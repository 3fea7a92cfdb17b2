"""Finds the runtime that a machine names."""

import functools
import pkgutil

from gateway.catalogue.machine_spec import MachineSpec
from gateway.runtimes.contract import Runtime
from gateway.support.errors import LaunchError
from gateway.support.scratch import remove_abandoned

# Each is imported on first use, since every command pays for what is imported here.
_RUNTIMES = {
    "sandbox": "gateway.runtimes.sandbox:SandboxRuntime",
    "docker": "gateway.runtimes.docker.runtime:DockerRuntime",
    "swarm": "gateway.runtimes.swarm.runtime:SwarmRuntime",
    "qemu": "gateway.runtimes.qemu.runtime:QemuRuntime",
    "v86": "gateway.runtimes.v86.runtime:V86Runtime",
    "eaas": "gateway.runtimes.eaas.runtime:EaasRuntime",
}


@functools.cache
def _load(name: str) -> Runtime:
    runtime: Runtime = pkgutil.resolve_name(_RUNTIMES[name])()
    return runtime


def runtime_for(machine: MachineSpec) -> Runtime:
    if machine.runtime not in _RUNTIMES:
        raise LaunchError(f"{machine.name} is the visitor's own browser, so it is not launched.")
    return _load(machine.runtime)


def obstacle(machine: MachineSpec) -> str | None:
    """Why this host cannot run the machine, or the browsers that stand in for it. May block."""
    guests = machine.browsers or [machine]
    return next(filter(None, (runtime_for(guest).obstacle(guest) for guest in guests)), None)


def remove_orphans() -> None:
    """Removes the guests of gateways that have died, and nothing else. Blocks.

    Call it before `scratch.remove_abandoned`, which deletes the notes that it goes by.
    """
    for name in _RUNTIMES:
        _load(name).remove_orphans()


def clear_leftovers() -> None:
    """Removes the guests, and then the folders, that dead gateways left. Blocks."""
    remove_orphans()
    remove_abandoned()
