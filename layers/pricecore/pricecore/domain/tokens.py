"""The token record: an asset's identity, its ids at each provider, and its scam score."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from enum import StrEnum
from typing import Any, NamedTuple, Self

from pricecore.domain import token_ids
from pricecore.domain.errors import InvalidInput
from pricecore.domain.instants import Millis, from_iso_or_none, iso_or_none
from pricecore.domain.token_ids import TokenId, TokenKey

SCAM_THRESHOLD = 0.35

# Each provider's own name for a token, under its namespace: {"kraken": {"asset": "XXBT"}}.
ProviderMetadata = Mapping[str, Mapping[str, Any]]


class IdentityConflict(InvalidInput):
    """A request would give one contract to two tokens, or make one token two assets. Retrying does not help."""

    code = "identity-conflict"
    title = "Conflicting identity"
    status = 409


class IdOrigin(StrEnum):
    """Where a provider's id for a token came from: a person said it, a provider proved it, or a symbol suggested it."""

    PERSON = "person"
    PROVIDER = "provider"
    GUESS = "guess"


class ListedCoin(NamedTuple):
    """A coin in CoinGecko's list."""

    id: str
    name: str


class ScamReason(NamedTuple):
    code: str
    detail: str


@dataclass(frozen=True, slots=True)
class Token:
    """An asset that can be priced. `contracts` are the addresses that it alone owns, as contract segments.

    `is_verified` means that a provider or an admin vouches for the token, at its address if it has one.
    `scam_verdict_by` is the admin who set the probability, which rescoring then leaves alone.
    `pending_providers` could not be asked at `enriched_at`. `blocked_namespaces` are those that an admin
    removed, which only an admin may fill again.

    `id_origins` says where each price id came from, by namespace; `providers.coin_symbols.id_origin` also answers
    for ids stored without one. `symbol_coins` are the coins that CoinGecko has been seen to list under the symbol.
    `sole_exchange` is the one exchange that prices a coin whose symbol may mean several.
    """

    key: TokenKey
    name: str
    decimals: int
    icon_url: str | None = None
    provider_metadata: ProviderMetadata = field(default_factory=dict)
    is_scam_probability: float = 0.0
    is_active: bool = True
    unpriceable_until: Millis | None = None
    last_pricing_attempt_at: Millis | None = None
    contracts: tuple[str, ...] = ()
    is_verified: bool = False
    scam_reasons: tuple[ScamReason, ...] = ()
    scam_verdict_by: str | None = None
    enriched_at: Millis | None = None
    pending_providers: tuple[str, ...] = ()
    blocked_namespaces: tuple[str, ...] = ()
    id_origins: Mapping[str, IdOrigin] = field(default_factory=dict)
    symbol_coins: tuple[ListedCoin, ...] = ()
    sole_exchange: str | None = None

    @classmethod
    def bare(cls, key: TokenKey) -> Self:
        """A token with only its key, and defaults for everything else."""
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
    def is_priced_manually(self) -> bool:
        return self.type_id in token_ids.MANUAL_TYPES

    @property
    def is_suspected_scam(self) -> bool:
        return self.is_scam_probability >= SCAM_THRESHOLD

    @property
    def is_included(self) -> bool:
        """Whether the token is synced and counted in valuations."""
        return self.is_active and not self.is_suspected_scam

    @property
    def is_symbol_candidate(self) -> bool:
        """Whether its bare symbol may mean this token. An inactive one yields to any that is active."""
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
            "unpriceableUntil": iso_or_none(self.unpriceable_until),
            "lastPricingAttemptAt": iso_or_none(self.last_pricing_attempt_at),
            "contracts": list(self.contracts),
            "isVerified": self.is_verified,
            "scamReasons": [reason._asdict() for reason in self.scam_reasons],
            "scamVerdictBy": self.scam_verdict_by,
            "enrichedAt": iso_or_none(self.enriched_at),
            "pendingProviders": list(self.pending_providers),
            "blockedNamespaces": list(self.blocked_namespaces),
            "idOrigins": {name: origin.value for name, origin in self.id_origins.items()},
            "symbolCoins": [coin._asdict() for coin in self.symbol_coins],
            "soleExchange": self.sole_exchange,
        }

    @classmethod
    def from_json(cls, data: Mapping[str, Any]) -> Self:
        """The inverse of `to_json`, for documents that this or an earlier release wrote."""
        return cls(
            key=token_ids.key_of(data["id"]),
            name=data["name"],
            decimals=data["decimals"],
            icon_url=data["iconUrl"],
            provider_metadata=data["providerMetadata"],
            is_scam_probability=data["isScamProbability"],
            is_active=data["isActive"],
            unpriceable_until=from_iso_or_none(data["unpriceableUntil"]),
            last_pricing_attempt_at=from_iso_or_none(data["lastPricingAttemptAt"]),
            contracts=tuple(data["contracts"]),
            is_verified=data["isVerified"],
            scam_reasons=tuple(ScamReason(each["code"], each["detail"]) for each in data["scamReasons"]),
            scam_verdict_by=data["scamVerdictBy"],
            enriched_at=from_iso_or_none(data["enrichedAt"]),
            pending_providers=tuple(data["pendingProviders"]),
            blocked_namespaces=tuple(data["blockedNamespaces"]),
            id_origins={name: IdOrigin(origin) for name, origin in data.get("idOrigins", {}).items()},
            symbol_coins=tuple(ListedCoin(each["id"], each["name"]) for each in data.get("symbolCoins", ())),
            sole_exchange=data.get("soleExchange"),
        )
