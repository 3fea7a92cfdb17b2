"""Runs a browser under bubblewrap: no network, no privileges, no view of the host."""

import asyncio
import functools
import os
import shutil
import subprocess
import sys

from gateway.catalogue.machine_spec import MachineSpec
from gateway.runtimes import guest_files, seccomp, systems
from gateway.runtimes import sandbox_layout as layout
from gateway.runtimes.bubblewrap import MEMORY_MB, ConfinedGuest, hand_over, unprivileged
from gateway.runtimes.contract import Guest, Launch, Runtime
from gateway.runtimes.threads import to_the_end
from gateway.support.cancellation import uninterrupted
from gateway.support.errors import LaunchError

TRIAL_SECONDS = 30


@functools.cache
def host_obstacle() -> str | None:
    """Why no sandbox at all can start here, found by starting one."""
    if sys.platform != "linux":
        return "Sandboxes need Linux. Run the gateway on a Linux host or in a Linux VM."
    bwrap = shutil.which("bwrap")
    if not bwrap:
        return "bubblewrap is not installed. Run: sudo apt install bubblewrap"
    arguments = [*layout.isolation_arguments(), "--size", "4096", "--tmpfs", "/tmp", "true"]
    try:
        with seccomp.filter_file() as refusals:
            trial = subprocess.run(
                [bwrap, "--seccomp", str(refusals), *arguments],
                capture_output=True,
                timeout=TRIAL_SECONDS,
                env={"PATH": layout.GUEST_PATH},
                pass_fds=[refusals],
                **unprivileged(),
            )
    except LaunchError as error:
        return str(error)
    except (OSError, subprocess.TimeoutExpired) as error:
        return f"bubblewrap could not be run ({error}). Reinstall it."
    if trial.returncode == 0:
        return None
    said = trial.stderr.decode(errors="replace").strip()
    if "--size" in said:
        return "bubblewrap is too old. Install version 0.7 or later."
    return (
        f"bubblewrap cannot make a sandbox ({said}). Allow unprivileged user namespaces: "
        "`sudo sysctl kernel.unprivileged_userns_clone=1` on Debian; on Ubuntu 24.04 or later, "
        "an AppArmor profile that gives /usr/bin/bwrap `userns` (see docs/install.md)."
    )


def _how_to_get(packages: list[str]) -> str:
    """Only Debian 12 is known to have them all, and apt installs none if it lacks one."""
    if systems.host_is_debian_12():
        return f"Run: sudo apt install {' '.join(packages)}"
    return "To take it from Debian 12, run: gateway debian-root"


def _missing_software(machine: MachineSpec) -> str | None:
    system, packages = systems.system_for(machine), systems.packages_of(machine)
    missing, helpers = system.lacks(machine), systems.helpers(machine)
    if own := [name for name in missing if name not in helpers]:
        advice = _how_to_get(packages) if packages else "Install it."
        return f"{own[0]} is not among the programs under /usr that guests see. {advice}"
    if missing:
        packages = [helpers[name] for name in missing]
        return f"Guests need more software. Run: sudo apt install {' '.join(packages)}"
    if os.geteuid() == 0:
        for folder in (system.root, *system.root.parents):
            if not folder.stat().st_mode & 0o001:
                return (
                    f"Guests run as `nobody`, who may not enter {folder}. "
                    f"Move the Debian 12 root, and name it in {systems.ROOT_VARIABLE}."
                )
    return None


class SandboxRuntime(Runtime):
    def obstacle(self, machine: MachineSpec) -> str | None:
        return host_obstacle() or _missing_software(machine) or guest_files.missing_asset(machine)

    def installed_state(self, machine: MachineSpec) -> list[str]:
        system, packages = systems.system_for(machine), systems.packages_of(machine)
        state = [f"{package} {systems.version_in(system, package)}" for package in packages]
        if not packages:
            for path in filter(None, map(system.find, systems.requirements(machine))):
                state.append(f"{path} {path.stat().st_size} {path.stat().st_mtime_ns}")
        return state + guest_files.asset_state(machine)

    async def start(self, launch: Launch) -> Guest:
        if reason := await asyncio.to_thread(self.obstacle, launch.machine):
            raise LaunchError(reason)
        sockets = launch.folder / "sockets"
        arguments = await to_the_end(layout.prepare, launch, sockets)
        await to_the_end(hand_over, launch.folder, sockets, launch.proxy_socket)
        memory_mb, cores = launch.machine.memory_mb or MEMORY_MB, launch.machine.cpus
        guest = await ConfinedGuest.spawn(arguments, memory_mb=memory_mb, cores=cores)
        try:
            names = ["screen", *["sound"] * launch.machine.sound]
            await guest.adopt_sockets(sockets, names, launch.machine.start_seconds)
        except BaseException:
            await uninterrupted(guest.stop())
            raise
        return guest
