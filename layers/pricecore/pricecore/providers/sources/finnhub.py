"""The adapter for Finnhub's share prices. They name no currency, and its free plan has US quotes but no history."""

from bisect import bisect_left
from collections.abc import Iterator, Sequence
from datetime import date
from decimal import Decimal
from typing import Any

from pricecore.domain.assets.venues import SHARE_CLOSE_DELAY, US, VENUES, Listing, listing_of
from pricecore.domain.days import Days
from pricecore.domain.decimals import MONEY
from pricecore.domain.instants import DAY, MINUTE, SECOND, Millis, day_of, end_of_day
from pricecore.domain.ratios.splits import Split, as_traded
from pricecore.domain.token_ids import PUBLIC_STOCK, TokenId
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
from pricecore.providers.identity import Identity, IdentityQuery, Match
from pricecore.providers.namespaces import is_well_formed, provider_id
from pricecore.providers.outcomes import (
    Failure,
    NoData,
    NotCovered,
    ProviderFailure,
    Span,
    Unavailable,
    optional_endpoint,
    returns_outcome,
)
from pricecore.providers.transport.http import Params
from pricecore.providers.transport.upstream import RateLimit, Upstream, UpstreamReply

_US_EXCHANGES = ("NASDAQ NMS", "NEW YORK STOCK EXCHANGE", "NYSE MKT")
_NO_CURRENCY = NotCovered(
    "names no currency, and the token's market segment does not settle it; set finnhub.currency on the token"
)
_NOT_ON_PLAN = Unavailable(
    "does not offer this on the plan (HTTP 403)", rest_provider=False, needs_setup=True, no_endpoint=True
)
_SPLITS_UNKNOWN = Unavailable(
    "serves no list of splits, and its minute bars do not show that those closes are as traded",
    rest_provider=False,
    needs_setup=True,
)
# A close within this fraction of its last minute bar is unadjusted. A closing auction seldom moves the price more,
# and even a share dividend seldom moves it less.
_SAME_PRICE = Decimal("0.01")


def _explain(reply: UpstreamReply) -> Failure | None:
    if reply.status == 403 and reply.member("error"):
        return _NOT_ON_PLAN
    return Unavailable("reported an error") if reply.status == 200 and reply.member("error") else None


class Finnhub(PriceAdapter):
    UPSTREAM = Upstream(
        "finnhub",
        "https://finnhub.io",
        RateLimit(50, burst=10),
        key_header="X-Finnhub-Token",
        key_required=True,
        explain=_explain,
    )
    price_types = identity_types = frozenset({PUBLIC_STOCK})
    namespace = "finnhub"
    FROZEN_AFTER = SHARE_FROZEN_AFTER
    CLOSE_DELAY = SHARE_CLOSE_DELAY
    PAID_HISTORY = _NOT_ON_PLAN

    def lookup_key(self, token: Token) -> str | None:
        listing = _listing(IdentityQuery.about(token))
        return listing and f"{listing.ticker} {_currency(token, listing) or '?'}"

    def possible_days(self, token: Token) -> Days:
        listing = _listing(IdentityQuery.about(token))
        return self.history_days(token) if listing and _currency(token, listing) else Days()

    def read_latest(self, tokens: Sequence[Token], bases: Sequence[TokenId]) -> BatchReader:
        listing, currency = _listing_and_currency(tokens[0])
        quote = self.http.json("/api/v1/quote", {"symbol": listing.ticker})
        at, price = reply_fields.instant(quote["t"]), reply_fields.positive(quote["c"])
        point = point_in_currency(currency, at, price)
        return lambda _token: [point]

    def read_closes(self, token: Token, bases: Sequence[TokenId], span: Span) -> Iterator[PricePoint | Split]:
        listing, currency = _listing_and_currency(token)
        bars = self._daily_bars(listing, Span(max(0, span.start - LEAD_IN), span.end + DAY))
        bars = bars if is_fund(listing.ticker, bars) else traded(bars)
        days = [(day, close) for day, close, _ in bars if span.start <= _close_of(listing, day) <= span.end]
        splits = optional_endpoint(lambda: self._splits(listing, span.start - 2 * DAY)) if days else []
        if isinstance(splits, Unavailable):
            days, splits = self._since_last_split(listing, days), []
        yield from splits
        for day, close in days:
            yield point_in_currency(currency, _close_of(listing, day), as_traded(close, day, splits))

    def read_ticks(self, token: Token, bases: Sequence[TokenId], span: Span) -> Iterator[PricePoint]:
        listing, currency = _listing_and_currency(token)
        # Minute bars, unlike daily ones, are not adjusted for splits.
        for opened, close in self._minutes(listing, Span(span.start - MINUTE, span.end)):
            yield point_in_currency(currency, opened + MINUTE - 1, close)

    @returns_outcome
    def identify(self, query: IdentityQuery) -> Identity:
        listing = _listing(query) if query.type_id == PUBLIC_STOCK else None
        if listing is None:
            raise ProviderFailure(NotCovered("knows only listed shares, by ticker"))
        match = Match.ID if "finnhub" in query.metadata else Match.SYMBOL
        entry = {"symbol": listing.ticker, **({"exchange": listing.segment} if listing.segment else {})}
        profile = reply_fields.members(self.http.json("/api/v1/stock/profile2", {"symbol": listing.ticker}))
        if profile and profile["ticker"] == listing.ticker:
            # A profile's `currency` may be that of the accounts, so only its exchange settles anything.
            is_us = str(profile.get("exchange")).startswith(_US_EXCHANGES)
            if is_us and not (listing.segment or query.segment):
                entry["exchange"] = US
            name, logo = reply_fields.text(profile.get("name")), reply_fields.icon(profile.get("logo"))
            return Identity("finnhub", entry, match, query.symbol, name, icon_url=logo, verified=True)
        # Funds have no profile. The search is loose, so only the exact ticker counts.
        for found in reply_fields.rows(self.http.json("/api/v1/search", {"q": listing.ticker})["result"]):
            if found["symbol"] == listing.ticker:
                name = reply_fields.text(found.get("description"))
                return Identity("finnhub", entry, match, query.symbol, name, verified=True)
        raise ProviderFailure(NoData("does not list it"))

    def _daily_bars(self, listing: Listing, span: Span) -> list[Bar]:
        reply = self._candles(listing, "D", span)
        labels = reply_fields.rows(reply["t"])
        closes = map(reply_fields.positive, reply_fields.rows(reply["c"]))
        volumes = reply_fields.column(reply, "v", len(labels))
        return sorted(
            # A bar's time labels its trading day, many hours before the close.
            Bar(day_of(reply_fields.instant(label)), close, reply_fields.is_zero(volume))
            for label, close, volume in zip(labels, closes, volumes, strict=True)
            if close
        )

    def _minutes(self, listing: Listing, span: Span) -> list[tuple[Millis, Decimal]]:
        reply = self._candles(listing, "1", span)
        return reply_fields.timed_prices(reply_fields.rows(reply["t"]), reply_fields.rows(reply["c"]))

    def _candles(self, listing: Listing, resolution: str, span: Span) -> Any:
        bounds = {"from": span.start // SECOND, "to": span.end // SECOND}
        params: Params = {"symbol": listing.ticker, "resolution": resolution, **bounds}
        reply = self.http.json("/api/v1/stock/candle", params)
        return {"t": [], "c": []} if reply["s"] == "no_data" else reply

    def _splits(self, listing: Listing, since: Millis) -> list[Split]:
        params = {"symbol": listing.ticker, "from": str(day_of(since)), "to": str(day_of(self.clock()))}
        return [
            Split(
                date.fromisoformat(row["date"]),
                reply_fields.number(row["toFactor"]),
                reply_fields.number(row["fromFactor"]),
            )
            for row in reply_fields.rows(self.http.json("/api/v1/stock/split", params))
        ]

    def _since_last_split(
        self, listing: Listing, days: list[tuple[date, Decimal]]
    ) -> list[tuple[date, Decimal]]:
        """Keep the closes since the last split: those that agree with their last minute bar, which is unadjusted."""

        def is_as_traded(bar: tuple[date, Decimal]) -> bool:
            day, close = bar
            closed_at = _close_of(listing, day)
            minutes = self._minutes(listing, Span(closed_at - DAY, closed_at))
            last = max((each for each in minutes if each[0] < closed_at), default=None)
            tolerance = MONEY.multiply(close, _SAME_PRICE)
            return last is not None and MONEY.subtract(last[1], close).copy_abs() < tolerance

        first = 0 if is_as_traded(days[0]) else bisect_left(days, True, lo=1, key=is_as_traded)
        if first == len(days):
            raise ProviderFailure(_SPLITS_UNKNOWN)
        return days[first:]


def _close_of(listing: Listing, day: date) -> Millis:
    venue = VENUES.get(listing.segment or "")
    return venue.close_of(day) if venue else end_of_day(day)


def _listing(query: IdentityQuery) -> Listing | None:
    given = provider_id(query.metadata, "finnhub", "symbol")
    if not given and ("finnhub" in query.metadata or not query.symbol):
        return None
    exchange = reply_fields.text(query.metadata.get("finnhub", {}).get("exchange"))
    listing = listing_of(query.symbol or "", query.segment or exchange, given)
    # With a colon it would be a coin or a currency pair, such as BINANCE:BTCUSDT.
    is_share = is_well_formed("finnhub", "symbol", listing.ticker) and ":" not in listing.ticker
    return listing if is_share else None


def _currency(token: Token, listing: Listing) -> str | None:
    return provider_id(token.provider_metadata, "finnhub", "currency") or listing.implied_currency


def _listing_and_currency(token: Token) -> tuple[Listing, str]:
    listing = _listing(IdentityQuery.about(token))
    currency = listing and _currency(token, listing)
    if not listing or not currency:
        raise ProviderFailure(_NO_CURRENCY)
    return listing, currency
