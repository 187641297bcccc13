"""The DEX index's result types (pool, pair, token and currency prices), and how they are averaged and ranked."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from decimal import Decimal
from functools import reduce
from typing import Generic, NamedTuple, Protocol, TypeVar

from pricecore.domain.decimals import MONEY, ZERO
from pricecore.domain.instants import Millis
from pricecore.domain.token_ids import TokenId
from pricecore.index.dex.config import Asset
from pricecore.index.dex.summaries import PoolActivity

_T = TypeVar("_T", bound="_Part")


class SpotPrice(NamedTuple):
    """A stablecoin's USD price, from outside the index, and when it was known."""

    price: Decimal
    effective_at: Millis


class WeightedPrice(NamedTuple):
    """A USD price, its weight (`decayed` base volume), and the window's undecayed volume in the base and in USD."""

    price: Decimal
    decayed: Decimal
    base: Decimal
    usd: Decimal


class _Part(Protocol):
    @property
    def value(self) -> WeightedPrice: ...


class Ranked(NamedTuple, Generic[_T]):
    """One part of a weighted mean. `weight` is its share of the decayed volume, and the largest has `position` 1."""

    part: _T
    position: int
    weight: Decimal


@dataclass(frozen=True, slots=True)
class PoolPrice:
    """The price of a pool's base token. `base_side` is 0 if the pool's `a` is the base, and 1 if its `b` is."""

    activity: PoolActivity
    base_side: int
    quote_price: Decimal
    value: WeightedPrice

    @property
    def quote(self) -> Asset:
        return self.activity.pool.assets[1 - self.base_side]

    @property
    def quote_volume(self) -> Decimal:
        return self.activity.volume[1 - self.base_side]


@dataclass(frozen=True, slots=True)
class PairPrice:
    """A token's price across its pools with one quote token. The pools keep their ranking within the token."""

    quote: Asset
    pools: Sequence[Ranked[PoolPrice]]
    value: WeightedPrice


@dataclass(frozen=True, slots=True)
class TokenPrice:
    asset: Asset
    currency: TokenId | None
    pools: Sequence[Ranked[PoolPrice]]
    pairs: Sequence[Ranked[PairPrice]]
    value: WeightedPrice


@dataclass(frozen=True, slots=True)
class CurrencyPrice:
    """A currency's price across the tokens that represent it. A stablecoin's is its `spot`, whatever they traded at."""

    id: TokenId
    tokens: Sequence[Ranked[TokenPrice]]
    value: WeightedPrice
    spot: SpotPrice | None = None


class LeftOut(NamedTuple):
    """A pool that had trades but could not be priced, and why."""

    asset: Asset
    pool: str
    reason: str


@dataclass(frozen=True, slots=True)
class DexIndex:
    """The DEX index at one instant. A token of no known currency is ranked alone. `symbols` names each traded asset."""

    at: Millis
    tokens: Sequence[Ranked[TokenPrice]]
    currencies: Sequence[CurrencyPrice]
    left_out: Sequence[LeftOut]
    symbols: dict[Asset, str]


def total(numbers: Iterable[Decimal]) -> Decimal:
    return reduce(MONEY.add, numbers, ZERO)


def blend(parts: Iterable[_Part]) -> WeightedPrice:
    """The mean price, weighted by decayed base volume."""
    prices, decayed, base, usd = zip(*(part.value for part in parts), strict=True)
    weight = total(decayed)
    # Parts that agree give exactly their price, which multiplying and dividing would round.
    price = prices[0]
    if len(set(prices)) > 1:
        price = MONEY.divide(total(map(MONEY.multiply, prices, decayed)), weight)
    return WeightedPrice(price, weight, total(base), total(usd))


def ranked(parts: Iterable[_T]) -> list[Ranked[_T]]:
    """Rank parts by decayed volume, the largest first. Parts of equal weight stay in the order given."""
    ordered = sorted(parts, key=lambda part: part.value.decayed, reverse=True)
    whole = total(part.value.decayed for part in ordered)
    return [
        Ranked(part, position, MONEY.divide(part.value.decayed, whole))
        for position, part in enumerate(ordered, 1)
    ]
