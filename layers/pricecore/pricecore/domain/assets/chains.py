"""The blockchains that pricecore knows: what each provider calls them, and how their addresses are spelled."""

import re
from typing import NamedTuple

from pricecore.domain.errors import invalid
from pricecore.domain.json_input import required
from pricecore.domain.token_ids import (
    EVM_ADDRESS_PATTERN,
    SOLANA_ADDRESS_PATTERN,
    evm_segment,
    solana_segment,
)

# A chain's native coin has no contract, so it gets a placeholder address. Other spellings are mapped to these.
EVM_COIN = "0x" + "0" * 40
SOLANA_COIN = "1" * 32
_EVM_COIN_SPELLINGS = ("0x", "0x" + "e" * 40)

_EVM_TOKEN = re.compile(EVM_ADDRESS_PATTERN)
# A Uniswap v4 pool has a 32-byte id instead of a contract.
_EVM_POOL = re.compile(EVM_ADDRESS_PATTERN + "(?:[0-9a-f]{24})?")
_BASE58 = re.compile(SOLANA_ADDRESS_PATTERN)


class Chain(NamedTuple):
    """A blockchain, with each provider's name for it. Solana has no `chain_id`. `aliases` are Bitquery's names."""

    name: str
    chain_id: int | None
    coingecko: str = ""
    defillama: str = ""
    geckoterminal: str = ""
    aliases: tuple[str, ...] = ()

    def token_address(self, value: object, field: str) -> str:
        if self.chain_id is not None and isinstance(value, str) and value.lower() in _EVM_COIN_SPELLINGS:
            return EVM_COIN
        return self._address(value, field, _EVM_TOKEN)

    def pool_address(self, value: object, field: str) -> str:
        return self._address(value, field, _EVM_POOL)

    def contract(self, address: str) -> str | None:
        """The address as a contract segment, such as `evm-1-0x…`, or None for the chain's native coin."""
        if address in (EVM_COIN, SOLANA_COIN):
            return None
        return solana_segment(address) if self.chain_id is None else evm_segment(self.chain_id, address)

    def _address(self, value: object, field: str, evm_shape: re.Pattern[str]) -> str:
        required(value, field)
        if isinstance(value, str):
            if self.chain_id is None and _BASE58.fullmatch(value):
                return value
            if self.chain_id is not None and evm_shape.fullmatch(value.lower()):
                return value.lower()
        raise invalid(field, value, f"is not an address on {self.name}")


SOLANA = Chain("solana", None, "solana", "solana", "solana")
_CHAINS = (
    Chain("ethereum", 1, "ethereum", "ethereum", "eth"),
    Chain("optimism", 10, "optimistic-ethereum", "optimism", "optimism"),
    Chain("bsc", 56, "binance-smart-chain", "bsc", "bsc"),
    Chain("gnosis", 100, "xdai", "xdai"),
    Chain("polygon", 137, "polygon-pos", "polygon", "polygon_pos", ("matic",)),
    Chain("fantom", 250, "fantom", "fantom"),
    Chain("zksync", 324, "zksync", "era"),
    Chain("base", 8453, "base", "base", "base"),
    Chain("arbitrum", 42161, "arbitrum-one", "arbitrum", "arbitrum"),
    Chain("avalanche", 43114, "avalanche", "avax", "avax"),
    Chain("linea", 59144, "linea", "linea"),
    Chain("scroll", 534352, "scroll", "scroll"),
    SOLANA,
)
CHAINS = {chain.chain_id: chain for chain in _CHAINS}
# The chains whose trades the DEX index reads without set-up, by name.
DEX_CHAINS = {chain.name: chain for chain in _CHAINS if chain.geckoterminal}
