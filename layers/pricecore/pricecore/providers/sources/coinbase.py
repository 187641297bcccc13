"""The adapter for Coinbase Exchange."""

from collections.abc import Collection, Iterator, Mapping
from datetime import date
from typing import Any
from urllib.parse import quote

from pricecore.domain.instants import SECOND, Millis, from_iso, iso
from pricecore.providers import reply_fields
from pricecore.providers.exchange import Exchange, ExchangeCandle, ExchangeMarket, Ticker
from pricecore.providers.outcomes import Failure, NoData, NotCovered, Span, Unavailable, optional_endpoint
from pricecore.providers.transport.upstream import RateLimit, Upstream, UpstreamReply

_REFUSALS: dict[str, Failure] = {
    "NotFound": NoData("does not list it"),
    "Not allowed for delisted products": NoData("has delisted it"),
    "End is too old": NotCovered("has no history that old"),
}


def _explain(reply: UpstreamReply) -> Failure | None:
    message = reply_fields.text(reply.member("message"))
    if message and reply.status == 200:
        return Unavailable(f"reported {message!r}")
    return _REFUSALS.get(message or "") if reply.status in (400, 404) else None


class Coinbase(Exchange):
    UPSTREAM = Upstream(
        "coinbase", "https://api.exchange.coinbase.com", RateLimit(480, burst=8), explain=_explain
    )
    OPENED = date(2015, 1, 1)
    CANDLES_PER_PAGE = 300

    def markets(self) -> Iterator[ExchangeMarket]:
        for product in reply_fields.rows(self.http.bulk_json("/products")):
            halted = product.get("trading_disabled") or product.get("cancel_only")
            live = product["status"] == "online" and not halted
            yield ExchangeMarket(product["id"], product["base_currency"], product["quote_currency"], live)

    def tickers(self, wanted: Collection[str]) -> Mapping[str, Any]:
        # This bulk endpoint is not officially documented, so it may be withdrawn without notice.
        products = optional_endpoint(lambda: reply_fields.members(self.http.bulk_json("/products/stats")))
        if isinstance(products, Unavailable):
            return {product: row for product in sorted(wanted) if (row := self._fetch_ticker(product))}
        return {product: stats for product, stats in products.items() if isinstance(stats, dict)}

    def ticker(self, row: Any) -> Ticker:
        if isinstance(row, Ticker):
            return row
        day = row["stats_24hour"]
        return Ticker(day["last"], day.get("volume"))

    def candles(self, market: ExchangeMarket, interval: Millis, opens: Span) -> Iterator[ExchangeCandle]:
        # Equal bounds are refused, so a lone candle is asked for with its successor.
        end = max(opens.end, opens.start + interval)
        params = {"granularity": str(interval // SECOND), "start": iso(opens.start), "end": iso(end)}
        reply = self.http.json(f"/products/{quote(market.id, safe='')}/candles", params)
        for row in reply_fields.rows(reply):
            opened, _low, _high, _open, close, volume, *_ = reply_fields.rows(row)
            yield ExchangeCandle(reply_fields.instant(opened), reply_fields.positive(close), volume)

    def _fetch_ticker(self, product: str) -> Ticker | None:
        row = optional_endpoint(lambda: self.http.bulk_json(f"/products/{quote(product, safe='')}/ticker"))
        if isinstance(row, Unavailable):
            return None
        return Ticker(row["price"], row.get("volume"), from_iso(row["time"]), row.get("bid"), row.get("ask"))
