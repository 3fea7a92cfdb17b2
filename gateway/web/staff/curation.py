"""Staff pages for works: curating a variant, the worklist and the forecast."""

import asyncio
from collections.abc import Mapping
from typing import Any

from aiohttp import web
from pydantic import ValidationError
from sqlalchemy.orm import Session

from gateway.catalogue.access import is_on_show, today
from gateway.catalogue.audit import (
    PART_LABELS,
    Audit,
    Completeness,
    Importance,
    LinkRisk,
    Location,
    Plugin,
)
from gateway.catalogue.curation import Curation
from gateway.catalogue.events import events_of
from gateway.catalogue.profile import Part
from gateway.catalogue.records import Kind
from gateway.catalogue.works import get_work, load_resources
from gateway.curation import edits, outlook
from gateway.curation.changes import ConflictError, Signature, curation_history, light_history
from gateway.curation.libraries import lost_libraries
from gateway.editing import rights as permissions
from gateway.ingest.attention import concerns_by_kind, patchable_gaps
from gateway.ingest.placing import master_of
from gateway.jobs import queue as jobs
from gateway.lights.cases import Court
from gateway.scoring.auditing import propose
from gateway.staff import notes
from gateway.store.tables import LoginRow
from gateway.support.errors import InputError, describe_invalid
from gateway.views.search import StaffSearch, facets, find_works
from gateway.views.values import Json
from gateway.views.variants import get_variant, variant_view
from gateway.views.works import page_addresses, work_view
from gateway.web.authentication import require_staff, staff_page
from gateway.web.context import HOME, LINKS, form_fields, query_of, read, see_other

routes = web.RouteTableDef()

NOTICE_SECONDS = 600
_MAX_LISTED_FILES = 2000
_CHOICES = {
    "plugins": list(Plugin),
    "parts": PART_LABELS,
    "completeness": list(Completeness),
    "importance": list(Importance),
    "link_risk": list(LinkRisk),
    "location": list(Location),
}


def _signature(login: LoginRow, fields: Mapping[str, str]) -> Signature:
    revision = fields.get("revision", "")
    if not (revision.isascii() and revision.isdigit() and len(revision) < 10):
        raise InputError("This form is out of date. Reload the page.")
    return Signature(login.name, fields.get("why", ""), int(revision), "preview" in fields)


def _with_prefix(fields: Mapping[str, str], prefix: str) -> dict[str, str]:
    return {
        name.removeprefix(prefix): value
        for name, value in fields.items()
        if name.startswith(prefix) and value
    }


def _from_form(fields: Mapping[str, str]) -> tuple[Curation, Audit]:
    plugins = {name: _with_prefix(fields, f"plugin {name} ") for name in Plugin}
    listed = {
        name: values for name, values in plugins.items() if values or f"listed {name}" in fields
    }
    audit: dict[str, Any] = {
        "plugins": listed or ({} if "no plugins" in fields else None),
        **{part.value: _with_prefix(fields, f"{part} ") for part in Part},
        **_with_prefix(fields, "audit "),
    }
    curation = {
        "relevance": _with_prefix(fields, "relevance "),
        "support": _with_prefix(fields, "support "),
        "player_confirmed": "player_confirmed" in fields,
    }
    try:
        return Curation.model_validate(curation), Audit.model_validate(audit)
    except ValidationError as error:
        raise describe_invalid("The form", error) from error


async def _variant_page(
    request: web.Request, login: LoginRow, status: int = 200, **overrides: Any
) -> web.Response:
    def query(db: Session) -> Json:
        variant = get_variant(db, request.match_info["id"], staff=True)
        work, court = variant.work, Court(db, request.app[HOME].settings.score)
        case = court.case(variant)
        return {
            "work": work_view(work, request[LINKS], staff=True),
            "variant": variant_view(variant, request[LINKS]),
            "revision": work.revision,
            "needs": court.judge(case.uncurated()).needs,
            "has_player": bool(case.machine.players),
            "curation": case.curation,
            "audit": case.audit,
            "proposed": propose(case.profile),
            "suggestions": work.suggestions,
            "lights": light_history(db, [variant.id])[:20],
        }

    values = {"preview": None, "why": "", "share": True, **await read(request, query), **overrides}
    return await staff_page(request, login, "variant.html", status, choices=_CHOICES, **values)


@routes.get("/staff/variants/{id}")
async def variant_page(request: web.Request) -> web.Response:
    return await _variant_page(request, await require_staff(request))


@routes.post("/staff/variants/{id}")
async def curate_variant(request: web.Request) -> web.Response:
    login, fields = await require_staff(request), await form_fields(request)
    variant_id, signature = request.match_info["id"], _signature(login, fields)
    curation, audit = _from_form(fields)
    share = "share" in fields
    typed: Json = {"curation": curation, "audit": audit, "why": signature.why, "share": share}
    try:
        change = await asyncio.to_thread(
            edits.curate_variant,
            request.app[HOME],
            variant_id,
            curation,
            audit,
            signature,
            share_relevance=share,
        )
    except ConflictError as error:
        if signature.preview:
            typed["revision"] = signature.revision
        advice = "Your entries are still below: saving again puts them in place of theirs."
        return await _variant_page(request, login, 409, error=f"{error} {advice}", **typed)
    except InputError as error:
        return await _variant_page(
            request, login, 400, error=str(error), revision=signature.revision, **typed
        )
    if signature.preview:
        return await _variant_page(
            request,
            login,
            preview=change.outcome.get(variant_id),
            revision=signature.revision,
            **typed,
        )
    return see_other(request[LINKS].to("staff", "variants", variant_id))


async def show_work_page(
    request: web.Request, login: LoginRow, status: int = 200, **overrides: Any
) -> web.Response:
    told = request.query.keys() & {"done", "uploaded"}

    def query(db: Session) -> Json:
        work = get_work(db, request.match_info["slug"])
        files = {each.sha256: each for each in load_resources(db, work) if each.in_composition}
        return {
            "work": work_view(work, request[LINKS], staff=True),
            "revision": work.revision,
            "gaps": patchable_gaps(work),
            "files": sorted(files.values(), key=lambda each: each.url)[:_MAX_LISTED_FILES],
            "on_show": is_on_show(db, work.slug),
            "purposes": list(work.purposes),
            "history": curation_history(db, work)[:50],
            "events": events_of(db, Kind.WORK, work.slug)[::-1][:30],
            "decision": permissions.explain(db, Kind.WORK, work.slug, today()),
            "concerns": concerns_by_kind(db, work),
            "pages": page_addresses(db, work)[:_MAX_LISTED_FILES],
            "libraries": lost_libraries(db, work.slug),
            "keys": {(row.sha256, row.name): master_of(row).key for row in work.artifacts},
            "pinned": next((x.id for x in work.variants if x.curation.get("pinned")), None),
            "notices": (told and notes.find(db, f"notices {login.sha256} {work.slug}")) or [],
        }

    values = {"preview": None, "fields": {}, **await read(request, query), **overrides}
    return await staff_page(request, login, "work.html", status, **values)


async def to_work_page(
    request: web.Request, login: LoginRow, slug: str, notices: list[str], mark: str = "done"
) -> web.Response:
    key = f"notices {login.sha256} {slug}"
    await asyncio.to_thread(notes.leave, request.app[HOME], key, notices, NOTICE_SECONDS)
    return see_other(f"{request[LINKS].to('staff', 'works', slug)}?{mark}")


@routes.get("/staff/works/{slug}/preview")
async def preview_page(request: web.Request) -> web.Response:
    """The chooser as visitors would get it, whether or not the work is on show."""
    login, links = await require_staff(request), request[LINKS]

    def query(db: Session) -> Json:
        return work_view(get_work(db, request.match_info["slug"]), links)

    return await staff_page(request, login, "preview.html", work=await read(request, query))


@routes.get("/staff/works/{slug}")
async def work_page(request: web.Request) -> web.Response:
    return await show_work_page(request, await require_staff(request))


@routes.post("/staff/works/{slug}")
async def change_work(request: web.Request) -> web.Response:
    login, fields = await require_staff(request), await form_fields(request)
    home, slug, signature = request.app[HOME], request.match_info["slug"], _signature(login, fields)

    def typed(*names: str) -> list[str]:
        return [fields.get(name, "") for name in names]

    def perform() -> Json | None:
        match fields.get("action"):
            case "correct":
                subject, puid = typed("subject", "puid")
                return edits.correct_format(home, slug, subject, puid, signature).outcome
            case "add purpose":
                label, entry = typed("label", "entry")
                return edits.add_purpose(home, slug, label, entry, signature).outcome
            case "remove purpose":
                return edits.remove_purpose(home, slug, fields.get("key", ""), signature).outcome
            case "rehearse":
                jobs.queue_rehearsals(home, slug)
                return None
        raise InputError("This form is out of date. Reload the page.")

    try:
        outcome = await asyncio.to_thread(perform)
    except InputError as error:
        status = 409 if isinstance(error, ConflictError) else 400
        return await show_work_page(request, login, status, error=str(error), fields=fields)
    if signature.preview:
        return await show_work_page(request, login, preview=outcome, fields=fields)
    return see_other(request[LINKS].to("staff", "works", slug) + ("" if outcome else "?queued"))


@routes.get("/staff/works")
async def works_page(request: web.Request) -> web.Response:
    login, search = await require_staff(request), query_of(request, StaffSearch)
    found = await read(
        request,
        lambda db: (
            find_works(db, request[LINKS], search, staff=True) | {"facets": facets(db, staff=True)}
        ),
    )
    return await staff_page(request, login, "works.html", 200, search=search, **found)


@routes.get("/staff/worklist")
async def worklist_page(request: web.Request) -> web.Response:
    login, settings = await require_staff(request), request.app[HOME].settings.score
    questions = await read(request, lambda db: outlook.worklist(db, settings))
    return await staff_page(request, login, "worklist.html", questions=questions)


@routes.get("/staff/forecast")
async def forecast_page(request: web.Request) -> web.Response:
    login, settings = await require_staff(request), request.app[HOME].settings.score
    without = request.query.get("without", "")

    def query(db: Session) -> Json:
        loss = without and outlook.forecast_without(
            db, settings, outlook.resolve_capability(db, without)
        )
        return {
            "loss": loss,
            "gains": outlook.forecast_gains(db, settings),
            "formats": facets(db, staff=True)["formats"],
        }

    return await staff_page(
        request, login, "forecast.html", without=without, **await read(request, query)
    )
