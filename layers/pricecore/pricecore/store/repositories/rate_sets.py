"""A rate set's stored rows (its pairs, its rates, and the days that had none), and which sets are kept current."""

from collections.abc import Iterator, Mapping
from datetime import date
from typing import Any, NamedTuple

from pricecore.domain.assets.builtin import EUR
from pricecore.domain.assets.currencies import ECB_CURRENCIES
from pricecore.domain.instants import EARLIEST, LATEST, Millis, day_of
from pricecore.domain.prices import Granularity, Pair, Price
from pricecore.domain.rate_sets import ECB_SET, closed_days_pair, currency_pair, stored_pair
from pricecore.store.protocols import PriceStore, RecordReader, Store
from pricecore.store.record_access import update
from pricecore.store.records import Key
from pricecore.store.repositories import directory

_KEPT = "rate-set"


class KeptSet(NamedTuple):
    """A set that someone has asked to fetch, from `since` on. `last_day` is the last that a fetched rate is for."""

    name: str
    since: date
    last_day: date | None


def kept_sets(records: RecordReader) -> list[KeptSet]:
    return [
        KeptSet(
            each.key.sort, date.fromisoformat(each.data["since"]), date.fromisoformat(last) if last else None
        )
        for each in records.query(_KEPT)
        for last in [each.data["lastDay"]]
    ]


def keep_set(store: Store, name: str, since: date, last_day: date | None = None) -> None:
    """Have a set kept current, and widen what is recorded of it."""

    def widened(data: Mapping[str, Any] | None) -> Mapping[str, Any]:
        old = data or {"since": str(since), "lastDay": None}
        last = max(filter(None, [old["lastDay"], last_day and str(last_day)]), default=None)
        return {"since": min(old["since"], str(since)), "lastDay": last}

    update(store, Key(_KEPT, name), widened)


def pairs_of(records: RecordReader, name: str) -> dict[Pair, Millis]:
    """The pairs of currencies that a set may have rates for, each with a time that none of its rows precedes."""
    if name == ECB_SET:
        return {
            Pair(EUR, base): lanes[Granularity.DAILY]
            for base, lanes in directory.bases_of(records, EUR).items()
            if Granularity.DAILY in lanes and base.removeprefix("fiat:") in ECB_CURRENCIES
        }
    return {
        currency_pair(Pair(token, base)): lanes[Granularity.DAILY]
        for token, bases in directory.set_entries(records, name).items()
        for base, lanes in bases.items()
        if Pair(token, base) != closed_days_pair(name)
    }


def rows_of(
    prices: PriceStore,
    name: str,
    pair: Pair,
    start: Millis = EARLIEST,
    end: Millis = LATEST,
    *,
    descending: bool = False,
) -> Iterator[Price]:
    """A set's rows for a pair of currencies, fetched as they are consumed."""
    rows = prices.between(stored_pair(name, pair), start, end, Granularity.DAILY, descending=descending)
    return (row for row in rows if name != ECB_SET or row.source == ECB_SET)


def closed_days(prices: PriceStore, name: str, start: Millis, end: Millis) -> set[date]:
    """The working days in a range on which the publisher is known to have had no table."""
    if name == ECB_SET:  # Its calendar is known.
        return set()
    rows = prices.between(closed_days_pair(name), start, end, Granularity.DAILY)
    return {day_of(row.timestamp) for row in rows}
