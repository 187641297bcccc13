"""The adapter for OKX's spot markets."""

from collections.abc import Collection, Iterator, Mapping
from datetime import date
from typing import Any

from pricecore.domain.instants import DAY, MINUTE, Millis
from pricecore.providers import reply_fields
from pricecore.providers.exchange import Exchange, ExchangeCandle, ExchangeMarket, Ticker
from pricecore.providers.outcomes import Failure, NoData, Span, Unavailable
from pricecore.providers.transport.http import THROTTLED, Params
from pricecore.providers.transport.upstream import RateLimit, Upstream, UpstreamReply

_SUCCESS = "0"
_THROTTLED = "50011"
_UNKNOWN_INSTRUMENT = "51001"
_TEMPORARY = ("50001", "50004", "50013", "50026")
_SPOT = {"instType": "SPOT"}
# Plain `1D` days begin at 16:00 UTC.
_BARS = {DAY: "1Dutc", MINUTE: "1m"}


def _explain(reply: UpstreamReply) -> Failure | None:
    code = reply_fields.text(reply.member("code"))
    if code in (None, _SUCCESS) or reply.status not in (200, 400):
        return None
    if code == _THROTTLED:
        return THROTTLED
    if code == _UNKNOWN_INSTRUMENT:
        return NoData("does not list it")
    return Unavailable(f"reported error {code!r}", rest_provider=code in _TEMPORARY)


class Okx(Exchange):
    UPSTREAM = Upstream("okx", "https://www.okx.com", RateLimit(450, burst=5), explain=_explain)
    OPENED = date(2017, 1, 1)
    CANDLES_PER_PAGE = 300

    def markets(self) -> Iterator[ExchangeMarket]:
        for pair in reply_fields.rows(self.http.bulk_json("/api/v5/public/instruments", _SPOT)["data"]):
            yield ExchangeMarket(pair["instId"], pair["baseCcy"], pair["quoteCcy"], pair["state"] == "live")

    def tickers(self, wanted: Collection[str]) -> Mapping[str, Any]:
        rows = reply_fields.rows(self.http.bulk_json("/api/v5/market/tickers", _SPOT)["data"])
        return {row["instId"]: row for row in rows}

    def ticker(self, row: Any) -> Ticker:
        return Ticker(row["last"], row.get("vol24h"), row.get("ts"), row.get("bidPx"), row.get("askPx"))

    def candles(self, market: ExchangeMarket, interval: Millis, opens: Span) -> Iterator[ExchangeCandle]:
        # `after` selects older rows. The limit has been 100 as well as 300, so a short page is not the end.
        after = opens.end + 1
        while after > opens.start:
            limit = min(self.CANDLES_PER_PAGE, (after - opens.start) // interval + 1)
            params: Params = {"instId": market.id, "bar": _BARS[interval], "after": after, "limit": limit}
            oldest = after
            for row in reply_fields.rows(self.http.json("/api/v5/market/history-candles", params)["data"]):
                time, _open, _high, _low, close, volume, *_, finished = reply_fields.rows(row)
                opened = reply_fields.instant(time, unit=1)
                oldest = min(oldest, opened)
                if finished == "1":
                    yield ExchangeCandle(opened, reply_fields.positive(close), volume)
            if oldest == after:
                return
            after = oldest
