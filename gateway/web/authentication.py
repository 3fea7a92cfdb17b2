"""Recognises tokens and staff, and lets staff log in and out."""

import asyncio
import secrets
from dataclasses import dataclass, field
from typing import Any

from aiohttp import web

from gateway.staff import accounts, throttle
from gateway.staff.roles import Role
from gateway.staff.tokens import Scope, find_token
from gateway.store.tables import LoginRow
from gateway.web.context import (
    HOME,
    LINKS,
    client_address,
    cookie_name,
    form_fields,
    read,
    render,
    see_other,
    set_cookie,
)

routes = web.RouteTableDef()

LOGIN_COOKIE = "gateway_staff"


@dataclass(frozen=True)
class LoginGuard:
    # Each check of a password takes 64 MB.
    turns: asyncio.Semaphore = field(default_factory=lambda: asyncio.Semaphore(2))
    # Attempts that wait for the database must not take up every thread.
    counting: asyncio.Lock = field(default_factory=asyncio.Lock)


LOGIN_GUARD = web.AppKey("login_guard", LoginGuard)


async def require_token(request: web.Request, *scopes: Scope) -> str:
    """Returns the token's name, if it has any one of the scopes."""
    kind, _, secret = request.headers.get("Authorization", "").partition(" ")
    token = await read(request, lambda db: find_token(db, secret.strip())) if secret else None
    if not token or kind.lower() != "bearer":
        raise web.HTTPUnauthorized(
            text="Send a token as `Authorization: Bearer TOKEN`. `gateway token add` makes one.",
            headers={"WWW-Authenticate": "Bearer"},
        )
    if not set(scopes) & set(token.scopes):
        raise web.HTTPForbidden(text=f"This token lacks the scope `{scopes[0]}`.")
    return token.name


def _secret(request: web.Request) -> str:
    return request.cookies.get(cookie_name(request, LOGIN_COOKIE), "")


async def _login(request: web.Request) -> LoginRow | None:
    secret = _secret(request)
    return await read(request, lambda db: accounts.find_login(db, secret)) if secret else None


async def is_staff(request: web.Request) -> bool:
    return await _login(request) is not None


async def require_uploader(request: web.Request, role: Role) -> LoginRow:
    """Leaves the form's token for the caller to check."""
    if not (login := await _login(request)):
        raise web.HTTPSeeOther(request[LINKS].to("staff", "login"))
    if not Role(login.account.role).includes(role):
        raise web.HTTPForbidden(
            text=f"This needs the role {role}, and yours is {login.account.role}. "
            "An administrator can change it."
        )
    return login


async def require_staff(request: web.Request, role: Role | None = None) -> LoginRow:
    """By default a viewer may read, and a curator may send a form.

    A form must come from a page that this log-in was given.
    """
    usual = Role.CURATOR if request.method == "POST" else Role.VIEWER
    login = await require_uploader(request, role or usual)
    if request.method == "POST":
        sent = (await form_fields(request)).get("csrf", "")
        if not secrets.compare_digest(sent.encode(errors="replace"), login.csrf.encode()):
            raise web.HTTPForbidden(
                text="This form is out of date. Go back, reload it, and try again."
            )
    return login


async def staff_page(
    request: web.Request, login: LoginRow, template: str, status: int = 200, **values: Any
) -> web.Response:
    response = await render(
        request, f"staff/{template}", status, login=login, **{"error": "", **values}
    )
    response.headers["Cache-Control"] = "no-store"
    return response


@routes.get("/staff/login")
async def login_page(request: web.Request) -> web.Response:
    return await render(request, "staff/login.html", error="", name="")


@routes.post("/staff/login")
async def log_in(request: web.Request) -> web.Response:
    fields, guard = await form_fields(request), request.app[LOGIN_GUARD]
    name = fields.get("name", "").strip().lower()[:64]
    store, address = request.app[HOME].store, client_address(request)
    try:
        async with asyncio.timeout(60), guard.counting:
            attempt = await asyncio.to_thread(throttle.count_attempt, store, address, name)
    except throttle.ThrottledError as wait:
        refusal = await render(request, "staff/login.html", 429, error=str(wait), name=name)
        refusal.headers["Retry-After"] = str(wait.seconds)
        return refusal
    async with asyncio.timeout(60), guard.turns:
        secret = await asyncio.to_thread(
            accounts.log_in, request.app[HOME], name, fields.get("password", "")
        )
    if not secret:
        error = "The name or the password is wrong."
        return await render(request, "staff/login.html", 403, error=error, name=name)
    await asyncio.to_thread(throttle.forgive, store, attempt)
    response = see_other(request[LINKS].to("staff"))
    set_cookie(request, response, LOGIN_COOKIE, secret)
    return response


@routes.post("/staff/logout")
async def log_out(request: web.Request) -> web.Response:
    await require_staff(request, Role.VIEWER)
    await asyncio.to_thread(accounts.log_out, request.app[HOME], _secret(request))
    response = see_other(request[LINKS].to(""))
    set_cookie(request, response, LOGIN_COOKIE, "")
    return response
