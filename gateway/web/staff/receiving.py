"""Streams an upload of files and folders to disk."""

import asyncio
import contextlib
import re
import secrets
from collections.abc import AsyncIterator
from dataclasses import dataclass, field
from pathlib import Path

from aiohttp import BodyPartReader, web

from gateway.support.errors import InputError
from gateway.support.scratch import Scratch
from gateway.web.context import HOME

MAX_FILES = 200
MAX_FOLDER_FILES = 50_000
STALL_SECONDS = 60
_MAX_FIELDS = 30
_MAX_DEPTH = 40
_CHUNK_BYTES = 1 << 20
_FIELD_BYTES = 1 << 14


class TooLargeError(InputError):
    def __init__(self, megabytes: int) -> None:
        super().__init__(
            f"An upload may hold {megabytes} MB in up to {MAX_FILES} files, or in a folder of up "
            f"to {MAX_FOLDER_FILES:,}. Use `gateway ingest` on the server for more."
        )


@dataclass
class Upload:
    scratch: Scratch
    fields: dict[str, str] = field(default_factory=dict)
    files: dict[str, list[Path]] = field(default_factory=dict)
    """By the name of their field. For `folder`, the top of each tree that was sent."""

    def as_sent(self, text: str) -> str:
        """Without the place where the files lie on the server."""
        return re.sub(rf"{re.escape(str(self.scratch.path))}/(\d+|folder)/?", "", text)


@contextlib.asynccontextmanager
async def received(request: web.Request, csrf: str | None) -> AsyncIterator[Upload]:
    """A form is too large to read at once, so its token is checked as it arrives."""
    upload = Upload(await asyncio.to_thread(Scratch, request.app[HOME].scratch))
    try:
        await _receive(request, csrf, upload)
        yield upload
    except InputError as error:
        error.args = (upload.as_sent(str(error)),)
        raise
    finally:
        await asyncio.to_thread(upload.scratch.remove)


async def _receive(request: web.Request, csrf: str | None, upload: Upload) -> None:
    megabytes = request.app[HOME].settings.web.upload_mb
    room, loose, root = megabytes << 20, 0, upload.scratch.path
    if (request.content_length or 0) > room:
        raise TooLargeError(megabytes)
    try:
        async with asyncio.timeout(STALL_SECONDS) as deadline:
            parts = await request.multipart()
            for _ in range(MAX_FOLDER_FILES + _MAX_FIELDS):
                if not isinstance(part := await parts.next(), BodyPartReader):
                    break
                if not part.filename:
                    upload.fields[part.name or ""] = await _text(part)
                    room -= room + 1 if len(upload.fields) > _MAX_FIELDS else 0
                else:
                    _check_token(upload, csrf)
                    if part.name == "folder":
                        names = _path_names(part.filename)
                        path, top = root.joinpath("folder", *names), root / "folder" / names[0]
                    else:
                        loose += 1
                        path = top = root / str(loose) / _file_name(part.filename)
                    if top not in (listed := upload.files.setdefault(part.name or "", [])):
                        listed.append(top)
                    room -= await _store(part, path, room, deadline)
                if room < 0 or loose > MAX_FILES:
                    raise TooLargeError(megabytes)
            else:
                raise TooLargeError(megabytes)
    except (ValueError, AssertionError, KeyError, ConnectionError, TimeoutError) as error:
        raise InputError("The upload broke off, and nothing was added. Try again.") from error
    except OSError as error:
        raise InputError(f"The upload could not be stored: {error.strerror}.") from error
    if not upload.files:
        raise InputError("Choose at least one file to upload.")


def _check_token(upload: Upload, csrf: str | None) -> None:
    if csrf and not secrets.compare_digest(upload.fields.get("csrf", "").encode(), csrf.encode()):
        raise web.HTTPForbidden(text="This form is out of date. Reload it.")


async def _text(part: BodyPartReader) -> str:
    data = b""
    while not part.at_eof() and len(data) < _FIELD_BYTES:
        data += await part.read_chunk()
    return data.decode(errors="replace").replace("\0", "").strip()


def _plain(name: str) -> str:
    return re.sub(r"[\x00-\x1f]", "", name).encode(errors="replace")[-250:].decode(errors="ignore")


def _file_name(sent: str) -> str:
    return _plain(re.split(r"[/\\]", sent)[-1])[-200:].lstrip(".") or "upload"


def _path_names(sent: str) -> list[str]:
    names = [name for name in map(_plain, re.split(r"[/\\]", sent)) if name not in ("", ".")]
    if not names or ".." in names or len(names) > _MAX_DEPTH:
        raise InputError(f"{_plain(sent)!r} is not a path inside a folder. Nothing was added.")
    return names


async def _store(part: BodyPartReader, path: Path, room: int, deadline: asyncio.Timeout) -> int:
    """Gives the bytes that it read. It stops once they are more than `room`."""
    await asyncio.to_thread(path.parent.mkdir, parents=True, exist_ok=True)
    file, size = await asyncio.to_thread(path.open, "wb"), 0
    try:
        while size <= room and not part.at_eof():
            chunk = await part.read_chunk(_CHUNK_BYTES)
            size += await asyncio.to_thread(file.write, chunk)
            deadline.reschedule(asyncio.get_running_loop().time() + STALL_SECONDS)
    finally:
        await asyncio.to_thread(file.close)
    return size
