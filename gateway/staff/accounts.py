"""Staff accounts and their log-ins. There is no default account. All of it blocks."""

import contextlib
import functools
import secrets
from datetime import timedelta

import argon2
from sqlalchemy import delete, select
from sqlalchemy.orm import Session

from gateway.home import Home
from gateway.staff.roles import Role
from gateway.staff.tokens import check_name, digest
from gateway.store.tables import AccountRow, LoginRow, now
from gateway.support.errors import InputError, NotFoundError

PASSWORD_LENGTHS = range(12, 1025)
LOGIN_LASTS = timedelta(hours=12)

_hasher = argon2.PasswordHasher()


def set_password(home: Home, name: str, password: str, role: Role | None = None) -> None:
    """Logs the account out everywhere. A new one is an administrator unless `role` says."""
    name = check_name(name)
    if len(password) not in PASSWORD_LENGTHS:
        raise InputError(
            f"A password needs {PASSWORD_LENGTHS[0]} to {PASSWORD_LENGTHS[-1]} characters."
        )
    hashed = _hasher.hash(password.encode(errors="replace"))
    with home.store.writing() as db:
        account = db.merge(AccountRow(name=name, password_hash=hashed))
        account.role = role or account.role or Role.ADMINISTRATOR
        db.execute(delete(LoginRow).where(LoginRow.name == name))


def get_account(db: Session, name: str) -> AccountRow:
    if not (account := db.get(AccountRow, name.lower())):
        raise NotFoundError(
            f"There is no account called {name!r}. `gateway staff list` names them."
        )
    return account


def remove_account(db: Session, name: str) -> None:
    db.delete(get_account(db, name))


def set_role(db: Session, name: str, role: Role) -> None:
    get_account(db, name).role = role


def account_roles(db: Session) -> dict[str, str]:
    return {row.name: row.role for row in db.scalars(select(AccountRow).order_by(AccountRow.name))}


def account_names(db: Session) -> list[str]:
    return list(db.scalars(select(AccountRow.name).order_by(AccountRow.name)))


@functools.cache
def _decoy_hash() -> str:
    return _hasher.hash(secrets.token_bytes(16))


def log_in(home: Home, name: str, password: str) -> str | None:
    """Gives the secret for the cookie. An unknown name takes as long to refuse as a known one."""
    with home.store.reading() as db:
        account = db.get(AccountRow, name.lower()) if name.isprintable() else None
    with contextlib.suppress(argon2.exceptions.VerificationError):
        _hasher.verify(
            account.password_hash if account else _decoy_hash(), password.encode(errors="replace")
        )
        secret = secrets.token_urlsafe(32)
        with home.store.writing() as db:
            db.execute(delete(LoginRow).where(LoginRow.expires_at < now()))
            csrf, expiry = secrets.token_urlsafe(32), now() + LOGIN_LASTS
            db.add(LoginRow(sha256=digest(secret), name=name.lower(), csrf=csrf, expires_at=expiry))
        return secret
    return None


def find_login(db: Session, secret: str) -> LoginRow | None:
    login = db.get(LoginRow, digest(secret))
    return login if login and login.expires_at > now() else None


def log_out(home: Home, secret: str) -> None:
    with home.store.writing() as db:
        db.execute(delete(LoginRow).where(LoginRow.sha256 == digest(secret)))
