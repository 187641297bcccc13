"""Built-in identities for the contracts of the most imitated coins, which need no provider."""

from pricecore.domain.assets.coins import RESERVED_SYMBOLS
from pricecore.domain.assets.contracts import KNOWN_CONTRACTS, KnownContract
from pricecore.providers.identity import Contract, Identity, Match


def _identity(known: KnownContract) -> Identity:
    """A known contract's identity. An issuer's own gets its coin's CoinGecko id; a bridged copy is only verified."""
    contract, symbol = Contract(known.chain.chain_id, known.address), known.symbol.upper()
    name, entry = ("coingecko", {"id": RESERVED_SYMBOLS[symbol]}) if known.is_original else contract.namespace
    return Identity(name, entry, Match.CONTRACT, symbol, contracts=(contract,), verified=True)


_IDENTITIES = {
    Contract(known.chain.chain_id, known.address): _identity(known)
    for known in KNOWN_CONTRACTS
    if known.chain.contract(known.address)
}
KNOWN_SYMBOLS = frozenset({*RESERVED_SYMBOLS, *(identity.symbol for identity in _IDENTITIES.values())})


def identities_of(contracts: tuple[Contract, ...]) -> tuple[Identity, ...]:
    """The built-in identities of those contracts that have one. They confirm a contract with no provider in use."""
    return tuple(_IDENTITIES[contract] for contract in contracts if contract in _IDENTITIES)
