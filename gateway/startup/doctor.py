"""Finds out what works on this host, and says how to get the rest."""

import asyncio
from dataclasses import dataclass
from datetime import date

from gateway.catalogue.machines import is_visitors_own, machines_in_use, spec_of
from gateway.home import Home
from gateway.ingest.identify import load_siegfried
from gateway.ingest.media import can_read_codecs
from gateway.replay.proxy import ProxyRequest, ProxyResponse
from gateway.replay.pywb_process import running_pywb
from gateway.runtimes.systems import debian_root, sandboxes_of, system_for
from gateway.sessions.performance import perform
from gateway.startup.debian_root import beyond_the_host, is_needed
from gateway.store.tables import MachineRow
from gateway.support.errors import GatewayError
from gateway.support.vendor_assets import PACKAGES, vendor_folder

LAUNCH_SECONDS = 120


@dataclass(frozen=True)
class Check:
    name: str
    ok: bool
    detail: str
    essential: bool = False
    """Without it, not even archived access works."""


async def examine(home: Home, *, launch: bool = False) -> list[Check]:
    """With `launch`, also starts each machine and waits for it to ask for a page."""
    checks = [await _check_replay(home), *await asyncio.to_thread(_check_host, home)]
    machines = await asyncio.to_thread(_machines, home)
    checks.append(await asyncio.to_thread(_check_root, home, machines))
    for machine in machines:
        checks.append(await _check_machine(machine, launch))
    return checks


async def _check_replay(home: Home) -> Check:
    try:
        async with running_pywb(home.scratch) as pywb:
            await pywb.port()
    except GatewayError as error:
        return Check("replay", False, f"{error} Reinstall the gateway.", essential=True)
    return Check("replay", True, "pywb starts; live and archived access work.", essential=True)


def _check_host(home: Home) -> list[Check]:
    codecs = can_read_codecs()
    kind = "PostgreSQL" if home.store.shared else "SQLite"
    checks = [
        Check("catalogue", True, f"{kind}: {home.store.name}"),
        Check("identification", True, load_siegfried(home.settings.signature_file).version),
        Check(
            "codecs",
            codecs,
            "ffmpeg is installed."
            if codecs
            else "Without ffmpeg, sound and video stay untested. Run: sudo apt install ffmpeg",
        ),
    ]
    for name, package in PACKAGES.items():
        present = vendor_folder(name).is_dir()
        advice = "is missing. Install npm, then run: python -m gateway.support.vendor_assets"
        checks.append(
            Check(name, present, f"{package.name} {package.version if present else advice}")
        )
    return checks


def _machines(home: Home) -> list[MachineRow]:
    with home.store.reading() as db:
        return machines_in_use(db)


def _check_root(home: Home, machines: list[MachineRow]) -> Check:
    name, root = "Debian 12 root", debian_root()
    guests = {machine.id: sandboxes_of(spec_of(machine)) for machine in machines}
    users = [machine for machine, own in guests.items() if root in map(system_for, own)]
    if is_needed(beyond_the_host(home)):
        advice = "This system does not offer every machine's software. Run: gateway debian-root"
        return Check(name, False, advice)
    if not users:
        return Check(name, True, "Not in use; sandboxes take their programs from the host.")
    made = date.fromtimestamp(root.root.stat().st_mtime)
    detail = f"{root.root}, of {made}, runs {', '.join(users)}; the host runs any other sandbox."
    return Check(name, True, f"{detail} To update it, run: gateway debian-root")


async def _check_machine(machine: MachineRow, launch: bool) -> Check:
    name = f"machine {machine.id}"
    if machine.obstacle and is_visitors_own(machine):
        detail = f"Works, on the recorded results that ship. To probe it here: {machine.obstacle}"
        return Check(name, False, detail)
    if machine.obstacle:
        return Check(name, False, machine.obstacle)
    software = ", ".join(
        f"{each['name']} {each['version'] or ''}".strip() for each in machine.software
    )
    if not launch:
        return Check(name, True, software or "Can run.")
    spec, asked = spec_of(machine), asyncio.Event()

    async def respond(request: ProxyRequest) -> ProxyResponse:
        if "//doctor.example" in request.url:
            asked.set()
        return ProxyResponse(200, "text/html", b"<html><body>Hello</body></html>")

    try:
        for guest in spec.browsers or [spec]:
            asked.clear()
            async with (
                asyncio.timeout(LAUNCH_SECONDS),
                perform(guest, "http://doctor.example/", respond),
            ):
                await asked.wait()
    except TimeoutError:
        return Check(
            name, False, "It starts, but never asks its proxy for the page. Check its command."
        )
    except GatewayError as error:
        return Check(name, False, str(error))
    return Check(name, True, f"Started, and asked for its page. {software}")
