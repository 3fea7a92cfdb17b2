"""Keeps what the players make from a work's files, where its rights allow, and records each."""

import asyncio
import hashlib
import os
import time
import weakref
from pathlib import Path

from gateway.catalogue.derivatives import Derivation, forbidden_action, record_derivation
from gateway.home import DERIVATIVES_NAME, Home
from gateway.players.converting import Deriver, Order, converted, digest_of, tool_version
from gateway.replay.bodies import Body, FileSlice
from gateway.replay.library import Library, WorkArchive
from gateway.support.caching import Cache
from gateway.support.confinement import ToolError
from gateway.support.errors import GatewayError

RETRY_SECONDS = 3600
"""A file that defeats a converter does not get to do so on every visit."""

_FAILURE = ".failed"
_KEPT_DECISIONS = 1000
_under_way: weakref.WeakKeyDictionary[Library, Cache[FileSlice]] = weakref.WeakKeyDictionary()
_decisions: weakref.WeakKeyDictionary[Library, Cache[str]] = weakref.WeakKeyDictionary()


class ForbiddenError(GatewayError):
    """The work's rights allow no derivative."""


def kept_derivatives(library: Library, slug: str, *, staff: bool = False) -> Deriver:
    async def derive(order: Order) -> Body:
        archive = await library.get(slug, staff=staff)
        if order.recipe.derivative and (action := await _forbidden(library, slug)):
            raise ForbiddenError(f"The rights in this work do not allow us to {action} its files.")
        held = archive.find("GET", order.url, b"")
        digest = held.sha256 if held else await digest_of(order.source)
        command = hashlib.sha256("\0".join(order.recipe.command).encode()).hexdigest()[:8]
        path = archive.folder / DERIVATIVES_NAME / f"{digest}-{order.name}-{command}"
        # It holds nothing: it only lets all who ask at one time share one conversion.
        making = _under_way.setdefault(library, Cache(0, lambda *_: 1))
        return await making.get(path, lambda: _kept(library.home, archive, order, digest, path))

    return derive


async def _forbidden(library: Library, slug: str) -> str:
    def ask() -> str:
        with library.home.store.reading() as db:
            return forbidden_action(db, slug) or ""

    decisions = _decisions.setdefault(library, Cache(_KEPT_DECISIONS, lambda *_: 1))
    key = (slug, await library.freshness.stamp())
    return await decisions.get(key, lambda: asyncio.to_thread(ask))


async def _kept(
    home: Home, archive: WorkArchive, order: Order, digest: str, path: Path
) -> FileSlice:
    if found := await asyncio.to_thread(_look_up, path):
        return found
    try:
        async with converted(order, home.scratch) as result:
            return await asyncio.to_thread(_keep, home, archive.slug, order, digest, result, path)
    except ToolError as error:
        await asyncio.to_thread(_note_failure, path, str(error))
        raise


def _look_up(path: Path) -> FileSlice | None:
    if path.exists():
        return FileSlice(path, 0, path.stat().st_size)
    failure = path.with_suffix(_FAILURE)
    if failure.exists() and time.time() - failure.stat().st_mtime < RETRY_SECONDS:
        raise ToolError(failure.read_text("utf-8"))
    return None


def _note_failure(path: Path, cause: str) -> None:
    path.parent.mkdir(exist_ok=True)
    path.with_suffix(_FAILURE).write_text(cause, "utf-8")


def _keep(home: Home, slug: str, order: Order, digest: str, result: Path, path: Path) -> FileSlice:
    """The record comes first, so that no crash leaves a derivative without one."""
    recipe, size = order.recipe, result.stat().st_size
    with result.open("rb") as file:
        made = hashlib.file_digest(file, "sha256").hexdigest()
        os.fsync(file.fileno())
    if recipe.derivative:
        derivation = Derivation(
            source_url=order.url,
            source_sha256=digest,
            sha256=made,
            size=size,
            media_type=recipe.media_type,
            tool=Path(recipe.command[0]).name,
            version=tool_version(recipe.command[0], recipe.version_option),
            command=" ".join(recipe.command),
        )
        with home.store.writing() as db:
            record_derivation(db, slug, derivation)
    path.parent.mkdir(exist_ok=True)
    result.chmod(0o600)
    result.replace(path)
    return FileSlice(path, 0, size)
