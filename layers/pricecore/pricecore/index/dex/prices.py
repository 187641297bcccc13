"""The DEX index's answer at one instant: pools within pairs and tokens, and tokens within currencies."""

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


class SpotPrice(NamedTuple):
    """A stablecoin's USD price, from outside the index, and when it was known."""

    price: Decimal
    effective_at: Millis


class WeightedPrice(NamedTuple):
    """A USD price, the decayed base volume behind it, and the window's raw volume."""

    price: Decimal
    decayed: Decimal
    base: Decimal
    usd: Decimal


class _Part(Protocol):
    @property
    def value(self) -> WeightedPrice: ...


_T = TypeVar("_T", bound=_Part)


class Ranked(NamedTuple, Generic[_T]):
    """A part of a blend. `weight` is its share of the decayed volume, and the largest is at `position` 1."""

    part: _T
    position: int
    weight: Decimal


@dataclass(frozen=True, slots=True)
class PoolPrice:
    """`base_side` is 0 where the pool's `a` is the base, and 1 where its `b` is."""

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
    """One token's pools against one quote token. The pools keep their ranking within the token."""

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
    """A stablecoin has `spot`, which is its price whatever its tokens traded at."""

    id: TokenId
    tokens: Sequence[Ranked[TokenPrice]]
    value: WeightedPrice
    spot: SpotPrice | None = None


class LeftOut(NamedTuple):
    """A pool that traded and still counts for nothing."""

    asset: Asset
    pool: str
    reason: str


@dataclass(frozen=True, slots=True)
class DexIndex:
    """A token that represents no known currency is ranked alone. `symbols` labels every asset that traded."""

    at: Millis
    tokens: Sequence[Ranked[TokenPrice]]
    currencies: Sequence[CurrencyPrice]
    left_out: Sequence[LeftOut]
    symbols: dict[Asset, str]


def total(numbers: Iterable[Decimal]) -> Decimal:
    return reduce(MONEY.add, numbers, ZERO)


def blend(parts: Iterable[_Part]) -> WeightedPrice:
    """The mean price, weighted by decayed base volume."""
    values = [part.value for part in parts]
    prices, decayed, base, usd = zip(*values, strict=True)
    weight = total(decayed)
    # Parts that agree give exactly their price, which multiplying and dividing would round.
    price = (
        prices[0]
        if len(set(prices)) == 1
        else MONEY.divide(total(map(MONEY.multiply, prices, decayed)), weight)
    )
    return WeightedPrice(price, weight, total(base), total(usd))


def ranked(parts: Iterable[_T]) -> list[Ranked[_T]]:
    """Parts of equal weight stay in the order given."""
    ordered = sorted(parts, key=lambda part: part.value.decayed, reverse=True)
    whole = total(part.value.decayed for part in ordered)
    return [
        Ranked(part, position, MONEY.divide(part.value.decayed, whole))
        for position, part in enumerate(ordered, 1)
    ]
