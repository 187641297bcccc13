"""What is known of the most imitated coins without asking anyone."""

from pricecore.domain.token_ids import CRYPTO, FIAT, TokenKey
from pricecore.providers.coin_symbols import MAJOR_COINS
from pricecore.providers.identity import Contract, Identity, Match

# Each symbol is kept for the coin with this CoinGecko id, whichever contract asks for it first.
RESERVED_SYMBOLS = MAJOR_COINS | {"WETH": "weth"}
IMITATED_SYMBOLS = frozenset({*RESERVED_SYMBOLS, "USD", "EUR"})

# These let the real coin take its symbol when no provider is in use. Built-in coins list their own.
_CONTRACTS = {
    Contract.evm(1, "0x7fc66500c84a76ad7e9c93437bfc5ac33e2ddae9"): "AAVE",
    Contract.evm(42161, "0x912ce59144191c1204e64559fe8253a0e49e6548"): "ARB",
    Contract.solana("DezXAZ8z7PnrnRJjz3wXBoRgixCa6xjnB7YaB1pPB263"): "BONK",
    Contract.evm(1, "0x6b175474e89094c44da98b954eedeac495271d0f"): "DAI",
    Contract.solana("JUPyiwrYJFskUPiHa7hkeR8VUtAeFoSYbKedZNsDvCN"): "JUP",
    Contract.evm(1, "0x514910771af9ca656af840dff83e8264ecf986ca"): "LINK",
    Contract.evm(1, "0x9f8f72aa9304c8b593d555f12ef6589cc3a579a2"): "MKR",
    Contract.evm(1, "0x6982508145454ce325ddbe47a25d4ec3d2311933"): "PEPE",
    Contract.evm(1, "0x95ad61b0a150d79219dcf64e1e6cc01f0b64c4ce"): "SHIB",
    Contract.evm(1, "0x1f9840a85d5af5bf1d1762f925bdaddc4201f984"): "UNI",
    Contract.evm(1, "0x2260fac5e5542a773aa44fbcfedf7c193bc2c599"): "WBTC",
    Contract.evm(1, "0xc02aaa39b223fe8d0a0e5c4f27ead9083c756cc2"): "WETH",
    Contract.evm(1, "0x0bc529c00c6401aef6d220be8c6ea1667f6ad93e"): "YFI",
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


def identities_of(contracts: tuple[Contract, ...]) -> tuple[Identity, ...]:
    """What CoinGecko would say of those contracts that are well known."""
    return tuple(
        Identity(
            "coingecko",
            {"id": RESERVED_SYMBOLS[symbol]},
            Match.CONTRACT,
            symbol,
            contracts=(contract,),
            verified=True,
        )
        for contract in contracts
        if (symbol := _CONTRACTS.get(contract))
    )


def symbol_reserved_for(coingecko_id: str | None) -> str | None:
    return next((symbol for symbol, coin in RESERVED_SYMBOLS.items() if coin == coingecko_id), None)
