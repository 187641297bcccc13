"""Read-modify-write on records, safe under concurrent writers."""

from collections.abc import Callable, Iterable, Iterator, Mapping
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
    # Imported here because a read never retries, and should not pay for it at start-up.
    from tenacity import Retrying, retry_if_exception_type, stop_after_attempt, wait_random_exponential

    pause = wait_random_exponential(_FIRST_PAUSE_SECONDS, _LONGEST_PAUSE_SECONDS)
    on_conflict = retry_if_exception_type(Conflict)
    return Retrying(retry=on_conflict, stop=stop_after_attempt(_ATTEMPTS), wait=pause, reraise=True)(attempt)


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


class RecordSnapshot:
    """Lets one question fetch in a single round trip what several parts of it will ask for."""

    def __init__(self, records: RecordReader) -> None:
        self._records = records
        self._seen: dict[Key, Record | None] = {}
        self._frozen = False

    def freeze(self) -> None:
        """Keep what has been read, and read everything else afresh each time."""
        self._frozen = True

    def get_many(self, keys: Iterable[Key]) -> dict[Key, Record]:
        wanted = list(keys)
        missing = [key for key in wanted if key not in self._seen]
        found = self._records.get_many(missing) if missing else {}
        if not self._frozen:
            self._seen.update({key: found.get(key) for key in missing})
        return {key: record for key in wanted if (record := found.get(key) or self._seen.get(key))}

    def query(
        self,
        partition: str,
        *,
        prefix: str = "",
        after: str | None = None,
        until: str | None = None,
        descending: bool = False,
        page_size: int = 500,
    ) -> Iterator[Record]:
        return self._records.query(
            partition, prefix=prefix, after=after, until=until, descending=descending, page_size=page_size
        )
