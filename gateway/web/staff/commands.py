"""Runs a command in a process of its own, so that reading a work's files neither slows visitors
nor can bring the server down."""

import asyncio
import json
import os
import subprocess
import sys
from collections.abc import Awaitable, Callable
from typing import Any

from gateway.home import Home
from gateway.jobs import queue as jobs
from gateway.support.errors import InputError
from gateway.support.processes import end_process, start_process

INGEST_SECONDS = 3600


def options(**given: object) -> list[str]:
    """Leaves out what is empty. A value is joined to its option, so it cannot pass for one."""
    return [
        f"--{name.replace('_', '-')}" + ("" if value is True else f"={value}")
        for name, value in given.items()
        if value
    ]


async def run_command(
    home: Home, who: str, *words: object, on_line: Callable[[str], Awaitable[None]] | None = None
) -> Any:
    """For a command that changes works. Gives its report; `on_line` gets its progress."""
    process = await start_process(
        *(sys.executable, "-P", "-m", "gateway", "--home", str(home.path), "--json"),
        *(str(word).replace("\0", "") for word in words),
        env={**os.environ, "LOGNAME": who},  # the name that its events get
        stdin=subprocess.DEVNULL,
        stdout=subprocess.PIPE,
        stderr=subprocess.PIPE if on_line else subprocess.DEVNULL,
    )

    async def follow() -> None:
        while on_line and process.stderr and (line := await process.stderr.readline()):
            await on_line(line.decode(errors="replace").strip())

    try:
        assert process.stdout
        async with asyncio.timeout(INGEST_SECONDS):
            output, _, _ = await asyncio.gather(process.stdout.read(), follow(), process.wait())
        report = json.loads(output)
    except (TimeoutError, ValueError) as error:
        raise InputError(
            "It did not finish. No work is left half changed. Try the command on the server."
        ) from error
    finally:
        if process.returncode is None:
            await end_process(process)
    if isinstance(report, dict) and "error" in report:
        raise InputError(report["error"])
    if home.settings.probes.every_minutes:
        # Staff should not wait for the next round to see what became of the lights.
        await asyncio.to_thread(jobs.queue_rehearsals, home, None)
    return report
