"""Works through the queue inside the server, and feeds it on a schedule."""

import asyncio
import contextlib
import logging
import threading
import time
from collections.abc import AsyncIterator, Callable
from datetime import timedelta
from functools import partial

from gateway.home import BusyError, Home
from gateway.jobs import queue as jobs
from gateway.jobs.probes import run_probe
from gateway.jobs.queue import JobKind, JobState
from gateway.jobs.rehearsals import WORKS_AT_ONCE, Rehearser
from gateway.live.checking import check_works, expire_old_checks, works_to_check
from gateway.machines.registering import refresh
from gateway.runtimes.registry import remove_orphans
from gateway.runtimes.threads import to_the_end
from gateway.store.database import read_state, write_state
from gateway.store.locks import Lock
from gateway.store.tables import JobRow
from gateway.support.cancellation import uninterrupted
from gateway.support.errors import GatewayError
from gateway.views.values import Json

log = logging.getLogger(__name__)

POLL_SECONDS = 1
REFRESH_SECONDS = 60
# Visitors come first, but a gallery that is never empty must still be probed in the end.
LONGEST_PAUSE_SECONDS = 600
RECOVER_SECONDS = 10
MAX_WORKERS = 64
_FIRST_WORKER = "jobs"
_SCHEDULE_STATE = "scheduled_at"


class Worker:
    def __init__(self, home: Home, rehearser: Rehearser, has_visitors: Callable[[], bool]) -> None:
        self._home, self._rehearser, self._has_visitors = home, rehearser, has_visitors
        self._checking = threading.Lock()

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
        # Servers that share SQLite are on one host, and one of them can fill it.
        others = range(2, MAX_WORKERS + 1) if self._home.store.shared else ()
        while True:
            for name in (_FIRST_WORKER, *(f"{_FIRST_WORKER}-{number}" for number in others)):
                try:
                    async with self._holding(name) as lock:
                        await self._work_as(name, lock)
                except BusyError:
                    continue  # another server has this name
                except GatewayError as error:
                    log.warning("The job queue is held up. %s", error)
                except Exception:
                    log.exception("The job queue stumbled, and will go on")
                break
            await asyncio.sleep(5 * POLL_SECONDS)

    async def _work_as(self, name: str, lock: Lock) -> None:
        """A probe has the host to itself, and rehearsals of several works overlap."""
        home, running = self._home, set[asyncio.Task[None]]()
        await asyncio.to_thread(jobs.recover, home, lambda of: of == name or self._is_gone(of))
        recovered_at = time.monotonic()
        try:
            while True:
                await to_the_end(self._check, lock)
                for task in [task for task in running if task.done()]:
                    running.remove(task)
                    task.result()
                if home.store.shared and time.monotonic() - recovered_at > RECOVER_SECONDS:
                    await asyncio.to_thread(jobs.recover, home, self._is_gone)
                    recovered_at = time.monotonic()
                has_room = len(running) < WORKS_AT_ONCE
                taking = partial(jobs.take_batch, home, name, probes=not running)
                if not (batch := await to_the_end(taking) if has_room else []):
                    await asyncio.sleep(POLL_SECONDS)
                elif batch[0].kind == JobKind.PROBE:
                    await self._run(batch, name, lock)
                else:
                    running.add(asyncio.create_task(self._run(batch, name, lock)))
        finally:
            for task in running:
                task.cancel()
            await uninterrupted(asyncio.gather(*running, return_exceptions=True))

    def _check(self, lock: Lock) -> None:
        """Without its lock, a worker's jobs are another gateway's to take back."""
        with self._checking:
            lock.check()

    def _is_gone(self, worker: str) -> bool:
        with contextlib.suppress(BusyError), self._home.lock(worker or "jobs-unnamed"):
            return True
        return False

    @contextlib.asynccontextmanager
    async def _holding(self, name: str) -> AsyncIterator[Lock]:
        """Raises `BusyError` if another gateway has the lock."""
        stack = contextlib.ExitStack()
        try:
            yield await to_the_end(lambda: stack.enter_context(self._home.lock(name)))
        finally:
            await to_the_end(stack.close)

    async def _run(self, batch: list[JobRow], name: str, lock: Lock) -> None:
        def update(results: list[tuple[JobState, Json]]) -> None:
            self._check(lock)
            for job, (state, result) in zip(batch, results, strict=True):
                jobs.update_job(self._home, job.id, state, result)

        progress: Json = {"worker": name}
        task, told = asyncio.create_task(self._perform(batch, progress)), dict(progress)
        results: list[tuple[JobState, Json]] = [(JobState.QUEUED, {})] * len(batch)
        try:
            while not (await asyncio.wait([task], timeout=POLL_SECONDS))[0]:
                await to_the_end(self._check, lock)
                if progress != told:
                    told = dict(progress)
                    await to_the_end(update, [(JobState.RUNNING, told)] * len(batch))
            results = [(_state_after(result), result) for result in task.result()]
        except GatewayError as error:
            results = [(JobState.FAILED, {"error": str(error)})] * len(batch)
        except Exception:
            log.exception("Job %s failed", batch[0].id)
            fault = {"error": "An internal fault; see the server's log."}
            results = [(JobState.FAILED, fault)] * len(batch)
        finally:
            task.cancel()
            await asyncio.wait([task], timeout=20)
            await to_the_end(update, results)

    async def _perform(self, batch: list[JobRow], progress: Json) -> list[Json]:
        give_way, job = partial(self._give_way, progress), batch[0]
        await give_way()
        if job.kind == JobKind.REHEARSAL:
            subjects = [each.subject for each in batch]
            reports = await self._rehearser.rehearse_work(subjects, pause=give_way)
            for report in reports:
                del report["screenshot"]  # a path on this host means nothing to a client of the API
            kept = {each["variant"]: each for each in reports}
            return [kept.get(each, {"error": "It is no longer offered."}) for each in subjects]
        report = await run_probe(
            self._home,
            job.subject,
            stale_only=job.stale_only,
            needs=job.needs or None,
            progress=lambda done, total: progress.update(done=done, total=total),
            pause=give_way,
        )
        results = [{**result, "evidence": bool(result["evidence"])} for result in report["results"]]
        del report["screenshot"]  # staff see it on the machine's page
        return [{**report, "results": results}]

    async def _give_way(self, progress: Json) -> None:
        deadline = time.monotonic() + LONGEST_PAUSE_SECONDS
        while self._has_visitors() and time.monotonic() < deadline:
            progress["waiting_for_visitors"] = True
            await asyncio.sleep(POLL_SECONDS)
        progress.pop("waiting_for_visitors", None)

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


def _state_after(result: Json) -> JobState:
    went_well = result.get("valid") or result.get("opened") or result.get("skipped")
    return JobState.DONE if went_well else JobState.FAILED
