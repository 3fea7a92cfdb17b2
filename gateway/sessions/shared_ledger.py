"""The queue of gateways that share a database. Each report is also a sign of life."""

import asyncio
import secrets
import time
from concurrent.futures import ThreadPoolExecutor
from dataclasses import asdict, replace
from datetime import datetime, timedelta
from typing import Any

from sqlalchemy import DateTime, delete, func, select, update
from sqlalchemy.orm import Session as Transaction

from gateway.catalogue.machine_spec import MachineSpec
from gateway.sessions.ledger import Board, Entry, Holder, Ledger, Report
from gateway.sessions.queue_rules import OPEN, Ticket, Turn, check_caps, give_turns
from gateway.sessions.session import Order, Progress, State
from gateway.settings import SessionSettings
from gateway.store.database import Store
from gateway.store.session_tables import GatewayRow, SessionRow

# A few at a time, so that the survivors share a dead gateway's sessions.
INHERIT_AT_ONCE = 25
_TOPIC = "sessions"
_NAMES = ("id", "owner", "address", "variant_id", "runtime")
_TURNS = {turn.value: turn for turn in Turn}


class SharedLedger(Ledger):
    def __init__(self, store: Store, limits: SessionSettings, silence_seconds: float) -> None:
        super().__init__(limits)
        self._store, self._silence = store, silence_seconds
        self._id = secrets.token_hex(8)
        self.holder = Holder("", secrets.token_urlsafe(32))
        """This gateway. It has an address once it listens for the others."""
        # Its own, so that a sign of life never waits behind other work.
        self._thread = ThreadPoolExecutor(1, "ledger")
        self._heard_at = self._heard_since = time.monotonic()

    @property
    def in_touch(self) -> bool:  # type: ignore[override]
        return time.monotonic() - self._heard_at < self._silence / 2

    async def exchange(self, report: Report) -> Board:
        loop = asyncio.get_running_loop()
        return await loop.run_in_executor(self._thread, self._exchange, report)

    async def find(self, session_id: str) -> tuple[Entry, Holder] | None:
        return await asyncio.to_thread(self._find, session_id)

    async def leave(self) -> None:
        """The others take over this gateway's sessions at once."""
        await asyncio.get_running_loop().run_in_executor(self._thread, self._leave)

    def _leave(self) -> None:
        with self._store.coordinating(_TOPIC) as db:
            db.execute(update(GatewayRow).where(GatewayRow.id == self._id).values(secret=""))

    def _find(self, session_id: str) -> tuple[Entry, Holder] | None:
        with self._store.reading() as db:
            row = db.get(SessionRow, session_id)
            gateway = db.get(GatewayRow, row.gateway_id) if row else None
            return (_entry(row), Holder(gateway.url, gateway.secret)) if row and gateway else None

    def _exchange(self, report: Report) -> Board:
        with self._store.coordinating(_TOPIC) as db:
            # The database's clock is the only one that all gateways have.
            clock = func.timezone("UTC", func.clock_timestamp(), type_=DateTime)
            moment = db.execute(select(clock)).scalar_one()
            db.merge(GatewayRow(id=self._id, seen_at=moment, **asdict(self.holder)))
            if not self.in_touch:
                self._heard_since = time.monotonic()
            self._take_in(db, report)
            inherited = self._inherit(db, moment)
            board = self._give_turns(db, report, inherited)
        self._heard_at = time.monotonic()
        return board

    def _take_in(self, db: Transaction, report: Report) -> None:
        own = SessionRow.gateway_id == self._id
        for entry in report.changed:
            change = update(SessionRow).where(own, SessionRow.id == entry.ticket.id)
            db.execute(change.values(turn=entry.ticket.turn, record=_record(entry)))
        if report.forgotten:
            db.execute(delete(SessionRow).where(own, SessionRow.id.in_(report.forgotten)))

    def _inherit(self, db: Transaction, moment: datetime) -> set[str]:
        # After the database itself was away, every gateway seems to have been silent.
        can_judge = time.monotonic() - self._heard_since > self._silence
        for gateway in db.scalars(select(GatewayRow)).all():
            silence = moment - gateway.seen_at
            if gateway.secret and not (can_judge and silence > timedelta(seconds=self._silence)):
                continue
            query = select(SessionRow).where(SessionRow.gateway_id == gateway.id)
            query = query.order_by(SessionRow.turn == Turn.DONE, SessionRow.number)
            if not (rows := db.scalars(query.limit(INHERIT_AT_ONCE)).all()):
                db.delete(gateway)
                continue
            stale = silence.total_seconds() > 2 * self._silence + self._limits.absent_seconds
            for row in rows:
                row.gateway_id = self._id
                if stale and row.turn in OPEN:
                    _end(row, "The session ended because the gateway stopped.")
            return {row.id for row in rows}
        return set()

    def _give_turns(self, db: Transaction, report: Report, inherited: set[str]) -> Board:
        # Plain tuples, since every gateway waits while a thousand of them are read.
        columns = (
            SessionRow.__table__.c[name] for name in (*_NAMES, "turn", "gateway_id", "number")
        )
        query = select(*columns).where(SessionRow.turn.in_([*OPEN, Turn.LEAVING]))
        db.flush()
        rows = db.connection().execute(query.order_by(SessionRow.number)).all()
        line = [Ticket(r[0], r[1], r[2], r[3], r[4], _TURNS[r[5]]) for r in rows]
        if newcomer := report.newcomer:
            check_caps(line, newcomer.ticket, self._limits)
            line.append(newcomer.ticket)
            place = {"gateway_id": self._id, "number": rows[-1].number + 1 if rows else 0}
            db.add(SessionRow(**asdict(newcomer.ticket), **place, record=_record(newcomer)))
        for ticket in give_turns(line, self._limits.total):
            db.execute(update(SessionRow).filter_by(id=ticket.id).values(turn=ticket.turn))
        own = {row[0] for row in rows if row[6] == self._id}
        # These include any from an exchange whose answer never arrived.
        unknown = (own | inherited) - report.held
        found = db.scalars(select(SessionRow).where(SessionRow.id.in_(unknown))) if unknown else ()
        return Board(line, [_entry(row) for row in found], set(report.held - own))


def _ticket(row: SessionRow) -> Ticket:
    return Ticket(row.id, row.owner, row.address, row.variant_id, row.runtime, Turn(row.turn))


def _record(entry: Entry) -> dict[str, Any]:
    machine = entry.order.machine.model_dump(mode="json", exclude_defaults=True)
    return {"order": vars(entry.order) | {"machine": machine}, "progress": asdict(entry.progress)}


def _entry(row: SessionRow) -> Entry:
    order, progress = row.record["order"], row.record["progress"]
    return Entry(
        _ticket(row),
        Order(**order | {"machine": MachineSpec.model_validate(order["machine"])}),
        Progress(**progress | {"state": State(progress["state"])}),
    )


def _end(row: SessionRow, message: str) -> None:
    entry = _entry(row)
    progress = replace(entry.progress, state=State.ENDED, message=message)
    row.turn, row.record = Turn.DONE, _record(replace(entry, progress=progress))
