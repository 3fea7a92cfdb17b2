"""The page on which administrators add accounts and give roles."""

import asyncio
from collections.abc import Mapping

from aiohttp import web

from gateway.home import Home
from gateway.staff import accounts
from gateway.staff.roles import Role
from gateway.store.tables import LoginRow
from gateway.support.errors import InputError
from gateway.web.authentication import require_staff, staff_page
from gateway.web.context import HOME, LINKS, form_fields, read, see_other

routes = web.RouteTableDef()


async def _page(
    request: web.Request, login: LoginRow, status: int = 200, error: str = ""
) -> web.Response:
    held = await read(request, accounts.account_roles)
    return await staff_page(
        request, login, "accounts.html", status, accounts=held, roles=list(Role), error=error
    )


@routes.get("/staff/accounts")
async def accounts_page(request: web.Request) -> web.Response:
    return await _page(request, await require_staff(request, Role.ADMINISTRATOR))


def _change(home: Home, own_name: str, fields: Mapping[str, str]) -> None:
    name = fields.get("name", "").strip().lower()
    if name == own_name:
        raise InputError("Another administrator must change your own account.")
    if fields.get("role") not in set(Role) or not name.isprintable():
        raise InputError("This form is out of date. Reload the page.")
    if "password" in fields:
        accounts.set_password(home, name, fields["password"], Role(fields["role"]))
        return
    with home.store.writing() as db:
        if "remove" in fields:
            accounts.remove_account(db, name)
        else:
            accounts.set_role(db, name, Role(fields["role"]))


@routes.post("/staff/accounts")
async def change_account(request: web.Request) -> web.Response:
    login = await require_staff(request, Role.ADMINISTRATOR)
    try:
        await asyncio.to_thread(_change, request.app[HOME], login.name, await form_fields(request))
    except InputError as error:
        return await _page(request, login, 400, str(error))
    return see_other(request[LINKS].to("staff", "accounts"))
