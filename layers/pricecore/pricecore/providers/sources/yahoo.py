"""The adapter for Yahoo Finance's chart endpoint. Being unofficial, it is off unless `PRICECORE_PROVIDERS` lists it."""

from collections.abc import Iterator, Sequence
from datetime import date, datetime, time
from decimal import Decimal
from functools import cached_property
from typing import Any, NamedTuple
from urllib.parse import quote
from zoneinfo import ZoneInfo

from pricecore.domain.assets.builtin import COINS, EUR, USD
from pricecore.domain.assets.currencies import METALS
from pricecore.domain.assets.venues import SHARE_CLOSE_DELAY, VENUES, Listing, listing_of
from pricecore.domain.days import Days
from pricecore.domain.decimals import MONEY
from pricecore.domain.instants import DAY, MINUTE, SECOND, Millis, day_of, end_of_day, local_time, to_datetime
from pricecore.domain.ratios.splits import Split, as_traded, fully_adjusted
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
from pricecore.providers.bars import LEAD_IN, Bar, is_fund, traded
from pricecore.providers.namespaces import is_well_formed, provider_id
from pricecore.providers.outcomes import Failure, NoData, NotCovered, ProviderFailure, Span
from pricecore.providers.transport.http import Params
from pricecore.providers.transport.upstream import RateLimit, Upstream, UpstreamReply

# One namespace holds every kind of asset, so the kind in a reply is checked against the token's type.
_KINDS = {PUBLIC_STOCK: ("EQUITY", "ETF", "MUTUALFUND"), CRYPTO: ("CRYPTOCURRENCY",), FIAT: ("CURRENCY",)}
# Other coins may carry a serial number in their ticker, so they need `yahoo.symbol`.
_COIN_TICKERS = {coin.id: f"{coin.symbol}-USD" for coin in COINS}
# No currency or coin has an older bar.
_FIRST_BARS = {FIAT: date(1996, 1, 1), CRYPTO: date(2014, 9, 1)}
_MINUTE_DEPTH = 29 * DAY
# Bars are single-precision floats: digits past the seventh are noise.
_BAR_DIGITS = MONEY.copy()
_BAR_DIGITS.prec = 7
# A currency's close within this share of the day's range from its open is taken to date from the day's start.
_NEAR_OPEN = Decimal("0.1")


def _explain(reply: UpstreamReply) -> Failure | None:
    if reply.status == 404 and reply.member("chart", "error", "code") == "Not Found":
        return NoData("does not list it")
    description = str(reply.member("chart", "error", "description"))
    if reply.status == 400 and description.startswith("Data doesn't exist"):
        return NoData("has nothing from before it was listed")
    return None


class _ChartBar(NamedTuple):
    opened: Millis
    close: Decimal
    open: Decimal | None
    high: Decimal | None
    low: Decimal | None
    no_volume: bool

    @property
    def closes_at_open(self) -> bool:
        width = MONEY.subtract(self.high, self.low) if self.high and self.low else 0
        move = self.open and MONEY.subtract(self.close, self.open).copy_abs()
        return move is not None and move <= MONEY.multiply(width, _NEAR_OPEN)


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

    def bars(self, granularity: str) -> list[_ChartBar]:
        if self.meta.get("dataGranularity", granularity) != granularity:
            raise ValueError("bars of another length")
        times = reply_fields.rows(self._result.get("timestamp", []))
        lists = self._result["indicators"]["quote"][0]
        closes = map(reply_fields.positive, lists.get("close", []))
        opens, highs, lows = (
            map(reply_fields.positive, reply_fields.column(lists, name, len(times)))
            for name in ("open", "high", "low")
        )
        idle = map(reply_fields.is_zero, reply_fields.column(lists, "volume", len(times)))
        return [
            _ChartBar(reply_fields.instant(at), close, *rest)
            for at, close, *rest in zip(times, closes, opens, highs, lows, idle, strict=True)
            if close
        ]

    def traded_closes(self, ticker: str) -> list[tuple[Millis, Decimal]]:
        """A share's, a fund's or a coin's closes as traded, each with the time at which it became known."""
        bars = [Bar(self.local(bar.opened).date(), bar.close, bar.no_volume) for bar in self.bars("1d")]
        splits = self.splits()
        closes = fully_adjusted({bar.day: bar.close for bar in self._without_repeats(ticker, bars)}, splits)
        return [(self.close_of(day), as_traded(close, day, splits)) for day, close in closes.items()]

    def only_repeats(self, ticker: str, price: Decimal) -> bool:
        """Whether the current price is a halted share's: the day has no volume, and nothing shows a move."""
        volumes = self._result.get("indicators", {}).get("quote", [{}])[0].get("volume") or [None]
        idle = reply_fields.is_zero(self.meta.get("regularMarketVolume", volumes[-1]))
        before = reply_fields.positive(self.meta.get("chartPreviousClose")) or price
        bars = [Bar(date.min, before, idle), Bar(date.max, price, idle)]
        return self._without_repeats(ticker, bars) != bars

    def _without_repeats(self, ticker: str, bars: list[Bar]) -> list[Bar]:
        kind = self.meta["instrumentType"]
        # Yahoo also calls some funds ETFs that have a value each day and no trades.
        return traded(bars) if kind == "EQUITY" or (kind == "ETF" and not is_fund(ticker, bars)) else bars

    def currency_closes(self) -> list[tuple[Millis, Decimal]]:
        """A currency's closes, each with the time at which it became known.

        Yahoo often gives the rate at a day's start as its close. Such a bar's open closes the day before instead.
        """
        closes: dict[date, tuple[Millis, Decimal]] = {}
        for bar in self.bars("1d"):
            day = self.local(bar.opened).date()
            if bar.open is None or not bar.closes_at_open:
                closes[day] = self.close_of(day), bar.close
            elif day_of(bar.opened - 1) < day:
                closes.setdefault(day_of(bar.opened - 1), (bar.opened - 1, bar.open))
        return list(closes.values())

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

    def possible_days(self, token: Token) -> Days:
        if token.type_id == FIAT and token.symbol in METALS:
            return Days()  # It lists metals as futures, not as currencies.
        first = _FIRST_BARS.get(token.type_id)
        return Days.between(end_of_day(first) if first else 0, self.clock())

    def read_latest(self, tokens: Sequence[Token], bases: Sequence[TokenId]) -> BatchReader:
        chart = self._chart(tokens[0], bases, {"range": "1d", "interval": "1d"})
        price = reply_fields.positive(chart.meta.get("regularMarketPrice"))
        if price and chart.only_repeats(_listing(tokens[0]).ticker, price):
            raise ProviderFailure(NoData("has no current price (it repeats the last close, with no volume)"))
        at = reply_fields.instant(chart.meta["regularMarketTime"]) if price else 0
        return lambda _token: [point_in_currency(chart.currency, at, price)]

    def read_closes(self, token: Token, bases: Sequence[TokenId], span: Span) -> Iterator[PricePoint | Split]:
        chart = self._days_since(token, bases, span.start)
        yield from chart.splits() if token.type_id == PUBLIC_STOCK else ()
        is_currency = token.type_id == FIAT
        for at, close in (
            chart.currency_closes() if is_currency else chart.traded_closes(_listing(token).ticker)
        ):
            yield point_in_currency(chart.currency, at, _BAR_DIGITS.plus(close))

    def read_ticks(self, token: Token, bases: Sequence[TokenId], span: Span) -> Iterator[PricePoint]:
        if self.clock() - span.start > _MINUTE_DEPTH:
            raise ProviderFailure(NotCovered("keeps minute prices for only 30 days"))
        if token.type_id == PUBLIC_STOCK:
            days = self._days_since(token, bases, span.start)
            if any(split.day > days.local(span.end).date() for split in days.splits()):
                reason = "does not say whether minute prices allow for a later split"
                raise ProviderFailure(NotCovered(reason))
        chart = self._chart(token, bases, {**_period(span.start - MINUTE, span.end), "interval": "1m"})
        for bar in chart.bars("1m"):
            yield point_in_currency(chart.currency, bar.opened + MINUTE - 1, _BAR_DIGITS.plus(bar.close))

    def _days_since(self, token: Token, bases: Sequence[TokenId], start: Millis) -> _Chart:
        # Up to today, because closes are divided by every later split and only the window's are listed.
        period = _period(max(0, start - LEAD_IN), self.clock())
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
    listing = listing_of(token.symbol, token.market_segment, given, class_mark="-")
    number = listing.ticker.removesuffix(".HK")
    if listing.segment == "HK" and number.isdigit():
        # Brokers write Hong Kong's 0700 as 700 or 00700.
        return listing._replace(ticker=f"{number.lstrip('0'):0>4}.HK")
    return listing


def _period(start: Millis, end: Millis) -> dict[str, int]:
    return {"period1": start // SECOND, "period2": end // SECOND}
