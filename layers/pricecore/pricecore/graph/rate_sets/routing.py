"""What routing does differently with a rate set. Between currencies, the book then has only that set's rates."""

from collections.abc import Iterable
from itertools import groupby
from typing import Any, NamedTuple

from pricecore.domain.instants import Millis
from pricecore.domain.prices import Lane, Pair
from pricecore.domain.rate_sets import is_currency
from pricecore.domain.token_ids import TokenId
from pricecore.graph.book import PriceBook
from pricecore.graph.conversion import Leg, Route
from pricecore.graph.paths import Path


def paths_within_set(source: TokenId, target: TokenId, paths: Iterable[Path]) -> list[Path]:
    """The paths that never get from one currency to another by way of a market asset, and so around the set."""
    return [
        path
        for path in paths
        if sum(is_money for is_money, _ in groupby(map(is_currency, (source, *path.via, target)))) <= 1
    ]


class _Current(NamedTuple):
    """A set's rate as the router sees it: as new as the question, so that its age never decides a route."""

    token: TokenId
    base: TokenId
    timestamp: Millis
    price: Any
    rate: Any


class CurrentRates:
    """A `PriceBook` for one run of the router, in which a set's rates have no age. `cite` then restores them."""

    def __init__(self, book: PriceBook) -> None:
        self._book, self.bases, self.ratios, self.prefetch = book, book.bases, book.ratios, book.prefetch

    def latest(self, pair: Pair, at: Millis, lane: Lane | None = None) -> Any:
        row = self._book.latest(pair, at, lane)
        if row is None or not (is_currency(pair.token) and is_currency(pair.base)):
            return row
        return _Current(*pair, at, row.price, row) if row.price else None

    @staticmethod
    def cite(route: Route) -> Route:
        """The route with the set's own rows for legs. It is stale if any of them is."""
        rows: list[Any] = [leg.row for leg in route.legs]
        stale = route.stale or any(row.rate.is_stale for row in rows if type(row) is _Current)
        rows = [row.rate if type(row) is _Current else row for row in rows]
        legs = (Leg(row, leg.inverted) for row, leg in zip(rows, route.legs, strict=True))
        return Route(route.source, route.target, tuple(legs), stale)
