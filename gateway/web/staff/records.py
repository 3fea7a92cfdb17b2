"""Staff pages that create, edit and delete works, agents and collections."""

import asyncio
import re
from collections.abc import Mapping
from typing import Any

from aiohttp import web
from sqlalchemy.orm import Session

from gateway.catalogue.access import today
from gateway.catalogue.events import events_of
from gateway.catalogue.lookup import get_row
from gateway.catalogue.records import MODELS, Kind
from gateway.curation.changes import ConflictError
from gateway.editing import rights as permissions
from gateway.editing.records import Editor, editing
from gateway.home import Home
from gateway.staff import record_form
from gateway.store.tables import LoginRow
from gateway.support.errors import InputError, NotFoundError
from gateway.views import records as record_views
from gateway.views.records import AgentSearch
from gateway.views.values import Json, iso
from gateway.web.authentication import require_staff, staff_page
from gateway.web.context import HOME, LINKS, form_fields, query_of, read, see_other

routes = web.RouteTableDef()

_NEW = "/staff/new/{kind:work|agent|collection}"
_HELD = "/staff/edit/{kind:work|agent|collection}/{slug}"


@routes.get("/staff/agents")
async def agents_page(request: web.Request) -> web.Response:
    login, search = await require_staff(request), query_of(request, AgentSearch)
    found = await read(
        request, lambda db: record_views.find_agents(db, request[LINKS], search, staff=True)
    )
    return await staff_page(request, login, "agents.html", 200, search=search, **found)


@routes.get("/staff/collections")
async def collections_page(request: web.Request) -> web.Response:
    login = await require_staff(request)
    found = await read(
        request, lambda db: record_views.collection_list(db, request[LINKS], staff=True)
    )
    return await staff_page(request, login, "collections.html", collections=found)


async def _form_page(
    request: web.Request, login: LoginRow, status: int = 200, **overrides: Any
) -> web.Response:
    kind, slug = Kind(request.match_info["kind"]), request.match_info.get("slug")

    def query(db: Session) -> Json:
        if not slug:
            return {"values": record_form.typed_values(kind, {}), "held": None}
        row, editor = get_row(db, kind, slug), Editor(db, login.name, "")
        record = editor.record(kind, row.slug)
        shown = ("type", "who", "detail", "succeeded")
        return {
            "values": record_form.values_of(editor, record),
            "held": record,
            "revision": row.revision,
            "decision": kind is not Kind.AGENT and permissions.explain(db, kind, slug, today()),
            "events": [
                {"at": iso(event.at), **{name: getattr(event, name) for name in shown}}
                for event in reversed(events_of(db, kind, row.slug)[-100:])
            ],
        }

    values = {"more": "", "why": "", **await read(request, query), **overrides}
    inputs = record_form.inputs_of(MODELS[kind])
    return await staff_page(
        request, login, "record.html", status, kind=kind, inputs=inputs, **values
    )


@routes.get(_NEW)
@routes.get(_HELD)
async def record_page(request: web.Request) -> web.Response:
    return await _form_page(request, await require_staff(request))


def _save(home: Home, who: str, kind: Kind, slug: str | None, fields: Mapping[str, str]) -> str:
    why = " ".join(re.sub(r"[\x00-\x1f]", " ", fields.get("why", "")).split())[:500]
    why = f"{why.rstrip('.')}." if why else "Edited by staff."
    with home.store.writing() as db, editing(db, home.settings.score, who, why) as editor:
        row = get_row(db, kind, slug) if slug else None
        if row and str(row.revision) != fields.get("revision"):
            raise ConflictError(f"This {kind} was changed after you opened it; see its history.")
        held = editor.record(kind, row.slug) if row else None
        if held and "delete" in fields:
            editor.remove(held)
            return ""
        record = record_form.record_from(editor, kind, record_form.typed_values(kind, fields), held)
        editor.save(record)
        return record.slug


@routes.post(_NEW)
@routes.post(_HELD)
async def save_record(request: web.Request) -> web.Response:
    login, fields = await require_staff(request), await form_fields(request)
    kind, slug = Kind(request.match_info["kind"]), request.match_info.get("slug")
    typed: Json = {"values": record_form.typed_values(kind, fields), "why": fields.get("why", "")}
    opened = {"revision": fields.get("revision", "")}
    if "more" in fields:
        return await _form_page(request, login, 200, more=fields["more"], **typed, **opened)
    try:
        saved = await asyncio.to_thread(_save, request.app[HOME], login.name, kind, slug, fields)
    except NotFoundError:
        raise
    except ConflictError as error:
        advice = "Your entries are still below: saving again puts them in place of theirs."
        return await _form_page(request, login, 409, error=f"{error} {advice}", **typed)
    except InputError as error:
        return await _form_page(request, login, 400, error=str(error), **typed, **opened)
    if not saved:
        return see_other(request[LINKS].to("staff", f"{kind}s"))
    return see_other(request[LINKS].to("staff", "edit", kind, saved) + "?saved")
