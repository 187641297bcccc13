"""How far each pair's stand-in closes have been written, and the past days whose ticks have changed since."""

import secrets
from collections.abc import Mapping
from typing import NamedTuple

from pricecore.domain.days import Days
from pricecore.domain.instants import Millis, from_iso, iso
from pricecore.domain.prices import Pair
from pricecore.domain.token_ids import TokenId
from pricecore.store.protocols import RecordReader, Store
from pricecore.store.record_access import get
from pricecore.store.records import Key, Record

_CLOSED = "closed-until"
_REOPENED = "reopened"
# A record without this member dates from when stand-ins were stamped at the day's end, so its days are closed again.
_AS_SEEN = "stampedAsSeen"


class ReopenedDays(NamedTuple):
    key: Key
    base: TokenId
    days: Days


def get_closed(records: RecordReader, token: TokenId) -> dict[TokenId, Millis]:
    """For each of a token's bases, the end of the last day for which stand-in closes have been written."""
    record = get(records, Key(_CLOSED, token))
    data = record.data if record and _AS_SEEN in record.data else {}
    return {base: from_iso(until) for base, until in data.items() if base != _AS_SEEN}


def put_closed(store: Store, token: TokenId, closed: Mapping[TokenId, Millis]) -> None:
    data = {**{base: iso(at) for base, at in closed.items()}, _AS_SEEN: True}
    store.records.put_many([Record(Key(_CLOSED, token), data)])


def reopen(store: Store, days: Mapping[Pair, Days]) -> None:
    """Note days whose stand-in closes need rewriting. Each note has its own key, so a run clears only those it read."""
    # A new key also means that writing a note takes no read.
    notes = {pair: {"base": pair.base, "days": changed.encode()} for pair, changed in days.items()}
    store.records.put_many(
        Record(Key(_REOPENED, f"{pair.key}#{secrets.token_hex(8)}"), note) for pair, note in notes.items()
    )


def list_reopened(records: RecordReader, token: TokenId) -> list[ReopenedDays]:
    notes = records.query(_REOPENED, prefix=f"{token}#")
    return [ReopenedDays(note.key, note.data["base"], Days.decode(note.data["days"])) for note in notes]
