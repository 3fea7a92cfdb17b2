"""Makes the Debian 12 root for the machines that the host cannot run. All of it blocks."""

import contextlib
import os
import re
import shutil
import subprocess
import sys
from collections.abc import Iterable
from pathlib import Path

from gateway.catalogue.machine_spec import MachineSpec, read_machine_file
from gateway.catalogue.machines import machines_in_use, spec_of
from gateway.home import Home
from gateway.runtimes import systems
from gateway.runtimes.debian_packages import listed_packages
from gateway.runtimes.sandbox import host_obstacle
from gateway.runtimes.systems import packages_of, sandboxes_of
from gateway.support.errors import GatewayError, InputError
from gateway.support.shipped_files import shipped_folder

BUILD_SECONDS = 3600
CLEARING_SECONDS = 120
LOOKUP_SECONDS = 60
CONTENTS = "netart-gateway-packages.txt"
"""In the root: what was asked for. It also marks the folder as one that may be replaced."""
_HOST_ONLY = {"bubblewrap", "libseccomp2", "ffmpeg"}
_SCRIPT = Path(__file__).with_name("make-debian-root.sh")


def beyond_the_host(home: Home) -> list[MachineSpec]:
    """The sandboxes that the host lacks software for, and that say which packages hold it."""
    with home.store.reading() as db:
        guests = [guest for each in machines_in_use(db) for guest in sandboxes_of(spec_of(each))]
    return [guest for guest in guests if packages_of(guest) and systems.HOST.lacks(guest)]


def is_needed(guests: list[MachineSpec]) -> bool:
    """Whether one of them is neither in the root nor to be had from the host's own release."""
    left = [guest for guest in guests if systems.debian_root().lacks(guest)]
    if not left or host_obstacle():
        return False
    wanted = {name for each in left for name in packages_of(each)}
    return bool(wanted - _offered(wanted))


def _offered(packages: set[str]) -> set[str]:
    command = ["apt-cache", "policy", "--", *packages]
    try:
        said = subprocess.run(
            command,
            capture_output=True,
            text=True,
            timeout=LOOKUP_SECONDS,
            env={**os.environ, "LC_ALL": "C"},
        ).stdout
    except (OSError, subprocess.TimeoutExpired):
        return set()
    found = re.findall(r"^(\S+):\n.*\n +Candidate: (\d\S*)", said, re.MULTILINE)
    return {name for name, version in found if "snap" not in version}


def packages_for(guests: Iterable[MachineSpec]) -> list[str]:
    """Theirs, those that the root holds already, and what all guests share. Empty if no need."""
    contents = systems.debian_root().root / CONTENTS
    wanted = {name for guest in guests for name in packages_of(guest)}
    wanted |= set(contents.read_text("utf-8").split()) if contents.is_file() else set()
    for name in wanted:
        if not re.fullmatch(r"[a-z0-9][a-z0-9+.-]+", name):
            raise InputError(f"{name!r} is not a Debian package's name. Correct that machine.")
    stock = map(read_machine_file, shipped_folder("machines").glob("*.yaml"))
    shared = listed_packages().difference(*map(packages_of, stock))
    shared |= {*systems.HELPERS.values(), *systems.SOUND_HELPERS.values()}
    return sorted((wanted | shared) - _HOST_ONLY) if wanted else []


def make(packages: list[str], mirror: str | None = None) -> None:
    """Replaces the root once the new one is whole. Its progress goes to standard error."""
    root = systems.debian_root().root
    if (
        root.exists()
        and not (root / CONTENTS).is_file()
        and (root.is_file() or any(root.iterdir()))
    ):
        raise InputError(
            f"{root} holds something else, which would be lost. "
            f"Name a new folder in {systems.ROOT_VARIABLE}."
        )
    if mirror and not re.fullmatch(r"https?://\S+", mirror):
        raise InputError("--mirror: write the whole address, such as http://mirror.example/debian")
    if not (shutil.which("mmdebstrap") or shutil.which("apt-get")):
        raise GatewayError(
            f"Making a root needs mmdebstrap. Install it, or copy a root made elsewhere to {root}."
        )
    sudo = ["sudo"] if os.geteuid() else []
    if sudo and not shutil.which("sudo"):
        raise GatewayError("There is no sudo. Run `gateway debian-root` as root.")
    arguments = [str(root), CONTENTS, str(BUILD_SECONDS), " ".join(packages), mirror or ""]
    process = subprocess.Popen([*sudo, "sh", _SCRIPT, *arguments], stdout=sys.__stderr__)
    try:
        process.wait()  # the script keeps the deadline, since only root can end its work
    finally:
        process.terminate()
        with contextlib.suppress(subprocess.TimeoutExpired):
            process.wait(CLEARING_SECONDS)
    if process.returncode:
        raise GatewayError(
            f"The root could not be made, and {root} is as it was. The lines above say why. "
            "Run `gateway debian-root` again; --mirror names another source of Debian's packages."
        )
