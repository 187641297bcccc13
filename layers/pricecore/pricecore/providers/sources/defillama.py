"""The adapter for DeFiLlama: dollar prices and identities, by contract or by CoinGecko id."""

from collections.abc import Sequence
from dataclasses import replace
from datetime import date
from decimal import Decimal
from typing import Any
from urllib.parse import quote

from pricecore.domain.assets.builtin import USD
from pricecore.domain.assets.chains import CHAINS
from pricecore.domain.decimals import plain
from pricecore.domain.instants import DAY, MINUTE, SECOND, Millis, start_of_day
from pricecore.domain.token_ids import CRYPTO, TokenId
from pricecore.domain.tokens import Token
from pricecore.providers import reply_fields
from pricecore.providers.adapter import (
    MIDNIGHT_TOLERANCE,
    BatchReader,
    PriceAdapter,
    PricePoint,
    midnight_closes,
    pages,
)
from pricecore.providers.identity import Contract, Identity, IdentityQuery, Match
from pricecore.providers.namespaces import provider_id
from pricecore.providers.outcomes import NoData, NotCovered, Outcome, ProviderFailure, Span, returns_outcome
from pricecore.providers.protocols import History
from pricecore.providers.transport.http import Params
from pricecore.providers.transport.upstream import RateLimit, Upstream

_POINTS_PER_PAGE = 500
# DeFiLlama's own rating of a price, from 0 to 1. Major coins have 0.99.
_LEAST_CONFIDENCE = Decimal("0.8")
_LOW_CONFIDENCE = "rates its confidence in this coin's price at"
# Its oldest prices are CoinGecko's, which began that year.
_OLDEST = date(2013, 1, 1)


class DefiLlama(PriceAdapter):
    UPSTREAM = Upstream("defillama", "https://coins.llama.fi", RateLimit(40, burst=10))
    price_types = identity_types = frozenset({CRYPTO})
    batch_size = 150
    namespace = "defillama"

    def lookup_key(self, token: Token) -> str | None:
        return _coin_key(IdentityQuery.about(token))

    def id_length(self, token: Token) -> int:
        return len(self._key(token)) + 1

    def history_start(self) -> Millis:
        return start_of_day(_OLDEST)

    def daily(self, token: Token, bases: Sequence[TokenId], span: Span) -> Outcome[History]:
        outcome = super().daily(token, bases, span)
        if isinstance(outcome, NoData) and outcome.reason.startswith(_LOW_CONFIDENCE):
            # A chart carries today's rating, which may recover, so no day is remembered as having no close.
            return replace(outcome, span=Span(0, 0))
        return outcome

    def read_latest(self, tokens: Sequence[Token], bases: Sequence[TokenId]) -> BatchReader:
        _require_dollars(bases)
        coins = self._coins("/prices/current/" + ",".join(dict.fromkeys(map(self._key, tokens))))
        return lambda token: _points(coins.get(str(self.lookup_key(token))))

    def read_closes(self, token: Token, bases: Sequence[TokenId], span: Span) -> list[PricePoint]:
        _require_dollars(bases)
        samples: list[PricePoint] = []
        for days in pages(span, DAY, _POINTS_PER_PAGE):
            params: Params = {
                "start": (days.start + DAY) // SECOND,
                "span": (days.end - days.start) // DAY + 1,
                "period": "1d",
                "searchWidth": f"{MIDNIGHT_TOLERANCE // MINUTE}m",
            }
            coin = self._coins(f"/chart/{self._key(token)}", params).get(str(self.lookup_key(token)))
            if coin is not None:
                _require_confidence(coin)
                samples += (_point(each) for each in reply_fields.rows(coin["prices"]) if _is_trusted(each))
        return midnight_closes(samples, self.clock())

    def read_ticks(self, token: Token, bases: Sequence[TokenId], span: Span) -> list[PricePoint]:
        _require_dollars(bases)
        # It answers with the nearest point on either side. If that is too late, aim at the span's middle.
        found = self._nearest(token, span.end)
        if found and found[0].at > span.end:
            return self._nearest(token, (span.start + span.end) // 2)
        return found

    @returns_outcome
    def identify(self, query: IdentityQuery) -> Identity:
        key = _coin_key(query) if query.type_id == CRYPTO else None
        if key is None:
            raise ProviderFailure(NotCovered("needs a contract on a chain that it knows, or a CoinGecko id"))
        coin = self._coins(f"/prices/current/{quote(key, safe=':')}").get(key)
        if coin is None:
            raise ProviderFailure(NoData("does not list it"))
        contracts = tuple(contract for contract in query.contracts if _contract_key(contract) == key)
        if not contracts:
            # Under a CoinGecko id it may describe a wrapped form of the coin.
            return Identity("defillama", {"coin": key}, Match.ID)
        symbol, decimals = reply_fields.text(coin.get("symbol")), reply_fields.places(coin.get("decimals"))
        return Identity("defillama", {"coin": key}, Match.CONTRACT, symbol, None, decimals, None, contracts)

    def _nearest(self, token: Token, at: Millis) -> list[PricePoint]:
        coins = self._coins(f"/prices/historical/{at // SECOND}/{self._key(token)}", {"searchWidth": "5m"})
        return _points(coins.get(str(self.lookup_key(token))))

    def _key(self, token: Token) -> str:
        return quote(str(self.lookup_key(token)), safe=":")

    def _coins(self, path: str, params: Params | None = None) -> dict[str, Any]:
        return reply_fields.members(self.http.json(path, params)["coins"])


def _coin_key(query: IdentityQuery) -> str | None:
    if query.contract:
        return _contract_key(query.contract)
    if "defillama" in query.metadata:
        return provider_id(query.metadata, "defillama", "coin")
    by_contract = next(filter(None, map(_contract_key, query.contracts)), None)
    gecko = provider_id(query.metadata, "coingecko", "id")
    return by_contract or (gecko and f"coingecko:{gecko.lower()}")


def _contract_key(contract: Contract) -> str | None:
    chain = CHAINS.get(contract.chain_id)
    return f"{chain.defillama}:{contract.address}" if chain else None


def _require_dollars(bases: Sequence[TokenId]) -> None:
    if USD not in bases:
        raise ProviderFailure(NotCovered("quotes only in USD"))


def _is_trusted(point: Any) -> bool:
    # Old points carry no rating.
    return point.get("confidence") is None or reply_fields.number(point["confidence"]) >= _LEAST_CONFIDENCE


def _require_confidence(point: Any) -> None:
    if not _is_trusted(point):
        rating = plain(reply_fields.number(point["confidence"]))
        raise ProviderFailure(NoData(f"{_LOW_CONFIDENCE} {rating}, under the {_LEAST_CONFIDENCE} needed"))


def _points(point: Any) -> list[PricePoint]:
    if point is None:
        return []
    _require_confidence(point)
    return [_point(point)]


def _point(point: Any) -> PricePoint:
    return PricePoint(USD, reply_fields.instant(point["timestamp"]), reply_fields.positive(point["price"]))
