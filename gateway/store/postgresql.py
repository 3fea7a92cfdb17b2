"""What is particular to PostgreSQL: its address, its locks, and text that it cannot hold."""

import hashlib
import re
from typing import Any

from sqlalchemy import URL, Connection, Engine, create_engine, event, make_url, text
from sqlalchemy.exc import ArgumentError

from gateway.support.errors import GatewayError, InputError

EXAMPLE_URL = "postgresql://gateway:PASSWORD@db.example.org/gateway"
KEPT_CONNECTIONS = 8
# Either end notices within half a minute that the other's host has gone, and locks come free.
_CLIENT_OPTIONS = {
    "connect_timeout": "10",
    "keepalives_idle": "10",
    "keepalives_interval": "5",
    "keepalives_count": "3",
    "tcp_user_timeout": "25000",
    "application_name": "netart-gateway",
    "client_encoding": "utf8",
}
_SERVER_OPTIONS = (
    "SET tcp_keepalives_idle = 10; SET tcp_keepalives_interval = 5; "
    "SET tcp_keepalives_count = 3; SET tcp_user_timeout = 25000"
)
# A noncharacter, which Unicode reserves for a program's own use.
_ESCAPE = "\ufdd0"


def parse_url(written: str) -> URL:
    """No message quotes it, since any part of a mistyped address may be the password."""
    try:
        url = make_url(written.strip())
    except (ArgumentError, ValueError):
        url = None
    known = url and url.drivername.lower() in ("postgres", "postgresql", "postgresql+psycopg")
    if not url or not known or not url.database or "@" in f"{url.host}{url.database}{[*url.query]}":
        raise InputError(
            f"The database URL cannot be read. Write it as {EXAMPLE_URL}, "
            "with %40 for any @ in the password."
        )
    return url.set(drivername="postgresql+psycopg")


def describe(url: URL) -> str:
    return f"The database {url.database} at {url.host or url.query.get('host', 'localhost')}"


def open_engine(url: URL, lock_seconds: int) -> Engine:
    try:
        engine = create_engine(
            url.update_query_dict({k: v for k, v in _CLIENT_OPTIONS.items() if k not in url.query}),
            isolation_level="REPEATABLE READ",
            pool_size=KEPT_CONNECTIONS,
            # Writers that wait their turn must never leave a reader without a connection.
            max_overflow=-1,
            pool_pre_ping=True,
            hide_parameters=True,
        )
    except ImportError as error:
        raise GatewayError(
            "PostgreSQL needs a driver. Run: pip install 'psycopg[binary]'"
        ) from error

    @event.listens_for(engine, "connect")
    def configure(connection: Any, _record: object) -> None:
        if (encoding := connection.info.parameter_status("server_encoding")) != "UTF8":
            connection.close()
            raise GatewayError(
                f"{describe(url)} is in {encoding}. Make it anew: createdb -E UTF8 -T template0"
            )
        connection.execute(f"{_SERVER_OPTIONS}; SET lock_timeout = '{lock_seconds}s'")
        connection.commit()
        _carry_nul(connection.adapters)

    return engine


def _carry_nul(adapters: Any) -> None:
    """Archives and visitors send NUL, which SQLite stores and PostgreSQL's text refuses."""
    from psycopg.types.string import StrDumperUnknown, TextLoader

    class Dumper(StrDumperUnknown):
        def dump(self, obj: str) -> Any:
            return super().dump(obj.replace(_ESCAPE, f"{_ESCAPE}1").replace("\0", f"{_ESCAPE}0"))

    class Loader(TextLoader):
        def load(self, data: Any) -> str:
            value = bytes(data).decode()
            if _ESCAPE not in value:
                return value
            return re.sub(f"{_ESCAPE}([01])", lambda m: f"\0{_ESCAPE}"[int(m[1])], value)

    adapters.register_dumper(str, Dumper)
    for name in ("text", "varchar"):
        adapters.register_loader(name, Loader)


def _key(name: str) -> dict[str, int]:
    digest = hashlib.sha256(f"netart-gateway {name}".encode()).digest()
    return {"key": int.from_bytes(digest[:8], signed=True)}


def lock_for_transaction(connection: Connection, name: str) -> None:
    connection.execute(text("SELECT pg_advisory_xact_lock(:key)"), _key(f"transaction {name}"))


def try_lock(connection: Connection, name: str) -> bool:
    """Held until `unlock`, or until the connection ends."""
    return bool(connection.scalar(text("SELECT pg_try_advisory_lock(:key)"), _key(name)))


def unlock(connection: Connection, name: str) -> None:
    connection.execute(text("SELECT pg_advisory_unlock(:key)"), _key(name))
