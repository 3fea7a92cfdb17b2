"""A Unix socket that a guest connects to: its connections are capped, and end with the socket."""

import asyncio
import contextlib
from collections.abc import AsyncIterator, Callable, Coroutine
from pathlib import Path
from typing import Any

Serve = Callable[[asyncio.StreamReader, asyncio.StreamWriter], Coroutine[Any, Any, None]]


@contextlib.asynccontextmanager
async def listen(
    socket: Path,
    serve: Serve,
    hang_up: Callable[[asyncio.StreamWriter], None],
    *,
    max_connections: int,
    max_line_bytes: int = 1 << 16,
) -> AsyncIterator[None]:
    """`hang_up` is called for each connection, however `serve` ended."""
    connections: set[asyncio.Task[None]] = set()

    def accept(reader: asyncio.StreamReader, writer: asyncio.StreamWriter) -> None:
        # One that was accepted just before the end is announced just after it.
        if len(connections) >= max_connections or not server.is_serving():
            writer.close()
            return
        task = asyncio.create_task(serve(reader, writer))
        connections.add(task)
        task.add_done_callback(connections.discard)
        task.add_done_callback(lambda _: hang_up(writer))

    # Cancelled as it starts to serve, asyncio would leave the socket open.
    server = await asyncio.start_unix_server(
        accept, socket, limit=max_line_bytes, start_serving=False
    )
    try:
        await server.start_serving()
        yield
    finally:
        server.close()
        for task in connections:
            task.cancel()
        await asyncio.gather(*connections, return_exceptions=True)


def abort(writer: asyncio.StreamWriter) -> None:
    # Python 3.11 cannot abort a transport that has finished closing.
    with contextlib.suppress(AttributeError):
        writer.transport.abort()
