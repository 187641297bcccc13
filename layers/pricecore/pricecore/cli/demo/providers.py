"""Made-up providers. They answer from a formula, so the real jobs run in the demo and nothing leaves the process."""

from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass

from pricecore.cli.demo import random_walk
from pricecore.cli.demo.tour_data import MADE_UP
from pricecore.domain.assets.builtin import USD, USDT
from pricecore.domain.decimals import MONEY, ONE
from pricecore.domain.instants import DAY, MINUTE, Clock, Millis, day_end, from_iso
from pricecore.domain.prices import Granularity, Price
from pricecore.domain.settings import Settings
from pricecore.domain.token_ids import CRYPTO, PUBLIC_STOCK, TokenId
from pricecore.domain.tokens import Token
from pricecore.providers.outcomes import Failure, Found, NoData, Outcome, Span, Unavailable
from pricecore.providers.protocols import History, PriceProvider, Quote, QuoteSource
from pricecore.providers.registry import Providers

# Only the stablecoins have dollar prices, so routes have legs to show.
COINS = {
    "crypto:BTC": USDT,
    "crypto:ETH": USDT,
    "crypto:SOL": USDT,
    "crypto:USDT": USD,
    "crypto:USDC": USD,
}
DELISTED = "crypto:GONE"
SHARE = "public-stock:EXAMPLE:L"

_FIRST_CLOSE = from_iso("2021-01-01T23:59:59.999Z")
# One close has its decimal point in the wrong place, to be held back.
_MISPRINT = ("crypto:SOL", from_iso("2024-09-17T23:59:59.999Z"))


@dataclass(frozen=True)
class _MadeUpVendor:
    """A `PriceProvider` that answers from `random_walk`, or with `otherwise` for a token that it cannot price."""

    name: str
    price_types: frozenset[str]
    listed: frozenset[TokenId]
    otherwise: Failure
    now: Clock
    batch_size: int = 100

    def covers(self, token: Token) -> bool:
        return token.id in self.listed

    def fingerprint(self, token: Token) -> str | None:
        return token.id if self.covers(token) else None

    def history_start(self) -> Millis:
        return _FIRST_CLOSE - DAY + 1

    def current(
        self, tokens: Sequence[Token], bases: Sequence[TokenId]
    ) -> Mapping[TokenId, Outcome[tuple[Price, ...]]]:
        return {
            token.id: self._refusal(token, bases) or Found((_row(token, self.now(), Granularity.INTRADAY),))
            for token in tokens
        }

    def daily(self, token: Token, bases: Sequence[TokenId], span: Span) -> Outcome[History]:
        if refusal := self._refusal(token, bases):
            return refusal
        first = max(_FIRST_CLOSE, day_end(span.start))
        closes = range(first, min(span.end, self.now()) + 1, DAY)
        rows = tuple(_row(token, close, Granularity.DAILY) for close in closes)
        return Found(History(rows, span)) if rows else NoData(span=span)

    def price_at(self, token: Token, bases: Sequence[TokenId], at: Millis) -> Outcome[Price]:
        return self._refusal(token, bases) or Found(_row(token, at, Granularity.TX_EXACT))

    def _refusal(self, token: Token, bases: Sequence[TokenId]) -> Failure | None:
        return None if COINS.get(token.id) in bases else self.otherwise


@dataclass(frozen=True)
class _Exchange:
    """A `QuoteSource` whose quotes are within the fraction `deviation` of `random_walk`'s, or that gives `failure`."""

    name: str
    deviation: str
    now: Clock
    failure: Failure | None = None

    def quotes(self, tickers: Collection[str]) -> Outcome[Mapping[str, Quote]]:
        return self.failure or Found({ticker: self._quote(ticker) for ticker in tickers})

    def _quote(self, ticker: str) -> Quote:
        at = self.now()
        coin, currency = (
            ONE if side == "USD" else random_walk.price_of(side, at) for side in ticker.split("-")
        )
        price = MONEY.divide(coin, currency)
        return Quote(random_walk.near(price, self.deviation, self.name, ticker, at // MINUTE), at)


class MadeUpProviders(Providers):
    """The demo's providers. No real adapter is built, so none can be asked."""

    def __init__(self, clock: Clock) -> None:
        super().__init__(Settings({"PRICECORE_PROVIDERS": "none"}), clock)
        keyless = Unavailable("needs an API key", needs_setup=True)
        throttled = Unavailable("is throttling (HTTP 429)", retry_after=10 * MINUTE)
        self._vendors: list[PriceProvider] = [
            _MadeUpVendor(
                "made-up-coins", frozenset({CRYPTO}), frozenset({*COINS, DELISTED}), NoData(), clock
            ),
            _MadeUpVendor("made-up-shares", frozenset({PUBLIC_STOCK}), frozenset({SHARE}), keyless, clock),
        ]
        self._exchanges: list[QuoteSource] = [
            _Exchange("made-up-north", "0.0005", clock),
            _Exchange("made-up-south", "0.001", clock),
            _Exchange("made-up-east", "0.003", clock),
            _Exchange("made-up-west", "0", clock, throttled),
        ]

    @property
    def names(self) -> tuple[str, ...]:
        return (*(each.name for each in self._vendors), *(each.name for each in self._exchanges))

    def price_providers(self, type_id: str | None = None) -> list[PriceProvider]:
        return [each for each in self._vendors if type_id is None or type_id in each.price_types]

    def quote_source(self, connect_name: str) -> QuoteSource | None:
        return next((each for each in self._exchanges if each.name == connect_name), None)


def _row(token: Token, at: Millis, granularity: Granularity) -> Price:
    price = random_walk.price_of(token.symbol, at)
    if (token.id, at) == _MISPRINT:
        price = MONEY.scaleb(price, -2)
    return Price(token.id, COINS[token.id], at, granularity, price, MADE_UP)
