"""API tokens. Only a token's hash is kept."""

import hashlib
import re
import secrets
from collections.abc import Collection
from enum import StrEnum

from sqlalchemy import select
from sqlalchemy.orm import Session

from gateway.store.tables import TokenRow
from gateway.support.errors import InputError, NotFoundError


class Scope(StrEnum):
    PROBE = "probe"  # queue probes and rehearsals, and read their results
    MACHINES = "machines"  # register, edit and publish machines
    WORKS = "works"  # add and correct works, also hidden ones
    PURGE = "purge"  # destroy masters


def digest(secret: str) -> str:
    return hashlib.sha256(secret.encode(errors="replace")).hexdigest()


def check_name(name: str) -> str:
    if not re.fullmatch(r"[\w.@-]{1,64}", name):
        raise InputError(f"{name[:80]!r} cannot be a name. Use up to 64 letters, digits and .@-_")
    return name.lower()


def add_token(db: Session, name: str, scopes: Collection[Scope]) -> str:
    if db.get(TokenRow, check_name(name)):
        raise InputError(
            f"There is already a token called {name!r}. Revoke it, or pick a new name."
        )
    secret = f"nag_{secrets.token_urlsafe(32)}"
    db.add(TokenRow(name=check_name(name), sha256=digest(secret), scopes=sorted(set(scopes))))
    return secret


def revoke_token(db: Session, name: str) -> None:
    if not (token := db.get(TokenRow, name.lower())):
        raise NotFoundError(f"There is no token called {name!r}. `gateway token list` names them.")
    db.delete(token)


def all_tokens(db: Session) -> list[TokenRow]:
    return list(db.scalars(select(TokenRow).order_by(TokenRow.name)))


def find_token(db: Session, secret: str) -> TokenRow | None:
    return db.scalar(select(TokenRow).where(TokenRow.sha256 == digest(secret)))
