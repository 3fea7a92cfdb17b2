"""What handlers share: the running services, and the ways to read a request and answer it."""

import asyncio
import contextlib
import ipaddress
import json
from collections.abc import AsyncIterator, Callable
from dataclasses import dataclass
from typing import Any, TypeVar

import jinja2
from aiohttp import web
from pydantic import BaseModel, ValidationError
from sqlalchemy.orm import Session

from gateway.home import Home
from gateway.links import Links
from gateway.replay.front import ReplayFront
from gateway.replay.library import Library
from gateway.sessions.manager import SessionManager
from gateway.sessions.pool import Pool
from gateway.support.errors import InputError, describe_invalid
from gateway.views.visitor_check import VisitorSpecimens

BODY_SECONDS = 60

Result = TypeVar("Result")
Body = TypeVar("Body", bound=BaseModel)


@dataclass(frozen=True)
class Services:
    front: ReplayFront
    sessions: SessionManager
    visitor_specimens: VisitorSpecimens
    library: Library
    pool: Pool


HOME = web.AppKey("home", Home)
SERVICES = web.AppKey("services", Services)
TEMPLATES = web.AppKey("templates", jinja2.Environment)
LINKS = web.RequestKey("links", Links)


async def read(request: web.Request, query: Callable[[Session], Result]) -> Result:
    """Runs `query` off the event loop, in a transaction that is never committed."""

    def run() -> Result:
        with request.app[HOME].store.reading() as db:
            return query(db)

    return await asyncio.to_thread(run)


async def render(
    request: web.Request, template: str, status: int = 200, **values: Any
) -> web.Response:
    def run() -> str:
        site_name = request.app[HOME].settings.site_name
        page = request.app[TEMPLATES].get_template(template)
        return page.render(links=request[LINKS], query=request.query, site_name=site_name, **values)

    html = (await asyncio.to_thread(run)).encode(errors="replace")
    return web.Response(body=html, status=status, content_type="text/html", charset="utf-8")


@contextlib.asynccontextmanager
async def _arriving() -> AsyncIterator[None]:
    try:
        async with asyncio.timeout(BODY_SECONDS):
            yield
    except TimeoutError:
        raise web.HTTPRequestTimeout(text="The request took too long to arrive.") from None


async def json_body(request: web.Request, model: type[Body]) -> Body:
    try:
        async with _arriving():
            body = await request.read()
        return model.model_validate_json(body or json.dumps({}))
    except ValidationError as error:
        raise describe_invalid("The request", error) from error


def query_of(request: web.Request, model: type[Body]) -> Body:
    try:
        return model.model_validate({name: value for name, value in request.query.items() if value})
    except ValidationError as error:
        raise describe_invalid("The search", error) from error


async def form_fields(request: web.Request) -> dict[str, str]:
    try:
        async with _arriving():
            posted = await request.post()
    except (ValueError, LookupError) as error:
        raise InputError("The form could not be read. Reload the page and try again.") from error
    return {name: value for name, value in posted.items() if isinstance(value, str)}


def cookie_name(request: web.Request, name: str) -> str:
    """Under https, the prefix keeps sibling hosts from planting the cookie."""
    return f"__Host-{name}" if request[LINKS].secure else name


def set_cookie(request: web.Request, response: web.StreamResponse, name: str, value: str) -> None:
    secure = request[LINKS].secure
    response.set_cookie(
        cookie_name(request, name), value, httponly=True, samesite="Lax", secure=secure
    )


def see_other(url: str) -> web.Response:
    return web.Response(status=303, headers={"Location": url})


def client_address(request: web.Request) -> str:
    """X-Forwarded-For is believed only as far back as the configured proxies reach."""
    proxies = request.app[HOME].settings.trusted_proxies
    address = request.remote or ""
    if not proxies:
        return address
    forwarded = ",".join(request.headers.getall("X-Forwarded-For", [])).split(",")
    for hop in reversed(forwarded):
        try:
            if not any(ipaddress.ip_address(address) in network for network in proxies):
                break
            address = str(ipaddress.ip_address(hop.strip()))
        except ValueError:
            break
    return address
