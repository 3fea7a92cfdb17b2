"""Copies a whole catalogue from one store into another, of either kind. It blocks."""

import hashlib
from collections.abc import Iterator, Sequence
from typing import Any

from sqlalchemy import Connection, Row, Table, delete, func, insert, select

from gateway.store.database import Store, write_state
from gateway.store.generations import GENERATION_STATE, read_generation
from gateway.store.tables import Base
from gateway.support.errors import GatewayError

BATCH_ROWS = 500


def copy_store(source: Store, target: Store) -> dict[str, int]:
    """Replaces all that `target` holds with one snapshot of `source`, or else changes nothing.

    Both must be migrated. Every row is read back and compared. Gives each table's count of rows.
    """
    tables = [table for table in Base.metadata.sorted_tables if not table.info.get("live")]
    with target.writing() as writing:
        generation = read_generation(writing)
        for table in reversed(tables):
            writing.execute(delete(table))
        counts = dict.fromkeys((table.name for table in tables), 0)
        digests = counts.copy()
        for table, rows in _snapshot(source, tables):
            writing.execute(insert(table), [row._asdict() for row in rows])
            counts[table.name] += len(rows)
            digests[table.name] += _digest(rows)
        for table in tables:
            if sum(map(_digest, _batches(writing.connection(), table))) != digests[table.name]:
                raise GatewayError(
                    f"{target.name} does not give back the table {table.name} as it was written. "
                    "Nothing was changed."
                )
            if target.shared and (column := table.autoincrement_column) is not None:
                sequence = func.pg_get_serial_sequence(table.name, column.name)
                following = func.coalesce(func.max(column), 0) + 1
                writing.execute(select(func.setval(sequence, following, False)))
        # A server on the target must not take the new catalogue for one that it has cached.
        write_state(writing, GENERATION_STATE, str(max(generation, read_generation(writing))))
    return counts


def _snapshot(source: Store, tables: list[Table]) -> Iterator[tuple[Table, Sequence[Row[Any]]]]:
    """A generator, so that a failure of the target is not blamed on the source."""
    with source.reading() as db:
        for table in tables:
            for rows in _batches(db.connection(), table):
                yield table, rows


def _batches(connection: Connection, table: Table) -> Iterator[Sequence[Row[Any]]]:
    query = select(table).order_by(*table.primary_key).execution_options(yield_per=BATCH_ROWS)
    with connection.execute(query) as result:
        yield from result.partitions()


def _digest(rows: Sequence[Row[Any]]) -> int:
    """A sum, because two databases sort text differently."""
    return sum(int.from_bytes(hashlib.sha256(ascii(tuple(row)).encode()).digest()) for row in rows)
