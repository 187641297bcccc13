"""Held prices, which look wrong and which no conversion sees, and those that a person has rejected."""

from collections.abc import Iterable, Iterator, Sequence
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
_REJECTED = "rejected"
_KEPT_FOR = 30 * DAY


class HeldPrice(NamedTuple):
    """`neighbour` is the price that was expected. Without a `reason`, the row is simply far from that one."""

    row: Price
    neighbour: Decimal
    held_at: Millis
    reason: str | None = None

    @property
    def key(self) -> Key:
        row = self.row
        return Key(_PARTITION, f"{row.pair.key}#{iso(row.timestamp)}#{row.granularity}#{row.source}")

    def to_json(self) -> dict[str, Any]:
        held = {"neighbourPrice": plain(self.neighbour), "heldAt": iso(self.held_at), "reason": self.reason}
        return self.row.to_json() | held


def put_held(store: Store, holds: Iterable[HeldPrice]) -> None:
    if records := [Record(held.key, held.to_json(), held.held_at + _KEPT_FOR) for held in holds]:
        store.records.put_many(records)


def list_held(records: RecordReader, *sides: TokenId, after: str | None = None) -> Iterator[HeldPrice]:
    """The held prices, by pair and then oldest first. Pass a token, or a token and a base, to narrow them."""
    return map(_decode, records.query(_PARTITION, prefix="".join(f"{side}#" for side in sides), after=after))


def release(records: RecordReader, held: HeldPrice) -> list[RecordWrite]:
    """The writes that end a hold, to commit together with the price. Empty if it is no longer held."""
    record = get(records, held.key)
    return [Delete(record)] if record else []


def reject(store: Store, holds: Sequence[HeldPrice]) -> None:
    """End these holds, and remember each price so that fetching it again does not bring it back."""
    store.records.put_many(Record(_rejected_key(held), {}) for held in holds)
    store.records.delete_many(held.key for held in holds)


def rejected_among(records: RecordReader, holds: Sequence[HeldPrice]) -> list[HeldPrice]:
    found = records.get_many(map(_rejected_key, holds)) if holds else {}
    return [held for held in holds if _rejected_key(held) in found]


def _rejected_key(held: HeldPrice) -> Key:
    return Key(_REJECTED, f"{held.key.sort}#{plain(held.row.price)}")


def _decode(record: Record) -> HeldPrice:
    data = record.data
    return HeldPrice(
        Price.from_json(data), Decimal(data["neighbourPrice"]), from_iso(data["heldAt"]), data.get("reason")
    )
