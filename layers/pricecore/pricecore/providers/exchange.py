"""An exchange's markets, and the names by which they are found."""

from abc import abstractmethod
from collections import defaultdict
from collections.abc import Callable, Collection, Iterable, Iterator, Mapping, Sequence
from datetime import date
from decimal import Decimal
from functools import partial
from typing import Any, ClassVar, NamedTuple

from pricecore.domain.assets.currencies import EXCHANGE_CURRENCIES
from pricecore.domain.instants import DAY, HOUR, MINUTE, Clock, Millis, start_of_day
from pricecore.domain.settings import Settings
from pricecore.domain.token_ids import CRYPTO, TokenId
from pricecore.domain.tokens import Token
from pricecore.providers import reply_fields
from pricecore.providers.adapter import PriceAdapter, PricePoint, Reader, pages, within
from pricecore.providers.coin_symbols import quote_symbol, symbol_is_enough
from pricecore.providers.identity import IdentityQuery
from pricecore.providers.namespaces import exchange_asset
from pricecore.providers.outcomes import (
    Found,
    NoData,
    NotCovered,
    ProviderFailure,
    Span,
    Unavailable,
    optional_endpoint,
    returns_outcome,
)
from pricecore.providers.protocols import Quote
from pricecore.providers.transport.cache import cached_for
from pricecore.providers.transport.http import Http


class ExchangeMarket(NamedTuple):
    """`asset` priced in `quote`, both as common symbols. `codes` are the exchange's own for the asset."""

    id: str
    asset: str
    quote: str
    live: bool
    codes: tuple[str, ...] = ()
    other_ids: tuple[str, ...] = ()


class MarketList(NamedTuple):
    """If the exchange does not serve one it is empty, and `missing` says so."""

    by_ticker: Mapping[str, ExchangeMarket]
    by_identity: Mapping[str, Sequence[ExchangeMarket]]
    missing: Unavailable | None = None


def list_markets(markets: Iterable[ExchangeMarket]) -> MarketList:
    by_ticker = {}
    by_identity = defaultdict(list)
    for market in markets:
        by_ticker.update({name.upper(): market for name in (market.id, *market.other_ids)})
        if market.asset not in EXCHANGE_CURRENCIES:
            by_identity[f"symbol:{market.asset.upper()}"].append(market)
            for code in {code.upper() for code in (market.asset, *market.codes)}:
                by_identity[f"asset:{code}"].append(market)
    return MarketList(by_ticker, dict(by_identity))


# How soon a new or a halted market is noticed.
LISTING_LIFETIME = HOUR

_EMPTY_LIST = Unavailable("sent an empty list of markets")


class Ticker(NamedTuple):
    """As the exchange sent them. `volume` is the last 24 hours', and `at` is in milliseconds."""

    last: object
    volume: object = None
    at: object = None


class ExchangeCandle(NamedTuple):
    opened: Millis
    close: Decimal | None
    volume: object


class Exchange(PriceAdapter):
    """Tickers are always fetched whole, since naming one unknown pair can fail a whole batch.

    If the listing is not served, markets are asked for by the id that `market_id` gives them.
    """

    price_types = frozenset({CRYPTO})
    batch_size = 100_000
    OPENED: ClassVar[date]
    CANDLES_PER_PAGE: ClassVar[int]

    def __init__(self, http: Http, settings: Settings, clock: Clock) -> None:
        super().__init__(http, settings, clock)
        self._listing = cached_for(LISTING_LIFETIME, clock, self._read_listing)

    @abstractmethod
    def markets(self) -> Iterable[ExchangeMarket]:
        """Delisted ones too, where their history is kept."""

    @abstractmethod
    def tickers(self, wanted: Collection[str]) -> Mapping[str, Any]:
        """One row for each market id. Those that are not `wanted` may be left out."""

    @abstractmethod
    def ticker(self, row: Any) -> Ticker: ...

    @abstractmethod
    def candles(self, market: ExchangeMarket, interval: Millis, opens: Span) -> Iterable[ExchangeCandle]:
        """One page of day or minute candles, by opening time. Leave out those marked unfinished."""

    def market_id(self, asset: str, quote: str) -> str | None:
        """The id that such a market would have, or None if only the listing can tell."""
        return f"{asset}-{quote}"

    def ticks(self, market: ExchangeMarket, span: Span) -> Iterable[tuple[Millis, Decimal | None]]:
        return self._closes_of(market, MINUTE, span)

    def history_start(self) -> Millis:
        return start_of_day(self.OPENED)

    def identity_of(self, token: Token) -> str | None:
        if token.market_segment or token.is_suspected_scam:
            return None
        if self.name in token.provider_metadata:
            asset = exchange_asset(token.provider_metadata, self.name)
            return asset and f"asset:{asset.upper()}"
        return f"symbol:{token.symbol}" if symbol_is_enough(IdentityQuery.about(token)) else None

    def read_latest(self, tokens: Sequence[Token], bases: Sequence[TokenId]) -> Reader:
        listing = self._listing()
        found = (returns_outcome(self._markets_of)(token, bases, listing) for token in tokens)
        wanted = [market for each in found if isinstance(each, Found) for _, market in each.value]
        tickers = self._tickers_of(wanted)
        now = self.clock()

        def read(token: Token) -> Iterator[PricePoint]:
            for base, market in self._markets_of(token, bases, listing):
                if quote := self._quote(market, tickers, now):
                    yield PricePoint(base, quote.at, quote.price)

        return read

    def read_closes(self, token: Token, bases: Sequence[TokenId], span: Span) -> list[PricePoint]:
        listing = self._listing()
        closes: list[PricePoint] = []
        for base, market in self._markets_of(token, bases, listing):
            closes += _read(base, span, partial(self._closes_of, market, DAY), listing)
            # A dollar market can be years younger than the same coin's in USDT.
            span = Span(span.start, min((each.at - DAY for each in closes), default=span.end))
            if span.end < span.start:
                break
        return _unless_unproven(closes, listing)

    def read_ticks(self, token: Token, bases: Sequence[TokenId], span: Span) -> list[PricePoint]:
        if span.end < start_of_day(self.OPENED):
            raise ProviderFailure(NotCovered(f"has no history before {self.OPENED}"))
        listing = self._listing()
        for base, market in self._markets_of(token, bases, listing):
            if found := _read(base, span, partial(self.ticks, market), listing):
                return found
        return _unless_unproven([], listing)

    @returns_outcome
    def quotes(self, tickers: Collection[str]) -> dict[str, Quote]:
        listing = self._listing()
        markets = listing.by_ticker
        if listing.missing:
            if not self.market_id("BTC", "USDT"):
                raise ProviderFailure(listing.missing)
            markets = {name: ExchangeMarket(name, "", "", live=True) for name in map(str.upper, tickers)}
        rows = self._tickers_of([markets[name] for name in map(str.upper, tickers) if name in markets])
        now = self.clock()
        found = {}
        for name in tickers:
            market = markets.get(name.upper())
            quote = returns_outcome(self._quote)(market, rows, now) if market else None
            if isinstance(quote, Found) and quote.value:
                found[name] = quote.value._replace(at=min(quote.value.at, now))
        return found

    def _tickers_of(self, markets: Sequence[ExchangeMarket]) -> Mapping[str, Any]:
        wanted = {market.id for market in markets if market.live}
        tickers = self.tickers(wanted) if wanted else {}
        if wanted and not tickers:
            raise ProviderFailure(_EMPTY_LIST)
        return tickers

    def _quote(self, market: ExchangeMarket, tickers: Mapping[str, Any], now: Millis) -> Quote | None:
        if not market.live or market.id not in tickers:
            return None
        last, volume, at = self.ticker(tickers[market.id])
        price = reply_fields.positive(last)
        if not price or reply_fields.is_zero(volume):
            return None
        return Quote(price, reply_fields.instant(at, unit=1) if at else now)

    def _closes_of(
        self, market: ExchangeMarket, interval: Millis, span: Span
    ) -> Iterator[tuple[Millis, Decimal | None]]:
        for opens in pages(span, interval, self.CANDLES_PER_PAGE):
            for candle in self.candles(market, interval, opens):
                if candle.opened % interval:
                    raise ValueError("a candle of another interval")
                # A candle without trades repeats an older price.
                if not reply_fields.is_zero(candle.volume):
                    yield candle.opened + interval - 1, candle.close

    def _markets_of(
        self, token: Token, bases: Sequence[TokenId], listing: MarketList
    ) -> list[tuple[TokenId, ExchangeMarket]]:
        """In the order of the bases, with delisted markets last."""
        identity, missing = self.identity_of(token) or "", listing.missing
        markets = self._by_id(identity, bases, missing) if missing else listing.by_identity.get(identity)
        if not markets:
            raise ProviderFailure(NoData("does not list it"))
        found = [(base, market) for base in bases for market in markets if market.quote == quote_symbol(base)]
        if not found:
            raise ProviderFailure(NotCovered("does not quote it in the currencies asked for"))
        return sorted(found, key=lambda each: not each[1].live)

    def _by_id(self, identity: str, bases: Sequence[TokenId], missing: Unavailable) -> list[ExchangeMarket]:
        asset = identity.partition(":")[2]
        ids = ((self.market_id(asset, quote), quote) for quote in filter(None, map(quote_symbol, bases)))
        markets = [ExchangeMarket(name, asset, quote, live=True) for name, quote in ids if name]
        if not markets or asset in EXCHANGE_CURRENCIES:
            raise ProviderFailure(missing)
        return markets

    def _read_listing(self) -> MarketList:
        listing = optional_endpoint(lambda: list_markets(self.markets()))
        if isinstance(listing, Unavailable):
            return MarketList({}, {}, missing=listing)
        if not listing.by_ticker:
            raise ProviderFailure(_EMPTY_LIST)
        return listing


def _read(
    base: TokenId,
    span: Span,
    fetch: Callable[[Span], Iterable[tuple[Millis, Decimal | None]]],
    listing: MarketList,
) -> list[PricePoint]:
    """One market's readings in a span. A market that turns out not to exist does not hide the next."""
    try:
        return within(span, (PricePoint(base, *each) for each in fetch(span)))
    except ProviderFailure as declined:
        failure = declined.failure
        if isinstance(failure, NoData) or (
            listing.missing and isinstance(failure, Unavailable) and failure.no_endpoint
        ):
            return []
        raise


def _unless_unproven(readings: list[PricePoint], listing: MarketList) -> list[PricePoint]:
    """Without the listing, finding nothing may only mean that the market has another id."""
    if listing.missing and not readings:
        raise ProviderFailure(listing.missing)
    return readings
