"""Read-modify-write on records, safe under concurrent writers."""

import random
import time
from collections.abc import Callable, Mapping
from typing import Any, TypeVar

from pricecore.domain.errors import Conflict
from pricecore.domain.instants import Millis
from pricecore.store.protocols import RecordReader, Store
from pricecore.store.records import Key, Put, Record

T = TypeVar("T")

# Some writer wins every round, so this many rounds serve at least this many racing writers.
_ATTEMPTS = 40
_FIRST_PAUSE_SECONDS = 0.005
_LONGEST_PAUSE_SECONDS = 0.25


def get(records: RecordReader, key: Key) -> Record | None:
    return records.get_many([key]).get(key)


def retrying(attempt: Callable[[], T]) -> T:
    """Run a function that reads and then commits, again for as long as another writer gets in between."""
    for failures in range(_ATTEMPTS - 1):
        try:
            return attempt()
        except Conflict:
            time.sleep(random.uniform(0, min(_LONGEST_PAUSE_SECONDS, _FIRST_PAUSE_SECONDS * 2**failures)))
    return attempt()


def update(
    store: Store,
    key: Key,
    change: Callable[[Mapping[str, Any] | None], Mapping[str, Any] | None],
    expires_at: Millis | None = None,
) -> Record | None:
    """Replace a record's data with `change(data)`, and return what is stored afterwards.

    `change` gets None for a missing record, returns None to leave things alone, and may run several times.
    """

    def attempt() -> Record | None:
        seen = get(store.records, key)
        data = change(seen.data if seen else None)
        if data is None or (record := Record(key, data, expires_at)) == seen:
            return seen
        store.commit([Put(record, seen)])
        return record

    return retrying(attempt)
