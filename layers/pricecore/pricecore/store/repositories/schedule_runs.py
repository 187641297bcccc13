"""When each schedule last ran."""

from pricecore.domain.errors import Conflict
from pricecore.domain.instants import Millis, from_iso, iso
from pricecore.store.protocols import RecordReader, Store
from pricecore.store.record_access import get
from pricecore.store.records import Key, Put, Record

_PARTITION = "schedule"

SYNC = "sync"
NIGHTLY = "nightly"


def last_run(records: RecordReader, name: str) -> Millis | None:
    record = get(records, Key(_PARTITION, name))
    return from_iso(record.data["at"]) if record else None


def record_run(store: Store, name: str, at: Millis) -> None:
    store.records.put_many([_record(name, at)])


def claim_run(store: Store, name: str, due: Millis, now: Millis) -> bool:
    """Claim a scheduled run. True, for one caller only, if the schedule has not run since `due`."""
    seen = get(store.records, Key(_PARTITION, name))
    if seen and from_iso(seen.data["at"]) >= due:
        return False
    try:
        store.commit([Put(_record(name, now), seen)])
    except Conflict:
        return False
    return True


def _record(name: str, at: Millis) -> Record:
    return Record(Key(_PARTITION, name), {"at": iso(at)})
