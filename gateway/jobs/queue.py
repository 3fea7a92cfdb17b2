"""The durable queue of probes and rehearsals. All of it blocks."""

from collections.abc import Collection
from datetime import timedelta
from enum import StrEnum

from sqlalchemy import delete, select
from sqlalchemy.orm import Session

from gateway.catalogue.machines import MachineState, get_machine, machines_in_use
from gateway.catalogue.works import get_work
from gateway.home import Home
from gateway.jobs.probes import due_specimens
from gateway.jobs.rehearsal_plans import can_rehearse, due_variants
from gateway.probing.specimens import load_specimens
from gateway.store.tables import JobRow, now
from gateway.support.errors import InputError, NotFoundError
from gateway.views.values import Json, iso

MAX_ATTEMPTS = 3
KEEP_FINISHED = timedelta(days=30)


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


def queue_rehearsals(home: Home, slug: str | None) -> list[Json]:
    with home.store.writing() as db:
        return [_enqueue(db, JobKind.REHEARSAL, each) for each in rehearsal_targets(db, slug)]


def recover(home: Home) -> None:
    """Takes back the job of a worker that died. Call it only as the home's one worker."""
    with home.store.writing() as db:
        for job in db.scalars(select(JobRow).where(JobRow.state == JobState.RUNNING)):
            job.state = JobState.QUEUED
            if job.attempts >= MAX_ATTEMPTS:
                _finish(job, JobState.FAILED, {"error": "The server stopped during each attempt."})
        db.execute(delete(JobRow).where(JobRow.finished_at < now() - KEEP_FINISHED))


def take_next(home: Home) -> JobRow | None:
    """What someone asked for goes before the catching-up on stale probes."""
    query = select(JobRow).where(JobRow.state == JobState.QUEUED)
    query = query.order_by(JobRow.stale_only, JobRow.kind != JobKind.PROBE, JobRow.id).limit(1)
    with home.store.reading() as db:
        if not db.scalar(query):
            return None
    with home.store.writing() as db:
        if job := db.scalar(query):
            job.state, job.attempts = JobState.RUNNING, job.attempts + 1
        return job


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
