"""What the exchanges have in common: a listing of markets, one call for every last price, and candles."""

from abc import abstractmethod
from collections import defaultdict
from collections.abc import Collection, Iterable, Iterator, Mapping, Sequence
from datetime import date
from decimal import Decimal
from typing import Any, ClassVar, NamedTuple

from pricecore.domain.instants import DAY, HOUR, MINUTE, Clock, Millis, start_of_day
from pricecore.domain.settings import Settings
from pricecore.domain.token_ids import CRYPTO, TokenId
from pricecore.domain.tokens import Token
from pricecore.providers import fields
from pricecore.providers.coin_symbols import EXCHANGE_CURRENCIES, quote_symbol, symbol_is_enough
from pricecore.providers.expiring import Expiring
from pricecore.providers.http import Http
from pricecore.providers.identity import IdentityQuery
from pricecore.providers.namespaces import exchange_asset
from pricecore.providers.outcomes import Declined, Found, NoData, NotCovered, Span, Unavailable, answers
from pricecore.providers.pricing import PriceAdapter, Reader, Reading, pages, within
from pricecore.providers.protocols import Quote

# How soon a new or a halted market is noticed.
LISTING_LIFETIME = HOUR

_EMPTY_LIST = Unavailable("sent an empty list of markets")


class Market(NamedTuple):
    """`asset` priced in `quote`, both as common symbols. `codes` are the exchange's own for the asset."""

    id: str
    asset: str
    quote: str
    live: bool
    codes: tuple[str, ...] = ()
    other_ids: tuple[str, ...] = ()


class Ticker(NamedTuple):
    """As the exchange sent them. `volume` is the last 24 hours', and `at` is in milliseconds."""

    last: object
    volume: object = None
    at: object = None


class Candle(NamedTuple):
    opened: Millis
    close: Decimal | None
    volume: object


class _Listing(NamedTuple):
    by_ticker: Mapping[str, Market]
    by_identity: Mapping[str, Sequence[Market]]


class Exchange(PriceAdapter):
    """Tickers are always fetched whole, since naming one unknown pair can fail a whole batch."""

    price_types = frozenset({CRYPTO})
    batch_size = 100_000
    OPENED: ClassVar[date]
    CANDLES_PER_PAGE: ClassVar[int]

    def __init__(self, http: Http, settings: Settings, clock: Clock) -> None:
        super().__init__(http, settings, clock)
        self._listing = Expiring(self._read_listing, clock, LISTING_LIFETIME)

    @abstractmethod
    def markets(self) -> Iterable[Market]:
        """Delisted ones too, where their history is kept."""

    @abstractmethod
    def tickers(self) -> Mapping[str, Any]:
        """One row for each market id."""

    @abstractmethod
    def ticker(self, row: Any) -> Ticker: ...

    @abstractmethod
    def candles(self, market: Market, interval: Millis, opens: Span) -> Iterable[Candle]:
        """One page of day or minute candles, by opening time. Leave out those marked unfinished."""

    def ticks(self, market: Market, span: Span) -> Iterable[tuple[Millis, Decimal | None]]:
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
        listing = self._listing.get()
        listed = any(self.identity_of(token) in listing.by_identity for token in tokens)
        tickers = self._all_tickers() if listed else {}
        now = self.clock()

        def read(token: Token) -> Iterator[Reading]:
            for base, market in self._markets_of(token, bases, listing):
                if quote := self._quote(market, tickers, now):
                    yield Reading(base, quote.at, quote.price)

        return read

    def read_closes(self, token: Token, bases: Sequence[TokenId], span: Span) -> list[Reading]:
        for base, market in self._markets_of(token, bases, self._listing.get()):
            if found := within(span, (Reading(base, *each) for each in self._closes_of(market, DAY, span))):
                return found
        return []

    def read_ticks(self, token: Token, bases: Sequence[TokenId], span: Span) -> list[Reading]:
        if span.end < start_of_day(self.OPENED):
            raise Declined(NotCovered(f"has no history before {self.OPENED}"))
        for base, market in self._markets_of(token, bases, self._listing.get()):
            if found := within(span, (Reading(base, *each) for each in self.ticks(market, span))):
                return found
        return []

    @answers
    def quotes(self, tickers: Collection[str]) -> dict[str, Quote]:
        markets = self._listing.get().by_ticker
        rows = self._all_tickers()
        now = self.clock()
        found = {}
        for name in tickers:
            market = markets.get(name.upper())
            quote = answers(self._quote)(market, rows, now) if market else None
            if isinstance(quote, Found) and quote.value:
                found[name] = quote.value._replace(at=min(quote.value.at, now))
        return found

    def _all_tickers(self) -> Mapping[str, Any]:
        if tickers := self.tickers():
            return tickers
        raise Declined(_EMPTY_LIST)

    def _quote(self, market: Market, tickers: Mapping[str, Any], now: Millis) -> Quote | None:
        if not market.live or market.id not in tickers:
            return None
        last, volume, at = self.ticker(tickers[market.id])
        price = fields.positive(last)
        if not price or fields.is_zero(volume):
            return None
        return Quote(price, fields.instant(at, unit=1) if at else now)

    def _closes_of(
        self, market: Market, interval: Millis, span: Span
    ) -> Iterator[tuple[Millis, Decimal | None]]:
        for opens in pages(span, interval, self.CANDLES_PER_PAGE):
            for candle in self.candles(market, interval, opens):
                if candle.opened % interval:
                    raise ValueError("a candle of another interval")
                # A candle without trades repeats an older price.
                if not fields.is_zero(candle.volume):
                    yield candle.opened + interval - 1, candle.close

    def _markets_of(
        self, token: Token, bases: Sequence[TokenId], listing: _Listing
    ) -> list[tuple[TokenId, Market]]:
        """In the order of the bases, with delisted markets last."""
        markets = listing.by_identity.get(self.identity_of(token) or "")
        if not markets:
            raise Declined(NoData("does not list it"))
        found = [(base, market) for base in bases for market in markets if market.quote == quote_symbol(base)]
        if not found:
            raise Declined(NotCovered("does not quote it in the currencies asked for"))
        return sorted(found, key=lambda each: not each[1].live)

    def _read_listing(self) -> _Listing:
        by_ticker = {}
        by_identity = defaultdict(list)
        for market in self.markets():
            by_ticker.update({name.upper(): market for name in (market.id, *market.other_ids)})
            if market.asset not in EXCHANGE_CURRENCIES:
                by_identity[f"symbol:{market.asset.upper()}"].append(market)
                for code in {code.upper() for code in (market.asset, *market.codes)}:
                    by_identity[f"asset:{code}"].append(market)
        if not by_ticker:
            raise Declined(_EMPTY_LIST)
        return _Listing(by_ticker, dict(by_identity))
