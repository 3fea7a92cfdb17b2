"""Plays one session's turn: gets its guest, and stays with it until either ends."""

import asyncio
import contextlib
import logging
import time
from collections.abc import Awaitable, Callable

from gateway.replay.proxy import ProxyRequest, ProxyResponse, Responder
from gateway.runtimes.contract import FullError, RunningMachine
from gateway.sessions.performance import Performance
from gateway.sessions.pool import Pool
from gateway.sessions.queue_rules import Turn
from gateway.sessions.session import Session, State
from gateway.support.errors import LaunchError

log = logging.getLogger(__name__)

WATCH_SECONDS = 0.25
RETRY_SECONDS = 1
STARTED_AGAIN = "The server that ran your machine stopped, so the work has started again."

OnCrash = Callable[[str], Awaitable[None]]
"""Takes the id of the variant whose browser crashed."""


async def play(
    session: Session, pool: Pool, archive: Responder, on_crash: OnCrash | None = None
) -> None:
    """Returns with the session over, or back in the queue because its runtime is full."""
    try:
        while True:
            ending = await _perform(session, pool, archive, on_crash)
            if session.state is not State.STARTING:
                return session.finish(State.ENDED, ending)
            session.performance = session.handle = None
    except FullError:
        session.wait_in_line(Turn.TRYING)
        await asyncio.sleep(RETRY_SECONDS)
        session.turn = Turn.CROWDED
    except Exception as error:
        # What a guest prints, and advice for staff, stay in the log.
        log.warning("%s failed to launch: %.2000r", session.order.variant_id, error)
        started = "started, but did not open the work"
        cause = started if session.performance else "could not be started"
        session.finish(State.FAILED, f"{session.order.machine.name} {cause}.")
    finally:
        session.performance = None


async def _perform(
    session: Session, pool: Pool, archive: Responder, on_crash: OnCrash | None
) -> str:
    """Gives the message for a guest that stopped by itself."""
    order, asked = session.order, asyncio.Event()

    async def respond(request: ProxyRequest) -> ProxyResponse:
        response = await archive(request)
        if not response.missing:
            asked.set()
        return response

    machine = order.machine
    if session.handle:
        machine = RunningMachine.model_construct(**dict(machine), handle=session.handle)
        asked.set()
    try:
        async with pool.perform(machine, order.url, respond, date=order.date) as performance:
            session.turn, session.state = Turn.PLAYING, State.STARTING
            session.performance, session.stage = performance, "Opening the work"
            await _until_asked(asked, performance, machine.start_seconds)
            session.state, session.stage = State.READY, ""
            session.handle = performance.guest.handle
            session.used_at = time.monotonic()
            session.ready_at = session.ready_at or session.used_at
            # The manager cancels this wait.
            while performance.guest.running and session.state is State.READY:  # noqa: ASYNC110
                await asyncio.sleep(WATCH_SECONDS)
            if performance.guest.crashed:
                if on_crash:
                    await on_crash(order.variant_id)
                return performance.guest.farewell or "The browser on the machine has crashed."
            return performance.guest.farewell or "The browser on the machine has closed."
    except LaunchError as error:
        if not isinstance(machine, RunningMachine):
            raise
        log.warning("The guest of %s could not be taken over: %.2000r", order.variant_id, error)
        session.state, session.notice = State.STARTING, STARTED_AGAIN
        return ""


async def _until_asked(asked: asyncio.Event, performance: Performance, seconds: float) -> None:
    async with asyncio.timeout(seconds):
        while not asked.is_set():
            if not performance.guest.running:
                raise LaunchError(f"The browser stopped: {performance.guest.last_output}")
            with contextlib.suppress(TimeoutError):
                async with asyncio.timeout(WATCH_SECONDS):
                    await asked.wait()
