"""Decide when a coin's bare symbol is enough to find it on an exchange.

Exchanges know only symbols, and anyone can name a coin UNI. So a symbol is used only when the token means
"the coin that trades under this symbol": either nothing else is known of it, or what is known agrees.
"""

from pricecore.domain.assets.coins import CONTESTED_SYMBOLS, KRAKEN_SPELLINGS, MAJOR_COINS
from pricecore.domain.assets.currencies import EXCHANGE_CURRENCIES
from pricecore.domain.token_ids import CRYPTO, FIAT, TokenId, key_of
from pricecore.domain.tokens import ProviderMetadata
from pricecore.providers.identity import IdentityQuery
from pricecore.providers.namespaces import provider_id


def coingecko_id(metadata: ProviderMetadata) -> str | None:
    """A token's CoinGecko id, from its `coingecko` namespace or from a `coingecko:…` key in its `defillama` one."""
    source, _, coin = (provider_id(metadata, "defillama", "coin") or "").partition(":")
    return provider_id(metadata, "coingecko", "id") or (coin if source == "coingecko" else None)


def is_pinned(query: IdentityQuery) -> bool:
    """Whether the query identifies its coin by more than a symbol: by a provider's id, a segment or a contract."""
    named = "coingecko" in query.metadata or "defillama" in query.metadata
    return bool(named or query.segment or query.contracts)


def symbol_is_enough(query: IdentityQuery) -> bool:
    symbol = (query.symbol or "").upper() if (query.symbol or "").isascii() else query.symbol
    if not symbol or query.segment or symbol in EXCHANGE_CURRENCIES or symbol in CONTESTED_SYMBOLS:
        return False
    known_id = coingecko_id(query.metadata)
    if known_id and symbol in MAJOR_COINS:
        # A contract offered for checking is not proven by the id that came with it.
        return MAJOR_COINS[symbol] == known_id and query.contract is None
    if query.contracts:
        return False
    if asset := provider_id(query.metadata, "kraken", "asset"):
        spelling = KRAKEN_SPELLINGS.get(symbol, symbol)
        return asset.upper() in (symbol, spelling, f"X{spelling}")
    return not is_pinned(query)


def quote_symbol(base: TokenId) -> str | None:
    """The symbol that exchanges use for a base as a market's quote currency, or None if it cannot be one."""
    type_id, symbol, segment = key_of(base)
    is_currency = type_id == FIAT and symbol in EXCHANGE_CURRENCIES
    is_coin = type_id == CRYPTO and symbol in MAJOR_COINS
    return symbol if (is_currency or is_coin) and not segment else None
