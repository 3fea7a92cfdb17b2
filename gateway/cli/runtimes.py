"""Commands that prepare machines: building images, saving states, and importing from EaaS.

The runtimes are imported only by the command that needs one, to keep all others quick to start.
"""

import argparse
from dataclasses import asdict
from pathlib import Path
from typing import TYPE_CHECKING

from pydantic import ValidationError

from gateway.catalogue.machine_spec import MachineSpec
from gateway.catalogue.machines import get_machine, spec_of
from gateway.catalogue.works import clock_date, get_work
from gateway.cli.output import (
    Arguments,
    Commands,
    Ticker,
    add_command,
    add_group,
    report,
    run_async,
    say,
    table,
)
from gateway.machines.registering import register
from gateway.startup.opening import open_home
from gateway.support.errors import InputError, LaunchError, describe_invalid

if TYPE_CHECKING:
    from gateway.runtimes.eaas.client import Environment
    from gateway.runtimes.eaas.server import Server


def add_commands(commands: Commands, machine_group: Commands) -> None:
    summary = "Build container images of the stock browsers, and register them"
    parser = add_command(machine_group, "build", _build, summary)
    parser.add_argument("names", nargs="*", metavar="MACHINE", help="all of them if none is named")
    parser.add_argument("--base", metavar="IMAGE", help="the Debian image to build on")
    parser.add_argument("--network", help="the Docker network for the build, such as host")
    parser.add_argument("--swarm", action="store_true", help="as machines that run on a Swarm")

    summary = "Boot a QEMU or v86 machine and save it, so that launches resume it"
    parser = add_command(machine_group, "save-state", _save_state, summary)
    parser.add_argument("machine", metavar="MACHINE")
    parser.add_argument(
        "--work", action="append", metavar="SLUG", help="for this work's date, and not for probes"
    )

    group = add_group(commands, "eaas", "Use an Emulation-as-a-Service server")
    _add_server(add_command(group, "list", _list, "List the server's environments"))
    parser = _add_server(add_command(group, "import", _import, "Register environments as machines"))
    parser.add_argument("environments", nargs="+", metavar="ENVIRONMENT")
    parser = _add_server(add_command(group, "check", _check, "Try the server, step by step"))
    parser.add_argument("environment", nargs="?", metavar="ENVIRONMENT", help="also run this one")


def _add_server(parser: argparse.ArgumentParser) -> argparse.ArgumentParser:
    parser.add_argument("server", metavar="SERVER", help="such as https://eaas.example.org")
    parser.add_argument("--user")
    parser.add_argument("--password-env", metavar="VARIABLE", help="the variable that holds it")
    parser.add_argument("--password-file", metavar="FILE", type=lambda name: Path(name).absolute())
    parser.add_argument("--client-url", metavar="URL", help="the folder of eaas-client")
    return parser


def _report_registered(arguments: Arguments, machines: list[MachineSpec]) -> None:
    lines = [
        f"Registered {each.id}. Next: `gateway probe {each.id}`, "
        f"then `gateway machine publish {each.id}`."
        for each in machines
    ]
    data = [each.model_dump(mode="json", exclude_defaults=True) for each in machines]
    report(arguments, data, lines or ["Built."])


def _build(arguments: Arguments) -> None:
    from gateway.runtimes.docker import recipes
    from gateway.runtimes.swarm.images import for_swarm

    ticker = Ticker()
    with open_home(arguments.home) as home:
        machines = []
        try:
            for machine in recipes.build(
                arguments.names or list(recipes.recipes()),
                base=arguments.base or recipes.DEFAULT_BASE,
                network=arguments.network,
                say=ticker.show,
            ):
                made = for_swarm(machine, arguments.network) if arguments.swarm else machine
                register(home, made)
                machines.append(made)
        finally:
            ticker.clear()
    _report_registered(arguments, machines)


def _save_state(arguments: Arguments) -> None:
    from gateway.machines.qemu_state import save_state

    with open_home(arguments.home) as home, home.store.reading() as db:
        machine = spec_of(get_machine(db, arguments.machine))
        dates = [clock_date(get_work(db, slug)) for slug in arguments.work or ()] or [None]
    if arguments.work and machine.runtime == "v86":
        raise InputError("A v86 machine has one state for all works. Leave out --work.")
    paths = []
    for day, date in {(date or "")[:8]: date for date in dates}.items():
        say(f"Booting {machine.id}" + (f" with its clock at {day}" if day else ""))
        paths.append(str(run_async(save_state(machine, date))))
    report(arguments, {"machine": machine.id, "states": paths}, [f"Saved {p}" for p in paths])


def _server(arguments: Arguments) -> "Server":
    from gateway.runtimes.eaas.server import Server

    given = {key: getattr(arguments, key) for key in Server.model_fields}
    try:
        server = Server.model_validate({key: str(value) for key, value in given.items() if value})
        server.password()
    except ValidationError as error:
        raise describe_invalid("the command", error) from error
    except LaunchError as error:
        raise InputError(str(error)) from error
    return server


def _environments(server: "Server") -> list["Environment"]:
    from gateway.runtimes.eaas.client import EaasClient

    async def fetch() -> list["Environment"]:
        async with EaasClient(server) as client:
            return await client.environments()

    return run_async(fetch())


def _list(arguments: Arguments) -> None:
    found = _environments(_server(arguments))
    rows = [(e.id, e.title, e.system, "no network" if e.networked is False else "") for e in found]
    report(arguments, [asdict(each) for each in found], table(rows) or ["There are none."])


def _import(arguments: Arguments) -> None:
    from gateway.runtimes.eaas.importing import machine_for
    from gateway.runtimes.eaas.server import remember_server

    server = _server(arguments)
    found = {each.id: each for each in _environments(server)}
    for wanted in arguments.environments:
        if wanted not in found:
            raise InputError(f"The server has no environment {wanted!r}. See `gateway eaas list`.")
        if found[wanted].networked is False:
            say(f"warning: {wanted} has no network, so it cannot reach a work. Enable it in EaaS.")
    machines = [machine_for(server, found[each]) for each in dict.fromkeys(arguments.environments)]
    with open_home(arguments.home) as home, home.lock("eaas-servers", wait=30):
        remember_server(home.path, server)
        for machine in machines:
            register(home, machine)
    _report_registered(arguments, machines)


def _check(arguments: Arguments) -> int:
    from gateway.machines.eaas_check import check_server

    steps = run_async(check_server(_server(arguments), arguments.environment))
    rows = [("ok" if step.ok else "FAILED", step.name, step.detail) for step in steps]
    report(arguments, [asdict(step) for step in steps], table(rows))
    return int(not all(step.ok for step in steps))
