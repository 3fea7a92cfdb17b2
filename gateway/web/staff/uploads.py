"""Takes artifacts from a staff page, streams them to disk, and ingests them."""

import asyncio
import json
import os
import re
import secrets
import subprocess
import sys
from pathlib import Path

from aiohttp import BodyPartReader, web

from gateway.catalogue.works import get_work
from gateway.home import Home
from gateway.support.errors import InputError
from gateway.support.processes import end_process, start_process
from gateway.support.scratch import Scratch
from gateway.web.authentication import require_staff
from gateway.web.context import HOME, LINKS, read, see_other
from gateway.web.staff.curation import show_work_page

routes = web.RouteTableDef()

MAX_FILES = 200
STALL_SECONDS = 60
INGEST_SECONDS = 3600
_CHUNK_BYTES = 1 << 20
_FIELD_BYTES = 1 << 14


class _TooLargeError(InputError):
    def __init__(self, megabytes: int) -> None:
        super().__init__(
            f"An upload may hold {megabytes} MB in up to {MAX_FILES} files. Zip many files, and "
            "use `gateway ingest` on the server for larger ones."
        )


@routes.post("/staff/works/{slug}/artifacts")
async def upload_artifacts(request: web.Request) -> web.Response:
    # The form is too large to read at once, so `_receive` checks its token as it arrives.
    login, home = await require_staff(request.clone(method="GET")), request.app[HOME]
    slug = await read(request, lambda db: get_work(db, request.match_info["slug"]).slug)
    scratch = await asyncio.to_thread(Scratch, home.scratch)
    try:
        paths, entry = await _receive(request, login.csrf, scratch.path)
        await _ingest(home, paths, slug, entry, login.name)
    except InputError as error:
        status = 413 if isinstance(error, _TooLargeError) else 400
        message = re.sub(rf"{re.escape(str(scratch.path))}/\d+/", "", str(error))
        return await show_work_page(request, login, status, error=message)
    finally:
        await asyncio.to_thread(scratch.remove)
    return see_other(request[LINKS].to("staff", "works", slug) + "?uploaded")


async def _receive(request: web.Request, csrf: str, folder: Path) -> tuple[list[Path], str]:
    megabytes = request.app[HOME].settings.web.upload_mb
    room, fields, paths = megabytes << 20, dict[str | None, bytes](), list[Path]()
    if (request.content_length or 0) > room:
        raise _TooLargeError(megabytes)
    try:
        async with asyncio.timeout(STALL_SECONDS) as deadline:
            parts = await request.multipart()
            for _ in range(MAX_FILES + 3):
                if not isinstance(part := await parts.next(), BodyPartReader):
                    break
                if not part.filename:
                    fields[part.name] = b""
                    while not part.at_eof() and len(fields[part.name]) < _FIELD_BYTES:
                        fields[part.name] += await part.read_chunk()
                    continue
                if not secrets.compare_digest(fields.get("csrf", b""), csrf.encode()):
                    raise web.HTTPForbidden(text="This form is out of date. Reload it.")
                paths.append(folder / str(len(paths)) / _file_name(part.filename))
                room -= await _store(part, paths[-1], room, deadline)
                if room < 0:
                    raise _TooLargeError(megabytes)
            else:
                raise _TooLargeError(megabytes)
    except (ValueError, AssertionError, KeyError, ConnectionError, TimeoutError) as error:
        raise InputError("The upload broke off, and nothing was added. Try again.") from error
    except OSError as error:
        raise InputError(f"The upload could not be stored: {error.strerror}.") from error
    if not paths:
        raise InputError("Choose at least one file to upload.")
    return paths, fields.get("entry", b"").decode(errors="replace").replace("\0", "").strip()


def _file_name(sent: str) -> str:
    name = re.sub(r"[\x00-\x1f]", "", re.split(r"[/\\]", sent)[-1]).encode(errors="replace")
    return name[-200:].decode(errors="ignore").lstrip(".") or "upload"


async def _store(part: BodyPartReader, path: Path, room: int, deadline: asyncio.Timeout) -> int:
    """Gives the bytes that it read. It stops once they are more than `room`."""
    await asyncio.to_thread(path.parent.mkdir)
    file, size = await asyncio.to_thread(path.open, "wb"), 0
    try:
        while size <= room and not part.at_eof():
            chunk = await part.read_chunk(_CHUNK_BYTES)
            size += await asyncio.to_thread(file.write, chunk)
            deadline.reschedule(asyncio.get_running_loop().time() + STALL_SECONDS)
    finally:
        await asyncio.to_thread(file.close)
    return size


async def _ingest(home: Home, paths: list[Path], slug: str, entry: str, who: str) -> None:
    """In a process of its own, so that it neither slows visitors nor can bring the server down."""
    process = await start_process(
        *(sys.executable, "-P", "-m", "gateway", "--home", str(home.path), "--json", "ingest"),
        *(f"--work={slug}", *([f"--entry={entry}"] if entry else []), *map(str, paths)),
        env={**os.environ, "LOGNAME": who},  # the name that its events get
        stdin=subprocess.DEVNULL,
        stdout=subprocess.PIPE,
        stderr=subprocess.DEVNULL,
    )
    try:
        async with asyncio.timeout(INGEST_SECONDS):
            output, _ = await process.communicate()
        if process.returncode:
            raise InputError(json.loads(output)["error"])
    except (TimeoutError, ValueError, KeyError) as error:
        raise InputError(
            "The ingest did not finish, and nothing was added. Try `gateway ingest` on the server."
        ) from error
    finally:
        if process.returncode is None:
            await end_process(process)
