"""What every store knows without set-up: the token types, the ISO 4217 currencies and five coins."""

from collections.abc import Mapping
from functools import cache
from importlib.util import find_spec
from pathlib import Path
from xml.etree import ElementTree

from pricecore.domain.assets.coins import MAJOR_COINS
from pricecore.domain.assets.contracts import ADDRESSES
from pricecore.domain.token_ids import (
    CRYPTO,
    FIAT,
    OTHER,
    PRIVATE_COMPANY,
    PUBLIC_STOCK,
    TokenId,
    TokenKey,
    evm_segment,
    solana_segment,
    symbol_of,
)
from pricecore.domain.tokens import Token

USD: TokenId = "fiat:USD"
EUR: TokenId = "fiat:EUR"
USDT: TokenId = "crypto:USDT"

DEFAULT_HUBS = (USD, USDT, EUR)
# A hub's bare symbol always means the hub, even if other tokens have the same symbol.
HUB_SYMBOLS = {symbol_of(hub): hub for hub in DEFAULT_HUBS}

TOKEN_TYPES = {
    FIAT: "Fiat currency",
    CRYPTO: "Cryptocurrency",
    PUBLIC_STOCK: "Listed share or fund",
    PRIVATE_COMPANY: "Private company",
    OTHER: "Other asset",
}


def _coin(
    symbol: str, name: str, decimals: int, kraken: str, *, mint: str = "", on_ethereum: str = ""
) -> Token:
    coingecko_id = MAJOR_COINS[symbol]
    metadata: dict[str, dict[str, object]] = {
        "coingecko": {"id": coingecko_id, "symbol": symbol.lower()},
        "defillama": {"coin": f"coingecko:{coingecko_id}"},
        "kraken": {"asset": kraken},
    }
    contracts: tuple[str, ...] = ()
    if on_ethereum:
        metadata["etherscan"] = {"chainId": 1, "contractAddress": on_ethereum}
        contracts += (evm_segment(1, on_ethereum),)
    if mint:
        metadata["solana"] = {"mint": mint}
        contracts += (solana_segment(mint),)
    key = TokenKey(CRYPTO, symbol)
    return Token(key, name, decimals, provider_metadata=metadata, contracts=contracts, is_verified=True)


COINS = (
    _coin("BTC", "Bitcoin", 8, "XXBT"),
    _coin("ETH", "Ether", 18, "XETH"),
    _coin("SOL", "Solana", 9, "SOL", mint=ADDRESSES["solana", "WSOL"]),
    *(
        _coin(code, name, 6, code, on_ethereum=ADDRESSES["ethereum", code], mint=ADDRESSES["solana", code])
        for code, name in (("USDT", "Tether"), ("USDC", "USD Coin"))
    ),
)

# The built-in coins always own these contracts, without any stored record.
BUILTIN_CONTRACTS = {contract: coin.id for coin in COINS for contract in coin.contracts}


@cache
def builtin_tokens() -> Mapping[TokenId, Token]:
    """The built-in tokens by id. A stored token of the same id takes a built-in one's place."""
    return {token.id: token for token in (*_currencies(), *COINS)}


def _currencies() -> list[Token]:
    # The `iso_4217` package ships ISO's two lists. They are read directly because importing the package
    # calls `setlocale`, which is not thread-safe and fails under some locales.
    spec = find_spec("iso_4217")
    if spec is None or spec.origin is None:
        raise ModuleNotFoundError("pricecore needs the iso-4217 package")
    tokens = []
    # Retired currencies come first, so that a current one with the same code replaces them.
    for file, tag in (("list-three.xml", "HstrcCcyNtry"), ("list-one.xml", "CcyNtry")):
        for entry in ElementTree.parse(Path(spec.origin).parent / "data" / file).iter(tag):
            if code := entry.findtext("Ccy"):
                places = entry.findtext("CcyMnrUnts", "")
                name = entry.findtext("CcyNm", code).strip()
                decimals = int(places) if places.isdigit() else 2
                tokens.append(Token(TokenKey(FIAT, code), name, decimals, is_verified=True))
    return tokens
