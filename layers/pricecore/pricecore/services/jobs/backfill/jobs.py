"""A job's life: queued, worked on hop by hop, and then done or failed."""

from collections.abc import Callable, Sequence
from dataclasses import replace

from pricecore.domain.errors import NotFound, PricecoreError, StoreUnavailable, quoted
from pricecore.domain.instants import SECOND, Millis
from pricecore.domain.jobs import FetchResult, Job, JobPosition, JobStatus, Trigger
from pricecore.services.core import Core
from pricecore.services.jobs.backfill.requests import is_job_id
from pricecore.services.jobs.backfill.steps import advance, with_final_status
from pricecore.services.jobs.run import Metric, Run
from pricecore.services.provider_health import backoff
from pricecore.store.queues.protocol import Message, Queue
from pricecore.store.repositories.jobs import get_jobs, update_job

# The function is allowed to loop, so this is all that stops one that has gone wrong.
MAX_HOPS = 250
# Hops in a row that finish no token, about half an hour's worth. After them the message itself fails.
_MOST_STALLS = 5
_SAVE_EVERY = 10 * SECOND


def get_job(core: Core, job_id: str) -> Job:
    if jobs := get_jobs(core.store.records, [job_id] if is_job_id(job_id) else []):
        return jobs[0]
    raise NotFound(f"There is no backfill job {quoted(job_id)}. Jobs are kept for 30 days.")


def submit(core: Core, job: Job) -> Job:
    """Queue a job for a caller who will not ask twice."""
    try:
        return enqueue(core, [job])[0]
    except StoreUnavailable:
        update_job(core.store, job.id, lambda stored: with_final_status(stored or job))
        raise


def enqueue(core: Core, jobs: Sequence[Job]) -> list[Job]:
    """Store the jobs that are new, and send for those that have not started."""
    stored = core.store.map(lambda job: update_job(core.store, job.id, lambda old: old or job), jobs)
    if messages := [_message(job) for job in stored if job.status is JobStatus.QUEUED]:
        core.queues.send(Queue.BACKFILL, messages)
    return stored


def run_inline(run: Run, job: Job, show: Callable[[Job], object]) -> Job:
    """Work through a job here and now. It is stored only at the end, so an interrupt leaves none hanging."""
    for job in advance(run, job):  # noqa: B020
        show(job)
    return _finish(run, job)


def work(run: Run, job_id: str, position: JobPosition, stalls: int) -> None:
    """One hop. A message that the job has moved past is a duplicate."""
    core = run.core
    before = get_job(core, job_id)
    if before.status is JobStatus.DONE or position < before.position:
        return
    job, saved_at = replace(before, position=position), core.now()
    for job in advance(run, job):  # noqa: B020
        if core.now() - saved_at >= _SAVE_EVERY:
            _save(core, job)
            saved_at = core.now()
    if job.steps_done == len(job.steps) or position.hop >= MAX_HOPS:
        _finish(run, job)
    elif any(step.result is FetchResult.PENDING for step in job.steps):
        _continue(core, job, stalls=0, delay=0)
    elif (stalls := 0 if job.steps_done > before.steps_done else stalls) < _MOST_STALLS:
        _continue(core, replace(job, status=JobStatus.WAITING), stalls + 1, backoff(stalls + 1))
    elif job.trigger is Trigger.NIGHTLY:
        _finish(run, job)  # The next night asks again.
    else:
        _save(core, replace(job, status=JobStatus.WAITING))
        raise PricecoreError(f"Backfill job {job.id} is getting nowhere. {with_final_status(job).error}.")


def mark_dead(run: Run, job_id: str, position: JobPosition) -> None:
    """Fail the job whose message this was, unless another copy of it got through."""

    def failed(job: Job | None) -> Job:
        job = job or get_job(run.core, job_id)
        if job.status in (JobStatus.DONE, JobStatus.FAILED) or position < job.position:
            return job
        return replace(with_final_status(job), updated_at=run.core.now())

    before = get_job(run.core, job_id)
    after = update_job(run.core.store, job_id, failed)
    run.metrics[Metric.JOBS_FAILED] += after.status is JobStatus.FAILED and after != before


def retry(core: Core, job_id: str) -> Job:
    """Queue again whatever a job has left. One that is done stays as it is."""

    def reopened(job: Job | None) -> Job:
        job = job or get_job(core, job_id)
        if job.status is JobStatus.DONE:
            return job
        steps = (
            replace(s, result=FetchResult.PENDING, detail=None) if s.result.is_failure else s
            for s in job.steps
        )
        position = JobPosition(job.position.round + 1)
        return replace(
            job,
            steps=tuple(steps),
            status=JobStatus.QUEUED,
            error=None,
            position=position,
            updated_at=core.now(),
        )

    return submit(core, update_job(core.store, get_job(core, job_id).id, reopened))


def read_message(message: object) -> tuple[str, JobPosition, int] | None:
    """The job, position and stalls of a job's message."""
    match message:
        case {
            "kind": "job",
            "jobId": str(job_id),
            "round": int(round_),
            "hop": int(hop),
            "stalls": int(stalls),
        }:
            return job_id, JobPosition(round_, hop), max(0, stalls)
    return None


def _message(job: Job, stalls: int = 0) -> Message:
    return {"kind": "job", "jobId": job.id, **job.position._asdict(), "stalls": stalls}


def _continue(core: Core, job: Job, stalls: int, delay: Millis) -> None:
    # The position moves only once the next message is out. A crash between the two then costs a duplicate,
    # where the other order would lose the job.
    _save(core, job)
    job = replace(job, position=job.position._replace(hop=job.position.hop + 1))
    core.queues.send(Queue.BACKFILL, [_message(job, stalls)], delay)
    _save(core, job)


def _finish(run: Run, job: Job) -> Job:
    job = _save(run.core, with_final_status(job))
    if job.status is JobStatus.DONE:
        run.metrics[Metric.JOBS_DONE] += 1
    elif not _lacks_only_a_plan(job):
        run.metrics[Metric.JOBS_FAILED] += 1
    return job


def _lacks_only_a_plan(job: Job) -> bool:
    """A free plan that has no history fails the same way every night, which is no cause for an alarm."""
    return job.trigger is Trigger.NIGHTLY and all(step.result.is_final for step in job.steps)


def _save(core: Core, job: Job) -> Job:
    """Store progress, unless a copy of the message that ran alongside has got further."""

    def further(stored: Job | None) -> Job:
        if stored is None:
            return job
        if stored.status is JobStatus.DONE or job.status is JobStatus.DONE:
            return stored if stored.status is JobStatus.DONE else job
        return stored if _distance(stored) > _distance(job) else job

    return update_job(core.store, job.id, further)


def _distance(job: Job) -> tuple[JobPosition, int, bool]:
    return job.position, job.steps_done, job.status is JobStatus.FAILED and job.steps_done == len(job.steps)
