"""The query that an identity provider is given about a token, and the `Identity` that it answers with."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from enum import StrEnum
from typing import Any, NamedTuple, Self

from pricecore.domain.token_ids import evm_segment, is_contract_segment, solana_segment
from pricecore.domain.tokens import ListedCoin, ProviderMetadata, Token
from pricecore.providers.namespaces import provider_id
from pricecore.providers.outcomes import NoData


class Contract(NamedTuple):
    """An EVM contract (its address in lower case), or a Solana mint (no chain id, and case matters)."""

    chain_id: int | None
    address: str

    @classmethod
    def evm(cls, chain_id: int, address: str) -> Self:
        return cls(chain_id, address.lower())

    @classmethod
    def solana(cls, mint: str) -> Self:
        return cls(None, mint)

    @property
    def segment(self) -> str:
        if self.chain_id is None:
            return solana_segment(self.address)
        return evm_segment(self.chain_id, self.address)

    @property
    def namespace(self) -> tuple[str, Mapping[str, Any]]:
        """The namespace name and the entry that record this contract in `providerMetadata`."""
        if self.chain_id is None:
            return "solana", {"mint": self.address}
        return "etherscan", {"chainId": self.chain_id, "contractAddress": self.address}


def contracts_in(metadata: ProviderMetadata, segment: str | None = None) -> tuple[Contract, ...]:
    """The contracts that a token's segment and metadata name, the segment's first."""
    found = []
    if segment and is_contract_segment(segment):
        kind, *chain, address = segment.split("-")
        found.append(Contract.evm(int(chain[0]), address) if kind == "evm" else Contract.solana(address))
    chain_id = provider_id(metadata, "etherscan", "chainId")
    if chain_id and (evm_address := provider_id(metadata, "etherscan", "contractAddress")):
        found.append(Contract.evm(int(chain_id), evm_address))
    if mint := provider_id(metadata, "solana", "mint"):
        found.append(Contract.solana(mint))
    return tuple(dict.fromkeys(found))


@dataclass(frozen=True, slots=True)
class IdentityQuery:
    """What is known of the asset to look up. The symbol may be missing if a contract or a provider's id is given."""

    type_id: str
    symbol: str | None = None
    segment: str | None = None
    name: str | None = None
    metadata: ProviderMetadata = field(default_factory=dict)
    contract: Contract | None = None

    @classmethod
    def about(cls, token: Token) -> Self:
        return cls(token.type_id, token.symbol, token.market_segment, token.name, token.provider_metadata)

    @property
    def contracts(self) -> tuple[Contract, ...]:
        """Every contract that the query names: in `contract`, in its segment or in its metadata."""
        given = (self.contract,) if self.contract else ()
        return tuple(dict.fromkeys(given + contracts_in(self.metadata, self.segment)))


class Match(StrEnum):
    """What a provider recognised the asset by. A match by symbol does not prove that it is the same asset."""

    ID = "id"
    CONTRACT = "contract"
    SYMBOL = "symbol"


@dataclass(frozen=True, slots=True)
class SharedSymbol(NoData):
    """The answer of a provider that lists several assets with the symbol. None is chosen, but the symbol is in use."""

    coins: tuple[ListedCoin, ...] = ()


@dataclass(frozen=True, slots=True)
class Identity:
    """What one provider knows of an asset. `entry` goes under `namespace` in `providerMetadata`.

    Whoever deploys a contract chooses its `symbol` and `name`. They come as the provider gave them, cut to
    200 characters, so validate them before use. `contracts` are all that the provider holds to be this one
    asset. `verified` means that it vouches for the asset (a curated listing), rather than just reading the
    chain. `warnings` are its own reasons for suspicion. `type_id` is set where the provider tells the type.
    `symbol_coins` are all that it lists under the query's symbol, where it looked.
    """

    namespace: str
    entry: Mapping[str, Any]
    matched_by: Match
    symbol: str | None = None
    name: str | None = None
    decimals: int | None = None
    icon_url: str | None = None
    contracts: tuple[Contract, ...] = ()
    verified: bool = False
    warnings: tuple[str, ...] = ()
    type_id: str | None = None
    symbol_coins: tuple[ListedCoin, ...] = ()

    def confirms(self, token: Token) -> bool:
        """Whether the provider vouches that the asset asked about is this existing token."""
        if not self.verified or self.matched_by is Match.SYMBOL:
            return False
        known_id = provider_id(token.provider_metadata, "coingecko", "id")
        if self.namespace == "coingecko" and known_id:
            return bool(self.entry["id"] == known_id)
        return not set(self.contracts).isdisjoint(contracts_in(token.provider_metadata, token.market_segment))
