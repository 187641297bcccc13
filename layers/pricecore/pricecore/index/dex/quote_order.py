"""Which side of a pool is the quote. One order over all tokens decides, so no price can depend on itself."""

from collections import defaultdict
from collections.abc import Mapping, Sequence
from decimal import Decimal

from pricecore.domain.decimals import MONEY, ZERO
from pricecore.domain.token_ids import TokenId, symbol_of
from pricecore.index.dex.known_assets import STABLECOINS
from pricecore.index.dex.rules import Asset, Role, Rules
from pricecore.index.dex.window import Activity


def quote_order(pools: Sequence[Activity], spot: Mapping[TokenId, Decimal], rules: Rules) -> list[Asset]:
    """Stablecoins, then native assets, then by USD volume against stablecoins. The earlier is the quote.

    Of two with the same volume (usually none), the one fewer pools from a stablecoin goes first, since it is
    the one that has a price to lend.
    """
    volume: dict[Asset, Decimal] = defaultdict(Decimal)
    neighbours: dict[Asset, set[Asset]] = defaultdict(set)
    for each in pools:
        assets = each.pool.assets
        for asset, other, amount in zip(assets, assets[::-1], each.volume[::-1], strict=True):
            neighbours[asset].add(other)
            price = spot.get(rules.currency_in_role(other, Role.STABLE) or "", ZERO)
            volume[asset] = MONEY.fma(amount, price, volume[asset])
    hops = _hops({asset for asset in neighbours if rules.currency_in_role(asset, Role.STABLE)}, neighbours)

    def precedence(asset: Asset) -> tuple[int, Decimal, int, Asset]:
        if currency := rules.currency_in_role(asset, Role.STABLE):
            return 0, ZERO, (*STABLECOINS, symbol_of(currency)).index(symbol_of(currency)), asset
        kind = 1 if rules.currency_in_role(asset, Role.NATIVE) else 2
        return kind, volume[asset].copy_negate(), hops.get(asset, len(neighbours)), asset

    return sorted(neighbours, key=precedence)


def _hops(frontier: set[Asset], neighbours: Mapping[Asset, set[Asset]]) -> dict[Asset, int]:
    hops: dict[Asset, int] = {}
    distance = 0
    while frontier:
        hops.update(dict.fromkeys(frontier, distance))
        frontier = {other for asset in frontier for other in neighbours[asset] if other not in hops}
        distance += 1
    return hops
