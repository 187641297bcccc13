"""The graph's `Book`, held in memory."""

from collections.abc import Callable, Collection, Iterable, Mapping

from pricecore.domain.instants import DAY, Millis
from pricecore.domain.prices import Lane, Pair, Price
from pricecore.domain.token_ids import TokenId
from pricecore.graph.book import Quotes, Read, begun_by
from pricecore.graph.column import Column


class NotLoaded(LookupError):
    """A question reaches a token or a time that was not loaded, so it must be put to the store."""


class MemoryBook:
    """An empty column means that there are no rows. A missing one means not loaded, and is read through."""

    def __init__(
        self,
        quotes: Mapping[TokenId, Quotes],
        spans: Mapping[TokenId, tuple[Millis, Millis]],
        columns: Mapping[Read, Column],
        read_through: Callable[[Pair, Millis, Lane | None], Price | None],
    ) -> None:
        self._quotes = quotes
        self._spans = spans
        self._columns = columns
        self._read_through = read_through

    @property
    def tokens(self) -> Collection[TokenId]:
        return self._quotes.keys()

    @property
    def day_ends(self) -> range:
        """The ends of the days that some column has indexed, as far as every token was loaded."""
        end = self.span(*self.tokens)[1]
        first_day = min((column.first_day for column in self._columns.values()), default=end // DAY + 1)
        return range(first_day * DAY + DAY - 1, end + 1, DAY)

    def span(self, *tokens: TokenId) -> tuple[Millis, Millis]:
        """The time for which all of these tokens were loaded."""
        starts, ends = zip(*(self._spans[token] for token in self.quotes(tokens)), strict=True)
        return max(starts), min(ends)

    def quotes(self, tokens: Iterable[TokenId]) -> Mapping[TokenId, Quotes]:
        try:
            return {token: self._quotes[token] for token in tokens}
        except KeyError as error:
            raise NotLoaded(*error.args) from None

    def column(self, read: Read, start: Millis, end: Millis) -> Column | None:
        """The column that answers a read throughout this time, if one was loaded."""
        column = self._columns.get(read)
        if column is None and read[1] is None:
            # A pair whose other lanes begin later has, until then, only the rows of its first.
            begun = begun_by(self._quotes[read[0].token].get(read[0].base, {}), end)
            column = self._columns.get((read[0], begun[0])) if len(begun) == 1 else None
        return column if column and column.start <= start and end <= column.end else None

    def latest(self, pair: Pair, at: Millis, lane: Lane | None = None) -> Price | None:
        if column := self.column((pair, lane), at, at):
            return column.latest(at)
        begun = begun_by(self._quotes[pair.token].get(pair.base, {}), at)
        if begun and lane in (None, *begun):
            return self._read_through(pair, at, lane)
        return None

    def prefetch(self, at: Millis, needed: Iterable[Read], likely: Iterable[Read] = ()) -> None:
        """Nothing to gain."""
