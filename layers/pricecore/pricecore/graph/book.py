"""`PriceBook`: the interface through which routing reads stored prices."""

from collections.abc import Iterable, Mapping
from typing import Protocol

from pricecore.domain.instants import Millis
from pricecore.domain.prices import Lane, Pair, Price
from pricecore.domain.ratios.history import Ratios
from pricecore.domain.token_ids import TokenId

# The bases that a token is quoted in, with the time of the first row in each lane of that pair. It may list rows
# that do not exist (they expire, and a writer can crash after listing one), but never omits one that does.
Bases = Mapping[TokenId, Mapping[Lane, Millis]]

# A request for a pair's newest row in one lane, or in any lane (None).
RowQuery = tuple[Pair, Lane | None]


class PriceBook(Protocol):
    def bases(self, tokens: Iterable[TokenId]) -> Mapping[TokenId, Bases]:
        """The `Bases` of each of the tokens, empty for one that has no prices."""

    def ratios(self, token: TokenId) -> Ratios:
        """A token's links and splits. They are read together with its `bases`."""

    def latest(self, pair: Pair, at: Millis, lane: Lane | None = None) -> Price | None:
        """The newest row stamped at or before `at`."""

    def prefetch(self, at: Millis, needed: Iterable[RowQuery], likely: Iterable[RowQuery] = ()) -> None:
        """Hint that these queries are coming, so that a book can make them in one round trip."""


def first_row_at(lanes: Mapping[Lane, Millis]) -> Millis:
    """When a pair's first row of any kind became known."""
    return min(lanes.values())


def lanes_started_by(lanes: Mapping[Lane, Millis], at: Millis) -> list[Lane]:
    """The lanes that may have a row at or before `at`."""
    return [lane for lane, first in lanes.items() if first <= at]
