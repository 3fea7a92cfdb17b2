"""Runs a browser of the host under bubblewrap: no network, no privileges, no view of the host."""

import asyncio
import functools
import shutil
import subprocess
import sys
from pathlib import Path

from gateway.catalogue.machine_spec import MachineSpec
from gateway.runtimes import guest_files, seccomp
from gateway.runtimes import sandbox_layout as layout
from gateway.runtimes.bubblewrap import MEMORY_MB, ConfinedGuest, hand_over, unprivileged
from gateway.runtimes.contract import Guest, Launch, Runtime
from gateway.runtimes.debian_packages import installed_version
from gateway.runtimes.threads import to_the_end
from gateway.support.cancellation import uninterrupted
from gateway.support.errors import LaunchError
from gateway.support.host_folders import PROGRAM_FOLDERS

TRIAL_SECONDS = 30

_HELPERS = {"Xtigervnc": "tigervnc-standalone-server", "socat": "socat", "openbox": "openbox"}
_SOUND_HELPERS = {"pulseaudio": "pulseaudio", "parec": "pulseaudio-utils"}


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


def _find(requirement: str) -> Path | None:
    """A program or file, if a guest would see it."""
    if not requirement.startswith("/"):
        requirement = shutil.which(requirement, path=layout.GUEST_PATH) or ""
    if not requirement or not Path(requirement).exists():
        return None
    path = Path(requirement).resolve()
    return path if any(map(path.is_relative_to, PROGRAM_FOLDERS)) else None


def _requirements(machine: MachineSpec) -> list[str]:
    wanted = [machine.command[0], *machine.requires]
    return [name for name in wanted if not name.startswith("/opt/gateway/")]


class SandboxRuntime(Runtime):
    def obstacle(self, machine: MachineSpec) -> str | None:
        if reason := host_obstacle():
            return reason
        helpers = _HELPERS | (_SOUND_HELPERS if machine.sound else {})
        if packages := [package for name, package in helpers.items() if not _find(name)]:
            return f"Guests need more software. Run: sudo apt install {' '.join(packages)}"
        if missing := [name for name in _requirements(machine) if not _find(name)]:
            packages = [software.package for software in machine.software if software.package]
            advice = f"Run: sudo apt install {' '.join(packages)}" if packages else "Install it."
            return f"{missing[0]} is not among the programs under /usr that guests see. {advice}"
        return guest_files.missing_asset(machine)

    def installed_state(self, machine: MachineSpec) -> list[str]:
        packages = [software.package for software in machine.software if software.package]
        state = [f"{package} {installed_version(package)}" for package in packages]
        if not packages:
            for path in filter(None, map(_find, _requirements(machine))):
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
