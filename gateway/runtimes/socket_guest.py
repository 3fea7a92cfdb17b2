"""A guest that offers its screen and sound as Unix sockets in a folder."""

import asyncio
import contextlib
import itertools
import os
import socket
import stat
from collections.abc import Awaitable, Callable, Iterator
from pathlib import Path

from gateway.runtimes.contract import Guest, Stream
from gateway.support.errors import LaunchError

CONNECT_SECONDS = 5
KEPT_OUTPUT_BYTES = 2000
OUTPUT_BYTES_PER_SECOND = 1 << 20
MAX_SOCKETS = 8


class SocketGuest(Guest):
    def __init__(self) -> None:
        self._sockets: dict[str, int] = {}
        self._adapters: set[asyncio.Task[None]] = set()

    async def adopt_sockets(self, folder: Path, names: list[str], seconds: float) -> None:
        """Takes hold of the guest's sockets, waits for its screen, then deletes their folder.

        From then on the guest can neither swap a socket for a link nor write to the host's disk.
        """
        awaited = names[0]
        try:
            async with asyncio.timeout(seconds):
                for awaited in names:
                    while not self._adopt(folder / awaited):
                        await self._pause(folder)
                awaited = names[0]
                # A socket has its name a moment before it listens, and X needs the name until then.
                while not await self._answers():
                    await self._pause(folder)
        except TimeoutError:
            raise LaunchError(
                f"The machine's {awaited} was not up in {seconds:g} s. {self.last_output}".strip()
            ) from None
        _remove(folder)

    async def _pause(self, folder: Path) -> None:
        await asyncio.sleep(0.01)
        with _tampering():
            _only_sockets_in(folder)
        if not self.running:
            raise LaunchError(f"The machine stopped as it started: {self.last_output}")

    async def _answers(self) -> bool:
        try:
            reader, writer = await self.open_screen()
        except LaunchError:
            return False
        try:
            return bool(await reader.read(1))
        except ConnectionError:
            return False
        finally:
            writer.close()

    def _adopt(self, path: Path) -> bool:
        with _tampering():
            try:
                handle = os.open(path, os.O_PATH | os.O_NOFOLLOW)
            except FileNotFoundError:
                return False
        self._sockets[path.name] = handle
        if not stat.S_ISSOCK(os.fstat(handle).st_mode):
            raise LaunchError(f"The machine put something other than a socket at {path.name!r}.")
        return True

    def socket_path(self, name: str) -> str:
        if name not in self._sockets:
            raise LaunchError(f"The machine has no {name}.")
        return f"/proc/self/fd/{self._sockets[name]}"

    async def connect(self, name: str) -> Stream:
        try:
            async with asyncio.timeout(CONNECT_SECONDS):
                return await asyncio.open_unix_connection(self.socket_path(name))
        except OSError as error:
            raise LaunchError(f"The machine's {name} is gone: {self.last_output}") from error

    async def open_screen(self) -> Stream:
        return await self.connect("screen")

    async def open_sound(self) -> Stream:
        return await self.connect("sound")

    async def adapted(self, adapter: Callable[[Stream], Awaitable[None]]) -> Stream:
        """A stream whose far end `adapter` serves. It ends when the adapter does, or the guest."""
        near, far = socket.socketpair()

        async def serve() -> None:
            # On any of these, the caller sees its stream end.
            with contextlib.suppress(OSError, EOFError, LaunchError):
                far_end = await asyncio.open_unix_connection(sock=far.dup())
                with contextlib.closing(far_end[1]):
                    await adapter(far_end)

        task = asyncio.create_task(serve())
        self._adapters.add(task)
        task.add_done_callback(self._adapters.discard)
        task.add_done_callback(lambda _: far.close())  # also if it never got to run
        return await asyncio.open_unix_connection(sock=near)

    async def stop(self) -> None:
        while self._sockets:
            os.close(self._sockets.popitem()[1])
        for task in self._adapters:
            task.cancel()
        await asyncio.gather(*self._adapters, return_exceptions=True)


@contextlib.contextmanager
def _tampering() -> Iterator[None]:
    try:
        yield
    except OSError as error:
        raise LaunchError(f"The machine tampered with its sockets ({error.strerror}).") from error


def _remove(folder: Path) -> None:
    with _tampering():
        for path in _only_sockets_in(folder):
            path.unlink()
        folder.rmdir()


def _only_sockets_in(folder: Path) -> list[Path]:
    """The folder is on the host's disk, so a guest that stores anything in it is refused."""
    with os.scandir(folder) as listing:
        paths = [Path(entry.path) for entry in itertools.islice(listing, MAX_SOCKETS + 1)]
    if len(paths) > MAX_SOCKETS:
        raise LaunchError("The machine flooded the folder for its sockets.")
    for path in paths:
        with contextlib.suppress(FileNotFoundError):
            if not stat.S_ISSOCK(path.lstat().st_mode):
                name = path.name[:50]
                raise LaunchError(f"The machine put something other than a socket at {name!r}.")
    return paths
