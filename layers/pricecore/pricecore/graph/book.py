"""What routing needs to know of the stored prices."""

from collections.abc import Iterable, Mapping
from typing import Protocol

from pricecore.domain.instants import Millis
from pricecore.domain.prices import Lane, Pair, Price
from pricecore.domain.token_ids import TokenId

# The bases that a token is quoted in, and when each lane of that pair begins. It may claim too much
# (rows expire, and a writer can crash after announcing one) but never too little.
Bases = Mapping[TokenId, Mapping[Lane, Millis]]

# A pair's newest row: in one lane, or in any (None).
RowQuery = tuple[Pair, Lane | None]


class PriceBook(Protocol):
    def bases(self, tokens: Iterable[TokenId]) -> Mapping[TokenId, Bases]:
        """An entry for each token asked about, empty if it has no prices."""

    def latest(self, pair: Pair, at: Millis, lane: Lane | None = None) -> Price | None:
        """The newest row stamped at or before `at`."""

    def prefetch(self, at: Millis, needed: Iterable[RowQuery], likely: Iterable[RowQuery] = ()) -> None:
        """Advice that these reads are coming, for a book that can make them in one round trip."""


def first_row_at(lanes: Mapping[Lane, Millis]) -> Millis:
    """When a pair's first row of any kind became known."""
    return min(lanes.values())


def lanes_started_by(lanes: Mapping[Lane, Millis], at: Millis) -> list[Lane]:
    """The lanes that may have a row at or before `at`."""
    return [lane for lane, first in lanes.items() if first <= at]
