"""Keeps one pywb running on loopback, and gives it a collection for each work."""

import asyncio
import contextlib
import logging
import os
import shutil
import socket
import subprocess
import sys
import uuid
from collections.abc import AsyncIterator
from pathlib import Path

from gateway.support.errors import GatewayError
from gateway.support.processes import end_process, start_process
from gateway.support.scratch import Scratch
from gateway.support.shipped_files import shipped_folder

log = logging.getLogger(__name__)

START_SECONDS = 60
CHECK_SECONDS = 5
HUNG_SECONDS = 30
_LONGEST_BACKOFF_SECONDS = 10
_CHILD = Path(__file__).with_name("pywb_child.py")


class ReplayDownError(GatewayError):
    pass


class Pywb:
    def __init__(self, folder: Path) -> None:
        self._folder = folder
        self._up = asyncio.Event()
        self._port = 0
        self._said = b""
        self._collections: dict[str, Path] = {}
        self.pid: int | None = None

    @property
    def ready(self) -> bool:
        return self._up.is_set()

    async def port(self) -> int:
        """Waits out a restart."""
        try:
            async with asyncio.timeout(START_SECONDS):
                await self._up.wait()
        except TimeoutError:
            said = self._said.decode(errors="replace").strip()[-400:]
            raise ReplayDownError(f"pywb does not start: {said}. Run `gateway doctor`.") from None
        return self._port

    async def offer(self, collection: str, edition: Path) -> None:
        """Points a collection at a work's access copy, and at nothing else."""
        if self._collections.get(collection) != edition:
            await asyncio.to_thread(self._link, collection, edition)
            self._collections[collection] = edition

    def _link(self, collection: str, edition: Path) -> None:
        fresh = self._folder / uuid.uuid4().hex
        fresh.symlink_to(edition)
        fresh.replace(self._folder / "collections" / collection)

    async def supervise(self) -> None:
        failures = 0
        while True:
            try:
                failures = 0 if await self._run_once() else failures + 1
            except OSError as error:
                self._said, failures = str(error).encode(), failures + 1
            log.warning("pywb stopped, and will be started again: %r", self._said[-300:])
            await asyncio.sleep(min(failures**2 / 4, _LONGEST_BACKOFF_SECONDS))

    async def _run_once(self) -> bool:
        """Says whether pywb ever answered."""
        self._port, self._said = _free_port(), b""
        process = await start_process(
            *(sys.executable, "-P", str(_CHILD), "--bind", "127.0.0.1", "--port", str(self._port)),
            cwd=self._folder,
            env=_environment(self._folder),
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            stderr=subprocess.STDOUT,
        )
        self.pid = process.pid
        tasks = [asyncio.create_task(job) for job in (self._read_output(process), self._watch())]
        try:
            await asyncio.wait(tasks, return_when=asyncio.FIRST_COMPLETED)
            return self.ready
        finally:
            self._up.clear()
            for task in tasks:
                task.cancel()
            await asyncio.wait(tasks)
            await end_process(process)

    async def _read_output(self, process: asyncio.subprocess.Process) -> None:
        assert process.stdout
        while chunk := await process.stdout.read(1 << 16):
            self._said = (self._said + chunk)[-2000:]

    async def _watch(self) -> None:
        """Returns when pywb has not answered for too long."""
        allowed = START_SECONDS
        with contextlib.suppress(TimeoutError):
            while True:
                async with asyncio.timeout(allowed):
                    while not await self._answers():  # noqa: ASYNC110
                        await asyncio.sleep(0.05)
                self._up.set()
                allowed = HUNG_SECONDS
                await asyncio.sleep(CHECK_SECONDS)

    async def _answers(self) -> bool:
        try:
            reader, writer = await asyncio.open_connection("127.0.0.1", self._port)
            with contextlib.closing(writer):
                writer.write(b"GET /static/scroll-webkit.css HTTP/1.0\r\n\r\n")
                return b" 200 " in (await reader.read(4096))[:20]
        except OSError:
            return False


def _free_port() -> int:
    with socket.socket() as probe:
        probe.bind(("127.0.0.1", 0))
        return int(probe.getsockname()[1])


def _environment(folder: Path) -> dict[str, str]:
    """No proxies and no secrets; and tldextract keeps to the suffix list that it ships with."""
    kept = ("PATH", "PYTHONPATH", "PYTHONUSERBASE", "HOME", "LD_LIBRARY_PATH")
    return {
        **{name: os.environ[name] for name in kept if name in os.environ},
        "PYTHONUTF8": "1",
        "NO_PROXY": "*",
        "TLDEXTRACT_CACHE": str(folder / "suffixes"),
        "TLDEXTRACT_PUBLIC_SUFFIX_LIST_URLS": "",
    }


def _lay_out(folder: Path) -> None:
    shutil.copyfile(shipped_folder("config") / "pywb.yaml", folder / "config.yaml")
    shutil.copytree(shipped_folder("templates") / "pywb", folder / "templates")
    (folder / "collections").mkdir()


@contextlib.asynccontextmanager
async def running_pywb(scratch_parent: Path) -> AsyncIterator[Pywb]:
    scratch = Scratch(scratch_parent)
    try:
        await asyncio.to_thread(_lay_out, scratch.path)
        pywb = Pywb(scratch.path)
        supervisor = asyncio.create_task(pywb.supervise())
        try:
            yield pywb
        finally:
            supervisor.cancel()
            await asyncio.wait([supervisor], timeout=2 * CHECK_SECONDS)
    finally:
        await asyncio.to_thread(scratch.remove)
