"""The adapter for Kraken's spot markets. It also identifies tokens by Kraken's asset codes."""

from collections.abc import Collection, Iterable, Iterator, Mapping
from datetime import date
from decimal import Decimal
from typing import Any

from pricecore.domain.assets.coins import common_symbol
from pricecore.domain.assets.currencies import EXCHANGE_CURRENCIES
from pricecore.domain.instants import DAY, MINUTE, SECOND, Clock, Millis
from pricecore.domain.settings import Settings
from pricecore.domain.token_ids import CRYPTO, FIAT
from pricecore.providers import reply_fields
from pricecore.providers.coin_symbols import may_search_by_symbol
from pricecore.providers.exchange import (
    MARKET_LIST_LIFETIME,
    Exchange,
    ExchangeCandle,
    ExchangeMarket,
    Ticker,
)
from pricecore.providers.identity import Identity, IdentityQuery, Match
from pricecore.providers.namespaces import provider_id
from pricecore.providers.outcomes import (
    Failure,
    NoData,
    NotCovered,
    ProviderFailure,
    Span,
    Unavailable,
    returns_outcome,
)
from pricecore.providers.transport.cache import cached_for
from pricecore.providers.transport.http import THROTTLED, Http
from pricecore.providers.transport.upstream import RateLimit, Upstream, UpstreamReply

# Only the latest 720 candles exist, and the last of them is unfinished.
_FINISHED_CANDLES = 719
_TRADES_PER_PAGE = 1_000
_MOST_TRADE_PAGES = 20
_NANOS_PER_MILLI = 1_000_000
_THROTTLING = ("EGeneral:Too many requests", "EAPI:Rate limit exceeded", "EService:Throttled")


def _explain(reply: UpstreamReply) -> Failure | None:
    errors = reply.member("error")
    if not errors or not isinstance(errors, list) or reply.status != 200:
        return None
    error = str(errors[0])
    if error.startswith(_THROTTLING):
        return THROTTLED
    if error.startswith("EQuery:Unknown asset"):
        return NoData("does not list it")
    is_temporary = error.startswith(("EService:", "EGeneral:Internal"))
    return Unavailable(f"reported {reply_fields.text(error)!r}", rest_provider=is_temporary)


class Kraken(Exchange):
    UPSTREAM = Upstream("kraken", "https://api.kraken.com", RateLimit(60, burst=3), explain=_explain)
    OPENED = date(2013, 9, 1)
    CANDLES_PER_PAGE = _FINISHED_CANDLES + 1
    namespace = "kraken"
    identity_types = frozenset({CRYPTO, FIAT})

    def __init__(self, http: Http, settings: Settings, clock: Clock) -> None:
        super().__init__(http, settings, clock)
        self._altnames = cached_for(MARKET_LIST_LIFETIME, clock, self._read_altnames)

    def markets(self) -> Iterator[ExchangeMarket]:
        for key, pair in self.http.bulk_json("/0/public/AssetPairs")["result"].items():
            # A suffix marks another venue's book for the same pair. Tokenised shares are not coins.
            if ":" in key or key.endswith(".d") or pair.get("aclass_base", "currency") != "currency":
                continue
            name = pair.get("wsname") or f"{pair['base']}/{pair['quote']}"
            asset, quote = name.split("/")
            live = pair.get("status", "online") == "online"
            other_ids = (name, pair.get("altname", key))
            yield ExchangeMarket(
                key, common_symbol(asset), common_symbol(quote), live, (asset, pair["base"]), other_ids
            )

    def market_id(self, asset: str, quote: str) -> None:
        """Always None: ids follow no rule, and only the list of markets tells a halted pair from a live one."""

    def tickers(self, wanted: Collection[str]) -> Mapping[str, Any]:
        return reply_fields.members(self.http.bulk_json("/0/public/Ticker")["result"])

    def ticker(self, row: Any) -> Ticker:
        def part(name: str, index: int) -> object:
            return reply_fields.rows(row[name])[index] if name in row else None

        last = reply_fields.rows(row["c"])[0]
        return Ticker(last, part("v", 1), bid=part("b", 0), ask=part("a", 0), trades=part("t", 1))

    def history_start(self) -> Millis:
        return (self.clock() // DAY - _FINISHED_CANDLES) * DAY

    def candles(self, market: ExchangeMarket, interval: Millis, opens: Span) -> list[ExchangeCandle]:
        params = {"interval": interval // MINUTE, "since": opens.start // SECOND - 1}
        rows, newest_finished = self._series("OHLC", market, params)
        candles = [
            ExchangeCandle(reply_fields.instant(row[0]), reply_fields.positive(row[4]), row[6])
            for row in rows
        ]
        return [candle for candle in candles if candle.opened <= reply_fields.instant(newest_finished)]

    def ticks(self, market: ExchangeMarket, span: Span) -> Iterable[tuple[Millis, Decimal | None]]:
        if self.clock() - span.start < (_FINISHED_CANDLES - 1) * MINUTE:
            return super().ticks(market, span)
        trades = []
        since = (span.start - 1) * _NANOS_PER_MILLI
        for _ in range(_MOST_TRADE_PAGES):
            rows, since = self._series("Trades", market, {"since": since, "count": _TRADES_PER_PAGE})
            trades += [(reply_fields.instant(row[2]), reply_fields.positive(row[0])) for row in rows]
            if len(rows) < _TRADES_PER_PAGE or trades[-1][0] > span.end:
                return trades
        raise ProviderFailure(NotCovered("has too many trades in those five minutes to page through"))

    @returns_outcome
    def identify(self, query: IdentityQuery) -> Identity:
        if query.type_id not in self.identity_types:
            raise ProviderFailure(NotCovered("knows only coins and currencies"))
        given = provider_id(query.metadata, "kraken", "asset")
        codes = self._codes_named(given.upper()) if given else self._codes_for_symbol(query)
        if len(codes) != 1:
            reason = "lists several assets with that symbol" if codes else "does not list it"
            raise ProviderFailure(NoData(reason))
        symbol = common_symbol(self._altnames()[codes[0]])
        type_id = FIAT if symbol in EXCHANGE_CURRENCIES else CRYPTO
        # Kraken knows no contracts, so it cannot vouch for one.
        match, verified = Match.ID if given else Match.SYMBOL, not query.contracts
        return Identity("kraken", {"asset": codes[0]}, match, symbol, verified=verified, type_id=type_id)

    def _codes_named(self, name: str) -> list[str]:
        altnames = self._altnames()
        exact = [code for code in altnames if code.upper() == name]
        return exact or [
            code for code, altname in altnames.items() if name in (altname, common_symbol(altname))
        ]

    def _codes_for_symbol(self, query: IdentityQuery) -> list[str]:
        symbol = query.symbol.upper() if query.symbol and query.symbol.isascii() else None
        if not (symbol in EXCHANGE_CURRENCIES if query.type_id == FIAT else may_search_by_symbol(query)):
            raise ProviderFailure(NotCovered("knows only symbols, and this one proves nothing"))
        return [code for code, altname in self._altnames().items() if common_symbol(altname) == symbol]

    def _read_altnames(self) -> dict[str, str]:
        assets = self.http.bulk_json("/0/public/Assets")["result"]
        if not assets:
            raise ValueError("no assets")
        return {code: asset["altname"].upper() for code, asset in assets.items()}

    def _series(
        self, endpoint: str, market: ExchangeMarket, params: Mapping[str, int]
    ) -> tuple[list[Any], Any]:
        """Fetch a market's candles or trades. Returns the rows and the reply's `last`, which marks where they end."""
        result = self.http.json(f"/0/public/{endpoint}", {"pair": market.id, **params})["result"]
        return reply_fields.rows(result[market.id]), result["last"]
