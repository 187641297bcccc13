"""List the rate sets, with the days that the store holds of each."""

from dataclasses import dataclass
from datetime import date
from typing import Any

from pricecore.domain.instants import day_of, end_of_day, start_of_day
from pricecore.domain.prices import Pair, Price
from pricecore.domain.rate_sets import ONE_DAY, RATE_SETS, RateSet, rate_set, read_source
from pricecore.domain.token_ids import symbol_of
from pricecore.services.core import Core
from pricecore.store.repositories import directory, rate_sets


@dataclass(frozen=True, slots=True)
class StoredSet:
    """A set and what the store has of it. `last_day` is the last that a rate is for, or None if it is empty."""

    facts: RateSet
    pairs: tuple[Pair, ...]
    first_day: date | None
    last_day: date | None

    @property
    def name(self) -> str:
        return self.facts.name

    @property
    def currency(self) -> str | None:
        """The publisher's own currency, or for a user's set, the one that is in every pair."""
        shared = (each for pair in self.pairs for each in pair[::-1] if all(each in p for p in self.pairs))
        return self.facts.currency or next(map(symbol_of, shared), None)

    def to_json(self) -> dict[str, Any]:
        return {
            "name": self.name,
            "publisher": self.facts.publisher,
            "builtIn": self.facts.is_built_in,
            "currency": self.currency,
            "timezone": self.facts.zone,
            "firstDay": self.first_day and str(self.first_day),
            "lastDay": self.last_day and str(self.last_day),
            "currencies": sorted({symbol_of(token) for pair in self.pairs for token in pair}),
        }


def stored_set(core: Core, name: str) -> StoredSet:
    """What the store has of one set. It costs two queries for each of the set's pairs."""

    def ends(pair: Pair) -> list[Price]:
        both = (rate_sets.rows_of(core.store.prices, name, pair, descending=back) for back in (False, True))
        return [row for rows in both if (row := next(rows, None))]

    pairs = sorted(rate_sets.pairs_of(core.store.records, name))
    found = {pair: rows for pair, rows in zip(pairs, core.store.map(ends, pairs), strict=True) if rows}
    firsts = (day_of(rows[0].timestamp) for rows in found.values())
    lasts = (read_source(rows[-1].source)[0] or day_of(rows[-1].timestamp) for rows in found.values())
    return StoredSet(rate_set(name), tuple(found), min(firsts, default=None), max(lasts, default=None))


def list_rate_sets(core: Core) -> list[StoredSet]:
    """Every built-in set, even if it is empty, and then the user's own that have rates."""
    names = dict.fromkeys([*RATE_SETS, *directory.set_names(core.store.records)])
    listed = (stored_set(core, name) for name in names)
    return [each for each in listed if each.first_day or each.facts.is_built_in]


def sets_in_use(core: Core) -> list[StoredSet]:
    """The sets that have rates in the store."""
    return [each for each in list_rate_sets(core) if each.first_day]


def closed_days(core: Core, name: str, first: date, last: date) -> set[date]:
    """The days in a range on which a daily set is known to have no table, by its calendar or from its publisher."""
    days = (first + ONE_DAY * offset for offset in range((last - first).days + 1))
    recorded = rate_sets.closed_days(core.store.prices, name, start_of_day(first), end_of_day(last))
    return recorded | {day for day in days if not rate_set(name).is_working_day(day)}
