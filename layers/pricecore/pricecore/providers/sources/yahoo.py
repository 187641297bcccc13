"""The adapter for Yahoo Finance's chart endpoint. Being unofficial, it is off unless `PRICECORE_PROVIDERS` lists it."""

from collections.abc import Iterator, Sequence
from datetime import date, datetime, time
from decimal import Decimal
from functools import cached_property
from typing import Any
from urllib.parse import quote
from zoneinfo import ZoneInfo

from pricecore.domain.assets.builtin import COINS, EUR, USD
from pricecore.domain.assets.venues import SHARE_CLOSE_DELAY, VENUES, Listing, listing_of
from pricecore.domain.decimals import MONEY
from pricecore.domain.instants import DAY, MINUTE, SECOND, Millis, end_of_day, local_time, to_datetime
from pricecore.domain.splits import Split, as_traded
from pricecore.domain.token_ids import CRYPTO, FIAT, PUBLIC_STOCK, TokenId
from pricecore.domain.tokens import Token
from pricecore.providers import reply_fields
from pricecore.providers.adapter import (
    SHARE_FROZEN_AFTER,
    BatchReader,
    PriceAdapter,
    PricePoint,
    point_in_currency,
)
from pricecore.providers.namespaces import is_well_formed, provider_id
from pricecore.providers.outcomes import Failure, NoData, NotCovered, ProviderFailure, Span
from pricecore.providers.transport.http import Params
from pricecore.providers.transport.upstream import RateLimit, Upstream, UpstreamReply

# One namespace holds every kind of asset, so the kind in a reply is checked against the token's type.
_KINDS = {PUBLIC_STOCK: ("EQUITY", "ETF", "MUTUALFUND"), CRYPTO: ("CRYPTOCURRENCY",), FIAT: ("CURRENCY",)}
# Other coins may carry a serial number in their ticker, so they need `yahoo.symbol`.
_COIN_TICKERS = {coin.id: f"{coin.symbol}-USD" for coin in COINS}
_MINUTE_DEPTH = 29 * DAY
# Bars are single-precision floats: digits past the seventh are noise.
_BAR_DIGITS = MONEY.copy()
_BAR_DIGITS.prec = 7


def _explain(reply: UpstreamReply) -> Failure | None:
    if reply.status == 404 and reply.member("chart", "error", "code") == "Not Found":
        return NoData("does not list it")
    description = str(reply.member("chart", "error", "description"))
    if reply.status == 400 and description.startswith("Data doesn't exist"):
        return NoData("has nothing from before it was listed")
    return None


class _Chart:
    def __init__(self, result: Any, fallback_currency: str | None) -> None:
        self._result = result
        self.meta = reply_fields.members(result["meta"])
        self.currency = self.meta.get("currency") or fallback_currency

    @cached_property
    def zone(self) -> ZoneInfo:
        # `gmtoffset` is today's, not the bar's.
        return ZoneInfo(self.meta["exchangeTimezoneName"])

    def local(self, at: Millis) -> datetime:
        return to_datetime(at).astimezone(self.zone)

    def bars(self, granularity: str) -> list[tuple[Millis, Decimal]]:
        if self.meta.get("dataGranularity", granularity) != granularity:
            raise ValueError("bars of another length")
        closes = self._result["indicators"]["quote"][0].get("close", [])
        return reply_fields.timed_prices(reply_fields.rows(self._result.get("timestamp", [])), closes)

    def splits(self) -> list[Split]:
        return [
            Split(
                self.local(reply_fields.instant(event["date"])).date(),
                reply_fields.number(event["numerator"]),
                reply_fields.number(event["denominator"]),
            )
            for event in self._result.get("events", {}).get("splits", {}).values()
        ]

    def close_of(self, day: date) -> Millis:
        """When a day's close became known. Yahoo itself stamps a bar with its opening time."""
        if self.meta["instrumentType"] not in _KINDS[PUBLIC_STOCK]:
            return end_of_day(day)
        return local_time(day, self._closing_time, self.zone.key)

    @cached_property
    def _closing_time(self) -> time:
        session = self.meta.get("currentTradingPeriod", {}).get("regular", {})
        today = self.local(reply_fields.instant(session["end"])).time() if "end" in session else None
        # Today may be a half day, so never take a time earlier than the venue's usual one.
        usual = [venue.closes for venue in VENUES.values() if venue.zone == self.zone.key]
        return max([*usual, today] if today else usual, default=time(23, 59, 59))


class Yahoo(PriceAdapter):
    UPSTREAM = Upstream(
        "yahoo",
        "https://query1.finance.yahoo.com",
        RateLimit(60, burst=5),
        headers={"User-Agent": "Mozilla/5.0 (compatible; pricecore)"},
        explain=_explain,
    )
    ON_BY_DEFAULT = False
    price_types = frozenset(_KINDS)
    FROZEN_AFTER = SHARE_FROZEN_AFTER
    CLOSE_DELAY = SHARE_CLOSE_DELAY
    ANCHOR = USD

    def lookup_key(self, token: Token) -> str | None:
        ticker = _listing(token).ticker
        return ticker if is_well_formed("yahoo", "symbol", ticker) else None

    def read_latest(self, tokens: Sequence[Token], bases: Sequence[TokenId]) -> BatchReader:
        chart = self._chart(tokens[0], bases, {"range": "1d", "interval": "1d"})
        price = reply_fields.positive(chart.meta.get("regularMarketPrice"))
        at = reply_fields.instant(chart.meta["regularMarketTime"]) if price else 0
        return lambda _token: [point_in_currency(chart.currency, at, price)]

    def read_closes(self, token: Token, bases: Sequence[TokenId], span: Span) -> Iterator[PricePoint]:
        chart = self._days_since(token, bases, span.start)
        splits = chart.splits()
        for opened, close in chart.bars("1d"):
            day = chart.local(opened).date()
            price = _BAR_DIGITS.plus(as_traded(close, day, splits))
            yield point_in_currency(chart.currency, chart.close_of(day), price)

    def read_ticks(self, token: Token, bases: Sequence[TokenId], span: Span) -> Iterator[PricePoint]:
        if self.clock() - span.start > _MINUTE_DEPTH:
            raise ProviderFailure(NotCovered("keeps minute prices for only 30 days"))
        if token.type_id == PUBLIC_STOCK:
            days = self._days_since(token, bases, span.start)
            if any(split.day > days.local(span.end).date() for split in days.splits()):
                reason = "does not say whether minute prices allow for a later split"
                raise ProviderFailure(NotCovered(reason))
        chart = self._chart(token, bases, {**_period(span.start - MINUTE, span.end), "interval": "1m"})
        for opened, close in chart.bars("1m"):
            yield point_in_currency(chart.currency, opened + MINUTE - 1, _BAR_DIGITS.plus(close))

    def _days_since(self, token: Token, bases: Sequence[TokenId], start: Millis) -> _Chart:
        # Up to today, because closes are divided by every later split and only the window's are listed.
        period = _period(max(0, start - 2 * DAY), self.clock())
        return self._chart(token, bases, {**period, "interval": "1d", "events": "div|split"})

    def _chart(self, token: Token, bases: Sequence[TokenId], params: Params) -> _Chart:
        listing = _listing(token)
        reply = self.http.json(f"/v8/finance/chart/{quote(listing.ticker, safe='=')}", params)
        chart = _Chart(reply["chart"]["result"][0], listing.implied_currency)
        if chart.meta["instrumentType"] not in _KINDS[token.type_id]:
            raise ProviderFailure(NoData("lists another kind of asset under that ticker"))
        if token.type_id == CRYPTO and f"{FIAT}:{chart.currency}" not in bases:
            raise ProviderFailure(NotCovered("does not quote it in the currencies asked for"))
        return chart


def _listing(token: Token) -> Listing:
    """A token's Yahoo ticker and market. The ticker is empty if Yahoo cannot be asked about the token."""
    if token.type_id == FIAT:
        # `INR=X` is rupees to the dollar.
        ticker = {USD: "", EUR: "EURUSD=X"}.get(token.id, f"{token.symbol}=X")
        return Listing("" if token.market_segment else ticker, None)
    given = provider_id(token.provider_metadata, "yahoo", "symbol")
    if token.type_id == CRYPTO:
        lookalike = token.market_segment or token.is_suspected_scam
        return Listing("" if lookalike else given or _COIN_TICKERS.get(token.id, ""), None)
    return listing_of(token.symbol, token.market_segment, given, class_mark="-")


def _period(start: Millis, end: Millis) -> dict[str, int]:
    return {"period1": start // SECOND, "period2": end // SECOND}
