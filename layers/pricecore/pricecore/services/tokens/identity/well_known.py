"""Built-in identities, which need no provider: the major coins' symbols, and the most imitated contracts."""

from collections.abc import Sequence

from pricecore.domain.assets.coins import RESERVED_SYMBOLS
from pricecore.domain.assets.contracts import KNOWN_CONTRACTS, KnownContract
from pricecore.domain.token_ids import CRYPTO
from pricecore.domain.tokens import ListedCoin
from pricecore.providers.coin_symbols import is_pinned
from pricecore.providers.identity import Contract, Identity, IdentityQuery, Match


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


def major_coin(query: IdentityQuery, listed: Sequence[ListedCoin]) -> Identity | None:
    """The coin that a query means if it has only a major coin's symbol. `listed` supplies its name, if it is there.

    CoinGecko's list cannot say: it drops a renamed coin's old symbol, and another coin may then be alone with it.
    """
    symbol = query.symbol or ""
    if query.type_id != CRYPTO or symbol not in RESERVED_SYMBOLS or is_pinned(query):
        return None
    coin = RESERVED_SYMBOLS[symbol]
    entry = {"id": coin, "symbol": symbol.lower()}
    return Identity("coingecko", entry, Match.SYMBOL, symbol, dict(listed).get(coin), verified=True)
