"""The base adapter for crypto exchanges, and the markets, tickers and candles that its subclasses return."""

from abc import abstractmethod
from collections import defaultdict
from collections.abc import Callable, Collection, Iterable, Iterator, Mapping, Sequence
from datetime import date
from decimal import Decimal
from functools import partial
from typing import Any, ClassVar, NamedTuple

from pricecore.domain.assets.currencies import EXCHANGE_CURRENCIES
from pricecore.domain.decimals import MONEY, plain
from pricecore.domain.instants import DAY, HOUR, MINUTE, Clock, Millis, start_of_day
from pricecore.domain.settings import Settings
from pricecore.domain.token_ids import CRYPTO, TokenId
from pricecore.domain.tokens import Token
from pricecore.providers import reply_fields
from pricecore.providers.adapter import BatchReader, PriceAdapter, PricePoint, pages, within
from pricecore.providers.coin_symbols import BY_ASSET, BY_SYMBOL, exchange_key, quote_symbol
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

# How soon a new or a halted market is noticed.
MARKET_LIST_LIFETIME = HOUR

# A last trade further than this factor outside the bid and ask is one that the market has left behind.
_OUTSIDE_THE_SPREAD = Decimal("1.02")
# With an ask further than this factor above the bid, a trade at either says little about the price.
_WIDEST_SPREAD = Decimal("1.25")

_EMPTY_LIST = Unavailable("sent an empty list of markets")


class ExchangeMarket(NamedTuple):
    """One market of an exchange: `asset` priced in `quote`, as common symbols. `codes` are its own for the asset."""

    id: str
    asset: str
    quote: str
    live: bool
    codes: tuple[str, ...] = ()
    other_ids: tuple[str, ...] = ()


class MarketList(NamedTuple):
    """An exchange's markets, indexed two ways. If it serves no list, both are empty and `missing` says why."""

    by_ticker: Mapping[str, ExchangeMarket]
    by_identity: Mapping[str, Sequence[ExchangeMarket]]
    missing: Unavailable | None = None

    def checked(self, points: list[PricePoint]) -> list[PricePoint]:
        """Return the points, but fail if there are none and no list: the market may just have another id."""
        if self.missing and not points:
            raise ProviderFailure(self.missing)
        return points


class Ticker(NamedTuple):
    """What an exchange says of a market, each part unparsed, and None where it says nothing.

    `volume` and `trades` are those of 24 hours, and `at` is in milliseconds.
    """

    last: object
    volume: object = None
    at: object = None
    bid: object = None
    ask: object = None
    trades: object = None

    def doubt(self, price: Decimal) -> str | None:
        """Why the last trade, at `price`, is not the market's current price, or None if nothing says so."""
        if reply_fields.is_zero(self.volume) or reply_fields.is_zero(self.trades):
            return "has had no trade in 24 hours"
        if reply_fields.is_zero(self.bid) or reply_fields.is_zero(self.ask):
            return "has no bid or no ask"
        bid, ask = reply_fields.positive(self.bid), reply_fields.positive(self.ask)
        if bid and MONEY.multiply(price, _OUTSIDE_THE_SPREAD) < bid:
            return f"last traded at {plain(price)}, far under the bid of {plain(bid)}"
        if ask and price > MONEY.multiply(ask, _OUTSIDE_THE_SPREAD):
            return f"last traded at {plain(price)}, far over the ask of {plain(ask)}"
        if bid and ask and ask > MONEY.multiply(bid, _WIDEST_SPREAD):
            return f"is too thin, with a bid of {plain(bid)} and an ask of {plain(ask)}"
        return None


class ExchangeCandle(NamedTuple):
    opened: Millis
    close: Decimal | None
    volume: object


class Exchange(PriceAdapter):
    """The base adapter for an exchange. It finds a token's markets, and reads their tickers and candles.

    All tickers are fetched at once, since naming one unknown pair can fail a whole batch. If the exchange serves no
    list of markets, they are asked for by the id that `market_id` gives them.
    """

    price_types = frozenset({CRYPTO})
    batch_size = 100_000
    OPENED: ClassVar[date]
    CANDLES_PER_PAGE: ClassVar[int]

    def __init__(self, http: Http, settings: Settings, clock: Clock) -> None:
        super().__init__(http, settings, clock)
        self._market_list = cached_for(MARKET_LIST_LIFETIME, clock, self._read_market_list)

    @abstractmethod
    def markets(self) -> Iterable[ExchangeMarket]:
        """Fetch the exchange's markets, including delisted ones whose history it keeps."""

    @abstractmethod
    def tickers(self, wanted: Collection[str]) -> Mapping[str, Any]:
        """Fetch the raw ticker rows, by market id. Markets that are not `wanted` may be left out."""

    @abstractmethod
    def ticker(self, row: Any) -> Ticker: ...

    @abstractmethod
    def candles(self, market: ExchangeMarket, interval: Millis, opens: Span) -> Iterable[ExchangeCandle]:
        """Fetch one page of day or minute candles that open within `opens`. Leave out those marked unfinished."""

    def market_id(self, asset: str, quote: str) -> str | None:
        """The id that the market for this pair would have, or None if only the list of markets can tell."""
        return f"{asset}-{quote}"

    def ticks(self, market: ExchangeMarket, span: Span) -> Iterable[tuple[Millis, Decimal | None]]:
        return self._closes_of(market, MINUTE, span)

    def history_start(self) -> Millis:
        return start_of_day(self.OPENED)

    def lookup_key(self, token: Token) -> str | None:
        return exchange_key(token, self.name)

    def read_latest(self, tokens: Sequence[Token], bases: Sequence[TokenId]) -> BatchReader:
        market_list = self._market_list()
        found = (returns_outcome(self._markets_of)(token, bases, market_list) for token in tokens)
        wanted = [market for each in found if isinstance(each, Found) for _, market in each.value]
        tickers = self._tickers_of(wanted)
        now = self.clock()

        def read(token: Token) -> list[PricePoint]:
            markets = self._markets_of(token, bases, market_list)
            quotes = [(base, self._quote(market, tickers, now)) for base, market in markets]
            points = [
                PricePoint(base, each.at, each.price) for base, each in quotes if isinstance(each, Quote)
            ]
            if not points and (doubts := [each for _, each in quotes if isinstance(each, str)]):
                raise ProviderFailure(NoData(f"has no current price ({'; '.join(doubts)})"))
            return points

        return read

    def read_closes(self, token: Token, bases: Sequence[TokenId], span: Span) -> list[PricePoint]:
        market_list = self._market_list()
        closes: list[PricePoint] = []
        for base, market in self._markets_of(token, bases, market_list):
            closes += _market_points(base, span, partial(self._closes_of, market, DAY), market_list)
            # A dollar market can be years younger than the same coin's in USDT.
            span = Span(span.start, min((each.at - DAY for each in closes), default=span.end))
            if span.end < span.start:
                break
        return market_list.checked(closes)

    def read_ticks(self, token: Token, bases: Sequence[TokenId], span: Span) -> list[PricePoint]:
        if span.end < start_of_day(self.OPENED):
            raise ProviderFailure(NotCovered(f"has no history before {self.OPENED}"))
        market_list = self._market_list()
        for base, market in self._markets_of(token, bases, market_list):
            if found := _market_points(base, span, partial(self.ticks, market), market_list):
                return found
        return market_list.checked([])

    @returns_outcome
    def quotes(self, tickers: Collection[str]) -> dict[str, Quote]:
        market_list = self._market_list()
        markets = market_list.by_ticker
        if market_list.missing:
            if not self.market_id("BTC", "USDT"):
                raise ProviderFailure(market_list.missing)
            markets = {name: ExchangeMarket(name, "", "", live=True) for name in map(str.upper, tickers)}
        rows = self._tickers_of([markets[name] for name in map(str.upper, tickers) if name in markets])
        now = self.clock()
        found = {}
        for name in tickers:
            market = markets.get(name.upper())
            quote = returns_outcome(self._quote)(market, rows, now) if market else None
            if isinstance(quote, Found) and isinstance(quote.value, Quote):
                found[name] = quote.value._replace(at=min(quote.value.at, now))
        return found

    def _tickers_of(self, markets: Sequence[ExchangeMarket]) -> Mapping[str, Any]:
        wanted = {market.id for market in markets if market.live}
        tickers = self.tickers(wanted) if wanted else {}
        if wanted and not tickers:
            raise ProviderFailure(_EMPTY_LIST)
        return tickers

    def _quote(self, market: ExchangeMarket, tickers: Mapping[str, Any], now: Millis) -> Quote | str | None:
        """A market's current price, or why its last trade is not that. None if it has no last trade."""
        if not market.live or market.id not in tickers:
            return None
        ticker = self.ticker(tickers[market.id])
        price = reply_fields.positive(ticker.last)
        if not price:
            return None
        if doubt := ticker.doubt(price):
            return f"{market.id} {doubt}"
        return Quote(price, reply_fields.instant(ticker.at, unit=1) if ticker.at else now)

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
        self, token: Token, bases: Sequence[TokenId], market_list: MarketList
    ) -> list[tuple[TokenId, ExchangeMarket]]:
        """A token's markets, each with its base, in the order of `bases` and with delisted markets last."""
        identity, missing = self.lookup_key(token) or "", market_list.missing
        markets = (
            self._guessed(identity, bases, missing) if missing else market_list.by_identity.get(identity)
        )
        if not markets:
            raise ProviderFailure(NoData("does not list it"))
        found = [(base, market) for base in bases for market in markets if market.quote == quote_symbol(base)]
        if not found:
            raise ProviderFailure(NotCovered("does not quote it in the currencies asked for"))
        return sorted(found, key=lambda each: not each[1].live)

    def _guessed(self, identity: str, bases: Sequence[TokenId], missing: Unavailable) -> list[ExchangeMarket]:
        asset = identity.partition(":")[2]
        ids = ((self.market_id(asset, quote), quote) for quote in filter(None, map(quote_symbol, bases)))
        markets = [ExchangeMarket(name, asset, quote, live=True) for name, quote in ids if name]
        if not markets or asset in EXCHANGE_CURRENCIES:
            raise ProviderFailure(missing)
        return markets

    def _read_market_list(self) -> MarketList:
        market_list = optional_endpoint(lambda: _index_markets(self.markets()))
        if isinstance(market_list, Unavailable):
            return MarketList({}, {}, missing=market_list)
        if not market_list.by_ticker:
            raise ProviderFailure(_EMPTY_LIST)
        return market_list


def _index_markets(markets: Iterable[ExchangeMarket]) -> MarketList:
    by_ticker = {}
    by_identity = defaultdict(list)
    for market in markets:
        by_ticker.update({name.upper(): market for name in (market.id, *market.other_ids)})
        if market.asset not in EXCHANGE_CURRENCIES:
            by_identity[BY_SYMBOL + market.asset.upper()].append(market)
            for code in {code.upper() for code in (market.asset, *market.codes)}:
                by_identity[BY_ASSET + code].append(market)
    return MarketList(by_ticker, dict(by_identity))


def _market_points(
    base: TokenId,
    span: Span,
    fetch: Callable[[Span], Iterable[tuple[Millis, Decimal | None]]],
    market_list: MarketList,
) -> list[PricePoint]:
    """Fetch one market's price points in a span. A market that does not exist gives none, so the next is tried."""
    try:
        return within(span, (PricePoint(base, *each) for each in fetch(span)))
    except ProviderFailure as error:
        failure = error.failure
        if isinstance(failure, NoData) or (
            market_list.missing and isinstance(failure, Unavailable) and failure.no_endpoint
        ):
            return []
        raise
