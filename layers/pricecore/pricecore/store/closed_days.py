"""For each pair with ticks, the stretch of time whose daily closes have been written."""

from collections.abc import Mapping

from pricecore.domain.instants import Millis, from_iso, iso
from pricecore.domain.token_ids import TokenId
from pricecore.store.protocols import RecordReader, Store
from pricecore.store.records import Key, Record
from pricecore.store.updates import get

_PARTITION = "closed"

Stretches = Mapping[TokenId, tuple[Millis, Millis]]


def get_closed(records: RecordReader, token: TokenId) -> Stretches:
    """By base."""
    record = get(records, Key(_PARTITION, token))
    data = record.data if record else {}
    return {base: (from_iso(first), from_iso(last)) for base, (first, last) in data.items()}


def put_closed(store: Store, token: TokenId, stretches: Stretches) -> None:
    data = {base: [iso(first), iso(last)] for base, (first, last) in stretches.items()}
    store.records.put_many([Record(Key(_PARTITION, token), data)])
