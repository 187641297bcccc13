"""Pairs that a recent nightly run found stale. They may have been priced since, so readers check them again."""

from collections.abc import Iterable, Iterator

from pricecore.domain.instants import DAY, HOUR, Millis
from pricecore.domain.prices import Pair
from pricecore.store.protocols import RecordReader, Store
from pricecore.store.records import Key, Record

_PARTITION = "stale"
# Until the next night's run has surely renewed it.
_KEPT_FOR = DAY + 12 * HOUR


def flag_pairs(store: Store, pairs: Iterable[Pair], now: Millis) -> None:
    if records := [Record(Key(_PARTITION, pair.key), {}, now + _KEPT_FOR) for pair in pairs]:
        store.records.put_many(records)


def flagged_pairs(records: RecordReader) -> Iterator[Pair]:
    return (Pair(*record.key.sort.split("#")) for record in records.query(_PARTITION))
