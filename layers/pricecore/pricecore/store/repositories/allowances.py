"""What has been used of each provider's allowance, and which tokens have had their one price of the day."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from typing import Any

from pricecore.domain.instants import Millis
from pricecore.domain.token_ids import TokenId
from pricecore.store.protocols import RecordReader, Store
from pricecore.store.record_access import get, update
from pricecore.store.records import Key, Record

_USAGE = "allowance"
_ANSWERED = "answered"


@dataclass(frozen=True, slots=True)
class Usage:
    """When each recent call to a provider was made, oldest first, and when each symbol was last asked for."""

    calls: tuple[Millis, ...] = ()
    symbols: Mapping[str, Millis] = field(default_factory=dict)


def get_usage(records: RecordReader, provider: str) -> Usage:
    record = get(records, Key(_USAGE, provider))
    return _decode(record.data if record else None)


def update_usage(store: Store, provider: str, change: Callable[[Usage], Usage]) -> None:
    """Replace a provider's usage with `change(usage)`, which may run several times, or raise to change nothing."""

    def changed(data: Mapping[str, Any] | None) -> Mapping[str, Any]:
        usage = change(_decode(data))
        return {"calls": list(usage.calls), "symbols": dict(usage.symbols)}

    update(store, Key(_USAGE, provider), changed)


def put_answered(store: Store, provider: str, token: TokenId, identity: str, until: Millis) -> None:
    """Record that a provider, asked about a token as `identity`, will have nothing newer before `until`."""
    store.records.put_many([Record(Key(_ANSWERED, f"{provider}#{token}"), {"identity": identity}, until)])


def has_answered(records: RecordReader, provider: str, token: TokenId, identity: str) -> bool:
    record = get(records, Key(_ANSWERED, f"{provider}#{token}"))
    return record is not None and record.data["identity"] == identity


def _decode(data: Mapping[str, Any] | None) -> Usage:
    return Usage(tuple(data["calls"]), data["symbols"]) if data else Usage()
