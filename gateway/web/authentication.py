"""Recognises tokens and staff."""

from aiohttp import web

from gateway.staff.tokens import Scope, find_token
from gateway.web.context import read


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


async def is_staff(request: web.Request) -> bool:
    return False
