"""One lane of one pair, held in memory for a range of time."""

from array import array
from bisect import bisect_left, bisect_right
from collections.abc import Iterator, Sequence
from decimal import Decimal
from itertools import chain, repeat, takewhile
from operator import sub

from pricecore.domain.instants import DAY, Millis
from pricecore.domain.prices import Granularity, Origin, Pair, Price

# About a century. Earlier days are found by bisection.
_MOST_INDEXED_DAYS = 40_000

_Kind = tuple[Granularity, str, Origin, Millis | None]


class Column:
    """Knows the newest row at any instant from `start` to `end`, including that there is none.

    Rows are kept as parallel lists, which take less memory than objects and which the garbage collector
    need not walk. `day_prices` and `day_stamps` index them: the row in force at the end of each day,
    for the days numbered `first_day` to `last_day`.
    """

    def __init__(self, pair: Pair, rows: Sequence[Price], start: Millis, end: Millis, now: Millis) -> None:
        """`rows` are in order, and begin with the last one before `start` if there is one."""
        self.pair, self.start, self.end = pair, start, end
        self.stamps = [row.timestamp for row in rows]
        self.prices = [row.price for row in rows]
        shared: dict[_Kind, _Kind] = {}
        kinds = [(row.granularity, row.source, row.origin, row.expires_at) for row in rows]
        self._kinds = list(map(shared.setdefault, kinds, kinds))
        gaps = list(map(sub, [*self.stamps[1:], end + 1], self.stamps))
        self._longest_gaps_first = array("L", sorted(range(len(gaps)), key=gaps.__getitem__, reverse=True))
        self.last_day = min(end, now) // DAY
        self._index_days(self.last_day)

    def latest(self, at: Millis) -> Price | None:
        index = bisect_right(self.stamps, at) - 1
        if index < 0:
            return None
        granularity, source, origin, expiry = self._kinds[index]
        return Price(*self.pair, self.stamps[index], granularity, self.prices[index], source, origin, expiry)

    def sample(self, instants: range) -> list[Decimal]:
        """The price in force at each instant. None of them may precede the first row."""
        first = instants[0] // DAY - self.first_day
        day_ends = instants.step == DAY and instants[0] % DAY == DAY - 1
        if day_ends and 0 <= first <= len(self.day_prices) - len(instants):
            return self.day_prices[first : first + len(instants)]
        return [self.prices[bisect_right(self.stamps, at) - 1] for at in instants]

    def older_than(self, age: Millis, instants: range) -> Iterator[Millis]:
        """The instants at which the row in force is more than `age` old."""
        # Only a gap longer than `age` can hold one, and the time after the last row is such a gap too.
        for index in takewhile(lambda index: self._gap(index) > age, self._longest_gaps_first):
            stamp = self.stamps[index]
            yield from instants[
                bisect_right(instants, stamp + age) : bisect_left(instants, stamp + self._gap(index))
            ]

    def _gap(self, index: int) -> Millis:
        return (self.stamps[index + 1] if index + 1 < len(self.stamps) else self.end + 1) - self.stamps[index]

    def _index_days(self, last_day: int) -> None:
        begins = max(self.start, self.stamps[0]) // DAY if self.stamps else last_day + 1
        self.first_day = first_day = max(begins, last_day - _MOST_INDEXED_DAYS)
        # Each row is in force for as many day ends as lie between it and the next.
        days = [stamp // DAY for stamp in self.stamps]
        early, late = bisect_left(days, first_day), bisect_right(days, last_day)
        days = [first_day] * early + days[early:late] + [last_day + 1] * (len(days) - late)
        spans = list(map(sub, [*days[1:], last_day + 1], days))
        self.day_stamps = array("q", chain.from_iterable(map(repeat, self.stamps, spans)))
        self.day_prices: list[Decimal] = list(chain.from_iterable(map(repeat, self.prices, spans)))
