"""A guest on some node, reached through its door. enter.sh and door.sh are the other side."""

import asyncio
import contextlib
import itertools
import logging
from pathlib import Path

from gateway.runtimes.contract import Guest, Launch, Stream
from gateway.runtimes.duplex import copy, until_first_ends
from gateway.runtimes.swarm import services
from gateway.runtimes.threads import to_the_end
from gateway.support.errors import LaunchError

log = logging.getLogger(__name__)

CONNECT_SECONDS = 5
PING_SECONDS = 2
MAX_SILENT_PINGS = 25
END_SECONDS = 10
INQUEST_SECONDS = 30
BROWSER_CLOSED = 99
STOPPED = "Your machine was stopped on our side. Launch the work again to get another."
NODE_LOST = "The server that ran your machine has gone down. Launch the work again to get another."
CONTACT_LOST = "The gateway has lost contact with your machine. Launch the work again."


class SwarmGuest(Guest):
    def __init__(self, launch: Launch, name: str, token: str) -> None:
        self.handle = self.name = name
        self.task = services.Task()
        self.output = ""
        self._launch, self._token = launch, token
        self._ended = self._stopped = self._left = False
        self._listener: asyncio.Server | None = None
        self._line: Stream | None = None
        self._jobs: set[asyncio.Task[None]] = set()

    @property
    def running(self) -> bool:
        return not self._ended and not self._stopped

    @property
    def last_output(self) -> str:
        return self.output

    async def _knock(self, wanted: str) -> Stream:
        """The door answers the right token with an empty line."""
        try:
            async with asyncio.timeout(CONNECT_SECONDS):
                stream = await asyncio.open_connection(self.task.address, services.DOOR_PORT)
                try:
                    stream[1].write(f"{self._token} {wanted}\n".encode())
                    await stream[0].readexactly(1)
                except BaseException:
                    stream[1].close()
                    raise
        except (OSError, EOFError) as error:
            raise LaunchError(
                f"The machine does not answer at {self.task.address}. "
                f"Is this gateway on the network {services.guest_network()}?"
            ) from error
        return stream

    async def deliver(self, parcel: Path) -> None:
        reader, writer = await self._knock("files")
        try:
            with await asyncio.to_thread(parcel.open, "rb") as file:
                while block := await asyncio.to_thread(file.read, 1 << 20):
                    writer.write(block)
                    await writer.drain()
            await reader.read(1)  # it hangs up when it has them
        except OSError as error:
            raise LaunchError(f"The machine did not take its files: {error}") from error
        finally:
            writer.close()

    async def attach(self) -> None:
        """Makes this gateway the guest's proxy, and from then on watches over it."""
        if not self._listener:
            _, writer = await self._knock("screen")
            own_address = writer.get_extra_info("sockname")[0]
            writer.close()
            self._listener = await asyncio.start_server(self._accept, own_address, 0)
        self._line = await self._knock(f"attach {self._listener.sockets[0].getsockname()[1]}")
        self._jobs.add(asyncio.create_task(self._watch(*self._line)))

    def _accept(self, reader: asyncio.StreamReader, writer: asyncio.StreamWriter) -> None:
        if self.running and (writer.get_extra_info("peername") or [""])[0] == self.task.address:
            self._jobs.add(job := asyncio.create_task(self._to_proxy(reader, writer)))
            job.add_done_callback(self._jobs.discard)
            job.add_done_callback(lambda _: writer.close())
        else:
            writer.close()

    async def _to_proxy(self, reader: asyncio.StreamReader, writer: asyncio.StreamWriter) -> None:
        async def requests() -> None:
            await copy(reader, to_proxy)
            to_proxy.write_eof()
            await asyncio.Event().wait()  # the answer may still be coming

        with contextlib.suppress(OSError):
            from_proxy, to_proxy = await asyncio.open_unix_connection(self._launch.proxy_socket)
            with contextlib.closing(to_proxy):
                await until_first_ends(requests(), copy(from_proxy, writer))

    async def _watch(self, reader: asyncio.StreamReader, writer: asyncio.StreamWriter) -> None:
        """Silence may be only a busy node, so Swarm is asked what it means."""
        with contextlib.suppress(OSError, EOFError):
            while not self.farewell:
                writer.write(b"\n")
                for silences in itertools.count(1):
                    if await _is_heard(reader):
                        await _is_heard(reader)  # a pause that ends if the guest does
                        break
                    if await self._node_is_lost() or silences >= MAX_SILENT_PINGS:
                        self.farewell = self.farewell or CONTACT_LOST
                        break
        self.farewell = self.farewell or await self._why_it_hung_up()
        self._ended = True

    async def _why_it_hung_up(self) -> str:
        """Swarm learns it a moment later, or much later if the node itself has gone."""
        with contextlib.suppress(TimeoutError, LaunchError):
            async with asyncio.timeout(INQUEST_SECONDS):
                while not await self._node_is_lost():
                    task = await asyncio.to_thread(services.task_of, self.name, END_SECONDS)
                    if task.over:
                        self.output = await asyncio.to_thread(services.output_of, self.name)
                        return "" if task.exit_status == BROWSER_CLOSED else STOPPED
                    await asyncio.sleep(0.25)
        return self.farewell or CONTACT_LOST

    async def _node_is_lost(self) -> bool:
        with contextlib.suppress(LaunchError):
            if await asyncio.to_thread(services.is_lost, self.task.node):
                self.farewell = self.output = NODE_LOST
        return bool(self.farewell)

    async def _open(self, wanted: str) -> Stream:
        if not self.running:
            raise LaunchError(f"The machine's {wanted} is gone: {self.output}")
        return await self._knock(wanted)

    async def open_screen(self) -> Stream:
        return await self._open("screen")

    async def open_sound(self) -> Stream:
        return await self._open("sound")

    def leave(self) -> None:
        self._left = True

    async def stop(self) -> None:
        if self._stopped:
            return
        self._stopped = True
        if self._listener:
            self._listener.close()
        for job in self._jobs:
            job.cancel()
        try:
            await asyncio.gather(*self._jobs, return_exceptions=True)
            if not self._left:
                await self._remove()
        finally:
            if self._line:
                self._line[1].transport.abort()

    async def _remove(self) -> None:
        try:
            await to_the_end(services.remove, self.name)
        except LaunchError as error:
            log.warning("The guest %s is left to end by itself. %s", self.name, error)
            return
        if self._line and not self._ended:
            with contextlib.suppress(OSError, EOFError):
                async with asyncio.timeout(END_SECONDS):
                    while True:
                        await _is_heard(self._line[0])


async def _is_heard(reader: asyncio.StreamReader) -> bool:
    """Raises `EOFError` once the guest has ended."""
    try:
        async with asyncio.timeout(PING_SECONDS) as patience:
            await reader.readexactly(1)
    except TimeoutError:
        if not patience.expired():
            raise
        return False
    return True
