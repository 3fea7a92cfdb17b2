"""Takes one work's artifacts and patches, from a staff page or through the API."""

from collections.abc import Mapping
from typing import Any

from aiohttp import web

from gateway.catalogue.naming import named_work
from gateway.curation.changes import Signature, reason_of
from gateway.staff.roles import Role
from gateway.staff.tokens import Scope
from gateway.support.errors import InputError
from gateway.web.authentication import require_token, require_uploader, staff_page
from gateway.web.context import HOME, read
from gateway.web.staff.commands import INGEST_SECONDS as INGEST_SECONDS
from gateway.web.staff.commands import options, run_command
from gateway.web.staff.curation import show_work_page, to_work_page
from gateway.web.staff.receiving import MAX_FILES as MAX_FILES
from gateway.web.staff.receiving import STALL_SECONDS as STALL_SECONDS
from gateway.web.staff.receiving import TooLargeError, Upload, received

routes = web.RouteTableDef()

_TEXTS = ("title", "artist", "date", "description", "entry", "base_url", "live_url")


def ticked(fields: Mapping[str, str], *names: str) -> dict[str, bool]:
    return {name: fields.get(name, "").lower() not in ("", "0", "no", "false") for name in names}


def status_of(error: InputError) -> int:
    return 413 if isinstance(error, TooLargeError) else 400


async def _ingest(request: web.Request, upload: Upload, work: str, expect: str, who: str) -> Any:
    if expect not in ("", "new", "existing"):
        raise InputError("`expect` is either new or existing.")
    given = {name: upload.fields.get(name) for name in _TEXTS}
    flags = ticked(upload.fields, "draft", "dry_run") | ({expect: True} if expect else {})
    paths = [path for paths in upload.files.values() for path in paths]
    words = ("ingest", f"--work={work}", *options(**given, **flags), *paths)
    report = await run_command(request.app[HOME], who, *words)
    return report | {"warnings": [*map(upload.as_sent, report["warnings"])]}


async def _patch(request: web.Request, upload: Upload, slug: str, who: str) -> Any:
    why = reason_of(Signature(who, upload.fields.get("why", "")))
    if len(files := upload.files.get("file", [])) != 1:
        raise InputError("Send one file, as `file`.")
    given = options(why=why, source=upload.fields.get("source"))
    words = ("patch", *given, "--", slug, upload.fields.get("url", ""), files[0])
    return await run_command(request.app[HOME], who, *words)


async def _slug(request: web.Request) -> str:
    return await read(request, lambda db: named_work(db, request.match_info["slug"]).slug)


def _told(report: Any) -> list[str]:
    said = "New work:" if report["created"] else "Added to the existing work"
    first = f"{said} {report['work']}." if report["changed"] else "The work has all this already."
    return [first, *report["warnings"]]


@routes.post("/staff/works/{slug}/artifacts")
async def upload_artifacts(request: web.Request) -> web.Response:
    login, slug = await require_uploader(request, Role.CURATOR), await _slug(request)
    try:
        async with received(request, login.csrf) as upload:
            report = await _ingest(request, upload, slug, "existing", login.name)
    except InputError as error:
        return await show_work_page(request, login, status_of(error), error=str(error))
    return await to_work_page(request, login, slug, _told(report), "uploaded")


@routes.post("/staff/add/work")
async def upload_work(request: web.Request) -> web.Response:
    login, fields = await require_uploader(request, Role.CURATOR), dict[str, str]()
    try:
        async with received(request, login.csrf) as upload:
            fields = upload.fields
            work, expect = fields.get("work", ""), fields.get("expect", "new")
            fields["draft"] = fields.get("draft", "") if expect == "new" else ""
            report = await _ingest(request, upload, work, expect, login.name)
    except InputError as error:
        values: dict[str, Any] = {"error": str(error), "fields": fields}
        return await staff_page(request, login, "add.html", status_of(error), **values)
    return await to_work_page(request, login, report["slug"], _told(report), "uploaded")


@routes.post("/staff/works/{slug}/patches")
async def upload_patch(request: web.Request) -> web.Response:
    login, slug = await require_uploader(request, Role.CURATOR), await _slug(request)
    try:
        async with received(request, login.csrf) as upload:
            report = await _patch(request, upload, slug, login.name)
    except InputError as error:
        return await show_work_page(request, login, status_of(error), error=str(error))
    return await to_work_page(request, login, slug, ["The patch is in.", *report["warnings"]])


@routes.post("/api/works/{slug}/artifacts")
async def add_artifacts(request: web.Request) -> web.Response:
    who = await require_token(request, Scope.WORKS)
    async with received(request, None) as upload:
        expect = upload.fields.get("expect", "")
        report = await _ingest(request, upload, request.match_info["slug"], expect, who)
    return web.json_response(
        report, status=201 if report["created"] and not report["dry_run"] else 200
    )


@routes.post("/api/works/{slug}/patches")
async def add_patch(request: web.Request) -> web.Response:
    who, slug = await require_token(request, Scope.WORKS), await _slug(request)
    async with received(request, None) as upload:
        return web.json_response(await _patch(request, upload, slug, who))
