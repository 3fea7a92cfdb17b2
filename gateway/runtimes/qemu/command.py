"""The command lines of QEMU, and of the sandbox that it runs in."""

import os
import shutil
import stat
from datetime import datetime
from pathlib import Path

from gateway.catalogue.machine_spec import MachineSpec
from gateway.runtimes.home_page import PROXY_HOST, PROXY_PORT
from gateway.runtimes.sandbox import host_obstacle
from gateway.runtimes.sandbox_layout import GUEST_PATH, isolation_arguments
from gateway.support.errors import LaunchError

QEMU = "qemu-system-x86_64"
MEMORY_MB = 256
KVM = Path("/dev/kvm")
SOCKETS = "/run/sockets"

# Restricted, QEMU's network answers DHCP and leads to the proxy, and to nowhere else.
PROXY_NETWORK = (
    "user,id=proxy,restrict=on,ipv6=off,"
    f"guestfwd=tcp:{PROXY_HOST}:{PROXY_PORT}-cmd:socat STDIO UNIX-CONNECT:/run/proxy.sock"
)
BARE_QEMU = (QEMU, "-nodefaults", "-no-user-config", "-display", "none", "-sandbox", "on")

_PROGRAMS = {QEMU: "qemu-system-x86", "socat": "socat"}
_SOUND_CARDS = {"ac97": "AC97", "es1370": "ES1370", "sb16": "sb16"}


def find_program(name: str) -> Path | None:
    return Path(found) if (found := shutil.which(name, path=GUEST_PATH)) else None


def qemu_obstacle(more_programs: dict[str, str] | None = None) -> str | None:
    programs = _PROGRAMS | (more_programs or {})
    if packages := [package for name, package in programs.items() if not find_program(name)]:
        return f"This machine needs QEMU. Run: sudo apt install {' '.join(packages)}"
    return host_obstacle()


def confinement(proxy_socket: Path) -> list[str]:
    """Arguments for bubblewrap. A guest that breaks out of QEMU is still without a network."""
    return [
        *isolation_arguments(),
        *("--ro-bind", str(proxy_socket), "/run/proxy.sock"),
        *("--ro-bind-try", "/etc/ld.so.cache", "/etc/ld.so.cache"),
        *("--ro-bind-try", "/etc/alternatives", "/etc/alternatives"),
        *("--clearenv", "--setenv", "PATH", GUEST_PATH, "--chdir", "/"),
    ]


def kvm_groups(machine: MachineSpec) -> list[int] | None:
    """The groups that QEMU needs in order to use KVM, or None if it is not to use it."""
    if not machine.hardware.kvm or not os.access(KVM, os.R_OK | os.W_OK):
        return None
    status = KVM.stat()
    if os.geteuid() != 0 or status.st_mode & stat.S_IWOTH:
        return []
    # Under root QEMU runs as `nobody`, who is not to be given root's group.
    return [status.st_gid] if status.st_gid and status.st_mode & stat.S_IWGRP else None


def hardware(machine: MachineSpec) -> list[str]:
    """Everything that a saved state depends on, besides the disk and the clock."""
    parts = machine.hardware
    video = {"std": "VGA", "cirrus": "cirrus-vga", "vmware": "vmware-svga"}[parts.video]
    sound = f"{_SOUND_CARDS[parts.sound]},audiodev=sound"
    return [
        *(() if kvm_groups(machine) is None else ("-accel", "kvm")),
        *("-accel", "tcg", "-machine", "pc", "-cpu", parts.cpu),
        *("-m", str(machine.memory_mb or MEMORY_MB)),
        *("-device", video, "-usb", "-device", "usb-tablet"),
        *("-netdev", PROXY_NETWORK, "-device", f"{parts.network},netdev=proxy,romfile="),
        *("-audiodev", "none,id=sound", "-device", sound),
        *("-device", "ide-hd,drive=changes"),
    ]


def clock(date: str | None) -> list[str]:
    try:
        base = datetime.strptime(date, "%Y%m%d%H%M%S").isoformat() if date else "utc"
    except ValueError:
        raise LaunchError(f"The clock cannot be set to {date!r}; give YYYYMMDDhhmmss.") from None
    return ["-rtc", f"base={base},clock=vm"]


def storage(disk_format: str, disk: int, changes: list[int]) -> list[str]:
    """Files arrive as descriptors: QEMU sees no path of the host, and cannot write to the disk."""
    file = "file.driver=file,file.locking=off,file.filename=/dev/fdset/"
    return [
        *("-add-fd", f"fd={disk},set=1"),
        *(word for each in changes for word in ("-add-fd", f"fd={each},set=2")),
        *("-blockdev", f"node-name=disk,driver={disk_format},read-only=on,{file}1"),
        *("-blockdev", f"node-name=changes,driver=qcow2,backing=disk,cache.no-flush=on,{file}2"),
    ]
