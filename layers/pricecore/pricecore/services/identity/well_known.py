"""What is known of the most imitated coins without asking anyone."""

from collections.abc import Iterator

from pricecore.domain.settings import Settings
from pricecore.domain.token_ids import CRYPTO, FIAT, TokenKey
from pricecore.index.dex.rules import Rules
from pricecore.providers.coin_symbols import MAJOR_COINS
from pricecore.providers.identity import Contract, Identity, Match

# Each symbol is kept for the coin with this CoinGecko id, whichever contract asks for it first.
RESERVED_SYMBOLS = MAJOR_COINS | {"WETH": "weth"}
IMITATED_SYMBOLS = frozenset({*RESERVED_SYMBOLS, "USD", "EUR"})

# Major coins that are neither built in nor among the DEX index's assets.
_ORIGINALS = {
    Contract.evm(1, "0x7fc66500c84a76ad7e9c93437bfc5ac33e2ddae9"): "AAVE",
    Contract.evm(42161, "0x912ce59144191c1204e64559fe8253a0e49e6548"): "ARB",
    Contract.solana("DezXAZ8z7PnrnRJjz3wXBoRgixCa6xjnB7YaB1pPB263"): "BONK",
    Contract.solana("JUPyiwrYJFskUPiHa7hkeR8VUtAeFoSYbKedZNsDvCN"): "JUP",
    Contract.evm(1, "0x514910771af9ca656af840dff83e8264ecf986ca"): "LINK",
    Contract.evm(1, "0x9f8f72aa9304c8b593d555f12ef6589cc3a579a2"): "MKR",
    Contract.evm(1, "0x6982508145454ce325ddbe47a25d4ec3d2311933"): "PEPE",
    Contract.evm(1, "0x95ad61b0a150d79219dcf64e1e6cc01f0b64c4ce"): "SHIB",
    Contract.evm(1, "0x1f9840a85d5af5bf1d1762f925bdaddc4201f984"): "UNI",
    Contract.evm(1, "0x0bc529c00c6401aef6d220be8c6ea1667f6ad93e"): "YFI",
}

# Where a DEX asset is its issuer's own. Elsewhere it is a bridge's copy, and no peg is ever assumed.
_ISSUED_ON = {
    "DAI": {"ethereum"},
    "USDC": {"ethereum", "arbitrum", "avalanche", "base", "optimism", "polygon", "solana"},
    "USDT": {"ethereum", "avalanche", "solana"},
    "WBTC": {"ethereum"},
    "WETH": {"ethereum"},
}

# Only Kraken's oldest assets have a prefix, so this is a list and not a rule: ZETA is not a currency ETA.
KRAKEN_CODES = {
    **{code: TokenKey(CRYPTO, "BTC") for code in ("XXBT", "XBT")},
    **{code: TokenKey(CRYPTO, "DOGE") for code in ("XXDG", "XDG")},
    **{
        f"X{coin}": TokenKey(CRYPTO, coin)
        for coin in ("ETC", "ETH", "LTC", "MLN", "REP", "XLM", "XMR", "XRP", "ZEC")
    },
    **{f"Z{code}": TokenKey(FIAT, code) for code in ("AUD", "CAD", "EUR", "GBP", "JPY", "USD")},
}


def _identity(contract: Contract, symbol: str, *, is_original: bool) -> Identity:
    """An original is the coin that its symbol is kept for. Any other is only known to be genuine."""
    name, entry = ("coingecko", {"id": RESERVED_SYMBOLS[symbol]}) if is_original else contract.namespace
    return Identity(name, entry, Match.CONTRACT, symbol, contracts=(contract,), verified=True)


def _identities() -> Iterator[Identity]:
    yield from (_identity(contract, symbol, is_original=True) for contract, symbol in _ORIGINALS.items())
    rules = Rules(Settings({}))
    for asset, known in rules.known.items():
        network = rules.networks[asset.network]
        if known.symbol and network.contract(asset.address):
            symbol = known.symbol.upper()
            is_original = network.name in _ISSUED_ON.get(symbol, ())
            yield _identity(Contract(network.chain_id, asset.address), symbol, is_original=is_original)


_IDENTITIES = {identity.contracts[0]: identity for identity in _identities()}
KNOWN_SYMBOLS = frozenset({*RESERVED_SYMBOLS, *(identity.symbol for identity in _IDENTITIES.values())})


def identities_of(contracts: tuple[Contract, ...]) -> tuple[Identity, ...]:
    """What a provider would say of those that are well known, so that they are confirmed with none in use."""
    return tuple(_IDENTITIES[contract] for contract in contracts if contract in _IDENTITIES)


def symbol_reserved_for(coingecko_id: str | None) -> str | None:
    return next((symbol for symbol, coin in RESERVED_SYMBOLS.items() if coin == coingecko_id), None)
