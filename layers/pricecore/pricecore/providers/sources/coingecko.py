"""The adapter for CoinGecko: prices by coin id, and identities by id, contract or symbol."""

from collections import defaultdict
from collections.abc import Collection, Iterable, Iterator, Sequence
from dataclasses import replace
from typing import Any, NamedTuple
from urllib.parse import quote

from pricecore.domain.assets.chains import CHAINS
from pricecore.domain.assets.coins import RESERVED_SYMBOLS
from pricecore.domain.errors import invalid
from pricecore.domain.instants import DAY, HOUR, SECOND, Clock, Millis, day_of
from pricecore.domain.settings import Settings
from pricecore.domain.token_ids import CRYPTO, FIAT, TokenId, TokenKey
from pricecore.domain.tokens import ListedCoin, Token
from pricecore.providers import reply_fields
from pricecore.providers.adapter import (
    MIDNIGHT_TOLERANCE,
    BatchReader,
    PriceAdapter,
    PricePoint,
    midnight_closes,
)
from pricecore.providers.coin_symbols import coingecko_id, is_pinned
from pricecore.providers.identity import Contract, Identity, IdentityQuery, Match, SharedSymbol
from pricecore.providers.namespaces import is_well_formed
from pricecore.providers.outcomes import (
    Failure,
    Found,
    NoData,
    NotCovered,
    ProviderFailure,
    Span,
    Unavailable,
    returns_outcome,
)
from pricecore.providers.protocols import Quote
from pricecore.providers.transport.cache import cached_for
from pricecore.providers.transport.http import BAD_KEY, THROTTLED, Http, Params
from pricecore.providers.transport.upstream import RateLimit, Upstream, UpstreamReply


class _ApiPlan(NamedTuple):
    paid: bool
    days: int


_PLANS = {"demo": _ApiPlan(False, 365), "basic": _ApiPlan(True, 730), "analyst": _ApiPlan(True, 36_500)}
# A shorter window is answered with hourly points, which miss midnight.
_SHORTEST_DAILY_WINDOW = 92 * DAY
_FIATS = """AED ARS AUD BDT BHD BMD BRL CAD CHF CLP CNY CZK DKK EUR GBP GEL HKD HUF IDR ILS INR JPY KRW KWD
    LKR MMK MXN MYR NGN NOK NZD PHP PKR PLN RUB SAR SEK SGD THB TRY TWD UAH USD VND XAG XAU XDR ZAR"""
# The bases that CoinGecko quotes in, with its code for each. USDT is not one, and a USD price is not a USDT price.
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
_CHAIN_IDS = {chain.coingecko: chain_id for chain_id, chain in CHAINS.items()}
_WITHOUT_EXTRAS = dict.fromkeys(
    ("localization", "tickers", "market_data", "community_data", "developer_data"), "false"
)
_LIST_LIFETIME = 6 * HOUR


def _explain(reply: UpstreamReply) -> Failure | None:
    paths = (("error_code",), ("status", "error_code"), ("error", "status", "error_code"))
    code = next((code for path in paths if (code := reply.member(*path))), None)
    if reply.status == 404 and reply.member("error") == "coin not found":
        return NoData("does not list it")
    if reply.status == 200 and (code or isinstance(reply.member("error"), str)):
        return _ERRORS.get(str(code), Unavailable("reported an error"))
    return _ERRORS.get(str(code))


def _plan(settings: Settings) -> _ApiPlan:
    name = settings.coingecko_plan
    if name.lower() not in _PLANS:
        raise invalid("PRICECORE_COINGECKO_PLAN", name, f"is not one of {', '.join(_PLANS)}")
    return _PLANS[name.lower()]


class CoinGecko(PriceAdapter):
    UPSTREAM = Upstream(
        "coingecko",
        "https://api.coingecko.com",
        RateLimit(5, burst=5),
        keyed_rate_limit=RateLimit(30, burst=10),
        key_header="x-cg-demo-api-key",
        explain=_explain,
    )
    price_types = identity_types = frozenset({CRYPTO})
    batch_size = 500
    namespace = "coingecko"

    def __init__(self, http: Http, settings: Settings, clock: Clock) -> None:
        super().__init__(http, settings, clock)
        self._days = _plan(settings).days
        self.identify = _CoinLookup(http, clock).identify

    @classmethod
    def upstream(cls, settings: Settings) -> Upstream:
        if not _plan(settings).paid:
            return cls.UPSTREAM
        return replace(
            cls.UPSTREAM,
            origin="https://pro-api.coingecko.com",
            keyed_rate_limit=RateLimit(250, burst=20),
            key_header="x-cg-pro-api-key",
            key_required=True,
        )

    def lookup_key(self, token: Token) -> str | None:
        known = coingecko_id(token.provider_metadata)
        return known if known and _is_coin_id(known) else None

    def id_length(self, token: Token) -> int:
        return len(quote(f"{self.lookup_key(token)},"))

    def history_start(self) -> Millis:
        # An hour's margin keeps the oldest snapshot inside the plan while the request is on its way.
        return max(0, ((self.clock() + HOUR) // DAY - self._days) * DAY)

    def read_latest(self, tokens: Sequence[Token], bases: Sequence[TokenId]) -> BatchReader:
        wanted = _supported_bases(bases)
        coins = self._simple_price(map(self._id, tokens), map(CURRENCIES.__getitem__, wanted))
        now = self.clock()

        def read(token: Token) -> Iterator[PricePoint]:
            for base in wanted:
                if found := _quote(coins, self._id(token), CURRENCIES[base], now):
                    yield PricePoint(base, found.at, found.price)

        return read

    def read_closes(self, token: Token, bases: Sequence[TokenId], span: Span) -> list[PricePoint]:
        now = self.clock()
        oldest = self.history_start() + DAY - MIDNIGHT_TOLERANCE
        start = max(min(span.start, span.end - _SHORTEST_DAILY_WINDOW), oldest)
        end = min(max(span.end + 1 + MIDNIGHT_TOLERANCE, start + _SHORTEST_DAILY_WINDOW), now)
        return midnight_closes(self._chart(token, bases, Span(start, end)), now)

    def read_ticks(self, token: Token, bases: Sequence[TokenId], span: Span) -> list[PricePoint]:
        oldest = self.history_start() + DAY
        if span.start < oldest:
            raise ProviderFailure(NotCovered(f"has no history before {day_of(oldest)}"))
        return self._chart(token, bases, span)

    @returns_outcome
    def quotes(self, tickers: Collection[str]) -> dict[str, Quote]:
        """Fetch last prices by ticker, which here is a coin id and a currency: `bitcoin/usd`."""
        pairs = {name: name.lower().partition("/")[::2] for name in tickers}
        pairs = {name: pair for name, pair in pairs.items() if all(map(_is_coin_id, pair))}
        if not pairs:
            return {}
        coins = self._simple_price(*zip(*pairs.values(), strict=True))
        now = self.clock()
        found = {
            name: returns_outcome(_quote)(coins, coin, currency, now)
            for name, (coin, currency) in pairs.items()
        }
        return {
            name: each.value._replace(at=min(each.value.at, now))
            for name, each in found.items()
            if isinstance(each, Found) and each.value
        }

    def _id(self, token: Token) -> str:
        return str(self.lookup_key(token)).lower()

    def _simple_price(self, ids: Iterable[str], currencies: Iterable[str]) -> dict[str, Any]:
        params = {
            "ids": ",".join(dict.fromkeys(ids)),
            "vs_currencies": ",".join(dict.fromkeys(currencies)),
            "include_last_updated_at": "true",
            "precision": "full",  # Tiny prices are otherwise rounded to a digit or two.
        }
        coins = reply_fields.members(self.http.bulk_json("/api/v3/simple/price", params))
        if coins and not any(isinstance(coin, dict) for coin in coins.values()):
            raise TypeError("no coins")
        return coins

    def _chart(self, token: Token, bases: Sequence[TokenId], span: Span) -> list[PricePoint]:
        base = _supported_bases(bases)[0]
        params: Params = {
            "vs_currency": CURRENCIES[base],
            "from": span.start // SECOND,
            "to": -(-span.end // SECOND),
        }
        chart = self.http.json(f"/api/v3/coins/{quote(self._id(token))}/market_chart/range", params)
        points = map(reply_fields.rows, reply_fields.rows(chart["prices"]))
        return [
            PricePoint(base, reply_fields.instant(at, unit=1), reply_fields.positive(price))
            for at, price in points
        ]


class _CoinLookup:
    """Identifies coins for the `CoinGecko` adapter, and caches the lists of all coins and all chains."""

    def __init__(self, http: Http, clock: Clock) -> None:
        self._http = http
        self._coins = cached_for(_LIST_LIFETIME, clock, self._read_coins)
        self._platforms = cached_for(_LIST_LIFETIME, clock, self._read_platforms)

    @returns_outcome
    def identify(self, query: IdentityQuery) -> Identity:
        if query.type_id != CRYPTO:
            raise ProviderFailure(NotCovered("knows only coins"))
        known = coingecko_id(query.metadata)
        if known and _is_coin_id(known) and not query.contract:
            identity = _parse_identity(self._coin(known.lower()), Match.ID)
            # Anyone can type a real coin's id beside a false contract.
            contracts_agree = {*query.contracts} <= {*identity.contracts}
            listed = self._with_symbol(query.symbol) if query.symbol and _leans_on_symbol(query) else ()
            return replace(identity, verified=identity.verified and contracts_agree, symbol_coins=listed)
        if query.contracts:
            return self._by_contract(query.contracts[0])
        if not query.symbol or is_pinned(query):
            raise ProviderFailure(NotCovered("has nothing to look it up by"))
        return self._by_symbol(query.symbol)

    def _coin(self, coin_id: str) -> Any:
        """Fetch a coin's details. If only that request is refused, return its entry in the list of all coins."""
        try:
            return self._http.json(f"/api/v3/coins/{quote(coin_id)}", _WITHOUT_EXTRAS)
        except ProviderFailure as error:
            if not isinstance(error.failure, Unavailable) or error.failure.rest_provider:
                raise
            listed = (coin for coins in self._coins().values() for coin in coins if coin["id"] == coin_id)
            if coin := next(listed, None):
                return coin
            raise

    def _with_symbol(self, symbol: str) -> tuple[ListedCoin, ...]:
        coins = self._coins().get(symbol.lower(), [])
        return tuple(
            ListedCoin(coin["id"], reply_fields.text(coin.get("name")) or coin["id"])
            for coin in coins
            if _is_coin_id(coin["id"])
        )

    def _by_contract(self, contract: Contract) -> Identity:
        chain = CHAINS.get(contract.chain_id)
        platform = chain.coingecko if chain else self._platforms().get(contract.chain_id)
        if not platform:
            raise ProviderFailure(NotCovered(f"does not know chain {contract.chain_id}"))
        coin = self._http.json(f"/api/v3/coins/{quote(platform, safe='')}/contract/{quote(contract.address)}")
        identity = _parse_identity(coin, Match.CONTRACT, platform)
        listed = (coin.get("platforms") or {}).get(platform, contract.address)
        if _contract(contract.chain_id, listed) != contract:
            raise ProviderFailure(NoData("lists that coin at another address"))
        return replace(identity, contracts=tuple(dict.fromkeys((contract, *identity.contracts))))

    def _by_symbol(self, symbol: str) -> Identity:
        coins = self._coins().get(symbol.lower(), [])
        if not coins:
            raise ProviderFailure(NoData("does not list it"))
        listed = self._with_symbol(symbol)
        if len(coins) > 1:
            raise ProviderFailure(SharedSymbol(f"lists {len(coins)} coins with that symbol", coins=listed))
        return replace(_parse_identity(coins[0], Match.SYMBOL), symbol_coins=listed)

    def _read_coins(self) -> dict[str, list[Any]]:
        by_symbol = defaultdict(list)
        for coin in reply_fields.rows(self._http.bulk_json("/api/v3/coins/list")):
            by_symbol[str(coin["symbol"]).lower()].append(coin)
        if not by_symbol:
            raise ValueError("no coins")
        return by_symbol

    def _read_platforms(self) -> dict[int | None, str]:
        platforms = reply_fields.rows(self._http.bulk_json("/api/v3/asset_platforms"))
        return {platform["chain_identifier"]: platform["id"] for platform in platforms}


def _leans_on_symbol(query: IdentityQuery) -> bool:
    """Whether a coin that has an id may also be priced by its symbol, so that it matters who else has that."""
    may_be_guessed = "symbol" in query.metadata.get("coingecko", {}) and not query.contracts
    return query.symbol not in RESERVED_SYMBOLS and (may_be_guessed or "kraken" in query.metadata)


def _supported_bases(bases: Sequence[TokenId]) -> list[TokenId]:
    if wanted := [base for base in bases if base in CURRENCIES]:
        return wanted
    raise ProviderFailure(NotCovered("does not quote it in the currencies asked for"))


def _quote(coins: dict[str, Any], coin_id: str, currency: str, now: Millis) -> Quote | None:
    coin = coins.get(coin_id, {})
    price = reply_fields.positive(coin.get(currency))
    if "last_updated_at" not in coin:
        return Quote(price, now) if price else None
    updated = coin["last_updated_at"]
    return Quote(price, reply_fields.instant(updated)) if price and updated else None


def _is_coin_id(name: object) -> bool:
    return isinstance(name, str) and is_well_formed("coingecko", "id", name)


def _contract(chain_id: int | None, address: object) -> Contract | None:
    if chain_id is None:
        return Contract.solana(str(address)) if is_well_formed("solana", "mint", address) else None
    well_formed = is_well_formed("etherscan", "contractAddress", address)
    return Contract.evm(chain_id, str(address)) if well_formed else None


def _parse_identity(coin: Any, match: Match, platform: str | None = None) -> Identity:
    if not _is_coin_id(coin["id"]):
        raise ValueError("not a coin id")
    platforms = coin.get("platforms") or {}
    contracts = (_contract(_CHAIN_IDS[name], platforms[name]) for name in platforms if name in _CHAIN_IDS)
    details = (coin.get("detail_platforms") or {}).get(platform or coin.get("asset_platform_id")) or {}
    images = coin.get("image") or {}
    symbol = reply_fields.text(coin["symbol"])
    return Identity(
        "coingecko",
        {"id": coin["id"], "symbol": symbol} if symbol else {"id": coin["id"]},
        match,
        symbol=symbol.upper() if symbol and symbol.isascii() else symbol,
        name=reply_fields.text(coin.get("name")),
        decimals=reply_fields.places(details.get("decimal_place")),
        icon_url=reply_fields.icon(images.get("large") or images.get("small")),
        contracts=tuple(filter(None, contracts)),
        verified=not coin.get("preview_listing"),
    )
