"""The adapter for Binance's spot markets, through its market-data host."""

from collections.abc import Collection, Iterator, Mapping
from datetime import date
from typing import Any

from pricecore.domain.instants import DAY, MINUTE, Millis
from pricecore.providers import reply_fields
from pricecore.providers.exchange import Exchange, ExchangeCandle, ExchangeMarket, Ticker
from pricecore.providers.outcomes import Failure, NoData, Span, Unavailable, optional_endpoint
from pricecore.providers.transport.http import Params
from pricecore.providers.transport.upstream import MEGABYTE, RateLimit, Upstream, UpstreamReply

_UNKNOWN_SYMBOL = -1121
_INTERVALS = {DAY: "1d", MINUTE: "1m"}


def _explain(reply: UpstreamReply) -> Failure | None:
    unknown = reply.status == 400 and reply.member("code") == _UNKNOWN_SYMBOL
    return NoData("does not list it") if unknown else None


class Binance(Exchange):
    UPSTREAM = Upstream(
        "binance",
        "https://data-api.binance.vision",
        RateLimit(600, burst=10),
        explain=_explain,
        max_bytes=32 * MEGABYTE,  # The list of markets describes every pair that ever traded.
    )
    OPENED = date(2017, 7, 1)
    CANDLES_PER_PAGE = 1_000

    def markets(self) -> Iterator[ExchangeMarket]:
        listing = self.http.bulk_json("/api/v3/exchangeInfo", {"showPermissionSets": "false"})
        for pair in reply_fields.rows(listing["symbols"]):
            live = pair["status"] == "TRADING"
            yield ExchangeMarket(pair["symbol"], pair["baseAsset"], pair["quoteAsset"], live)

    def market_id(self, asset: str, quote: str) -> str | None:
        # Ids have no separator, so BTCBUSD could be BTCB in USD or BTC in BUSD.
        return f"{asset}{quote}" if quote == "USDT" else None

    def tickers(self, wanted: Collection[str]) -> Mapping[str, Any]:
        lasts = self._trading("/api/v3/ticker/price")
        # Two light calls: the one reply that has both the last trade and the book costs ten times as much.
        books = optional_endpoint(lambda: self._trading("/api/v3/ticker/bookTicker"))
        if isinstance(books, Unavailable):
            return lasts
        return {name: {**books.get(name, {}), **row} for name, row in lasts.items()}

    def ticker(self, row: Any) -> Ticker:
        return Ticker(row["price"], bid=row.get("bidPrice"), ask=row.get("askPrice"))

    def _trading(self, path: str) -> dict[str, Any]:
        # The filter catches a pair halted since the list of markets was read, whose price would stay frozen.
        rows = self.http.bulk_json(path, {"symbolStatus": "TRADING"})
        return {row["symbol"]: row for row in reply_fields.rows(rows)}

    def candles(self, market: ExchangeMarket, interval: Millis, opens: Span) -> Iterator[ExchangeCandle]:
        params: Params = {
            "symbol": market.id,
            "interval": _INTERVALS[interval],
            "startTime": opens.start,
            "endTime": opens.end,
            "limit": self.CANDLES_PER_PAGE,
        }
        for row in reply_fields.rows(self.http.json("/api/v3/klines", params)):
            opened, _open, _high, _low, close, volume, *_ = reply_fields.rows(row)
            yield ExchangeCandle(reply_fields.instant(opened, unit=1), reply_fields.positive(close), volume)
