"""Keep what was guessed from a coin's symbol in its place: under a person's word, and never called verified."""

from collections.abc import Iterable
from dataclasses import replace

from pricecore.domain.assets.coins import RESERVED_SYMBOLS
from pricecore.domain.errors import quoted
from pricecore.domain.token_ids import CRYPTO
from pricecore.domain.tokens import IdOrigin, ListedCoin, Token
from pricecore.providers.coin_symbols import (
    candidates,
    coin_id_origins,
    coingecko_id,
    has_only_a_symbol,
    is_undecided,
    pick_command,
    symbol_coins,
    symbol_is_certain,
)
from pricecore.providers.namespaces import EXCHANGES

# These keep a token's record small.
_MOST_COINS = 40
_LONGEST_NAME = 60


def with_symbol_coins(token: Token, listed: Iterable[ListedCoin]) -> Token:
    """The token with these added to the coins that its symbol may mean.

    None is ever taken away: an exchange may still trade a coin that CoinGecko has dropped.
    """
    coins = {coin.id: coin for coin in symbol_coins(token)}
    for coin in listed:
        coins[coin.id] = ListedCoin(
            coin.id, coin.name[:_LONGEST_NAME] if coin.name.isprintable() else coin.id
        )
    return replace(token, symbol_coins=tuple(coins.values())[:_MOST_COINS])


def with_origins(token: Token, names: Iterable[str], origin: IdOrigin) -> Token:
    """The token with `origin` recorded for the ids in these namespaces."""
    return replace(token, id_origins={**token.id_origins, **dict.fromkeys(names, origin)})


def with_guesses_recorded(token: Token) -> Token:
    """The token with the guesses of an earlier release marked, since a change to its ids would hide them."""
    guessed = [name for name, origin in coin_id_origins(token).items() if origin is IdOrigin.GUESS]
    return with_origins(with_symbol_coins(token, ()), guessed, IdOrigin.GUESS)


def may_guess(token: Token) -> bool:
    """Whether a match by symbol may stand: nothing firmer is known of the token, or what is known agrees."""
    return token.type_id != CRYPTO or has_only_a_symbol(token) or symbol_is_certain(token)


def overruled(before: Token, token: Token) -> Token:
    """`token`, which is `before` with a person's word added, without the guesses that this does not bear out."""
    metadata = token.provider_metadata
    if not may_guess(token):
        origins = coin_id_origins(token)
        metadata = {
            name: entry for name, entry in metadata.items() if origins.get(name) is not IdOrigin.GUESS
        }
    keeps_exchange = has_only_a_symbol(token) and token.sole_exchange not in token.blocked_namespaces
    token = replace(
        token,
        provider_metadata=metadata,
        id_origins={name: origin for name, origin in token.id_origins.items() if name in metadata},
        sole_exchange=token.sole_exchange if keeps_exchange else None,
    )
    return _with_details_of_its_coin(before, token)


def unverified_if_undecided(token: Token) -> Token:
    """The token, not verified if it is known only by a symbol that may mean several coins."""
    return replace(token, is_verified=False) if token.is_verified and is_undecided(token) else token


def undecided_warning(token: Token) -> str:
    """What it means for a token that its symbol may mean several coins, and the commands that say which it is."""
    coins = candidates(token)
    if len(coins) > 1 and token.symbol not in RESERVED_SYMBOLS:
        count = f"{len(coins)}{' or more' if len(coins) == _MOST_COINS else ''}"
        cause = f"{token.id} is not verified: coingecko lists {count} coins with that symbol."
    else:
        cause = f"{token.id} is not verified: its symbol may mean several coins."
    guess = coingecko_id(token.provider_metadata)
    source = f"as {guess}" if guess else f"by {token.sole_exchange or 'one exchange'} at most"
    choices = [f"{quoted(coin.name)}: `{pick_command(token, coin.id)}`" for coin in coins]
    choices = choices or [f"Give its CoinGecko id: `{pick_command(token, 'ID')}`"]
    return (
        f"{cause} It is priced {source}, which may be the wrong coin, until you say which it is. "
        f"{'; '.join(choices)}. "
        f"An exchange's own coin is named like this: --provider binance.asset={token.symbol}."
    )


def leftover_warnings(token: Token) -> list[str]:
    """A warning for each exchange's guessed id that is out of use, since the coin's own id does not bear it out."""
    coin = coingecko_id(token.provider_metadata)
    if not coin or may_guess(token):
        return []
    return [
        f"{token.id}'s {name} id may have been guessed from its symbol, so it is not used. Its stored prices may be "
        f"another coin's: `{pick_command(token, coin)}` withdraws them, and giving that id with --provider keeps them."
        for name, origin in coin_id_origins(token).items()
        if origin is IdOrigin.GUESS and name in EXCHANGES
    ]


def _with_details_of_its_coin(before: Token, token: Token) -> Token:
    """The token without the name, icon and verification of a coin that it no longer is, and with those of its own."""
    old, new = (coingecko_id(each.provider_metadata) for each in (before, token))
    names = dict(token.symbol_coins)
    if old != new and old in names:
        token = replace(
            token,
            name=token.symbol if token.name == before.name == names[old] else token.name,
            icon_url=None if token.icon_url == before.icon_url else token.icon_url,
            is_verified=token.is_verified and bool(token.contracts),
        )
    if new in names and not token.contracts and not has_only_a_symbol(token):
        name = names[new] if token.name == token.symbol else token.name
        token = replace(token, name=name, is_verified=True)
    return token
