"""Decide where a coin's bare symbol may be used to find it.

Exchanges know only symbols, and anyone can name a coin UNI. So every exchange is asked by symbol only when the
symbol is known to mean this one coin. If it may mean several, and nothing else is known, a single exchange is.
"""

from itertools import takewhile

from pricecore.domain.assets.builtin import builtin_tokens
from pricecore.domain.assets.coins import CONTESTED_SYMBOLS, KRAKEN_SPELLINGS, MAJOR_COINS, RESERVED_SYMBOLS
from pricecore.domain.assets.currencies import EXCHANGE_CURRENCIES
from pricecore.domain.token_ids import CRYPTO, FIAT, TokenId, key_of
from pricecore.domain.tokens import IdOrigin, ListedCoin, ProviderMetadata, Token
from pricecore.providers.identity import IdentityQuery, contracts_in
from pricecore.providers.namespaces import EXCHANGES, exchange_asset, provider_id

# An exchange's key for a token is one of these, followed by the symbol or by its own code.
BY_SYMBOL, BY_ASSET = "symbol:", "asset:"

_COIN_NAMESPACES = frozenset({"coingecko", "defillama", "yahoo", *EXCHANGES})


def coingecko_id(metadata: ProviderMetadata) -> str | None:
    """A token's CoinGecko id, from its `coingecko` namespace or from a `coingecko:…` key in its `defillama` one."""
    source, _, coin = (provider_id(metadata, "defillama", "coin") or "").partition(":")
    return provider_id(metadata, "coingecko", "id") or (coin if source == "coingecko" else None)


def is_pinned(query: IdentityQuery) -> bool:
    """Whether the query identifies its coin by more than a symbol: by a provider's id, a segment or a contract."""
    named = "coingecko" in query.metadata or "defillama" in query.metadata
    return bool(named or query.segment or query.contracts)


def may_search_by_symbol(query: IdentityQuery) -> bool:
    """Whether a query leaves room for a match by symbol. `exchange_key` decides how far such a match is trusted."""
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
        return spells(asset, symbol)
    return not is_pinned(query)


def spells(asset: str, symbol: str) -> bool:
    """Whether an exchange's code for an asset is just this symbol, in its usual spelling or in Kraken's."""
    spelling = KRAKEN_SPELLINGS.get(symbol, symbol)
    return asset.upper() in (symbol, spelling, f"X{spelling}")


def id_origin(token: Token, namespace: str) -> IdOrigin:
    """Where the id in one of a coin's namespaces came from.

    An earlier release did not record that. Of its ids, any that it could have guessed counts as a guess.
    """
    if namespace in token.id_origins:
        return token.id_origins[namespace]
    if token.id in builtin_tokens():
        return IdOrigin.PROVIDER
    metadata = token.provider_metadata
    if (
        namespace == "coingecko" and "symbol" in metadata[namespace]
    ):  # Only CoinGecko's own answer has that key.
        return (
            IdOrigin.PROVIDER
            if token.contracts or "defillama" in _earlier(metadata, namespace)
            else IdOrigin.GUESS
        )
    if (
        namespace == "defillama"
        and "coingecko" in _earlier(metadata, namespace)
        and not _has_contract_key(metadata)
    ):
        return id_origin(token, "coingecko")
    if namespace == "kraken" and spells(exchange_asset(metadata, namespace) or "", token.symbol):
        # Namespaces keep the order in which they were filled, and none was guessed after a person's id.
        pinned = {"coingecko", "defillama"}.intersection(_earlier(metadata, namespace))
        if all(id_origin(token, each) is not IdOrigin.PERSON for each in pinned):
            return IdOrigin.GUESS
    return IdOrigin.PERSON


def coin_id_origins(token: Token) -> dict[str, IdOrigin]:
    """The origin of each id that says which coin a token is, by namespace. Empty for any other type."""
    names = token.provider_metadata if token.type_id == CRYPTO else ()
    return {name: id_origin(token, name) for name in names if name in _COIN_NAMESPACES}


def symbol_coins(token: Token) -> tuple[ListedCoin, ...]:
    """The coins that CoinGecko is known to have listed under a token's symbol."""
    coin = coingecko_id(token.provider_metadata)
    unrecorded = not token.symbol_coins and "coingecko" not in token.id_origins
    if coin and unrecorded and coin_id_origins(token).get("coingecko") is IdOrigin.GUESS:
        # An earlier release guessed an id only when it was the one coin with the symbol.
        return (ListedCoin(coin, token.name),)
    return token.symbol_coins


def has_only_a_symbol(token: Token) -> bool:
    """Whether a token is a coin of which nothing is known but its symbol, and what was guessed from that."""
    guessed = all(origin is IdOrigin.GUESS for origin in coin_id_origins(token).values())
    return token.type_id == CRYPTO and guessed and not (token.market_segment or _has_contracts(token))


def symbol_is_certain(token: Token) -> bool:
    """Whether a coin's symbol is known to mean one coin, and nothing known of the token says that it is another."""
    listed, metadata = symbol_coins(token), token.provider_metadata
    coin = RESERVED_SYMBOLS.get(token.symbol) or (listed[0].id if len(listed) == 1 else None)
    if not coin or token.type_id != CRYPTO or token.market_segment or token.symbol in CONTESTED_SYMBOLS:
        return False
    origins = coin_id_origins(token)
    ids = {name: each for name in origins if (each := coingecko_id({name: metadata[name]}))}
    if any(each != coin for each in ids.values()):
        return False
    is_major = token.symbol in RESERVED_SYMBOLS
    if any(is_major or origins[name] is not IdOrigin.GUESS for name in ids):
        return True
    codes = (exchange_asset(metadata, name) or "" for name in origins if name in EXCHANGES)
    disowned = "coingecko" in token.blocked_namespaces and not is_major
    has_an_address = _has_contracts(token) or _has_contract_key(metadata)
    return not (disowned or has_an_address) and all(spells(code, token.symbol) for code in codes)


def is_undecided(token: Token) -> bool:
    """Whether a token is a coin known only by a symbol that may mean several."""
    return has_only_a_symbol(token) and not symbol_is_certain(token)


def candidates(token: Token) -> tuple[ListedCoin, ...]:
    """The coins that an undecided token may be."""
    major = RESERVED_SYMBOLS.get(token.symbol)
    others = tuple(coin for coin in symbol_coins(token) if coin.id != major)
    return (ListedCoin(major, f"The major coin {token.symbol}"), *others) if major else others


def pick_command(token: Token, coin_id: str) -> str:
    return f"pricecore tokens edit {token.id} --provider coingecko.id={coin_id}"


def exchange_key(token: Token, exchange: str) -> str | None:
    """What an exchange is asked for a coin, such as `asset:XXBT` or `symbol:UNI`, or None if it may not be asked."""
    if token.market_segment or token.is_suspected_scam:
        return None
    has_code = exchange in token.provider_metadata
    is_named = has_code and id_origin(token, exchange) is not IdOrigin.GUESS
    if not (is_named or symbol_is_certain(token) or _may_be_sole_exchange(token, exchange)):
        return None
    if has_code:
        asset = exchange_asset(token.provider_metadata, exchange)
        return asset and BY_ASSET + asset.upper()
    return BY_SYMBOL + token.symbol if may_search_by_symbol(IdentityQuery.about(token)) else None


def quote_symbol(base: TokenId) -> str | None:
    """The symbol that exchanges use for a base as a market's quote currency, or None if it cannot be one."""
    type_id, symbol, segment = key_of(base)
    is_currency = type_id == FIAT and symbol in EXCHANGE_CURRENCIES
    is_coin = type_id == CRYPTO and symbol in MAJOR_COINS
    return symbol if (is_currency or is_coin) and not segment else None


def _may_be_sole_exchange(token: Token, exchange: str) -> bool:
    # A coin with a guessed CoinGecko id is priced by that id, and an exchange's coin may be another.
    is_free = token.sole_exchange in (None, exchange) and not coingecko_id(token.provider_metadata)
    return is_free and has_only_a_symbol(token) and exchange not in token.blocked_namespaces


def _earlier(metadata: ProviderMetadata, namespace: str) -> list[str]:
    return list(takewhile(lambda name: name != namespace, metadata))


def _has_contracts(token: Token) -> bool:
    return bool(token.contracts or contracts_in(token.provider_metadata))


def _has_contract_key(metadata: ProviderMetadata) -> bool:
    return "defillama" in metadata and not coingecko_id({"defillama": metadata["defillama"]})
