"""Well-known coins: their CoinGecko ids, the symbols reserved for them, and Kraken's spellings."""

from pricecore.domain.token_ids import CRYPTO, FIAT, TokenKey

# Exchanges gave these symbols to different coins at different times, so even one exchange's history is not one coin's.
CONTESTED_SYMBOLS = frozenset({"FRAX", "LIT", "LUNA", "NEIRO", "UST", "VELO"})

# The CoinGecko id of the coin that every exchange means by a symbol.
MAJOR_COINS = dict(
    pair.split("=")
    for pair in """
    AAVE=aave ADA=cardano ALGO=algorand APT=aptos ARB=arbitrum ATOM=cosmos AVAX=avalanche-2 BCH=bitcoin-cash
    BNB=binancecoin BONK=bonk BTC=bitcoin COMP=compound-governance-token CRV=curve-dao-token DAI=dai
    DOGE=dogecoin DOT=polkadot ENA=ethena ETC=ethereum-classic ETH=ethereum FET=fetch-ai FIL=filecoin
    GRT=the-graph HBAR=hedera-hashgraph ICP=internet-computer IMX=immutable-x INJ=injective-protocol
    JUP=jupiter-exchange-solana LDO=lido-dao LINK=chainlink LTC=litecoin MATIC=matic-network MKR=maker
    NEAR=near ONDO=ondo-finance OP=optimism PAXG=pax-gold PEPE=pepe POL=polygon-ecosystem-token
    RENDER=render-token SEI=sei-network SHIB=shiba-inu SNX=havven SOL=solana STX=blockstack SUI=sui
    TAO=bittensor TIA=celestia TON=the-open-network TRX=tron UNI=uniswap USDC=usd-coin USDT=tether
    VET=vechain WBTC=wrapped-bitcoin WIF=dogwifcoin WLD=worldcoin-wld XLM=stellar XMR=monero XRP=ripple
    YFI=yearn-finance ZEC=zcash
    """.split()  # noqa: SIM905
)

# Each symbol is reserved for the coin with this CoinGecko id, even if another contract asks for it first.
RESERVED_SYMBOLS = MAJOR_COINS | {"WETH": "weth"}
IMITATED_SYMBOLS = frozenset({*RESERVED_SYMBOLS, "USD", "EUR"})

# Of two stablecoins in a DEX pool, the one listed earlier here is the quote token.
STABLECOINS = ("USDT", "USDC", "DAI", "USDS", "USD1", "TUSD", "USDD")

KRAKEN_SPELLINGS = {"BTC": "XBT", "DOGE": "XDG"}
_FROM_KRAKEN = {theirs: ours for ours, theirs in KRAKEN_SPELLINGS.items()}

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


def common_symbol(symbol: str) -> str:
    """The usual symbol for one that Kraken spells its own way: BTC for XBT. Any other is returned unchanged."""
    return _FROM_KRAKEN.get(symbol, symbol)


def symbol_reserved_for(coingecko_id: str | None) -> str | None:
    return next((symbol for symbol, coin in RESERVED_SYMBOLS.items() if coin == coingecko_id), None)
