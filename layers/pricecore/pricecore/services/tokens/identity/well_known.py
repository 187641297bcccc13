"""What is known of the most imitated coins without asking anyone."""

from pricecore.domain.assets.coins import (
    RESERVED_SYMBOLS,
)
from pricecore.domain.assets.contracts import KNOWN_CONTRACTS, KnownContract
from pricecore.providers.identity import Contract, Identity, Match


def _identity(known: KnownContract) -> Identity:
    """An issuer's own contract gets its coin's CoinGecko id. A bridged copy is only known to be genuine."""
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
    """What a provider would say of those that are well known, so that they are confirmed with none in use."""
    return tuple(_IDENTITIES[contract] for contract in contracts if contract in _IDENTITIES)
