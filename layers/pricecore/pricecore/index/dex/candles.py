"""Candles (open, high, low, close) for a pair across all its pools, priced in the quote token."""

from collections import defaultdict
from collections.abc import Iterable, Sequence
from decimal import Decimal
from typing import NamedTuple

from pricecore.domain.decimals import MONEY
from pricecore.domain.errors import invalid
from pricecore.domain.instants import MINUTE, Millis, parse_duration
from pricecore.index.dex.decay import WINDOW, period_end
from pricecore.index.dex.prices import total
from pricecore.index.dex.summaries import Amounts, MinuteSummary


class Candle(NamedTuple):
    """Prices and volumes of the trades after `start`, up to and including `end`."""

    start: Millis
    end: Millis
    open: Decimal
    high: Decimal
    low: Decimal
    close: Decimal
    base: Decimal
    quote: Decimal
    trades: int


def parse_interval(value: object) -> Millis:
    interval = parse_duration(value, "interval")
    if not interval or interval % MINUTE or WINDOW % interval:
        reason = "is not whole minutes that divide an hour, such as 1m, 5m, 15m or 1h"
        raise invalid("interval", value, reason)
    return interval


def candles_start(at: Millis, interval: Millis) -> Millis:
    """Where the first candle that overlaps the window begins, so that it can be given whole."""
    return (at - WINDOW) // interval * interval


def candles(summaries: Iterable[MinuteSummary], base_side: int, at: Millis, interval: Millis) -> list[Candle]:
    """A pair's candles that overlap the window ending at `at`, oldest first. An interval without trades has none."""
    groups: dict[Millis, list[MinuteSummary]] = defaultdict(list)
    for summary in summaries:
        if summary.end > candles_start(at, interval):
            groups[period_end(summary.end, interval)].append(summary)
    return [_candle(sorted(groups[end]), base_side, end - interval, end) for end in sorted(groups)]


def _candle(minutes: Sequence[MinuteSummary], base: int, start: Millis, end: Millis) -> Candle:
    def price(amounts: Amounts) -> Decimal:
        return MONEY.divide(amounts[1 - base], amounts[base])

    extremes = [price(amounts) for minute in minutes for amounts in (minute.low, minute.high)]
    return Candle(
        start,
        end,
        open=price(min(minutes, key=lambda minute: minute.opened).first),
        high=max(extremes),
        low=min(extremes),
        close=price(max(minutes, key=lambda minute: minute.closed).last),
        base=total(minute.volume[base] for minute in minutes),
        quote=total(minute.volume[1 - base] for minute in minutes),
        trades=sum(minute.trades for minute in minutes),
    )
