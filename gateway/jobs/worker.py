"""Works through the queue inside the server, one job at a time, and feeds it on a schedule."""

import asyncio
import contextlib
import logging
import time
from collections.abc import AsyncIterator, Callable
from datetime import timedelta

from gateway.home import BusyError, Home
from gateway.jobs import queue as jobs
from gateway.jobs.probes import run_probe
from gateway.jobs.queue import JobKind, JobState
from gateway.jobs.rehearsals import Rehearser
from gateway.live.checking import check_works, expire_old_checks, works_to_check
from gateway.machines.registering import refresh
from gateway.runtimes.registry import remove_orphans
from gateway.runtimes.threads import to_the_end
from gateway.store.database import read_state, write_state
from gateway.store.locks import Lock
from gateway.store.tables import JobRow
from gateway.support.errors import GatewayError
from gateway.views.values import Json

log = logging.getLogger(__name__)

POLL_SECONDS = 1
REFRESH_SECONDS = 60
# Visitors come first, but a gallery that is never empty must still be probed in the end.
LONGEST_PAUSE_SECONDS = 600
_SCHEDULE_STATE = "scheduled_at"


class Worker:
    def __init__(self, home: Home, rehearser: Rehearser, has_visitors: Callable[[], bool]) -> None:
        self._home, self._rehearser, self._has_visitors = home, rehearser, has_visitors
        self._progress: Json = {}

    @contextlib.asynccontextmanager
    async def running(self) -> AsyncIterator[None]:
        tasks = [asyncio.create_task(job) for job in (self._work(), self._keep_schedule())]
        try:
            yield
        finally:
            for task in tasks:
                task.cancel()
            await asyncio.wait(tasks, timeout=30)

    async def _work(self) -> None:
        while True:
            try:
                async with self._holding("jobs") as lock:
                    await asyncio.to_thread(jobs.recover, self._home)
                    while True:
                        await to_the_end(lock.check)
                        if job := await asyncio.to_thread(jobs.take_next, self._home):
                            await self._run(job, lock)
                        else:
                            await asyncio.sleep(POLL_SECONDS)
            except BusyError:
                pass  # another server on this home does the work
            except GatewayError as error:
                log.warning("The job queue is held up. %s", error)
            except Exception:
                log.exception("The job queue stumbled, and will go on")
            await asyncio.sleep(5 * POLL_SECONDS)

    @contextlib.asynccontextmanager
    async def _holding(self, name: str) -> AsyncIterator[Lock]:
        """Raises `BusyError` if another gateway has the lock."""
        stack = contextlib.ExitStack()
        try:
            yield await to_the_end(lambda: stack.enter_context(self._home.lock(name)))
        finally:
            await to_the_end(stack.close)

    async def _run(self, job: JobRow, lock: Lock) -> None:
        def update(state: JobState, result: Json) -> None:
            lock.check()  # without it, the job is another gateway's to take back
            jobs.update_job(self._home, job.id, state, result)

        self._progress = {}
        task = asyncio.create_task(self._perform(job))
        state: JobState = JobState.QUEUED
        result: Json = {}
        try:
            while not (await asyncio.wait([task], timeout=POLL_SECONDS))[0]:
                await to_the_end(update, JobState.RUNNING, dict(self._progress))
            result = task.result()
            state = JobState.DONE if result.get("valid", result.get("opened")) else JobState.FAILED
        except GatewayError as error:
            state, result = JobState.FAILED, {"error": str(error)}
        except Exception:
            log.exception("Job %s failed", job.id)
            state, result = JobState.FAILED, {"error": "An internal fault; see the server's log."}
        finally:
            task.cancel()
            await asyncio.wait([task], timeout=20)
            await to_the_end(update, state, result)

    async def _perform(self, job: JobRow) -> Json:
        await self._give_way()
        if job.kind == JobKind.REHEARSAL:
            report = await self._rehearser.rehearse(job.subject, pause=self._give_way)
            return {name: value for name, value in report.items() if name != "screenshot"}
        report = await run_probe(
            self._home,
            job.subject,
            stale_only=job.stale_only,
            needs=job.needs or None,
            progress=lambda done, total: self._progress.update(done=done, total=total),
            pause=self._give_way,
        )
        # Paths on this host mean nothing to a client of the API.
        results = [{**result, "evidence": bool(result["evidence"])} for result in report["results"]]
        return {**report, "results": results}

    async def _give_way(self) -> None:
        deadline = time.monotonic() + LONGEST_PAUSE_SECONDS
        while self._has_visitors() and time.monotonic() < deadline:
            self._progress["waiting_for_visitors"] = True
            await asyncio.sleep(POLL_SECONDS)
        self._progress.pop("waiting_for_visitors", None)

    async def _keep_schedule(self) -> None:
        interval = self._home.settings.probes.every_minutes * 60
        while True:
            periods = (REFRESH_SECONDS, interval, self._home.settings.live.every_hours * 3600)
            await asyncio.sleep(min(filter(None, periods)))
            try:
                async with self._holding("schedule"):
                    await asyncio.to_thread(self._tick, interval)
                    if hours := self._home.settings.live.every_hours:
                        due = await asyncio.to_thread(
                            works_to_check, self._home, None, timedelta(hours=hours)
                        )
                        await check_works(self._home, due)
            except BusyError:
                pass  # another server on this home is doing this round
            except GatewayError as error:
                log.warning("The schedule is held up. %s", error)
            except Exception:
                log.exception("The schedule stumbled, and will go on")

    def _tick(self, interval: float) -> None:
        refresh(self._home)
        if self._home.store.shared:
            remove_orphans()  # a gateway that has died may never start again to remove its own
        expire_old_checks(self._home)
        if interval and self._is_due(interval):
            jobs.queue_probes(self._home, None, stale_only=True)
            jobs.queue_rehearsals(self._home, None)

    def _is_due(self, interval: float) -> bool:
        """The time of the last round is stored, so restarts neither skip nor repeat one."""
        with self._home.store.writing() as db:
            last = read_state(db, _SCHEDULE_STATE)
            due = last is not None and time.time() - float(last) >= interval
            if due or last is None:
                write_state(db, _SCHEDULE_STATE, str(time.time()))
            return due
