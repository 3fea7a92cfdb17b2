"""Follows a player's recipe. What becomes of the result is the caller's business."""

import asyncio
import contextlib
import functools
import hashlib
import re
import weakref
from collections.abc import AsyncIterator, Awaitable, Callable
from dataclasses import dataclass
from pathlib import Path

from gateway.players.contract import Recipe
from gateway.replay.bodies import Body, chunks
from gateway.support.caching import Cache
from gateway.support.cancellation import uninterrupted
from gateway.support.confinement import (
    SOURCE,
    TARGET,
    Limits,
    ToolError,
    read_confined,
    run_confined,
)
from gateway.support.scratch import Scratch

AT_ONCE = 2
MAX_SOURCE_BYTES = 2 << 30
_KEPT_BYTES = 64 << 20
_turns: weakref.WeakKeyDictionary[object, dict[bool, asyncio.Semaphore]] = (
    weakref.WeakKeyDictionary()
)


@dataclass(frozen=True)
class Order:
    url: str
    source: Body
    name: str
    recipe: Recipe


Deriver = Callable[[Order], Awaitable[Body]]
"""Raises `GatewayError` with the reason why there is no derivative."""


@functools.cache
def tool_version(tool: str, option: str) -> str:
    """Blocks."""
    with Scratch() as folder, contextlib.suppress(ToolError):
        (nothing := folder / "nothing").touch()
        said = read_confined([tool, option], nothing, Limits(30, 1)).decode(errors="replace")
        if version := re.search(r"\d[\w.+~:-]*", said):
            return version[0]
    return "unknown"


async def digest_of(body: Body) -> str:
    digest = hashlib.sha256()
    async for chunk in chunks(body, range(len(body))):
        digest.update(chunk)
    return digest.hexdigest()


@contextlib.asynccontextmanager
async def converted(order: Order, parent: Path | None = None) -> AsyncIterator[Path]:
    """The result, in a scratch folder under `parent`. The tool sees only a copy of the source."""
    if len(order.source) > MAX_SOURCE_BYTES:
        raise ToolError(f"Files over {MAX_SOURCE_BYTES >> 30} GB are not converted.")
    recipe = order.recipe
    command = [w.replace("{source}", SOURCE).replace("{target}", TARGET) for w in recipe.command]
    turns = _turns.setdefault(asyncio.get_running_loop(), {})
    # Descriptions and pictures are quick, and must not wait behind two films.
    quick = recipe.for_pictures or not recipe.derivative
    async with turns.setdefault(quick, asyncio.Semaphore(AT_ONCE)):
        scratch = await asyncio.to_thread(Scratch, parent)
        try:
            source, target = scratch.path / "source", scratch.path / "target"
            with await asyncio.to_thread(source.open, "wb") as copy:
                async for chunk in chunks(order.source, range(len(order.source))):
                    await asyncio.to_thread(copy.write, chunk)
            await run_confined(command, source, target, Limits(recipe.seconds, recipe.output_mb))
            if not (await asyncio.to_thread(target.stat)).st_size:
                raise ToolError(f"{command[0]} made nothing of the file.")
            yield target
        finally:
            await uninterrupted(asyncio.to_thread(scratch.remove))


def passing_derivatives() -> Deriver:
    """For specimens, which belong to no work: results are held in memory, and not recorded."""
    held: Cache[bytes] = Cache(_KEPT_BYTES, lambda _, content: len(content))

    async def make(order: Order) -> bytes:
        async with converted(order) as result:
            return await asyncio.to_thread(result.read_bytes)

    async def derive(order: Order) -> Body:
        return await held.get((await digest_of(order.source), order.name), lambda: make(order))

    return derive
