"""A token is any asset that can be priced."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any, Self

from pricecore.domain import token_ids
from pricecore.domain.instants import Millis, from_iso, iso
from pricecore.domain.token_ids import TokenId, TokenKey

SCAM_THRESHOLD = 0.35

# Each provider's own name for a token, under its namespace: {"kraken": {"asset": "XXBT"}}.
ProviderMetadata = Mapping[str, Mapping[str, Any]]


@dataclass(frozen=True, slots=True)
class Token:
    key: TokenKey
    name: str
    decimals: int
    icon_url: str | None = None
    provider_metadata: ProviderMetadata = field(default_factory=dict)
    is_scam_probability: float = 0.0
    is_active: bool = True
    unpriceable_until: Millis | None = None
    last_pricing_attempt_at: Millis | None = None

    @classmethod
    def bare(cls, key: TokenKey) -> Self:
        """A token of which nothing is known but its tuple."""
        return cls(key, name=key.symbol, decimals=8 if key.type_id == token_ids.CRYPTO else 2)

    @property
    def id(self) -> TokenId:
        return self.key.id

    @property
    def symbol(self) -> str:
        return self.key.symbol

    @property
    def type_id(self) -> str:
        return self.key.type_id

    @property
    def market_segment(self) -> str | None:
        return self.key.segment

    @property
    def is_suspected_scam(self) -> bool:
        return self.is_scam_probability >= SCAM_THRESHOLD

    @property
    def is_included(self) -> bool:
        """The inclusion rule: only these tokens are synced and counted in valuations."""
        return self.is_active and not self.is_suspected_scam

    @property
    def contends_for_symbol(self) -> bool:
        """Whether this token's existence can make its bare symbol ambiguous."""
        return not self.is_suspected_scam and not token_ids.is_contract_segment(self.market_segment)

    def to_json(self) -> dict[str, Any]:
        return {
            "id": self.id,
            "symbol": self.symbol,
            "name": self.name,
            "typeId": self.type_id,
            "decimals": self.decimals,
            "marketSegment": self.market_segment,
            "iconUrl": self.icon_url,
            "providerMetadata": {name: dict(entry) for name, entry in self.provider_metadata.items()},
            "isScamProbability": self.is_scam_probability,
            "isActive": self.is_active,
            "unpriceableUntil": _iso_or_none(self.unpriceable_until),
            "lastPricingAttemptAt": _iso_or_none(self.last_pricing_attempt_at),
        }

    @classmethod
    def from_json(cls, data: Mapping[str, Any]) -> Self:
        """The inverse of `to_json`, for documents that we wrote."""
        return cls(
            key=token_ids.key_of(data["id"]),
            name=data["name"],
            decimals=data["decimals"],
            icon_url=data["iconUrl"],
            provider_metadata=data["providerMetadata"],
            is_scam_probability=data["isScamProbability"],
            is_active=data["isActive"],
            unpriceable_until=_millis_or_none(data["unpriceableUntil"]),
            last_pricing_attempt_at=_millis_or_none(data["lastPricingAttemptAt"]),
        )


def _iso_or_none(instant: Millis | None) -> str | None:
    return None if instant is None else iso(instant)


def _millis_or_none(text: str | None) -> Millis | None:
    return None if text is None else from_iso(text)
