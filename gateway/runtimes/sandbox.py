"""Runs a browser of the host under bubblewrap: no network, no privileges, no view of the host."""

import asyncio
import contextlib
import functools
import hashlib
import os
import shutil
import stat
import subprocess
import sys
from pathlib import Path
from typing import Any

from gateway.catalog.machine_spec import MachineSpec
from gateway.errors import LaunchError
from gateway.runtimes import sandbox_layout as layout
from gateway.runtimes.contract import Guest, Launch, Runtime, Stream
from gateway.runtimes.debian_packages import installed_version
from gateway.runtimes.process_tree import processor_seconds_of_tree

START_SECONDS = 30
STOP_SECONDS = 10
CONNECT_SECONDS = 5
_KEPT_OUTPUT_BYTES = 2000

_HELPERS = {"Xtigervnc": "tigervnc-standalone-server", "socat": "socat", "openbox": "openbox"}
_SOUND_HELPERS = {"pulseaudio": "pulseaudio", "parec": "pulseaudio-utils"}


def _unprivileged() -> dict[str, Any]:
    if os.geteuid() != 0:
        return {}
    return {"user": layout.NOBODY, "group": layout.NOBODY, "extra_groups": []}


@functools.cache
def host_obstacle() -> str | None:
    """Why no sandbox at all can start here, found by starting one."""
    if sys.platform != "linux":
        return "Sandboxes need Linux. Run the gateway on a Linux host or in a Linux VM."
    bwrap = shutil.which("bwrap")
    if not bwrap:
        return "bubblewrap is not installed. Run: sudo apt install bubblewrap"
    command = [bwrap, *layout.isolation_arguments(), "--size", "4096", "--tmpfs", "/tmp", "true"]
    try:
        trial = subprocess.run(
            command,
            capture_output=True,
            timeout=START_SECONDS,
            env={"PATH": layout.GUEST_PATH},
            **_unprivileged(),
        )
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
    return path if any(map(path.is_relative_to, layout.PROGRAM_FOLDERS)) else None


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
        for name in machine.assets:
            if not layout.asset_folder(name).is_dir():
                return f"The asset {name!r} is missing. Check its name, or reinstall the gateway."
        return None

    def installed_state(self, machine: MachineSpec) -> list[str]:
        packages = [software.package for software in machine.software if software.package]
        state = [f"{package} {installed_version(package)}" for package in packages]
        if not packages:
            for path in filter(None, map(_find, _requirements(machine))):
                state.append(f"{path} {path.stat().st_size} {path.stat().st_mtime_ns}")
        for folder in map(layout.asset_folder, machine.assets):
            digest = hashlib.sha256()
            # A vendored package carries its version in its folder's name.
            if folder.parent.name == "assets":
                for path in sorted(folder.rglob("*")):
                    if path.is_file() and "__pycache__" not in path.parts:
                        digest.update(path.read_bytes())
            state.append(f"{folder.name} {digest.hexdigest()}")
        return state

    async def start(self, launch: Launch) -> Guest:
        if reason := await asyncio.to_thread(self.obstacle, launch.machine):
            raise LaunchError(reason)
        sockets = launch.folder / "sockets"
        arguments = await asyncio.to_thread(layout.prepare, launch, sockets)
        process = await asyncio.create_subprocess_exec(
            shutil.which("bwrap") or "bwrap",
            *arguments,
            stdin=subprocess.DEVNULL,
            stdout=subprocess.PIPE,
            stderr=subprocess.STDOUT,
            # The guest can read the environment of its first process, which is bubblewrap.
            env={},
            cwd="/",
            start_new_session=True,
            **_unprivileged(),
        )
        guest = SandboxGuest(process)
        try:
            await guest.adopt_sockets(sockets, ["screen", *["sound"] * launch.machine.sound])
        except BaseException:
            await guest.stop()
            raise
        return guest


class SandboxGuest(Guest):
    def __init__(self, process: asyncio.subprocess.Process) -> None:
        self._process = process
        self._output = b""
        self._sockets: dict[str, int] = {}
        self._reader = asyncio.create_task(self._read_output())

    @property
    def running(self) -> bool:
        return self._process.returncode is None

    @property
    def last_output(self) -> str:
        return self._output.decode(errors="replace").strip()

    def processor_seconds(self) -> float | None:
        return processor_seconds_of_tree(self._process.pid)

    async def _read_output(self) -> None:
        assert self._process.stdout
        while chunk := await self._process.stdout.read(1 << 16):
            self._output = (self._output + chunk)[-_KEPT_OUTPUT_BYTES:]

    async def adopt_sockets(self, folder: Path, names: list[str]) -> None:
        """Takes hold of the guest's sockets, then deletes their folder.

        From then on the guest can neither swap a socket for a link nor write to the host's disk.
        """
        deadline = asyncio.get_running_loop().time() + START_SECONDS
        for name in names:
            while not self._adopt(folder / name):
                if not self.running:
                    raise LaunchError(f"The machine stopped as it started: {self.last_output}")
                if asyncio.get_running_loop().time() > deadline:
                    raise LaunchError(f"The machine's {name} was not up in {START_SECONDS} s.")
                await asyncio.sleep(0.01)
        # A socket has its name a moment before it listens, and X needs the name until then.
        while True:
            try:
                reader, writer = await self.open_screen()
                break
            except LaunchError:
                if not self.running or asyncio.get_running_loop().time() > deadline:
                    raise
                await asyncio.sleep(0.01)
        try:
            await asyncio.wait_for(reader.read(1), START_SECONDS)
        except OSError as error:
            raise LaunchError(f"The machine's screen is silent: {self.last_output}") from error
        finally:
            writer.close()
        await asyncio.to_thread(shutil.rmtree, folder, ignore_errors=True)

    def _adopt(self, path: Path) -> bool:
        try:
            handle = os.open(path, os.O_PATH | os.O_NOFOLLOW)
        except FileNotFoundError:
            return False
        self._sockets[path.name] = handle
        if not stat.S_ISSOCK(os.fstat(handle).st_mode):
            raise LaunchError(f"The machine put something other than a socket at {path.name!r}.")
        return True

    async def _connect(self, name: str) -> Stream:
        if name not in self._sockets:
            raise LaunchError(f"The machine has no {name}.")
        try:
            async with asyncio.timeout(CONNECT_SECONDS):
                return await asyncio.open_unix_connection(f"/proc/self/fd/{self._sockets[name]}")
        except OSError as error:
            raise LaunchError(f"The machine's {name} is gone: {self.last_output}") from error

    async def open_screen(self) -> Stream:
        return await self._connect("screen")

    async def open_sound(self) -> Stream:
        return await self._connect("sound")

    async def stop(self) -> None:
        while self._sockets:
            os.close(self._sockets.popitem()[1])
        # Bubblewrap takes the whole process namespace with it.
        with contextlib.suppress(ProcessLookupError):
            self._process.kill()
        with contextlib.suppress(TimeoutError):
            async with asyncio.timeout(STOP_SECONDS):
                await self._process.wait()
                await asyncio.shield(self._reader)
        self._reader.cancel()
