"""The database: tables, migrations, transactions and locks."""

# Imported here, so that `Base.metadata` always has every table.
from gateway.store import record_tables, session_tables, tables

__all__ = ["record_tables", "session_tables", "tables"]
