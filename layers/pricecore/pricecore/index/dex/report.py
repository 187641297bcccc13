"""The DEX index as JSON, the same offline and over HTTP."""

from collections import defaultdict
from collections.abc import Collection, Iterable
from decimal import Decimal
from typing import Any

from pricecore.domain.decimals import MONEY, plain
from pricecore.domain.instants import Millis, iso
from pricecore.domain.token_ids import symbol_of
from pricecore.index.dex.candles import Candle, candles
from pricecore.index.dex.config import Asset
from pricecore.index.dex.prices import (
    CurrencyPrice,
    DexIndex,
    LeftOut,
    PairPrice,
    PoolPrice,
    Ranked,
    TokenPrice,
    WeightedPrice,
    total,
)
from pricecore.index.dex.summaries import MinuteSummary
from pricecore.index.dex.trades import Trade

Json = dict[str, Any]
# The ranking positions to keep, or None for all.
Positions = Collection[int] | None


def is_kept(each: Ranked[Any], positions: Positions) -> bool:
    return positions is None or each.position in positions


class CandleBuilder:
    """Builds the candles of any pair. The summaries must reach back to `candles_start`."""

    def __init__(self, summaries: Iterable[MinuteSummary], at: Millis, interval: Millis) -> None:
        self._at = at
        self._interval = interval
        self._pairs: dict[tuple[Asset, Asset], list[MinuteSummary]] = defaultdict(list)
        for summary in summaries:
            self._pairs[summary.pool.assets].append(summary)

    def of(self, pair: PairPrice) -> list[Candle]:
        pool = pair.pools[0].part
        return candles(self._pairs[pool.activity.pool.assets], pool.base_side, self._at, self._interval)


class DexReport:
    """Renders a `DexIndex` as JSON. `pool_positions` limits the pools listed, but changes no price or weight."""

    def __init__(self, index: DexIndex, pool_positions: Positions = None) -> None:
        self._index = index
        self._pool_positions = pool_positions

    def whole(self) -> Json:
        return {
            "at": iso(self._index.at),
            "tokens": [self.token(token) for token in self._index.tokens],
            "currencies": [self.currency(currency) for currency in self._index.currencies],
            "leftOut": [self.left_out(each) for each in self._index.left_out],
        }

    def token(self, token: Ranked[TokenPrice]) -> Json:
        pools = self._pools(token.part.pools)
        return {**self._token_summary(token), "currency": token.part.currency, "pools": pools}

    def pair(self, token: TokenPrice, pair: Ranked[PairPrice], builder: CandleBuilder) -> Json:
        quote_price = pair.part.pools[0].part.quote_price
        quote_volume = total(pool.part.quote_volume for pool in pair.part.pools)
        return {
            "token": self._asset(token.asset),
            "quoteToken": {**self._asset(pair.part.quote), "priceUsd": plain(quote_price)},
            **_priced(pair.part.value, quote=plain(quote_volume)),
            "ranking": _ranking(pair),
            "pools": self._pools(pair.part.pools),
            "candles": [self._candle(candle, quote_price) for candle in builder.of(pair.part)],
        }

    def trade(self, trade: Trade, pool: Ranked[PoolPrice]) -> Json:
        """A trade in `pool`. It has that pool's ranking, and its USD figures use the quote token's current price."""
        side, quote_price = pool.part.base_side, pool.part.quote_price
        base, quote = (trade.b, trade.a) if side else (trade.a, trade.b)
        usd = MONEY.multiply(quote, quote_price)
        return {
            "time": iso(trade.time),
            "block": trade.block,
            "transaction": trade.transaction or None,
            "pool": trade.pool.address,
            "protocol": trade.labels.protocol,
            "token": self._asset(trade.pool.assets[side]),
            "quoteToken": {**self._asset(pool.part.quote), "priceUsd": plain(quote_price)},
            "price": plain(MONEY.divide(quote, base)),
            "priceUsd": plain(MONEY.divide(usd, base)),
            "volume": {"base": plain(base), "quote": plain(quote), "usd": plain(usd)},
            "ranking": _ranking(pool),
        }

    def currency(self, currency: CurrencyPrice) -> Json:
        return {
            "id": currency.id,
            "symbol": symbol_of(currency.id),
            **_priced(currency.value),
            "source": "spot" if currency.spot else "trades",
            "effectiveAt": iso(currency.spot.effective_at if currency.spot else self._index.at),
            "tokens": [self._token_summary(token) for token in currency.tokens],
        }

    def left_out(self, each: LeftOut) -> Json:
        return {**self._asset(each.asset), "pool": each.pool, "reason": each.reason}

    def _token_summary(self, token: Ranked[TokenPrice]) -> Json:
        return {**self._asset(token.part.asset), **_priced(token.part.value), "ranking": _ranking(token)}

    def _pools(self, pools: Iterable[Ranked[PoolPrice]]) -> list[Json]:
        return [
            {
                "pool": pool.part.activity.pool.address,
                "protocol": pool.part.activity.latest.labels.protocol,
                "quoteToken": {**self._asset(pool.part.quote), "priceUsd": plain(pool.part.quote_price)},
                **_priced(pool.part.value, quote=plain(pool.part.quote_volume)),
                "ranking": _ranking(pool),
                "trades": pool.part.activity.trades,
                "lastTradeAt": iso(pool.part.activity.latest.closed.time),
            }
            for pool in pools
            if is_kept(pool, self._pool_positions)
        ]

    def _candle(self, candle: Candle, quote_price: Decimal) -> Json:
        usd = MONEY.multiply(candle.quote, quote_price)
        return {
            "start": iso(candle.start),
            "end": iso(candle.end),
            "complete": candle.end <= self._index.at,
            **{name: plain(getattr(candle, name)) for name in ("open", "high", "low", "close")},
            "volume": {"base": plain(candle.base), "quote": plain(candle.quote), "usd": plain(usd)},
            "trades": candle.trades,
        }

    def _asset(self, asset: Asset) -> Json:
        return {"symbol": self._index.symbols[asset], "network": asset.network, "address": asset.address}


def _priced(value: WeightedPrice, **more_volume: str) -> Json:
    return {
        "priceUsd": plain(value.price),
        "volume": {"base": plain(value.base), **more_volume, "usd": plain(value.usd)},
    }


def _ranking(each: Ranked[Any]) -> Json:
    return {"position": each.position, "weight": plain(each.weight)}
