"""Commands that run the gateway or look after its host: demo, serve, doctor and debian-root."""

import argparse
import asyncio
import contextlib
import signal
import socket
import textwrap
from dataclasses import asdict

from gateway.cli import database
from gateway.cli.output import Arguments, Commands, add_command, report, run_async, say, table
from gateway.cli.probing import probe_each
from gateway.home import Home
from gateway.jobs import queue as jobs
from gateway.links import DEFAULT_PORT
from gateway.machines.registering import refresh
from gateway.runtimes import systems
from gateway.startup import debian_root, demo
from gateway.startup.doctor import examine
from gateway.startup.opening import open_home
from gateway.support.errors import GatewayError
from gateway.web.app import create_app, serving


def add_commands(commands: Commands) -> None:
    for name, run, summary in (
        ("demo", _demo, "Load the demo collection, probe, and serve"),
        ("serve", _serve, "Serve the collection"),
    ):
        parser = add_command(commands, name, run, summary)
        parser.add_argument("--port", type=_port, default=DEFAULT_PORT, help="0 takes a free one")
        parser.add_argument("--host", default="127.0.0.1", help="the address to listen on")
    parser = add_command(
        commands, "doctor", _doctor, "Say what works here, and how to get the rest"
    )
    parser.add_argument("--launch", action="store_true", help="also start each machine")
    summary = "Make or update a Debian 12 root, for the machines that this host has no software for"
    parser = add_command(commands, "debian-root", _debian_root, summary)
    parser.add_argument(
        "--if-needed",
        action="store_true",
        help="only if a machine is neither in the root nor offered by this system's apt",
    )
    parser.add_argument("--mirror", metavar="URL", help="another source of Debian's packages")
    database.add_commands(commands)


def _port(text: str) -> int:
    if not (text.isascii() and text.isdigit() and int(text) < 1 << 16):
        raise argparse.ArgumentTypeError("must be a number from 0 to 65535")
    return int(text)


async def _serve_until_stopped(home: Home, arguments: Arguments) -> None:
    async with serving(create_app(home), arguments.host, arguments.port) as address:
        report(arguments, {"url": f"{address}/"}, [f"Serving at {address}/ (Ctrl-C stops)"])
        await asyncio.Event().wait()


def _serve(arguments: Arguments) -> None:
    with open_home(arguments.home) as home, contextlib.suppress(KeyboardInterrupt):
        run_async(_serve_until_stopped(home, arguments))


def _demo(arguments: Arguments) -> None:
    _check_port(arguments.host, arguments.port)
    with open_home(arguments.home) as home, contextlib.suppress(KeyboardInterrupt):
        run_async(_run_demo(home, arguments))


def _check_port(host: str, port: int) -> None:
    """Better to learn this before the probes than after."""
    try:
        socket.create_server(
            (host, port), family=socket.AF_INET6 if ":" in host else socket.AF_INET
        ).close()
    except OSError as error:
        raise GatewayError(
            f"Port {port} of {host} is not free. Choose another with --port."
        ) from error


async def _run_demo(home: Home, arguments: Arguments) -> None:
    async with serving(demo.live_site(home), "127.0.0.1", 0) as live_address:
        say("Loading the demo collection")
        needs = await asyncio.to_thread(demo.load, home, live_address)
        await demo.check_live(home)
        targets = await asyncio.to_thread(demo.machines_to_probe_first, home)
        for probe in await probe_each(home, targets, stale_only=True, needs=needs):
            if not probe["valid"]:
                say(f"warning: {probe['machine']} could not be probed. {probe['cause']}")
        await asyncio.to_thread(demo.queue_the_rest, home, needs)
        for line in await asyncio.to_thread(demo.machines_left_out, home):
            say(f"warning: {line}")
        if not await asyncio.to_thread(jobs.probe_targets, home, stale_only=False):
            say(
                "No machine can run here, so works open in your browser only. See `gateway doctor`."
            )
        elif targets:
            say("The other probes, and the screenshots, follow in the background.")
        later = asyncio.create_task(demo.take_in_later_packages(home, needs))
        try:
            await _serve_until_stopped(home, arguments)
        finally:
            later.cancel()


def _doctor(arguments: Arguments) -> int:
    """Fails only if not even archived access works."""
    with open_home(arguments.home) as home:
        checks = run_async(examine(home, launch=arguments.launch))
    rows = [("ok" if check.ok else "MISSING", check.name, check.detail) for check in checks]
    data = {"home": str(home.path), "checks": [asdict(check) for check in checks]}
    report(arguments, data, [f"Home: {home.path}", *table(rows)])
    return int(any(check.essential and not check.ok for check in checks))


def _debian_root(arguments: Arguments) -> None:
    root = systems.debian_root().root
    with open_home(arguments.home) as home:
        guests = debian_root.beyond_the_host(home)
        wanted = not arguments.if_needed or debian_root.is_needed(guests)
        if packages := debian_root.packages_for(guests) if wanted else []:
            say(f"Making a Debian 12 root in {root}, which takes some minutes. It will hold:")
            say(textwrap.fill(" ".join(packages), 78, break_on_hyphens=False))
            usual = signal.signal(signal.SIGTERM, signal.default_int_handler)
            try:
                debian_root.make(packages, arguments.mirror)
            finally:
                signal.signal(signal.SIGTERM, usual)
            refresh(home)
    line = f"{root} is ready." if packages else "No machine needs a new Debian 12 root."
    report(arguments, {"root": str(root), "made": bool(packages), "packages": packages}, [line])
