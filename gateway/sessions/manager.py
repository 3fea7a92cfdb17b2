"""The queue of sessions, their caps, and their lifetime."""

import asyncio
import contextlib
import ipaddress
import logging
import secrets
import time
from collections.abc import AsyncIterator

from gateway.errors import GatewayError, LaunchError, NotFoundError
from gateway.replay.library import Library
from gateway.replay.proxy import ProxyRequest, ProxyResponse
from gateway.sessions.performance import Performance
from gateway.sessions.pool import Pool
from gateway.sessions.session import Order, Session, State
from gateway.settings import SessionSettings

log = logging.getLogger(__name__)

STOP_SECONDS = 30
WARNING_SECONDS = 60
TICK_SECONDS = 0.25
REMEMBER_SECONDS = 600
MAX_REMEMBERED = 2000


class CapacityError(GatewayError):
    """A cap on sessions is reached."""


class SessionManager:
    def __init__(self, library: Library, limits: SessionSettings, pool: Pool) -> None:
        self._library, self._limits, self._pool = library, limits, pool
        self._sessions: dict[str, Session] = {}

    @property
    def open_sessions(self) -> list[Session]:
        """Oldest first."""
        return [session for session in self._sessions.values() if not session.over.is_set()]

    def of_owner(self, owner: str) -> list[Session]:
        return [session for session in self.open_sessions if session.owner == owner]

    def get(self, session_id: str, owner: str) -> Session:
        """Another visitor's session is as good as none."""
        session = self._sessions.get(session_id)
        if not session or not secrets.compare_digest(session.owner, owner):
            raise NotFoundError("This session is over, or is not yours. Launch the work again.")
        session.note_presence()
        return session

    def open(self, order: Order, owner: str, address: str) -> Session:
        limits, current = self._limits, self.open_sessions
        if len(self.of_owner(owner)) >= limits.per_visitor:
            raise CapacityError("You have as many machines open as one visitor may. End one first.")
        neighbours = sum(session.address == address for session in current)
        if neighbours >= limits.per_address and not _is_loopback(address):
            raise CapacityError("Too many machines are open from your network. Try again later.")
        if len(current) >= limits.total + limits.queue:
            raise CapacityError("Every machine is busy and the queue is full. Try again later.")
        session = Session(order, owner, address)
        self._sessions[session.id] = session
        self._admit()
        return session

    async def end(self, session: Session, message: str) -> None:
        """Returns once the guest is gone."""
        self._stop(session, message)
        if session.task:
            await asyncio.wait([session.task], timeout=STOP_SECONDS)

    def restart(self, session: Session) -> None:
        """A new guest, in the same turn."""
        if session.state is State.READY:
            session.state, session.stage = State.STARTING, "Starting the machine again"

    def extend(self, session: Session) -> None:
        """More time. The hard limit moves once, and only if nobody is waiting."""
        session.note_use()
        _, longest = self.seconds_left(session)
        if session.ready_at and longest < WARNING_SECONDS and self.can_prolong(session):
            session.ready_at += self._limits.longest_seconds / 2
            session.prolonged = True

    def can_prolong(self, session: Session) -> bool:
        waiting = any(each.state is State.QUEUED for each in self._sessions.values())
        return not waiting and not session.prolonged

    def place(self, session: Session) -> int | None:
        queue = [waiting for waiting in self._sessions.values() if waiting.state is State.QUEUED]
        return queue.index(session) + 1 if session in queue else None

    def seconds_left(self, session: Session) -> tuple[float, float]:
        """Until it ends for idleness, and until it ends in any case."""
        moment = time.monotonic()
        idle = session.used_at + self._limits.idle_seconds - moment
        return idle, (session.ready_at or moment) + self._limits.longest_seconds - moment

    @contextlib.asynccontextmanager
    async def running(self) -> AsyncIterator[None]:
        keeper = asyncio.create_task(self._keep_time())
        try:
            yield
        finally:
            keeper.cancel()
            await self.end_all()

    async def end_all(self) -> None:
        for session in self.open_sessions:
            self._stop(session, "The gateway is restarting. Launch the work again in a moment.")
        if tasks := [session.task for session in self._sessions.values() if session.task]:
            await asyncio.wait(tasks, timeout=STOP_SECONDS)

    def _stop(self, session: Session, message: str) -> None:
        if not session.over.is_set():
            session.finish(State.ENDED, message)
            if session.task:
                session.task.cancel()

    def _admit(self) -> None:
        """A guest holds its place until it is wholly gone."""
        sessions = self._sessions.values()
        free = self._limits.total - sum(bool(s.task and not s.task.done()) for s in sessions)
        for session in [s for s in sessions if s.state is State.QUEUED][: max(free, 0)]:
            session.state, session.stage = State.STARTING, "Starting the machine"
            session.task = asyncio.create_task(self._run(session))
            session.task.add_done_callback(lambda _: self._admit())

    async def _run(self, session: Session) -> None:
        order = session.order
        try:
            while await self._perform(session):
                session.performance = None
            session.finish(State.ENDED, "The browser on the machine has closed.")
        except Exception as error:
            # What a guest prints, and advice for staff, stay in the log.
            log.warning("%s failed to launch: %.2000r", order.variant_id, error)
            cause = (
                "started, but did not open the work"
                if session.performance
                else "could not be started"
            )
            session.finish(State.FAILED, f"{order.machine.name} {cause}.")
        finally:
            session.performance = None

    async def _perform(self, session: Session) -> bool:
        """Says whether the visitor asked for a fresh start."""
        order, asked = session.order, asyncio.Event()
        archive = self._library.responder(order.slug)

        async def respond(request: ProxyRequest) -> ProxyResponse:
            response = await archive(request)
            if not response.missing:
                asked.set()
            return response

        async with self._pool.perform(
            order.machine, order.url, respond, date=order.date
        ) as performance:
            session.performance, session.stage = performance, "Opening the work"
            await _until_asked(asked, performance, order.machine.start_seconds)
            session.state, session.stage = State.READY, ""
            session.used_at = time.monotonic()
            session.ready_at = session.ready_at or session.used_at
            # `_keep_time` and `end` cancel this wait.
            while performance.guest.running and session.state is State.READY:  # noqa: ASYNC110
                await asyncio.sleep(TICK_SECONDS)
        return session.state is State.STARTING

    async def _keep_time(self) -> None:
        while True:
            await asyncio.sleep(TICK_SECONDS)
            moment = time.monotonic()
            for session in self.open_sessions:
                if cause := self._expiry(session, moment):
                    self._stop(session, cause)
            gone = [
                session
                for session in self._sessions.values()
                if session.over.is_set() and (not session.task or session.task.done())
            ]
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


async def _until_asked(asked: asyncio.Event, performance: Performance, seconds: float) -> None:
    async with asyncio.timeout(seconds):
        while not asked.is_set():
            if not performance.guest.running:
                raise LaunchError(f"The browser stopped: {performance.guest.last_output}")
            with contextlib.suppress(TimeoutError):
                async with asyncio.timeout(TICK_SECONDS):
                    await asked.wait()


def _is_loopback(address: str) -> bool:
    try:
        return ipaddress.ip_address(address).is_loopback
    except ValueError:
        return False
