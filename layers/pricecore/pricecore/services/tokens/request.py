"""Validate a request to find or create a token."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any, Self

from pricecore.domain.assets.coins import KRAKEN_CODES
from pricecore.domain.assets.currencies import minor_unit
from pricecore.domain.errors import InvalidInput, invalid
from pricecore.domain.token_ids import CRYPTO, FIAT, parse_segment, parse_symbol, parse_type_id
from pricecore.domain.tokens import ProviderMetadata, Token
from pricecore.providers.identity import Contract, contracts_in
from pricecore.providers.namespaces import provider_id
from pricecore.services.tokens import fields


@dataclass(frozen=True, slots=True)
class TokenRequest:
    """What a caller knows of an asset. The symbol may be missing when a contract or a provider's id is given."""

    type_id: str
    symbol: str | None
    segment: str | None
    metadata: ProviderMetadata
    details: Mapping[str, Any]

    @classmethod
    def parse(
        cls,
        type_id: object,
        symbol: object = None,
        *,
        market_segment: object = None,
        name: object = None,
        decimals: object = None,
        icon_url: object = None,
        provider_metadata: Mapping[str, object] | None = None,
    ) -> Self:
        details = {
            "name": None if name is None else fields.parse_name(name),
            "decimals": None if decimals is None else fields.parse_decimal_places(decimals),
            "icon_url": None if icon_url is None else fields.parse_icon_url(icon_url),
        }
        request = cls(
            parse_type_id(type_id),
            None if symbol is None else parse_symbol(symbol),
            None if market_segment is None else parse_segment(market_segment),
            fields.parse_metadata(provider_metadata or {}),
            {field: value for field, value in details.items() if value is not None},
        )
        request._check(symbol)
        return request._without_kraken_spelling()

    @property
    def contracts(self) -> tuple[Contract, ...]:
        return contracts_in(self.metadata, self.segment)

    def with_details(self, token: Token) -> Token:
        """A copy of `token` with the name, decimals and icon that the request gives."""
        return replace(token, **self.details)

    def _check(self, symbol: object) -> None:
        fields.check_segment(self.type_id, self.segment)
        if self.contracts:
            fields.require_coin(self.type_id, "providerMetadata")
        if self.symbol is None and not (self.metadata or self.contracts):
            raise InvalidInput("Give a symbol, a contract, a mint or a provider's id.", field="symbol")
        if self.type_id == FIAT and (minor := minor_unit(str(symbol))):
            raise invalid("symbol", symbol, f"is a minor unit of {minor.currency}, and is scaled to it")

    def _without_kraken_spelling(self) -> Self:
        """Replace a Kraken asset code such as XXBT, given as the symbol, with the usual symbol and type."""
        # An importer that knows only Kraken's code gives it as the symbol too, and cannot know the type.
        code = (provider_id(self.metadata, "kraken", "asset") or "").upper()
        key = KRAKEN_CODES.get(code)
        is_its_spelling = KRAKEN_CODES.get(self.symbol or code) == key
        if key and is_its_spelling and self.type_id in (FIAT, CRYPTO) and not self.contracts:
            return replace(self, type_id=key.type_id, symbol=key.symbol)
        return self
