"""Backfill jobs by id, and an index of them by state: active, failed or done."""

from collections.abc import Callable, Iterable, Iterator
from typing import Literal

from pricecore.domain.instants import DAY, iso
from pricecore.domain.jobs import Job, JobPosition, JobStatus, Trigger
from pricecore.store.protocols import RecordReader, Store
from pricecore.store.record_access import get, retrying
from pricecore.store.records import Delete, Key, Put, Record, RecordWrite

_JOBS = "job"
_KEPT_FOR = 30 * DAY
# Each night's jobs take over from the last night's.
_NIGHTLY_KEPT_FOR = 3 * DAY

JobState = Literal["active", "failed", "done"]


def get_jobs(records: RecordReader, ids: Iterable[str]) -> list[Job]:
    """The jobs with these ids, in the order given. Unknown ids are skipped."""
    keys = [Key(_JOBS, job_id) for job_id in ids]
    found = records.get_many(keys)
    return [_decode(found[key]) for key in keys if key in found]


def job_ids(records: RecordReader, state: JobState) -> Iterator[str]:
    """The ids of the jobs in a state, newest first."""
    return (record.data["id"] for record in records.query(f"{_JOBS}#{state}", descending=True))


def update_job(store: Store, job_id: str, change: Callable[[Job | None], Job]) -> Job:
    """Store `change(job)` atomically and return it. `change` gets None for a new job, and may run again."""

    def attempt() -> Job:
        seen = get(store.records, Key(_JOBS, job_id))
        before = _decode(seen) if seen else None
        job = change(before)
        if job == before:
            return job
        expires_at = job.created_at + (_NIGHTLY_KEPT_FOR if job.trigger is Trigger.NIGHTLY else _KEPT_FOR)
        data = {**job.to_json(), "position": list(job.position)}
        changes: list[RecordWrite] = [Put(Record(Key(_JOBS, job_id), data, expires_at), seen)]
        if before is None or _index_key(before) != _index_key(job):
            changes.append(Put(Record(_index_key(job), {"id": job_id}, expires_at), None))
            if before and (entry := get(store.records, _index_key(before))):
                changes.append(Delete(entry))
        store.commit(changes)
        return job

    return retrying(attempt)


def _index_key(job: Job) -> Key:
    state = job.status.value if job.status in (JobStatus.DONE, JobStatus.FAILED) else "active"
    return Key(f"{_JOBS}#{state}", f"{iso(job.created_at)}#{job.id}")


def _decode(record: Record) -> Job:
    return Job.from_json(record.data, JobPosition(*record.data["position"]))
