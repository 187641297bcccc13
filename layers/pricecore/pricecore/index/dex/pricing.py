"""Compute the DEX index from an hour of trading: price each pool, then each pair and token, then each currency."""

from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from decimal import Decimal

from pricecore.domain.assets.coins import STABLECOINS
from pricecore.domain.assets.contracts import Role
from pricecore.domain.decimals import MONEY, PRICE_OUT_OF_RANGE, ZERO, in_range
from pricecore.domain.instants import Millis
from pricecore.domain.token_ids import TokenId, symbol_of
from pricecore.index.dex.config import Asset, DexConfig
from pricecore.index.dex.prices import (
    CurrencyPrice,
    DexIndex,
    LeftOut,
    PairPrice,
    PoolPrice,
    Ranked,
    SpotPrice,
    TokenPrice,
    WeightedPrice,
    blend,
    ranked,
)
from pricecore.index.dex.summaries import PoolActivity

# Each stablecoin's price, or why it has none.
Spots = Mapping[TokenId, SpotPrice | str]


def stablecoins_in(pools: Sequence[PoolActivity], config: DexConfig) -> list[TokenId]:
    """The currencies that `price_index` needs a spot price for."""
    found = {config.currency_in_role(asset, Role.STABLE) for each in pools for asset in each.pool.assets}
    return sorted(filter(None, found))


def price_index(pools: Sequence[PoolActivity], at: Millis, spots: Spots, config: DexConfig) -> DexIndex:
    """The index at `at`. Tokens are priced in `quote_order`, so a pool's quote token is priced before its base."""
    usable = {currency: spot for currency, spot in spots.items() if isinstance(spot, SpotPrice)}
    order = quote_order(pools, {currency: spot.price for currency, spot in usable.items()}, config)
    pricer = _Pricer(_symbols(pools, config), spots, config)
    as_base = _by_base(pools, order)
    tokens = [token for asset in order if (token := pricer.price(asset, as_base[asset]))]
    currencies = list(_currencies(tokens, usable))
    ranked_tokens = [member for currency in currencies for member in currency.tokens]
    ranked_tokens += [alone for token in tokens if token.currency is None for alone in ranked([token])]
    ranked_tokens.sort(key=lambda each: (each.part.value.usd.copy_negate(), each.part.asset))
    return DexIndex(at, ranked_tokens, currencies, pricer.left_out, pricer.symbols)


class _Pricer:
    """Prices one token at a time, and remembers each price for the pools that are quoted in that token."""

    def __init__(self, symbols: dict[Asset, str], spots: Spots, config: DexConfig) -> None:
        self.symbols = symbols
        self.left_out: list[LeftOut] = []
        self._spots = spots
        self._config = config
        self._prices: dict[Asset, Decimal] = {}
        self._native_prices: dict[tuple[str, TokenId | None], Decimal] = {}

    def price(self, asset: Asset, as_base: Sequence[PoolActivity]) -> TokenPrice | None:
        outcomes = [(each, self._pool(each, each.pool.assets.index(asset))) for each in as_base]
        self.left_out += [
            LeftOut(asset, each.pool.address, why) for each, why in outcomes if isinstance(why, str)
        ]
        pools = ranked(pool for _, pool in outcomes if isinstance(pool, PoolPrice))
        if not pools:
            return None
        pairs = ranked(_pairs(pools))
        known = self._config.known.get(asset)
        value = blend(pair.part for pair in pairs)
        self._prices[asset] = value.price
        if known and known.role is Role.NATIVE:
            self._native_prices.setdefault((asset.network, known.currency), value.price)
        return TokenPrice(asset, known.currency if known else None, pools, pairs, value)

    def _pool(self, activity: PoolActivity, base: int) -> PoolPrice | str:
        assets, last = activity.pool.assets, activity.latest.last
        quote_price = self._usd_price(assets[1 - base])
        if isinstance(quote_price, str):
            return quote_price
        is_stablecoin = self._config.currency_in_role(assets[base], Role.STABLE)
        if is_stablecoin and isinstance(spot := self._usd_price(assets[base]), str):
            return spot
        price = MONEY.divide(MONEY.multiply(last[1 - base], quote_price), last[base])
        if not in_range(price):
            return PRICE_OUT_OF_RANGE
        usd = MONEY.multiply(activity.volume[1 - base], quote_price)
        value = WeightedPrice(price, activity.decayed[base], activity.volume[base], usd)
        return PoolPrice(activity, base, quote_price, value)

    def _usd_price(self, asset: Asset) -> Decimal | str:
        if currency := self._config.currency_in_role(asset, Role.STABLE):
            spot = self._spots.get(currency, f"{symbol_of(currency)} has no spot price")
            return spot if isinstance(spot, str) else spot.price
        # A chain's coin and its wrapper are exchanged one for one by contract, so either prices the other.
        coin = self._native_prices.get((asset.network, self._config.currency_in_role(asset, Role.NATIVE)))
        price = self._prices.get(asset) or coin
        return price or f"its quote token, {self.symbols[asset]}, has no price this hour"


def _by_base(pools: Sequence[PoolActivity], order: Sequence[Asset]) -> dict[Asset, list[PoolActivity]]:
    place = {asset: number for number, asset in enumerate(order)}
    groups = defaultdict(list)
    for each in pools:
        groups[max(each.pool.assets, key=place.__getitem__)].append(each)
    return groups


def _pairs(pools: Sequence[Ranked[PoolPrice]]) -> Iterator[PairPrice]:
    groups: dict[Asset, list[Ranked[PoolPrice]]] = defaultdict(list)
    for pool in pools:
        groups[pool.part.quote].append(pool)
    for quote, group in groups.items():
        yield PairPrice(quote, group, blend(pool.part for pool in group))


def _currencies(tokens: Sequence[TokenPrice], spots: Mapping[TokenId, SpotPrice]) -> Iterator[CurrencyPrice]:
    groups: dict[TokenId, list[TokenPrice]] = {currency: [] for currency in spots}
    for token in tokens:
        if token.currency:
            groups.setdefault(token.currency, []).append(token)
    for currency, members in sorted(groups.items()):
        value = blend(members) if members else WeightedPrice(ZERO, ZERO, ZERO, ZERO)
        if spot := spots.get(currency):
            value = value._replace(price=spot.price)
            members = [replace(token, value=token.value._replace(price=spot.price)) for token in members]
        yield CurrencyPrice(currency, ranked(members), value, spot)


def _symbols(pools: Sequence[PoolActivity], config: DexConfig) -> dict[Asset, str]:
    """Each traded asset's symbol: pricecore's own for a known asset, or else the latest that a source gave."""
    given: dict[Asset, str] = {}
    for each in sorted(pools, key=lambda each: each.latest.closed):
        given.update(zip(each.pool.assets, each.latest.labels[:2], strict=True))
    return given | {
        asset: known.symbol for asset, known in config.known.items() if asset in given and known.symbol
    }


def quote_order(
    pools: Sequence[PoolActivity], spot: Mapping[TokenId, Decimal], config: DexConfig
) -> list[Asset]:
    """Sort assets so that, in any pool, the earlier of its two is the quote token.

    Stablecoins come first, then native coins, then the rest, by USD volume against stablecoins. Where volumes tie
    (usually at zero), the asset fewer pools away from a stablecoin goes first, since it is the one that has a price.
    """
    volume: dict[Asset, Decimal] = defaultdict(Decimal)
    neighbours: dict[Asset, set[Asset]] = defaultdict(set)
    for each in pools:
        assets = each.pool.assets
        for asset, other, amount in zip(assets, assets[::-1], each.volume[::-1], strict=True):
            neighbours[asset].add(other)
            price = spot.get(config.currency_in_role(other, Role.STABLE) or "", ZERO)
            volume[asset] = MONEY.fma(amount, price, volume[asset])
    stablecoins = {asset for asset in neighbours if config.currency_in_role(asset, Role.STABLE)}
    distances = _distances(stablecoins, neighbours)

    def precedence(asset: Asset) -> tuple[int, Decimal, int, Asset]:
        if currency := config.currency_in_role(asset, Role.STABLE):
            return 0, ZERO, (*STABLECOINS, symbol_of(currency)).index(symbol_of(currency)), asset
        kind = 1 if config.currency_in_role(asset, Role.NATIVE) else 2
        return kind, volume[asset].copy_negate(), distances.get(asset, len(neighbours)), asset

    return sorted(neighbours, key=precedence)


def _distances(frontier: set[Asset], neighbours: Mapping[Asset, set[Asset]]) -> dict[Asset, int]:
    distances: dict[Asset, int] = {}
    distance = 0
    while frontier:
        distances.update(dict.fromkeys(frontier, distance))
        frontier = {other for asset in frontier for other in neighbours[asset] if other not in distances}
        distance += 1
    return distances
