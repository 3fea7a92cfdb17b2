"""What the queue of a cluster costs when it is full.

A real PostgreSQL holds 1,000 running and 100 waiting sessions. The figure is the median time of
one gateway's report, for which it holds the lock that all gateways share.
"""

import asyncio
import contextlib
import statistics
import tempfile
import time
from pathlib import Path

from benchmarks.rows import Cost, Row
from gateway.catalogue.machine_spec import read_machine_file
from gateway.sessions.ledger import Entry, Report
from gateway.sessions.queue_rules import Ticket, Turn
from gateway.sessions.session import Order, Session
from gateway.sessions.shared_ledger import SharedLedger
from gateway.settings import SessionSettings
from gateway.store.database import Store
from gateway.support.shipped_files import shipped_folder
from tests.helpers.postgres import running_postgres

LIMITS = SessionSettings(total=1000, queue=100)


async def _report_seconds(store: Store) -> float:
    ledger, held, times = SharedLedger(store, LIMITS, 10), frozenset(), []
    machine = read_machine_file(shipped_folder("machines") / "dillo.yaml")
    order = Order("tide.emulated.dillo", "tide", "http://tide.example/", machine, None)
    for number in range(LIMITS.total + LIMITS.queue):
        session = Session(order, f"{number:064}", f"address {number}")
        names = (session.id, session.owner, session.address, order.variant_id, "swarm")
        entry = Entry(Ticket(*names, Turn.WAITING), order, session.standing[1])
        await ledger.exchange(Report(held, [], [], entry))
        held |= {session.id}
    for _ in range(100):
        start = time.perf_counter()
        board = await ledger.exchange(Report(held, [], []))
        times.append(time.perf_counter() - start)
    assert sum(ticket.turn is Turn.WAITING for ticket in board.tickets) == LIMITS.queue
    return statistics.median(times)


def measure(folder: Path) -> list[Row | Cost]:
    with running_postgres() as server, contextlib.closing(Store(server.new_database())) as store:
        store.migrate()
        seconds = asyncio.run(_report_seconds(store))
    return [Cost("One report to the shared queue, with 1,100 sessions", seconds * 1000, "ms")]


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        print(*measure(Path(scratch)), sep="\n")
