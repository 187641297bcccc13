"""The fast path for a batch of conversions at day ends, which works on whole lists.

A batch spends its time waiting for memory, since each item reads two prices from anywhere among millions.
Fetching a list of them in one tight loop lets those waits overlap.
"""

from collections.abc import Sequence
from decimal import Decimal, localcontext
from itertools import compress, count
from operator import attrgetter, getitem, mul, truediv
from typing import NamedTuple

from pricecore.domain.decimals import MONEY, ONE
from pricecore.domain.instants import DAY, Millis
from pricecore.graph.bulk.memory_book import Column
from pricecore.graph.bulk.plans import Plan

# Marks a day whose price is missing, or too old to win outright. NaN survives arithmetic, so it marks the result too.
_NO_PRICE = Decimal("NaN")
NO_SLOT = 0


class DailyRatio(NamedTuple):
    """A pair's rate at each day end, indexed by slot: `plan` multiplies by the factor, then divides by the divisor."""

    factors: Sequence[Decimal]
    divisors: Sequence[Decimal]
    plan: Plan | None


class DailyCloses:
    """Lays out prices as lists with one position, or slot, for each day end. Slots start at 1; 0 is `NO_SLOT`."""

    def __init__(self, day_ends: range) -> None:
        self._day_ends = day_ends
        self._ones = [ONE] * (len(day_ends) + 1)
        self._prices: dict[tuple[Column, Millis], list[Decimal]] = {}
        self.no_ratio = DailyRatio([_NO_PRICE] * len(self._ones), self._ones, None)

    def slot(self, at: Millis) -> int:
        return self._day_ends.index(at) + 1 if at in self._day_ends else NO_SLOT

    def ratio(self, plan: Plan) -> DailyRatio:
        """A plan's daily rates if its preferred route is one forward leg and at most one inverted, else `no_ratio`.

        The latest plan serves for earlier days too. Lanes are only ever added, so on any earlier day when its preferred
        route had rows, that route had no more rivals and was already preferred.
        """
        legs, age = plan.preferred_legs
        forward = [column for column, inverted in legs if not inverted]
        inverse = [column for column, inverted in legs if inverted]
        if len(forward) != 1 or len(inverse) > 1:
            return self.no_ratio
        divisors = self._by_slot(inverse[0], age) if inverse else self._ones
        return DailyRatio(self._by_slot(forward[0], age), divisors, plan)

    def _by_slot(self, column: Column, age: Millis) -> list[Decimal]:
        if (column, age) not in self._prices:
            skipped = max(0, column.first_day - self._day_ends.start // DAY)
            known = self._day_ends[skipped:]
            prices = [_NO_PRICE] * (len(self._ones) - len(known)) + (column.sample(known) if known else [])
            for at in column.older_than(age, known):
                prices[self.slot(at)] = _NO_PRICE
            self._prices[column, age] = prices
        return self._prices[column, age]


def convert_each(
    amounts: Sequence[Decimal], slots: Sequence[int], ratios: Sequence[DailyRatio]
) -> tuple[list[Decimal], list[int]]:
    """Convert each amount by its ratio at its slot. Returns the results, and the indexes of those that need routing."""
    factors = list(map(getitem, map(attrgetter("factors"), ratios), slots))
    divisors = list(map(getitem, map(attrgetter("divisors"), ratios), slots))
    with localcontext(MONEY):
        results = list(map(truediv, map(mul, amounts, factors), divisors))
    return results, list(compress(count(), map(Decimal.is_nan, results)))
