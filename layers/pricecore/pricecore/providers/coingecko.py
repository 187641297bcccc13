"""CoinGecko: prices by coin id."""

from collections.abc import Collection, Iterable, Iterator, Sequence
from dataclasses import replace
from typing import Any, NamedTuple
from urllib.parse import quote

from pricecore.domain.errors import invalid
from pricecore.domain.instants import DAY, HOUR, SECOND, Clock, Millis, day_of
from pricecore.domain.settings import Settings
from pricecore.domain.token_ids import CRYPTO, FIAT, TokenId, TokenKey
from pricecore.domain.tokens import Token
from pricecore.providers import fields
from pricecore.providers.coin_symbols import coingecko_id
from pricecore.providers.coingecko_directory import CoinDirectory, is_coin_id
from pricecore.providers.http import BAD_KEY, THROTTLED, Http, Params
from pricecore.providers.outcomes import (
    Declined,
    Failure,
    Found,
    NoData,
    NotCovered,
    Span,
    Unavailable,
    answers,
)
from pricecore.providers.pricing import PriceAdapter, Reader, Reading
from pricecore.providers.protocols import Quote
from pricecore.providers.snapshots import MIDNIGHT_TOLERANCE, midnight_closes
from pricecore.providers.upstream import Pace, Reply, Upstream


class _Plan(NamedTuple):
    paid: bool
    days: int


_PLANS = {"demo": _Plan(False, 365), "basic": _Plan(True, 730), "analyst": _Plan(True, 36_500)}
# A shorter window is answered with hourly points, which miss midnight.
_SHORTEST_DAILY_WINDOW = 92 * DAY
_FIATS = """AED ARS AUD BDT BHD BMD BRL CAD CHF CLP CNY CZK DKK EUR GBP GEL HKD HUF IDR ILS INR JPY KRW KWD
    LKR MMK MXN MYR NGN NOK NZD PHP PKR PLN RUB SAR SEK SGD THB TRY TWD UAH USD VND XAG XAU XDR ZAR"""
# It does not quote in USDT, and a dollar price is not a Tether price.
CURRENCIES = {
    TokenKey(type_id, symbol).id: symbol.lower()
    for type_id, symbols in ((FIAT, _FIATS), (CRYPTO, "BTC ETH"))
    for symbol in symbols.split()
}
_WRONG_HOST = Unavailable("has a key for another plan; set PRICECORE_COINGECKO_PLAN", needs_setup=True)
_ERRORS: dict[str, Failure] = {
    "429": THROTTLED,
    "10002": BAD_KEY,
    "10005": Unavailable("does not offer this on the plan", rest_provider=False, needs_setup=True),
    "10010": _WRONG_HOST,
    "10011": _WRONG_HOST,
    "10012": NotCovered("has no history that old on the plan"),
}


def _explain(reply: Reply) -> Failure | None:
    paths = (("error_code",), ("status", "error_code"), ("error", "status", "error_code"))
    code = next((code for path in paths if (code := reply.member(*path))), None)
    if reply.status == 404 and reply.member("error") == "coin not found":
        return NoData("does not list it")
    if reply.status == 200 and (code or isinstance(reply.member("error"), str)):
        return _ERRORS.get(str(code), Unavailable("reported an error"))
    return _ERRORS.get(str(code))


def _plan(settings: Settings) -> _Plan:
    name = settings.text("COINGECKO_PLAN") or "demo"
    if name.lower() not in _PLANS:
        raise invalid("PRICECORE_COINGECKO_PLAN", name, f"is not one of {', '.join(_PLANS)}")
    return _PLANS[name.lower()]


class CoinGecko(PriceAdapter):
    UPSTREAM = Upstream(
        "coingecko",
        "https://api.coingecko.com",
        Pace(5, burst=5),
        keyed_pace=Pace(30, burst=10),
        key_header="x-cg-demo-api-key",
        explain=_explain,
    )
    price_types = identity_types = frozenset({CRYPTO})
    batch_size = 500
    namespace = "coingecko"

    def __init__(self, http: Http, settings: Settings, clock: Clock) -> None:
        super().__init__(http, settings, clock)
        self._days = _plan(settings).days
        self.identify = CoinDirectory(http, clock).identify

    @classmethod
    def upstream(cls, settings: Settings) -> Upstream:
        if not _plan(settings).paid:
            return cls.UPSTREAM
        return replace(
            cls.UPSTREAM,
            origin="https://pro-api.coingecko.com",
            keyed_pace=Pace(250, burst=20),
            key_header="x-cg-pro-api-key",
            key_required=True,
        )

    def identity_of(self, token: Token) -> str | None:
        known = coingecko_id(token.provider_metadata)
        return known if known and is_coin_id(known) else None

    def id_length(self, token: Token) -> int:
        return len(quote(f"{self.identity_of(token)},"))

    def history_start(self) -> Millis:
        # An hour's margin keeps the oldest snapshot inside the plan while the request is on its way.
        return max(0, ((self.clock() + HOUR) // DAY - self._days) * DAY)

    def read_latest(self, tokens: Sequence[Token], bases: Sequence[TokenId]) -> Reader:
        wanted = _quoted(bases)
        coins = self._simple_price(map(self._id, tokens), map(CURRENCIES.__getitem__, wanted))
        now = self.clock()

        def read(token: Token) -> Iterator[Reading]:
            for base in wanted:
                if found := _quote(coins, self._id(token), CURRENCIES[base], now):
                    yield Reading(base, found.at, found.price)

        return read

    def read_closes(self, token: Token, bases: Sequence[TokenId], span: Span) -> list[Reading]:
        now = self.clock()
        oldest = self.history_start() + DAY - MIDNIGHT_TOLERANCE
        start = max(min(span.start, span.end - _SHORTEST_DAILY_WINDOW), oldest)
        end = min(max(span.end + 1 + MIDNIGHT_TOLERANCE, start + _SHORTEST_DAILY_WINDOW), now)
        return midnight_closes(self._chart(token, bases, Span(start, end)), now)

    def read_ticks(self, token: Token, bases: Sequence[TokenId], span: Span) -> list[Reading]:
        oldest = self.history_start() + DAY
        if span.start < oldest:
            raise Declined(NotCovered(f"has no history before {day_of(oldest)}"))
        return self._chart(token, bases, span)

    @answers
    def quotes(self, tickers: Collection[str]) -> dict[str, Quote]:
        """Tickers are a coin id and a currency: `bitcoin/usd`."""
        pairs = {name: name.lower().partition("/")[::2] for name in tickers}
        pairs = {name: pair for name, pair in pairs.items() if all(map(is_coin_id, pair))}
        if not pairs:
            return {}
        coins = self._simple_price(*zip(*pairs.values(), strict=True))
        now = self.clock()
        found = {
            name: answers(_quote)(coins, coin, currency, now) for name, (coin, currency) in pairs.items()
        }
        return {
            name: each.value._replace(at=min(each.value.at, now))
            for name, each in found.items()
            if isinstance(each, Found) and each.value
        }

    def _id(self, token: Token) -> str:
        return str(self.identity_of(token)).lower()

    def _simple_price(self, ids: Iterable[str], currencies: Iterable[str]) -> dict[str, Any]:
        params = {
            "ids": ",".join(dict.fromkeys(ids)),
            "vs_currencies": ",".join(dict.fromkeys(currencies)),
            "include_last_updated_at": "true",
            "precision": "full",  # Tiny prices are otherwise rounded to a digit or two.
        }
        coins = fields.members(self.http.listing("/api/v3/simple/price", params))
        if coins and not any(isinstance(coin, dict) for coin in coins.values()):
            raise TypeError("no coins")
        return coins

    def _chart(self, token: Token, bases: Sequence[TokenId], span: Span) -> list[Reading]:
        base = _quoted(bases)[0]
        params: Params = {
            "vs_currency": CURRENCIES[base],
            "from": span.start // SECOND,
            "to": -(-span.end // SECOND),
        }
        chart = self.http.json(f"/api/v3/coins/{quote(self._id(token))}/market_chart/range", params)
        points = map(fields.rows, fields.rows(chart["prices"]))
        return [Reading(base, fields.instant(at, unit=1), fields.positive(price)) for at, price in points]


def _quoted(bases: Sequence[TokenId]) -> list[TokenId]:
    if wanted := [base for base in bases if base in CURRENCIES]:
        return wanted
    raise Declined(NotCovered("does not quote it in the currencies asked for"))


def _quote(coins: dict[str, Any], coin_id: str, currency: str, now: Millis) -> Quote | None:
    coin = coins.get(coin_id, {})
    price = fields.positive(coin.get(currency))
    if "last_updated_at" not in coin:
        return Quote(price, now) if price else None
    return (
        Quote(price, fields.instant(coin["last_updated_at"])) if price and coin["last_updated_at"] else None
    )
