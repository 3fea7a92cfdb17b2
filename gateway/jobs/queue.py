"""The durable queue of probes and rehearsals. All of it blocks."""

from collections.abc import Callable, Collection
from datetime import timedelta
from enum import StrEnum

from sqlalchemy import delete, func, select
from sqlalchemy.orm import Session

from gateway.catalogue.machines import MachineState, get_machine, machines_in_use
from gateway.catalogue.works import get_work
from gateway.home import Home
from gateway.jobs.probes import due_specimens
from gateway.jobs.rehearsal_plans import by_work, can_rehearse, due_variants
from gateway.probing.specimens import load_specimens
from gateway.store.tables import JobRow, VisitCountRow, WorkRow, now
from gateway.support.errors import InputError, NotFoundError
from gateway.views.values import Json, iso

MAX_ATTEMPTS = 3
KEEP_FINISHED = timedelta(days=30)
NEW_FOR = timedelta(days=2)
"""A work added this recently is rehearsed before the most visited."""

_ASKED, _NEW = 1 << 30, 1 << 29
_PACE_WINDOW = timedelta(minutes=30)


class JobKind(StrEnum):
    PROBE = "probe"
    REHEARSAL = "rehearsal"


class JobState(StrEnum):
    QUEUED = "queued"
    RUNNING = "running"
    DONE = "done"
    FAILED = "failed"


def job_view(job: JobRow) -> Json:
    return {
        "id": job.id,
        "kind": job.kind,
        "subject": job.subject,
        "state": job.state,
        "priority": job.priority,
        "queued_at": iso(job.queued_at),
        "finished_at": iso(job.finished_at),
        "result": job.result,
    }


def get_job(db: Session, job_id: int) -> JobRow:
    if 0 < job_id < 1 << 31 and (job := db.get(JobRow, job_id)):
        return job
    raise NotFoundError(f"There is no job {job_id}. Finished jobs are kept for 30 days.")


def latest_job(db: Session, kind: JobKind, subject: str) -> JobRow | None:
    query = select(JobRow).where(JobRow.kind == kind, JobRow.subject == subject)
    return db.scalar(query.order_by(JobRow.id.desc()).limit(1))


def _enqueue(
    db: Session,
    kind: JobKind,
    subject: str,
    *,
    stale_only: bool = False,
    needs: Collection[str] = (),
) -> Json:
    """Asking twice for what is still waiting makes one job."""
    job = latest_job(db, kind, subject)
    if job and job.state == JobState.QUEUED and job.needs == sorted(needs):
        job.stale_only &= stale_only
    else:
        job = JobRow(kind=kind, subject=subject, stale_only=stale_only, state=JobState.QUEUED)
        job.needs = sorted(needs)
        db.add(job)
        db.flush()
    return job_view(job)


def probe_targets(home: Home, *, stale_only: bool) -> list[str]:
    """The machines that this host can probe, less those with nothing to do."""
    specimens = load_specimens(home.specimens)
    with home.store.reading() as db:
        return [
            machine.id
            for machine in machines_in_use(db)
            if not machine.obstacle
            and machine.state != MachineState.DISABLED
            and (not stale_only or due_specimens(db, machine, specimens))
        ]


def queue_probes(
    home: Home, machine_id: str | None, *, stale_only: bool = False, needs: Collection[str] = ()
) -> list[Json]:
    """With no machine named, queues all."""
    targets = [machine_id] if machine_id else probe_targets(home, stale_only=stale_only)
    with home.store.writing() as db:
        machines = [get_machine(db, target) for target in targets]
        if blocked := next((machine for machine in machines if machine.obstacle), None):
            raise InputError(f"{blocked.id} cannot be probed on this host. {blocked.obstacle}")
        return [
            _enqueue(db, JobKind.PROBE, each.id, stale_only=stale_only, needs=needs)
            for each in machines
        ]


def rehearsal_targets(db: Session, slug: str | None, machine_id: str | None = None) -> list[str]:
    """All variants of one work or, with none named, those of any work that are due."""
    work = get_work(db, slug) if slug else None
    if work and not work.edition:
        raise InputError(f"The archive holds no copy of {work.slug}. Ingest or upload one first.")
    variants = work.variants if work else due_variants(db)
    machine = get_machine(db, machine_id) if machine_id else None
    return [each.id for each in variants if can_rehearse(each) and machine in (None, each.machine)]


def urgencies(db: Session) -> dict[str, int]:
    """By slug: new works, and then the most visited."""
    visits = {row.slug: min(row.visits, _NEW - 1) for row in db.scalars(select(VisitCountRow))}
    new = db.scalars(select(WorkRow.slug).where(WorkRow.added_at > now() - NEW_FOR))
    return visits | {slug: _NEW + visits.get(slug, 0) for slug in new}


def queue_rehearsals(home: Home, slug: str | None, machine_id: str | None = None) -> list[Json]:
    with home.store.reading() as db:
        targets, urgency = rehearsal_targets(db, slug, machine_id), urgencies(db)
    with home.store.writing() as db:
        unfinished = JobRow.kind == JobKind.REHEARSAL, JobRow.finished_at.is_(None)
        known = {job.subject: job for job in db.scalars(select(JobRow).where(*unfinished))}
        queued = []
        for target in targets:
            priority = _ASKED if slug else urgency.get(target.partition(".")[0], 0)
            job = known.get(target)
            # A variant is still due while it is being rehearsed.
            if not job or (slug and job.state == JobState.RUNNING):
                job = JobRow(kind=JobKind.REHEARSAL, subject=target, state=JobState.QUEUED)
                db.add(job)
            job.priority = max(job.priority or 0, priority)
            queued.append(job)
        db.flush()
        return [job_view(job) for job in queued]


def progress(db: Session) -> Json:
    """How many works wait for a rehearsal and, at the recent pace, how long they will take."""
    rehearsals, recent = JobRow.kind == JobKind.REHEARSAL, JobRow.finished_at > now() - _PACE_WINDOW
    subjects = select(JobRow.subject).where(rehearsals)
    waiting = len(by_work(db.scalars(subjects.where(JobRow.finished_at.is_(None))).all()))
    done = len(by_work(db.scalars(subjects.where(recent)).all()))
    first = db.scalar(select(func.min(JobRow.finished_at)).where(rehearsals, recent))
    pace = (now() - first).total_seconds() / (done - 1) if first and done > 1 else None
    return {"works": waiting, "seconds_left": pace and round(pace * waiting)}


def recover(home: Home, is_gone: Callable[[str], bool] = lambda _: True) -> None:
    """Takes back the jobs of workers that died. `is_gone` takes a worker's name."""
    running = select(JobRow).where(JobRow.state == JobState.RUNNING)
    with home.store.reading() as db:
        workers = {job.result.get("worker", "") for job in db.scalars(running)}
    gone = set(filter(is_gone, workers))
    with home.store.writing() as db:
        for job in db.scalars(running):
            if job.result.get("worker", "") not in gone:
                continue
            job.state = JobState.QUEUED
            if job.attempts >= MAX_ATTEMPTS:
                _finish(job, JobState.FAILED, {"error": "The server stopped during each attempt."})
        db.execute(delete(JobRow).where(JobRow.finished_at < now() - KEEP_FINISHED))


def take_next(home: Home) -> JobRow | None:
    return next(iter(_take(home, "", with_siblings=False, probes=True)), None)


def take_batch(home: Home, worker: str, *, probes: bool) -> list[JobRow]:
    """One probe, or all the waiting rehearsals of one work. Nothing if a probe must go first."""
    return _take(home, worker, with_siblings=True, probes=probes)


def _take(home: Home, worker: str, *, with_siblings: bool, probes: bool) -> list[JobRow]:
    """What someone asked for goes before the catching-up on stale probes."""
    waiting = select(JobRow).where(JobRow.state == JobState.QUEUED)
    order = JobRow.stale_only, JobRow.kind != JobKind.PROBE, JobRow.priority.desc(), JobRow.id

    def next_job(db: Session) -> JobRow | None:
        job = db.scalar(waiting.order_by(*order).limit(1))
        return job if job and (probes or job.kind != JobKind.PROBE) else None

    with home.store.reading() as db:
        if not next_job(db):
            return []
    with home.store.writing() as db:
        if not (job := next_job(db)):
            return []
        batch = [job]
        if with_siblings and job.kind == JobKind.REHEARSAL:
            prefix = JobRow.subject.startswith(f"{job.subject.partition('.')[0]}.")
            alike = db.scalars(waiting.where(JobRow.kind == job.kind, prefix))
            batch = [each for each in alike if len(by_work([job.subject, each.subject])) == 1]
        for each in batch:
            each.state, each.attempts = JobState.RUNNING, each.attempts + 1
            each.result = {"worker": worker}
        return batch


def update_job(home: Home, job_id: int, state: JobState, result: Json) -> None:
    with home.store.writing() as db:
        job = get_job(db, job_id)
        if state in (JobState.DONE, JobState.FAILED):
            _finish(job, state, result)
        elif job.state == JobState.RUNNING:
            # A job that is handed back in good order has not used up an attempt.
            job.attempts -= state is JobState.QUEUED
            job.state, job.result = state, result


def _finish(job: JobRow, state: JobState, result: Json) -> None:
    job.state, job.result, job.finished_at = state, result, now()
