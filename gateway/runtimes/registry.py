"""Finds the runtime that a machine names."""

from gateway.catalog.machine_spec import MachineSpec
from gateway.errors import LaunchError
from gateway.runtimes.contract import Runtime
from gateway.runtimes.sandbox import SandboxRuntime

_RUNTIMES: dict[str, Runtime] = {"sandbox": SandboxRuntime()}


def runtime_for(machine: MachineSpec) -> Runtime:
    if machine.runtime not in _RUNTIMES:
        raise LaunchError(f"{machine.name} is the visitor's own browser, so it is not launched.")
    return _RUNTIMES[machine.runtime]


def obstacle(machine: MachineSpec) -> str | None:
    """Why this host cannot run the machine, or the browsers that stand in for it. May block."""
    guests = machine.browsers or [machine]
    return next(filter(None, (runtime_for(guest).obstacle(guest) for guest in guests)), None)
