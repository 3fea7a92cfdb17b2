"""A guest that is a tree of processes under bubblewrap. It dies with the gateway."""

import asyncio
import contextlib
import logging
import math
import os
import random
import shutil
import signal
import subprocess
from collections.abc import Sequence
from pathlib import Path
from typing import Any, Self

from gateway.runtimes import seccomp
from gateway.runtimes.pacing import Pace
from gateway.runtimes.process_tree import memory_bytes_of_tree, processor_seconds_of_tree
from gateway.runtimes.sandbox_layout import NOBODY
from gateway.runtimes.socket_guest import KEPT_OUTPUT_BYTES, OUTPUT_BYTES_PER_SECOND, SocketGuest
from gateway.support.processes import start_process

log = logging.getLogger(__name__)

STOP_SECONDS = 10
MEMORY_MB = 2048
CORES = 2
WATCH_SECONDS = 1


def unprivileged(groups: Sequence[int] = ()) -> dict[str, Any]:
    """Options for `subprocess`: a gateway that runs as root starts its guests as `nobody`."""
    if os.geteuid() != 0:
        return {}
    return {"user": NOBODY, "group": NOBODY, "extra_groups": list(groups)}


def hand_over(folder: Path, *paths: Path) -> None:
    """Lets an `unprivileged` guest through its folder, and gives it `paths`."""
    if os.geteuid() == 0:
        os.chown(folder, 0, NOBODY)
        folder.chmod(0o710)
        for path in paths:
            os.chown(path, NOBODY, NOBODY)


def _on_some_cores(count: float) -> list[str]:
    """The start of a command line. The seccomp filter keeps the guest from choosing others."""
    cores = sorted(os.sched_getaffinity(0))
    if count >= len(cores):
        return []
    chosen = ",".join(map(str, random.sample(cores, math.ceil(count))))
    return [shutil.which("taskset") or "taskset", "--cpu-list", chosen]


class ConfinedGuest(SocketGuest):
    def __init__(self, process: asyncio.subprocess.Process, memory_mb: int) -> None:
        super().__init__()
        self._process = process
        self._output = b""
        self.memory_bytes = 0
        """As last measured."""
        self._reader = asyncio.create_task(self._read_output())
        self._watcher = asyncio.create_task(self._watch_memory(memory_mb))

    @classmethod
    async def spawn(
        cls,
        arguments: Sequence[str],
        *,
        files: Sequence[int] = (),
        groups: Sequence[int] = (),
        memory_mb: int = MEMORY_MB,
        cores: float = CORES,
    ) -> Self:
        with seccomp.filter_file() as refusals:
            process = await start_process(
                *_on_some_cores(cores),
                *(shutil.which("bwrap") or "bwrap", "--seccomp", str(refusals), *arguments),
                stdin=subprocess.PIPE,  # never written to; it closes when the gateway goes
                stdout=subprocess.PIPE,
                stderr=subprocess.STDOUT,
                # The guest can read the environment of its first process, which is bubblewrap.
                env={},
                cwd="/",
                pass_fds=(*files, refusals),
                **unprivileged(groups),
            )
        return cls(process, memory_mb)

    @property
    def running(self) -> bool:
        return self._process.returncode is None

    @property
    def last_output(self) -> str:
        return self._output.decode(errors="replace").strip()

    @property
    def crashed(self) -> bool:
        # Bubblewrap passes on its program's status, and is itself killed only from outside.
        return (self._process.returncode or 0) > 0 or bool(self.farewell)

    def processor_seconds(self) -> float | None:
        return processor_seconds_of_tree(self._process.pid)

    async def _read_output(self) -> None:
        assert self._process.stdout
        pace = Pace(OUTPUT_BYTES_PER_SECOND)
        while chunk := await self._process.stdout.read(1 << 16):
            self._output = (self._output + chunk)[-KEPT_OUTPUT_BYTES:]
            await pace.spend(max(len(chunk), 1 << 10))

    async def _watch_memory(self, limit_mb: int) -> None:
        """The kernel limits a group of processes only through a cgroup, which takes privileges."""
        while self.running:
            await asyncio.sleep(WATCH_SECONDS)
            self.memory_bytes = await asyncio.to_thread(memory_bytes_of_tree, self._process.pid)
            if self.memory_bytes > limit_mb << 20:
                log.warning("A guest took more than %d MB of memory, and was ended.", limit_mb)
                self._output += f"\nIt took more than {limit_mb} MB of memory.".encode()
                self.farewell = "The machine was stopped because it took too much memory."
                self._kill()
                return

    def freeze(self) -> None:
        self._signal(signal.SIGSTOP)

    def thaw(self) -> None:
        self._signal(signal.SIGCONT)

    def _signal(self, number: int) -> None:
        if self.running:
            with contextlib.suppress(ProcessLookupError):
                os.killpg(self._process.pid, number)

    def _kill(self) -> None:
        # Bubblewrap takes the whole process namespace with it, once that is set up. Until then
        # the two share a process group.
        self._signal(signal.SIGKILL)
        if self._process.stdin:
            self._process.stdin.close()

    async def stop(self) -> None:
        self._watcher.cancel()
        self._kill()
        await super().stop()
        with contextlib.suppress(TimeoutError):
            async with asyncio.timeout(STOP_SECONDS):
                await self._process.wait()
                await asyncio.shield(self._reader)
        self._reader.cancel()
