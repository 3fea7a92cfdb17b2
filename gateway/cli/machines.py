"""Commands for machines."""

import functools
from pathlib import Path

from gateway.catalogue.machine_spec import read_machine_file
from gateway.catalogue.machines import MachineState, get_machine
from gateway.cli import runtimes
from gateway.cli.output import Arguments, Commands, add_command, add_group, report, table
from gateway.home import Home
from gateway.jobs.queue import queue_probes
from gateway.machines import registering
from gateway.runtimes.qemu.disks import with_disk_located
from gateway.startup.opening import open_home
from gateway.views.machines import machine_view, machine_views
from gateway.views.values import Json

_STATES = {
    "publish": (MachineState.PUBLISHED, "Offer a probed machine to visitors"),
    "disable": (MachineState.DISABLED, "Stop offering and probing a machine for now"),
    "retire": (MachineState.RETIRED, "Remove a machine's variants, and keep its evidence"),
}


def add_commands(commands: Commands) -> None:
    group = add_group(commands, "machine", "Register, list and publish machines")
    parser = add_command(group, "add", _add, "Register a machine, or replace its definition")
    parser.add_argument("file", type=Path, metavar="FILE.yaml")
    add_command(group, "list", _list, "List the machines")
    for name, (state, summary) in _STATES.items():
        parser = add_command(group, name, functools.partial(_set_state, state), summary)
        parser.add_argument("machine", metavar="MACHINE")
    runtimes.add_commands(commands, group)


def _view(home: Home, machine_id: str) -> Json:
    with home.store.reading() as db:
        return machine_view(db, get_machine(db, machine_id))


def _add(arguments: Arguments) -> None:
    spec = read_machine_file(arguments.file)
    with open_home(arguments.home) as home:
        registering.register(home, with_disk_located(spec, home.path))
        machine = _view(home, spec.id)
        if not machine["obstacle"]:
            queue_probes(home, spec.id, stale_only=True)
    lines = [f"Registered {spec.id}."]
    if machine["obstacle"]:
        lines.append(f"It cannot run here yet. {machine['obstacle']}")
    else:
        lines.append("A running server will probe it by itself.")
    lines.append(f"Next: `gateway probe {spec.id}`")
    if machine["state"] != MachineState.PUBLISHED:
        lines[-1] += f", then `gateway machine publish {spec.id}` to offer it to visitors."
    report(arguments, machine, lines)


def _status(machine: Json) -> str:
    run = machine["last_probe"]
    if not machine["available"]:
        return "cannot run here; see `gateway doctor`"
    if not run:
        return "not probed"
    if not run["valid"]:
        return f"probe failed {run['at'][:10]}"
    return f"{'recorded' if run['recorded'] else 'probed'} {run['at'][:10]}" + (
        ", stale" if machine["stale"] else ""
    )


def _list(arguments: Arguments) -> None:
    with open_home(arguments.home) as home, home.store.reading() as db:
        found = machine_views(db)
    rows = [
        (each["id"], each["runtime"], each["state"], each["name"], _status(each)) for each in found
    ]
    report(arguments, found, table(rows))


def _set_state(state: MachineState, arguments: Arguments) -> None:
    with open_home(arguments.home) as home:
        registering.set_state(home, arguments.machine, state)
        machine = _view(home, arguments.machine)
    report(arguments, machine, [f"{machine['id']} is {state}."])
