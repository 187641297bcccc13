"""Format the results of the median and DEX indexes for the terminal."""

from collections.abc import Iterator, Mapping
from decimal import Decimal
from typing import Any

from pricecore.cli.console import Console, table
from pricecore.domain.decimals import MONEY, rounded_text
from pricecore.domain.errors import InvalidInput
from pricecore.index.dex.trade_reader import TradeCounts

Json = Mapping[str, Any]

_MOST_REFUSALS_SHOWN = 10


def median_lines(result: Json) -> Iterator[str]:
    rows = [
        (name, _number(found["price"]), len(found["paths"]), _percent(found["spread"]))
        for name, found in result["prices"].items()
    ]
    yield from table([("market", "price", "paths", "spread"), *rows]) if rows else ["No market has a price."]
    for name, why in result["missing"].items():
        yield f"No {name}: {why}"


def dex_lines(result: Json) -> Iterator[str]:
    rows = [("token, pool", "price USD", "volume USD", "weight")]
    for token in result["tokens"]:
        rows.append((f"{token['symbol']} on {token['network']}", *_price_and_volume(token), ""))
        for pool in token["pools"]:
            name = f"  {pool['pool']} /{pool['quoteToken']['symbol']}"
            rows.append((name, *_price_and_volume(pool), _percent(pool["ranking"]["weight"])))
    rows += [
        (f"{each['symbol']} (currency, from {each['source']})", *_price_and_volume(each), "")
        for each in result["currencies"]
    ]
    yield from (
        table(rows) if result["tokens"] else [f"No token has a price in the hour up to {result['at']}."]
    )
    for each in result["leftOut"]:
        yield f"Left out {each['symbol']} in {each['pool']}: {each['reason']}"
    for pair in result.get("pairs", []):
        yield f"\n{pair['token']['symbol']}/{pair['quoteToken']['symbol']} on {pair['token']['network']}"
        header = ("up to", "open", "high", "low", "close", "volume")
        yield from table([header, *map(_candle, pair["candles"])], "  ")


def feed_lines(feeds: list[Json]) -> Iterator[str]:
    for feed in feeds:
        name = f"Pool {feed['pool']} on {feed['network']}"
        if feed["error"]:
            yield f"{name}: {feed['error']}."
        for gap in feed["missed"]:
            yield f"{name}: the feed missed trades between {gap['start']} and {gap['end']}."


def report_refusals(console: Console, counts: TradeCounts, file: object) -> None:
    """Warn of the trades in a file that were refused. If all were, raise `InvalidInput` instead."""
    if counts.all_refused:
        position, reason = counts.refusals[0]
        raise InvalidInput(
            f"No trade in {file} could be read. Trade {position}: {reason}", **counts.to_json()
        )
    for position, reason in counts.refusals[:_MOST_REFUSALS_SHOWN]:
        console.warn(f"Refused trade {position}: {reason}")
    if counts.refused > _MOST_REFUSALS_SHOWN:
        console.warn(
            f"{counts.refused - _MOST_REFUSALS_SHOWN:,} more were refused; --json lists the first thousand."
        )


def _candle(bar: Json) -> tuple[str, ...]:
    prices = (_number(bar[name]) for name in ("open", "high", "low", "close"))
    return bar["end"], *prices, _number(bar["volume"]["base"])


def _price_and_volume(priced: Json) -> tuple[str, str]:
    return _number(priced["priceUsd"]), rounded_text(Decimal(priced["volume"]["usd"]), 0)


def _number(text: str) -> str:
    return rounded_text(Decimal(text), 4)


def _percent(text: str) -> str:
    return f"{MONEY.scaleb(Decimal(text), 2):.2f}%"
