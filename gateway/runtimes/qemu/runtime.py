"""Boots a disk image under QEMU, or resumes it, and throws away whatever it writes."""

import asyncio
import contextlib
import hashlib
import json
import shutil
import subprocess
from pathlib import Path
from typing import Any

from gateway.catalogue.machine_spec import MachineSpec
from gateway.runtimes.bubblewrap import ConfinedGuest, hand_over
from gateway.runtimes.contract import Guest, Launch, Runtime, Stream
from gateway.runtimes.home_page import HOME_PAGE, until_home_page
from gateway.runtimes.qemu import command
from gateway.runtimes.qemu.disks import Disk, read_disk
from gateway.runtimes.qemu.sound import relay_sound
from gateway.runtimes.threads import to_the_end
from gateway.support.cancellation import uninterrupted
from gateway.support.errors import InputError, LaunchError

MONITOR_SECONDS = 300
MAX_CHANGES_BYTES = 2 << 30
SNAPSHOT = "ready"
_RELOAD_SECONDS = 4
# What QEMU may take for itself; half of it is for translated code.
_OWN_MEMORY_MB = 2048


class QemuRuntime(Runtime):
    uses_home_page = True

    def obstacle(self, machine: MachineSpec) -> str | None:
        try:
            _disk_of(machine)
        except LaunchError as error:
            return str(error)
        return command.qemu_obstacle({"qemu-img": "qemu-utils", "prlimit": "util-linux"})

    def installed_state(self, machine: MachineSpec) -> list[str]:
        try:
            return [_disk_of(machine).stamp]
        except LaunchError:
            return []

    async def start(self, launch: Launch) -> Guest:
        if reason := await asyncio.to_thread(self.obstacle, launch.machine):
            raise LaunchError(reason)
        changes = launch.folder / "changes.qcow2"
        with contextlib.ExitStack() as opened:
            resumed = await to_the_end(_make_changes_file, launch, changes)
            arguments, files = await to_the_end(_prepare, launch, changes, resumed, opened)
            groups = command.kvm_groups(launch.machine) or ()
            memory_mb = (launch.machine.memory_mb or command.MEMORY_MB) + _OWN_MEMORY_MB
            guest = await QemuGuest.spawn(
                arguments, files=files, groups=groups, memory_mb=memory_mb
            )
        guest.changes = changes
        try:
            sockets, seconds = launch.folder / "sockets", launch.machine.start_seconds
            await guest.adopt_sockets(sockets, ["screen", "monitor"], seconds)
            await (_until_reloaded(guest, launch) if resumed else until_home_page(guest, launch))
        except BaseException:
            await uninterrupted(guest.stop())
            raise
        return guest


def _disk_of(machine: MachineSpec) -> Disk:
    try:
        return read_disk(Path(machine.disk or ""))
    except InputError as error:
        raise LaunchError(str(error)) from error


def state_path(machine: MachineSpec, date: str | None) -> Path:
    """A system reads its clock only as it boots, so each day needs a state of its own. Blocks."""
    disk, qemu = _disk_of(machine), command.find_program(command.QEMU)
    basis = [disk.stamp, command.hardware(machine), qemu and qemu.stat().st_mtime_ns]
    digest = hashlib.sha256(json.dumps(basis).encode()).hexdigest()[:12]
    return Path(f"{disk.path}.states") / f"{machine.id}.{(date or 'undated')[:8]}.{digest}.qcow2"


def _make_changes_file(launch: Launch, changes: Path) -> bool:
    """Says whether it is a copy of a saved state."""
    state = state_path(launch.machine, launch.date)
    # A launch at the home page itself is one that is to be saved.
    resumed = launch.url != HOME_PAGE and state.is_file()
    try:
        if resumed:
            shutil.copyfile(state, changes)
        else:
            create = [str(command.find_program("qemu-img")), "create", "-f", "qcow2", str(changes)]
            size = str(_disk_of(launch.machine).size)
            subprocess.run([*create, size], check=True, capture_output=True, timeout=60)
    except (OSError, subprocess.SubprocessError) as error:
        raise LaunchError(f"No file could be made for the machine's changes: {error}") from error
    changes.chmod(0o600)
    return resumed


def _prepare(
    launch: Launch, changes: Path, resumed: bool, opened: contextlib.ExitStack
) -> tuple[list[str], list[int]]:
    """The arguments for bubblewrap, and the descriptors that they name."""
    machine, disk, sockets = launch.machine, _disk_of(launch.machine), launch.folder / "sockets"
    modes = ((disk.path, "rb"), (changes, "rb"), (changes, "r+b"))
    files = [opened.enter_context(path.open(mode)).fileno() for path, mode in modes]
    sockets.mkdir()
    hand_over(launch.folder, sockets, launch.proxy_socket)
    # A saved state takes as much room as the memory.
    limit = MAX_CHANGES_BYTES + ((machine.memory_mb or command.MEMORY_MB) << 20)
    has_kvm = command.kvm_groups(machine) is not None
    arguments = [
        *command.confinement(launch.proxy_socket),
        *(("--dev-bind", str(command.KVM), str(command.KVM)) if has_kvm else ()),
        *("--bind", str(sockets), command.SOCKETS, "--remount-ro", "/dev", "--remount-ro", "/"),
        *("prlimit", f"--fsize={limit}", "--core=0", "--nproc=1024", *command.BARE_QEMU),
        *command.hardware(machine),
        *command.clock(launch.date),
        *command.storage(disk.format, files[0], files[1:]),
        *("-vnc", f"unix:{command.SOCKETS}/screen,audiodev=sound,share=force-shared"),
        *("-qmp", f"unix:{command.SOCKETS}/monitor,server=on,wait=off"),
        *(("-loadvm", SNAPSHOT) if resumed else ()),
    ]
    return arguments, files


async def _until_reloaded(guest: "QemuGuest", launch: Launch) -> None:
    """A saved browser shows the home page. Loading that again leads to the work."""

    async def press_reload() -> None:
        with contextlib.suppress(LaunchError):  # `until_home_page` reports a guest that has died
            while True:
                for keys in ("ctrl-r", "f5", "alt-r"):
                    await guest.tell(f"sendkey {keys}")
                    await asyncio.sleep(_RELOAD_SECONDS)

    pressing = asyncio.create_task(press_reload())
    try:
        await until_home_page(guest, launch)
    finally:
        pressing.cancel()


class QemuGuest(ConfinedGuest):
    draws_pointer = True
    changes: Path
    """Holds what the guest has written, and any snapshot."""

    async def open_sound(self) -> Stream:
        vnc = await self.connect("screen")
        try:
            return await self.adapted(lambda listener: relay_sound(vnc, listener[1]))
        except BaseException:
            vnc[1].close()
            raise

    async def tell(self, line: str) -> None:
        """Gives QEMU's monitor a command that prints nothing when it succeeds."""
        reader, writer = await self.connect("monitor")
        order = {"execute": "human-monitor-command", "arguments": {"command-line": line}}
        try:
            async with asyncio.timeout(MONITOR_SECONDS):
                for message in ({"execute": "qmp_capabilities"}, order):
                    writer.write(json.dumps(message).encode() + b"\n")
                    reply: dict[str, Any] = {}
                    while not reply.keys() & {"return", "error"}:
                        reply = dict(json.loads(await reader.readline()))
                        await asyncio.sleep(0)  # a flood of events must not hold the loop
        except (OSError, ValueError, TypeError, RecursionError) as error:
            raise LaunchError(f"QEMU did not answer `{line}`. {self.last_output}") from error
        finally:
            writer.close()
        if said := reply.get("error") or reply.get("return"):
            raise LaunchError(f"QEMU refused `{line}`: {said}")
