"""How far the GeckoTerminal feed has read each pool, and what it missed."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any, NamedTuple

from pricecore.domain.instants import Millis, from_iso, iso
from pricecore.store.protocols import RecordReader, Store
from pricecore.store.records import Key, Record

_PARTITION = "dex-feed"


class PolledPool(NamedTuple):
    network: str
    address: str


class Gap(NamedTuple):
    """A period in which the feed may have missed trades."""

    start: Millis
    end: Millis

    def to_json(self) -> dict[str, str]:
        return {"start": iso(self.start), "end": iso(self.end)}


@dataclass(frozen=True, slots=True)
class FeedState:
    """One pool's polling state. `seen` identifies the last reply's trades. A failed poll does not move `read_at`."""

    asked_at: Millis | None = None
    read_at: Millis | None = None
    newest_trade_at: Millis | None = None
    seen: tuple[str, ...] = ()
    symbols: Mapping[str, str] = field(default_factory=dict)
    protocol: str | None = None
    gaps: tuple[Gap, ...] = ()
    error: str | None = None


_INSTANTS = {"asked_at": "askedAt", "read_at": "readAt", "newest_trade_at": "newestTradeAt"}


def feed_states(records: RecordReader) -> dict[PolledPool, FeedState]:
    return {
        PolledPool(*record.key.sort.split("#")): _state(record.data) for record in records.query(_PARTITION)
    }


def put_feed_state(store: Store, pool: PolledPool, state: FeedState, expires_at: Millis) -> None:
    data = {
        **{name: iso(at) for attribute, name in _INSTANTS.items() if (at := getattr(state, attribute))},
        "seen": list(state.seen),
        "symbols": dict(state.symbols),
        "protocol": state.protocol,
        "gaps": [gap.to_json() for gap in state.gaps],
        "error": state.error,
    }
    store.records.put_many([Record(Key(_PARTITION, "#".join(pool)), data, expires_at)])


def _state(data: Mapping[str, Any]) -> FeedState:
    return FeedState(
        seen=tuple(data["seen"]),
        symbols=data["symbols"],
        protocol=data["protocol"],
        gaps=tuple(Gap(from_iso(gap["start"]), from_iso(gap["end"])) for gap in data["gaps"]),
        error=data["error"],
        **{attribute: from_iso(data[name]) for attribute, name in _INSTANTS.items() if name in data},
    )
