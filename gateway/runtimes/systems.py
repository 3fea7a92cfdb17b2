"""Where a sandbox takes its programs from: the host, or else a Debian 12 root. All of it blocks."""

import os
import platform
from dataclasses import dataclass
from pathlib import Path, PurePosixPath

from gateway.catalogue.machine_spec import MachineSpec
from gateway.runtimes.debian_packages import installed_version, upstream_version
from gateway.support.host_folders import PROGRAM_FOLDERS

GUEST_PATH = "/usr/local/bin:/usr/bin:/bin"
ROOT_VARIABLE = "GATEWAY_DEBIAN_ROOT"
# Not in a home: `nobody` must reach it, and it serves all homes.
USUAL_ROOT = "/var/lib/netart-gateway/debian-12"
HELPERS = {"Xtigervnc": "tigervnc-standalone-server", "socat": "socat", "openbox": "openbox"}
SOUND_HELPERS = {"pulseaudio": "pulseaudio", "parec": "pulseaudio-utils"}
_MAX_LINKS = 40


@dataclass(frozen=True)
class System:
    root: Path

    def resolve(self, name: str | PurePosixPath) -> PurePosixPath | None:
        """Follows links as a guest would, so never out of the root. None if they go in a circle."""
        reached, ahead, links = PurePosixPath("/"), list(PurePosixPath(name).parts), 0
        while ahead:
            step = ahead.pop(0)
            path = reached.parent if step == ".." else reached / step
            try:
                ahead[:0] = self._on_host(path).readlink().parts
            except OSError:
                reached = path
            else:
                if (links := links + 1) > _MAX_LINKS:
                    return None
        return reached

    def locate(self, name: str | PurePosixPath) -> Path | None:
        """Where the host has what this system calls `name`, if that exists."""
        path = self.resolve(name)
        return self._on_host(path) if path and os.path.exists(self._on_host(path)) else None  # noqa: PTH110

    def _on_host(self, path: PurePosixPath) -> Path:
        return self.root.joinpath(*path.parts[1:])

    def find(self, requirement: str) -> Path | None:
        """A program or file, if a guest could use it."""
        if requirement.startswith("/"):
            path = self.locate(requirement)
        else:
            places = (self.locate(f"{folder}/{requirement}") for folder in GUEST_PATH.split(":"))
            path = next(filter(_is_program, places), None)
        shown = (self._on_host(PurePosixPath(folder)) for folder in PROGRAM_FOLDERS)
        return path if path and any(map(path.is_relative_to, shown)) and not _snap(path) else None

    def lacks(self, machine: MachineSpec) -> list[str]:
        return [name for name in (*helpers(machine), *requirements(machine)) if not self.find(name)]


HOST = System(Path("/"))


def _is_program(path: Path | None) -> bool:
    return bool(path and path.is_file() and os.access(path, os.X_OK))


def _snap(path: Path) -> bool:
    """It only asks snapd for the real program, and a guest cannot reach snapd."""
    try:
        with path.open("rb") as file:
            start = file.read(8192)
    except OSError:
        return False
    return path.name == "snap" or (start.startswith(b"#!") and b"exec /snap/bin/" in start)


def debian_root() -> System:
    """It may not have been made."""
    return System(Path(os.environ.get(ROOT_VARIABLE) or USUAL_ROOT).expanduser().resolve())


def host_is_debian_12() -> bool:
    try:
        release = platform.freedesktop_os_release()
    except OSError:
        return False
    return (release.get("ID"), release.get("VERSION_ID")) == ("debian", "12")


def helpers(machine: MachineSpec) -> dict[str, str]:
    """The programs that give a guest its screen and sound, each with its package."""
    return HELPERS | (SOUND_HELPERS if machine.sound else {})


def requirements(machine: MachineSpec) -> list[str]:
    wanted = [machine.command[0], *machine.requires]
    return [name for name in wanted if not name.startswith("/opt/gateway/")]


def packages_of(machine: MachineSpec) -> list[str]:
    return [software.package for software in machine.software if software.package]


def sandboxes_of(machine: MachineSpec) -> list[MachineSpec]:
    return [guest for guest in machine.browsers or [machine] if guest.runtime == "sandbox"]


def system_for(machine: MachineSpec) -> System:
    """The host comes first, since its own updates keep it current."""
    root = debian_root()
    return root if not root.lacks(machine) and HOST.lacks(machine) else HOST


def version_in(system: System, package: str) -> str | None:
    """A machine's software includes tools, such as ffmpeg, that run on the host in any case."""
    return installed_version(package, system.root) or installed_version(package, HOST.root)


def version_used(machine: MachineSpec, package: str) -> str | None:
    """As its makers number it."""
    guests = [guest for guest in sandboxes_of(machine) if package in packages_of(guest)]
    system = system_for(guests[0]) if guests else HOST
    return upstream_version(package, system.root) or upstream_version(package, HOST.root)
