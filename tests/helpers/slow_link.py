"""A relay on loopback that behaves as a home connection: one queue, a rate and a delay."""

import asyncio
import contextlib
import time

PIECE_BYTES = 4 * 1448
BUFFER_SECONDS = 0.4
"""What the modem's queue holds. Beyond that, senders are held back."""


class _Direction:
    """All connections share it, first come, first served."""

    def __init__(self, bits_per_second, delay):
        self._rate, self._delay, self._free_at = bits_per_second / 8, delay, 0.0

    async def carry(self, reader, writer):
        under_way = asyncio.Queue()

        async def deliver():
            while piece := await under_way.get():
                await asyncio.sleep(piece[0] - time.monotonic())
                writer.write(piece[1])
                await writer.drain()

        async with asyncio.TaskGroup() as group:
            group.create_task(deliver())
            while data := await reader.read(PIECE_BYTES):
                self._free_at = max(self._free_at, time.monotonic()) + len(data) / self._rate
                under_way.put_nowait((self._free_at + self._delay, data))
                await asyncio.sleep(self._free_at - BUFFER_SECONDS - time.monotonic())
            under_way.put_nowait(None)
        writer.close()


@contextlib.asynccontextmanager
async def slow_link(port, bits_per_second, round_trip):
    """Gives the port that leads to `port`."""
    down, up = (_Direction(bits_per_second, round_trip / 2) for _ in range(2))
    connections = set()

    async def relay(reader, writer):
        connections.add(asyncio.current_task())
        with contextlib.closing(writer), contextlib.suppress(asyncio.CancelledError):
            await asyncio.sleep(round_trip)  # TCP's handshake
            far = await asyncio.open_connection("127.0.0.1", port, limit=PIECE_BYTES)
            with contextlib.closing(far[1]):
                both = (up.carry(reader, far[1]), down.carry(far[0], writer))
                await asyncio.gather(*both, return_exceptions=True)

    server = await asyncio.start_server(relay, "127.0.0.1", 0)
    try:
        yield server.sockets[0].getsockname()[1]
    finally:
        server.close()
        for task in connections:
            task.cancel()
        await asyncio.gather(*connections, return_exceptions=True)
