"""Compute the DEX index at any instant directly from trades, without a store."""

from collections.abc import Iterable, Mapping
from decimal import Decimal
from typing import Any

from pricecore.domain.assets.contracts import Role
from pricecore.domain.decimals import parse_decimal
from pricecore.domain.errors import invalid
from pricecore.domain.instants import Millis
from pricecore.domain.token_ids import TokenId, symbol_of
from pricecore.index.dex.candles import candles_start
from pricecore.index.dex.config import DexConfig, coin_id
from pricecore.index.dex.decay import WINDOW
from pricecore.index.dex.prices import SpotPrice
from pricecore.index.dex.pricing import price_index, stablecoins_in
from pricecore.index.dex.report import CandleBuilder, DexReport
from pricecore.index.dex.summaries import MinuteSummary, activity, by_pool_minute, summarise
from pricecore.index.dex.trades import Trade


def read_spot_prices(entries: Iterable[str], config: DexConfig) -> dict[TokenId, Decimal]:
    """Parse `--usd` entries such as `USDC=0.9998`. A price applies only to that stablecoin's known addresses."""
    stablecoins = {known.currency for known in config.known.values() if known.role is Role.STABLE}
    prices = {}
    for entry in entries:
        symbol, equals, price = entry.partition("=")
        if not equals:
            raise invalid("--usd", entry, "is not SYMBOL=PRICE, such as USDC=0.9998")
        if (currency := coin_id(symbol, "--usd")) not in stablecoins:
            raise invalid("--usd", symbol, f"is not one of {', '.join(sorted(map(symbol_of, stablecoins)))}")
        prices[currency] = parse_decimal(price, "--usd")
        if prices[currency] <= 0:
            raise invalid("--usd", entry, "is not a positive price")
    return prices


def index_of(
    trades: Iterable[Trade],
    at: Millis,
    usd: Mapping[TokenId, Decimal],
    config: DexConfig,
    interval: Millis | None = None,
) -> dict[str, Any]:
    """The DEX index at `at` as JSON, given stablecoins' `usd` prices. An `interval` adds pairs and their candles."""
    start = candles_start(at, interval) if interval else at - WINDOW
    recent = [trade for trade in trades if start < trade.time <= at]
    pools = activity(_summaries(trade for trade in recent if trade.time > at - WINDOW), at)
    spots = {
        coin: SpotPrice(usd[coin], at)
        if coin in usd
        else f"{symbol_of(coin)} has no price; give --usd {symbol_of(coin)}=…"
        for coin in stablecoins_in(pools, config)
    }
    index = price_index(pools, at, spots, config)
    report = DexReport(index)
    if interval is None:
        return report.whole()
    candles = CandleBuilder(_summaries(recent), at, interval)
    pairs = [report.pair(token, pair, candles) for token, _, _ in index.tokens for pair in token.pairs]
    return {**report.whole(), "pairs": pairs}


def _summaries(trades: Iterable[Trade]) -> list[MinuteSummary]:
    return [summarise(minute, group) for minute, group in by_pool_minute(trades).items()]
