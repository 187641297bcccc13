"""Held prices: those kept aside for being far from the neighbouring prices. No conversion sees them."""

from collections.abc import Iterable, Iterator
from decimal import Decimal
from typing import Any, NamedTuple

from pricecore.domain.decimals import plain
from pricecore.domain.instants import DAY, Millis, from_iso, iso
from pricecore.domain.prices import Price
from pricecore.domain.token_ids import TokenId
from pricecore.store.protocols import RecordReader, Store
from pricecore.store.record_access import get
from pricecore.store.records import Delete, Key, Record, RecordWrite

_PARTITION = "held"
_KEPT_FOR = 30 * DAY


class HeldPrice(NamedTuple):
    row: Price
    neighbour: Decimal
    held_at: Millis

    @property
    def key(self) -> Key:
        row = self.row
        return Key(_PARTITION, f"{row.pair.key}#{iso(row.timestamp)}#{row.granularity}#{row.source}")

    def to_json(self) -> dict[str, Any]:
        return {**self.row.to_json(), "neighbourPrice": plain(self.neighbour), "heldAt": iso(self.held_at)}


def put_held(store: Store, holds: Iterable[HeldPrice]) -> None:
    if records := [Record(held.key, held.to_json(), held.held_at + _KEPT_FOR) for held in holds]:
        store.records.put_many(records)


def list_held(records: RecordReader, *sides: TokenId) -> Iterator[HeldPrice]:
    """The held prices, by pair and then oldest first. Pass a token, or a token and a base, to narrow them."""
    return map(_decode, records.query(_PARTITION, prefix="".join(f"{side}#" for side in sides)))


def release(records: RecordReader, held: HeldPrice) -> list[RecordWrite]:
    """The writes that end a hold, to commit together with the price. Empty if it is no longer held."""
    record = get(records, held.key)
    return [Delete(record)] if record else []


def _decode(record: Record) -> HeldPrice:
    data = record.data
    return HeldPrice(Price.from_json(data), Decimal(data["neighbourPrice"]), from_iso(data["heldAt"]))
