"""Runs a tool on a file that may be hostile: no network, no other file, and limits on all else.

The tool reads `SOURCE` and writes `TARGET`, which are its standard input and output. Both are
real files, so it can seek in them.
"""

import asyncio
import contextlib
import functools
import logging
import os
import shutil
import subprocess
import tempfile
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import IO, Any

from gateway.support.cancellation import uninterrupted
from gateway.support.errors import GatewayError
from gateway.support.host_folders import PROGRAM_FOLDERS
from gateway.support.processes import end_process, start_process

log = logging.getLogger(__name__)

SOURCE, TARGET = "/proc/self/fd/0", "/proc/self/fd/1"
_NOBODY = 65534
_LOADER_FILES = ("/etc/ld.so.cache", "/etc/alternatives")
_PATH = "/usr/local/bin:/usr/bin:/bin"
_CHECK_SECONDS = 30
_KEPT_COMPLAINT_BYTES = 300


class ToolError(GatewayError):
    """The tool is missing, failed, or met a limit."""


@dataclass(frozen=True)
class Limits:
    seconds: int
    output_mb: int
    memory_mb: int = 2048
    """Of address space, which libraries and threads take far more of than they use."""


def _walls() -> list[str]:
    shown = [
        word
        for path in (*PROGRAM_FOLDERS, *_LOADER_FILES)
        for word in ("--ro-bind-try", path, path)
    ]
    return [
        *(shutil.which("bwrap") or "bwrap", "--unshare-all", "--unshare-user", "--disable-userns"),
        *("--die-with-parent", "--cap-drop", "ALL", *shown, "--proc", "/proc", "--dev", "/dev"),
        *("--remount-ro", "/dev", "--remount-ro", "/"),
    ]


def _options() -> dict[str, Any]:
    user = {"user": _NOBODY, "group": _NOBODY, "extra_groups": []} if os.geteuid() == 0 else {}
    return {"env": {"PATH": _PATH, "MALLOC_ARENA_MAX": "2"}, "cwd": "/", **user}


@functools.cache
def can_confine() -> bool:
    """Many containers allow no namespaces. There, the limits alone apply. Blocks."""
    with contextlib.suppress(OSError, subprocess.SubprocessError):
        subprocess.run(
            [*_walls(), "true"],
            check=True,
            capture_output=True,
            timeout=_CHECK_SECONDS,
            **_options(),
        )
        return True
    log.warning("Bubblewrap does not run here, so media tools get limits but no sandbox.")
    return False


def has_tool(name: str) -> bool:
    return shutil.which(name, path=_PATH) is not None


def _confined(command: Sequence[str], limits: Limits) -> list[str]:
    if not has_tool(command[0]):
        raise ToolError(f"{command[0]} is not installed. Install it in /usr/bin or /usr/local/bin.")
    return [
        *("prlimit", f"--as={limits.memory_mb << 20}", f"--fsize={limits.output_mb << 20}"),
        *(f"--cpu={limits.seconds * 2}", "--core=0", "--", "nice"),
        *(_walls() if can_confine() else ()),
        *command,
    ]


@contextlib.contextmanager
def _streams(source: Path, target: IO[bytes]) -> Iterator[dict[str, Any]]:
    """The tool opens both again as another user. Their folders stay closed to everyone."""
    with source.open("rb") as given, tempfile.TemporaryFile() as complaints:
        if os.geteuid() == 0:
            os.fchmod(given.fileno(), 0o444)
            os.fchmod(target.fileno(), 0o666)
        yield {"stdin": given, "stdout": target, "stderr": complaints, **_options()}


def _check(tool: str, status: int | None, streams: dict[str, Any], limits: Limits) -> None:
    if os.fstat(streams["stdout"].fileno()).st_size >= limits.output_mb << 20:
        raise ToolError(f"{tool} wrote more than its limit of {limits.output_mb} MB.")
    if status is None:
        raise ToolError(f"{tool} took more than its limit of {limits.seconds} s.")
    if status:
        size = os.fstat(errors := streams["stderr"].fileno()).st_size
        said = os.pread(errors, _KEPT_COMPLAINT_BYTES, max(0, size - _KEPT_COMPLAINT_BYTES))
        last = said.decode(errors="replace").strip().rpartition("\n")[2]
        raise ToolError(f"{tool} failed: {last or f'status {status}'}")


def read_confined(command: Sequence[str], source: Path, limits: Limits) -> bytes:
    """What the tool prints about `source`, which must be a scratch copy. Blocks."""
    with tempfile.TemporaryFile() as target, _streams(source, target) as streams:
        status = None
        with contextlib.suppress(subprocess.TimeoutExpired):
            line = _confined(command, limits)
            status = subprocess.run(line, timeout=limits.seconds, **streams).returncode
        _check(command[0], status, streams, limits)
        target.seek(0)
        return target.read()


async def run_confined(command: Sequence[str], source: Path, target: Path, limits: Limits) -> None:
    """Both files must lie in a scratch folder."""
    line = await asyncio.to_thread(_confined, command, limits)
    with await asyncio.to_thread(target.open, "wb") as made, _streams(source, made) as streams:
        process, status = await start_process(*line, **streams), None
        try:
            with contextlib.suppress(TimeoutError):
                async with asyncio.timeout(limits.seconds):
                    status = await process.wait()
        finally:
            await uninterrupted(end_process(process))
        _check(command[0], status, streams, limits)
