"""Coinbase Exchange."""

from collections.abc import Iterator, Mapping
from datetime import date
from typing import Any
from urllib.parse import quote

from pricecore.domain.instants import SECOND, Millis, iso
from pricecore.providers import fields
from pricecore.providers.exchange import Candle, Exchange, Market, Ticker
from pricecore.providers.outcomes import Failure, NoData, NotCovered, Span, Unavailable
from pricecore.providers.upstream import Pace, Reply, Upstream

_REFUSALS: dict[str, Failure] = {
    "NotFound": NoData("does not list it"),
    "Not allowed for delisted products": NoData("has delisted it"),
    "End is too old": NotCovered("has no history that old"),
}


def _explain(reply: Reply) -> Failure | None:
    message = fields.text(reply.member("message"))
    if message and reply.status == 200:
        return Unavailable(f"reported {message!r}")
    return _REFUSALS.get(message or "") if reply.status in (400, 404) else None


class Coinbase(Exchange):
    UPSTREAM = Upstream("coinbase", "https://api.exchange.coinbase.com", Pace(480, burst=8), explain=_explain)
    OPENED = date(2015, 1, 1)
    CANDLES_PER_PAGE = 300

    def markets(self) -> Iterator[Market]:
        for product in fields.rows(self.http.listing("/products")):
            halted = product.get("trading_disabled") or product.get("cancel_only")
            live = product["status"] == "online" and not halted
            yield Market(product["id"], product["base_currency"], product["quote_currency"], live)

    def tickers(self) -> Mapping[str, Any]:
        products = fields.members(self.http.listing("/products/stats"))
        return {product: stats for product, stats in products.items() if isinstance(stats, dict)}

    def ticker(self, row: Any) -> Ticker:
        day = row["stats_24hour"]
        return Ticker(day["last"], day.get("volume"))

    def candles(self, market: Market, interval: Millis, opens: Span) -> Iterator[Candle]:
        # Equal bounds are refused, so a lone candle is asked for with its successor.
        end = max(opens.end, opens.start + interval)
        params = {"granularity": str(interval // SECOND), "start": iso(opens.start), "end": iso(end)}
        for row in fields.rows(self.http.json(f"/products/{quote(market.id, safe='')}/candles", params)):
            opened, _low, _high, _open, close, volume, *_ = fields.rows(row)
            yield Candle(fields.instant(opened), fields.positive(close), volume)
