"""A guest that is a tree of processes under bubblewrap. It dies with the gateway."""

import asyncio
import contextlib
import os
import shutil
import signal
import subprocess
from collections.abc import Sequence
from pathlib import Path
from typing import Any, Self

from gateway.processes import start_process
from gateway.runtimes.process_tree import processor_seconds_of_tree
from gateway.runtimes.sandbox_layout import NOBODY
from gateway.runtimes.socket_guest import KEPT_OUTPUT_BYTES, SocketGuest

STOP_SECONDS = 10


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


class ConfinedGuest(SocketGuest):
    def __init__(self, process: asyncio.subprocess.Process) -> None:
        super().__init__()
        self._process = process
        self._output = b""
        self._reader = asyncio.create_task(self._read_output())

    @classmethod
    async def spawn(
        cls, arguments: Sequence[str], *, files: Sequence[int] = (), groups: Sequence[int] = ()
    ) -> Self:
        process = await start_process(
            shutil.which("bwrap") or "bwrap",
            *arguments,
            stdin=subprocess.PIPE,  # never written to; it closes when the gateway goes
            stdout=subprocess.PIPE,
            stderr=subprocess.STDOUT,
            # The guest can read the environment of its first process, which is bubblewrap.
            env={},
            cwd="/",
            pass_fds=files,
            **unprivileged(groups),
        )
        return cls(process)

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
            self._output = (self._output + chunk)[-KEPT_OUTPUT_BYTES:]

    async def stop(self) -> None:
        # Bubblewrap takes the whole process namespace with it, once that is set up. Until then
        # the two share a process group.
        if self.running:
            with contextlib.suppress(ProcessLookupError):
                os.killpg(self._process.pid, signal.SIGKILL)
        if self._process.stdin:
            self._process.stdin.close()
        await super().stop()
        with contextlib.suppress(TimeoutError):
            async with asyncio.timeout(STOP_SECONDS):
                await self._process.wait()
                await asyncio.shield(self._reader)
        self._reader.cancel()
