"""Takes a sheet and a folder of works, and adds them while the page shows how far it has got."""

import asyncio
import contextlib
import json
import logging
import secrets
from collections.abc import AsyncIterator
from pathlib import Path

from aiohttp import web

from gateway.home import Home
from gateway.staff import notes
from gateway.staff.roles import Role
from gateway.staff.tokens import Scope
from gateway.support.errors import GatewayError, InputError, NotFoundError
from gateway.views.values import Json
from gateway.web.authentication import require_staff, require_token, require_uploader, staff_page
from gateway.web.context import HOME, LINKS, read, see_other
from gateway.web.staff.commands import INGEST_SECONDS, options, run_command
from gateway.web.staff.receiving import Upload, received
from gateway.web.staff.uploads import status_of, ticked

log = logging.getLogger(__name__)
routes = web.RouteTableDef()

KEPT_SECONDS = 7 * 24 * 3600
_RUNNING = web.AppKey("batches", set[asyncio.Task[None]])


async def services(app: web.Application) -> AsyncIterator[None]:
    running = app[_RUNNING] = set()
    yield
    for task in running:
        task.cancel()
    await asyncio.gather(*running, return_exceptions=True)


async def _start(request: web.Request, csrf: str | None, who: str) -> str:
    home, name = request.app[HOME], secrets.token_hex(8)
    async with contextlib.AsyncExitStack() as stack:
        upload = await stack.enter_async_context(received(request, csrf))
        if not upload.files.keys() <= {"sheet", "folder"} or upload.files.get("sheet", [])[1:]:
            raise InputError("Send at most one `sheet`, and the works' files as `folder`.")
        await _note(home, name, {"state": "running", "progress": "Starting"})
        task = asyncio.create_task(_run(home, name, who, upload, stack.pop_all()))
    request.app[_RUNNING].add(task)
    task.add_done_callback(request.app[_RUNNING].discard)
    return name


async def _note(home: Home, name: str, batch: Json) -> None:
    """A batch whose gateway has died stops being `running` when its note runs out."""
    seconds = INGEST_SECONDS if batch["state"] == "running" else KEPT_SECONDS
    await asyncio.to_thread(notes.leave, home, f"batch {name}", {"id": name, **batch}, seconds)


async def _run(
    home: Home, name: str, who: str, upload: Upload, cleanup: contextlib.AsyncExitStack
) -> None:
    flags = ticked(upload.fields, "draft", "dry_run")
    replacing = ticked(upload.fields, "overwrite")
    batch: Json = {"state": "failed", "dry_run": flags["dry_run"], "sheet": None, "works": []}
    batch["error"] = "The gateway stopped. Send the same again to resume."

    async def on_line(line: str) -> None:
        if line.startswith("["):
            await _note(home, name, {"state": "running", "progress": line[:300]})

    async with cleanup:
        try:
            folder = await asyncio.to_thread(_folder_of_works, upload)
            for sheet in upload.files.get("sheet", []):
                # Naming a folder keeps the sheet from reaching any other file of the server.
                given = options(files_from=folder or sheet.parent, **flags)
                given += options(encoding=upload.fields.get("encoding"), **replacing)
                report = await run_command(home, who, "import", *given, sheet, on_line=on_line)
                batch["works"], batch["sheet"] = report.pop("files"), report
            if folder and not batch["works"]:
                words = ("ingest", "--each", *options(**flags), folder)
                report = await run_command(home, who, *words, on_line=on_line)
                batch["works"] = report["works"] + report["skipped"]
            batch |= {"state": "done", "error": ""}
        except GatewayError as error:
            batch["error"] = str(error)
        except Exception:
            log.exception("A batch failed")
        finally:
            await _note(home, name, json.loads(upload.as_sent(json.dumps(batch))))


def _folder_of_works(upload: Upload) -> Path | None:
    """One folder holds the works; several folders are the works."""
    if not (tops := upload.files.get("folder")):
        return None
    return tops[0] if len(tops) == 1 and tops[0].is_dir() else tops[0].parent


async def _batch(request: web.Request) -> Json:
    key = f"batch {request.match_info['id']}"
    batch: Json | None = await read(request, lambda db: notes.find(db, key))
    if not batch:
        raise NotFoundError("There is no such batch. Reports are kept for a week.")
    return batch


@routes.get("/staff/add")
async def add_page(request: web.Request) -> web.Response:
    return await staff_page(request, await require_staff(request), "add.html", fields={})


@routes.post("/staff/batches")
async def upload_batch(request: web.Request) -> web.Response:
    login = await require_uploader(request, Role.CURATOR)
    try:
        name = await _start(request, login.csrf, login.name)
    except InputError as error:
        status = status_of(error)
        return await staff_page(request, login, "add.html", status, error=str(error), fields={})
    return see_other(request[LINKS].to("staff", "batches", name))


@routes.get("/staff/batches/{id:[0-9a-f]+}")
async def batch_page(request: web.Request) -> web.Response:
    login = await require_staff(request)
    return await staff_page(request, login, "batch.html", batch=await _batch(request))


@routes.post("/api/batches")
async def add_batch(request: web.Request) -> web.Response:
    name = await _start(request, None, await require_token(request, Scope.WORKS))
    headers = {"Location": request[LINKS].to("api", "batches", name)}
    return web.json_response({"id": name, "state": "running"}, status=202, headers=headers)


@routes.get("/api/batches/{id}")
async def show_batch(request: web.Request) -> web.Response:
    await require_token(request, Scope.WORKS)
    return web.json_response(await _batch(request))
