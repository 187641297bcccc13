"""The adapter for KuCoin's spot markets."""

from collections.abc import Collection, Iterator, Mapping
from datetime import date
from typing import Any

from pricecore.domain.instants import DAY, MINUTE, SECOND, Millis
from pricecore.providers import reply_fields
from pricecore.providers.exchange import Exchange, ExchangeCandle, ExchangeMarket, Ticker
from pricecore.providers.outcomes import Failure, NoData, Span, Unavailable
from pricecore.providers.transport.http import THROTTLED, Params
from pricecore.providers.transport.upstream import RateLimit, Upstream, UpstreamReply

_SUCCESS = "200000"
_THROTTLED = "429000"
_NO_SUCH_SYMBOL = "900001"
_INTERVALS = {DAY: "1day", MINUTE: "1min"}


def _explain(reply: UpstreamReply) -> Failure | None:
    code = reply_fields.text(reply.member("code"))
    if code in (None, _SUCCESS) or reply.status not in (200, 400):
        return None
    if code == _THROTTLED:
        return THROTTLED
    # An unknown pair shares its code with every other bad parameter.
    if code == _NO_SUCH_SYMBOL or str(reply.member("msg")).startswith("Unsupported trading pair"):
        return NoData("does not list it")
    return Unavailable(f"reported error {code!r}", rest_provider=str(code).startswith("5"))


class KuCoin(Exchange):
    UPSTREAM = Upstream("kucoin", "https://api.kucoin.com", RateLimit(240, burst=10), explain=_explain)
    OPENED = date(2017, 9, 1)
    CANDLES_PER_PAGE = 1_500

    def markets(self) -> Iterator[ExchangeMarket]:
        for pair in reply_fields.rows(self.http.bulk_json("/api/v2/symbols")["data"]):
            # A renamed asset keeps its old `symbol`, which is what requests take; `name` has the new one.
            symbol, live = pair["symbol"], pair["enableTrading"] is True
            name = pair.get("name") or symbol
            yield ExchangeMarket(symbol, pair["baseCurrency"], pair["quoteCurrency"], live, other_ids=(name,))

    def tickers(self, wanted: Collection[str]) -> Mapping[str, Any]:
        data = self.http.bulk_json("/api/v1/market/allTickers")["data"]
        return {row["symbol"]: {**row, "time": data.get("time")} for row in reply_fields.rows(data["ticker"])}

    def ticker(self, row: Any) -> Ticker:
        return Ticker(row.get("last"), row.get("vol"), row["time"], row.get("buy"), row.get("sell"))

    def candles(self, market: ExchangeMarket, interval: Millis, opens: Span) -> Iterator[ExchangeCandle]:
        params: Params = {
            "symbol": market.id,
            "type": _INTERVALS[interval],
            "startAt": opens.start // SECOND,
            "endAt": (opens.end + interval) // SECOND,  # Exclusive.
        }
        for row in reply_fields.rows(self.http.json("/api/v1/market/candles", params)["data"]):
            opened, _open, close, _high, _low, volume, *_ = reply_fields.rows(row)
            yield ExchangeCandle(reply_fields.instant(opened), reply_fields.positive(close), volume)
