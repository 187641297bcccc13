"""An exchange's markets, and the names by which they are found."""

from collections import defaultdict
from collections.abc import Iterable, Mapping, Sequence
from typing import NamedTuple

from pricecore.domain.currencies import EXCHANGE_CURRENCIES
from pricecore.providers.outcomes import Unavailable


class Market(NamedTuple):
    """`asset` priced in `quote`, both as common symbols. `codes` are the exchange's own for the asset."""

    id: str
    asset: str
    quote: str
    live: bool
    codes: tuple[str, ...] = ()
    other_ids: tuple[str, ...] = ()


class MarketList(NamedTuple):
    """If the exchange does not serve one it is empty, and `missing` says so."""

    by_ticker: Mapping[str, Market]
    by_identity: Mapping[str, Sequence[Market]]
    missing: Unavailable | None = None


def list_markets(markets: Iterable[Market]) -> MarketList:
    by_ticker = {}
    by_identity = defaultdict(list)
    for market in markets:
        by_ticker.update({name.upper(): market for name in (market.id, *market.other_ids)})
        if market.asset not in EXCHANGE_CURRENCIES:
            by_identity[f"symbol:{market.asset.upper()}"].append(market)
            for code in {code.upper() for code in (market.asset, *market.codes)}:
                by_identity[f"asset:{code}"].append(market)
    return MarketList(by_ticker, dict(by_identity))
