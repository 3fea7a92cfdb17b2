"""The sessions that this gateway holds: their turns, their lifetime, and their handing over."""

import asyncio
import contextlib
import logging
import secrets
import time
from collections.abc import AsyncIterator, Awaitable, Callable

from gateway.players.restoring import guest_responder
from gateway.replay.authority import share_authority
from gateway.replay.library import Library
from gateway.sessions.ledger import Board, Entry, Ledger, Report
from gateway.sessions.playing import STARTED_AGAIN, OnCrash, play
from gateway.sessions.pool import Pool
from gateway.sessions.queue_rules import IN_LINE, OPEN, Ticket, Turn
from gateway.sessions.queue_rules import CapacityError as CapacityError
from gateway.sessions.session import Order, Progress, Session, State
from gateway.sessions.shared_ledger import SharedLedger
from gateway.settings import SessionSettings
from gateway.support.errors import GatewayError, NotFoundError

log = logging.getLogger(__name__)

STOP_SECONDS = 30
WARNING_SECONDS = 60
TICK_SECONDS = 0.25
REPORT_SECONDS = 0.5
REMEMBER_SECONDS = 600
MAX_REMEMBERED = 2000
WITHDRAWN = "This work is no longer on show."
RESTARTING = "The gateway is restarting. Launch the work again in a moment."


class SessionManager:
    def __init__(self, library: Library, limits: SessionSettings, pool: Pool) -> None:
        self._library, self._limits, self._pool = library, limits, pool
        self.on_crash: OnCrash | None = None
        home = library.home
        self.ledger = Ledger(limits)
        if home.store.shared:
            self.ledger = SharedLedger(home.store, limits, home.settings.cluster.silence_seconds)
            # A guest goes on trusting the authority that it started with, whoever takes it over.
            share_authority(home.path / "guest-authority.pem")
        self._sessions: dict[str, Session] = {}
        self._reported: dict[str, tuple[Turn, Progress]] = {}
        self._tickets: list[Ticket] = []
        self._places: dict[str, int] = {}
        self._tasks: set[asyncio.Task[None]] = set()
        self._reporting = asyncio.Lock()
        self._place_is_free = asyncio.Event()
        self._closed = False

    @property
    def open_sessions(self) -> list[Session]:
        """Those that this gateway holds."""
        return [session for session in self._sessions.values() if not session.over.is_set()]

    async def of_owner(self, owner: str) -> list[Ticket]:
        """The visitor's open sessions at any gateway, oldest first."""
        await self._report()
        return [each for each in self._tickets if each.owner == owner and each.turn in OPEN]

    def get(self, session_id: str, owner: str) -> Session | None:
        """Another visitor's session is as good as none."""
        session = self._sessions.get(session_id)
        if not session or not secrets.compare_digest(session.owner, owner):
            return None
        session.note_presence()
        return session

    async def open(self, order: Order, owner: str, address: str) -> Session:
        """Raises `CapacityError`."""
        await self._report(session := Session(order, owner, address))
        if session.id not in self._sessions:
            raise GatewayError(RESTARTING)
        return session

    async def end(self, session: Session, message: str) -> None:
        """Returns once the guest is gone."""
        self._stop(session, message)
        if session.task:
            await asyncio.wait([session.task], timeout=STOP_SECONDS)
        with contextlib.suppress(GatewayError):  # a later report will say it
            await self._report()

    async def check_rights(self, session: Session) -> None:
        """If its work has been taken down, ends it and every other session of that work."""
        try:
            await self._library.get(session.order.slug)
        except NotFoundError:
            for each in self.open_sessions:
                if each.order.slug == session.order.slug:
                    self._stop(each, WITHDRAWN)

    def restart(self, session: Session) -> None:
        """A new guest, in the same turn."""
        if session.state is State.READY:
            session.state, session.stage = State.STARTING, "Starting the machine again"
            session.notice, session.handle = "", None

    def extend(self, session: Session) -> None:
        """More time. The hard limit moves once, and only if nobody is waiting."""
        session.note_use()
        _, longest = self.seconds_left(session)
        if session.ready_at and longest < WARNING_SECONDS and self.can_prolong(session):
            session.ready_at += self._limits.longest_seconds / 2
            session.prolonged = True

    def can_prolong(self, session: Session) -> bool:
        return not self._places and not session.prolonged

    def place(self, session: Session) -> int | None:
        return self._places.get(session.id) if session.state is State.QUEUED else None

    def seconds_left(self, session: Session) -> tuple[float, float]:
        """Until it ends for idleness, and until it ends in any case."""
        moment = time.monotonic()
        idle = session.used_at + self._limits.idle_seconds - moment
        return idle, (session.ready_at or moment) + self._limits.longest_seconds - moment

    @contextlib.asynccontextmanager
    async def running(self) -> AsyncIterator[None]:
        keepers = [
            asyncio.create_task(_repeat(self._report, REPORT_SECONDS, self._place_is_free)),
            asyncio.create_task(_repeat(self._keep_time, TICK_SECONDS)),
            asyncio.create_task(_repeat(self._keep_rights, TICK_SECONDS)),
        ]
        try:
            yield
        finally:
            try:
                await self.end_all()
            finally:
                for keeper in keepers:
                    keeper.cancel()
                await asyncio.wait(keepers, timeout=STOP_SECONDS)

    async def end_all(self) -> None:
        """For a gateway that is stopping. In a cluster, the others carry on with its sessions."""
        if isinstance(self.ledger, SharedLedger) and not self._closed:
            with contextlib.suppress(GatewayError):
                await self._report()
            async with self._reporting:
                self._closed = True
                for session in list(self._sessions.values()):
                    self._let_go(session)
                with contextlib.suppress(GatewayError):
                    await self.ledger.leave()
        self._closed = True
        for session in self.open_sessions:
            self._stop(session, RESTARTING)
        if self._tasks:
            await asyncio.wait(self._tasks, timeout=STOP_SECONDS)

    def _stop(self, session: Session, message: str) -> None:
        if not session.over.is_set():
            session.finish(State.ENDED, message)
            if session.task:
                session.task.cancel()

    def _let_go(self, session: Session) -> None:
        """It is another gateway's now, and so is its guest, if that can outlive this one."""
        del self._sessions[session.id]
        if session.performance and session.handle and not session.over.is_set():
            session.performance.guest.leave()
        self._stop(session, RESTARTING)

    async def _report(self, newcomer: Session | None = None) -> None:
        async with self._reporting:
            if self._closed:
                return
            held = {
                session.id: session.standing
                for session in self._sessions.values()
                if self._reported[session.id][0] is not Turn.DONE
            }
            changed = [each for each in held if held[each] != self._reported[each]]
            report = Report(
                frozenset(each for each in held if held[each][0] is not Turn.DONE),
                [_entry(self._sessions[each]) for each in changed],
                list(self._reported.keys() - self._sessions.keys()),
                _entry(newcomer) if newcomer else None,
            )
            board = await self.ledger.exchange(report)
            for session_id in report.forgotten:
                del self._reported[session_id]
            if newcomer:
                self._sessions[newcomer.id], held[newcomer.id] = newcomer, newcomer.standing
            self._reported |= held
            self._follow(board)

    def _follow(self, board: Board) -> None:
        for session_id in board.lost:
            self._let_go(self._sessions[session_id])
        for entry in board.inherited:
            self._inherit(entry)
        self._tickets = board.tickets
        line = (ticket.id for ticket in board.tickets if ticket.turn in IN_LINE)
        self._places = {session_id: place for place, session_id in enumerate(line, 1)}
        for ticket in board.tickets:
            session = self._sessions.get(ticket.id)
            # What has happened here since the report was made goes into the next one.
            if not session or session.task or session.standing[0] != self._reported[ticket.id][0]:
                continue
            session.turn = ticket.turn
            self._reported[ticket.id] = (ticket.turn, self._reported[ticket.id][1])
            if ticket.turn in (Turn.TRYING, Turn.PLAYING):
                self._start(session)

    def _inherit(self, entry: Entry) -> None:
        ticket = entry.ticket
        session = Session(entry.order, ticket.owner, ticket.address, ticket.id, turn=ticket.turn)
        session.carry_on(entry.progress)
        if entry.progress.state is State.READY and not session.handle:
            session.notice = STARTED_AGAIN
        self._sessions[session.id] = session
        self._reported[session.id] = (ticket.turn, entry.progress)

    def _start(self, session: Session) -> None:
        def finished(task: asyncio.Task[None]) -> None:
            self._tasks.discard(task)
            session.task = None
            self._place_is_free.set()

        if session.turn is Turn.PLAYING:
            session.state = State.STARTING
            session.stage = "Reconnecting" if session.handle else "Starting the machine"
        archive = guest_responder(self._library, session.order.slug, session.order.machine)
        session.task = asyncio.create_task(play(session, self._pool, archive, self.on_crash))
        self._tasks.add(session.task)
        session.task.add_done_callback(finished)

    async def _keep_rights(self) -> None:
        for session in {each.order.slug: each for each in self.open_sessions}.values():
            await self.check_rights(session)

    async def _keep_time(self) -> None:
        # A gateway that is cut off must not end a guest that another may have taken over.
        if not self.ledger.in_touch:
            return
        moment = time.monotonic()
        for session in self.open_sessions:
            if cause := self._expiry(session, moment):
                self._stop(session, cause)
        gone = [s for s in self._sessions.values() if self._reported[s.id][0] is Turn.DONE]
        for surplus, session in enumerate(reversed(gone)):
            if surplus >= MAX_REMEMBERED or moment - session.seen_at > REMEMBER_SECONDS:
                del self._sessions[session.id]

    def _expiry(self, session: Session, moment: float) -> str | None:
        if not session.viewers and moment - session.seen_at > self._limits.absent_seconds:
            return "The session ended because its page was closed."
        if session.state is not State.READY:
            return None
        idle, longest = self.seconds_left(session)
        if longest <= 0:
            return "The session reached its time limit, to give others a turn."
        return "The session ended because nobody was using it." if idle <= 0 else None


def _entry(session: Session) -> Entry:
    order, (turn, progress) = session.order, session.standing
    names = (session.id, session.owner, session.address, order.variant_id, order.machine.runtime)
    return Entry(Ticket(*names, turn), order, progress)


async def _repeat(
    job: Callable[[], Awaitable[None]], seconds: float, sooner: asyncio.Event | None = None
) -> None:
    sooner, failing = sooner or asyncio.Event(), False
    while True:
        sooner.clear()
        try:
            await job()
            failing = False
        except Exception as error:
            if not failing:
                unforeseen = not isinstance(error, GatewayError)
                log.warning("Sessions cannot be kept up just now: %s", error, exc_info=unforeseen)
            failing = True
        with contextlib.suppress(TimeoutError):
            async with asyncio.timeout(seconds):
                await sooner.wait()
