"""`MemoryBook`, a `PriceBook` whose rows are in memory, and `Column`, which holds one lane of one pair."""

from array import array
from bisect import bisect_left, bisect_right
from collections.abc import Callable, Collection, Iterable, Iterator, Mapping, Sequence
from decimal import Decimal
from itertools import chain, repeat, takewhile
from operator import sub

from pricecore.domain.instants import DAY, Millis
from pricecore.domain.prices import Granularity, Lane, Origin, Pair, Price
from pricecore.domain.token_ids import TokenId
from pricecore.graph.book import Bases, RowQuery, lanes_started_by

# About a century. Earlier days are found by bisection.
_MOST_INDEXED_DAYS = 40_000

_RowLabels = tuple[Granularity, str, Origin, Millis | None]


class Column:
    """The rows of one lane of a pair, enough to find the newest at any instant from `start` to `end`.

    Rows are kept as parallel lists, which take less memory than objects and which the garbage collector
    need not walk. `day_prices` and `day_stamps` index them: the row in force at the end of each day,
    for the days numbered `first_day` to `last_day`.
    """

    def __init__(self, pair: Pair, rows: Sequence[Price], start: Millis, end: Millis, now: Millis) -> None:
        """Index `rows`, which must be oldest first and begin with the last one before `start`, if there is one."""
        self.pair, self.start, self.end = pair, start, end
        self.stamps = [row.timestamp for row in rows]
        self.prices = [row.price for row in rows]
        shared: dict[_RowLabels, _RowLabels] = {}
        labels = [(row.granularity, row.source, row.origin, row.expires_at) for row in rows]
        self._labels = list(map(shared.setdefault, labels, labels))
        gaps = list(map(sub, [*self.stamps[1:], end + 1], self.stamps))
        self._longest_gaps_first = array("L", sorted(range(len(gaps)), key=gaps.__getitem__, reverse=True))
        self.last_day = min(end, now) // DAY
        self._index_days(self.last_day)

    def latest(self, at: Millis) -> Price | None:
        index = bisect_right(self.stamps, at) - 1
        if index < 0:
            return None
        granularity, source, origin, expiry = self._labels[index]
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


class NotLoaded(LookupError):
    """A conversion needs a token or a time that is not in memory, so it must be answered from the store."""


class MemoryBook:
    """A `PriceBook` over preloaded columns. A query that has no column goes to the store through `read_through`."""

    def __init__(
        self,
        bases_by_token: Mapping[TokenId, Bases],
        spans: Mapping[TokenId, tuple[Millis, Millis]],
        columns: Mapping[RowQuery, Column],
        read_through: Callable[[Pair, Millis, Lane | None], Price | None],
    ) -> None:
        self._bases_by_token = bases_by_token
        self._spans = spans
        self._columns = columns
        self._read_through = read_through

    @property
    def tokens(self) -> Collection[TokenId]:
        return self._bases_by_token.keys()

    @property
    def day_ends(self) -> range:
        """The day ends from the first that any column has indexed, to the last for which every token was loaded."""
        end = self.span(*self.tokens)[1]
        first_day = min((column.first_day for column in self._columns.values()), default=end // DAY + 1)
        return range(first_day * DAY + DAY - 1, end + 1, DAY)

    def span(self, *tokens: TokenId) -> tuple[Millis, Millis]:
        """The start and end of the period for which all of these tokens were loaded."""
        starts, ends = zip(*(self._spans[token] for token in self.bases(tokens)), strict=True)
        return max(starts), min(ends)

    def bases(self, tokens: Iterable[TokenId]) -> Mapping[TokenId, Bases]:
        try:
            return {token: self._bases_by_token[token] for token in tokens}
        except KeyError as error:
            raise NotLoaded(*error.args) from None

    def column(self, query: RowQuery, start: Millis, end: Millis) -> Column | None:
        """The column that answers a query from `start` to `end`, or None if none was loaded. It may have no rows."""
        column = self._columns.get(query)
        if column is None and query[1] is None:
            # While only one of a pair's lanes has started, that lane's column answers a query for any lane.
            started = lanes_started_by(self._bases_by_token[query[0].token].get(query[0].base, {}), end)
            column = self._columns.get((query[0], started[0])) if len(started) == 1 else None
        return column if column and column.start <= start and end <= column.end else None

    def latest(self, pair: Pair, at: Millis, lane: Lane | None = None) -> Price | None:
        if column := self.column((pair, lane), at, at):
            return column.latest(at)
        started = lanes_started_by(self._bases_by_token[pair.token].get(pair.base, {}), at)
        if started and lane in (None, *started):
            return self._read_through(pair, at, lane)
        return None

    def prefetch(self, at: Millis, needed: Iterable[RowQuery], likely: Iterable[RowQuery] = ()) -> None:
        """Do nothing, since the rows are in memory already."""
