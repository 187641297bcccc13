"""What CoinGecko and DeFiLlama call each chain."""

from typing import NamedTuple


class Chain(NamedTuple):
    coingecko: str
    defillama: str


# By EVM chain id. Solana has none.
CHAINS: dict[int | None, Chain] = {
    None: Chain("solana", "solana"),
    1: Chain("ethereum", "ethereum"),
    10: Chain("optimistic-ethereum", "optimism"),
    56: Chain("binance-smart-chain", "bsc"),
    100: Chain("xdai", "xdai"),
    137: Chain("polygon-pos", "polygon"),
    250: Chain("fantom", "fantom"),
    324: Chain("zksync", "era"),
    8453: Chain("base", "base"),
    42161: Chain("arbitrum-one", "arbitrum"),
    43114: Chain("avalanche", "avax"),
    59144: Chain("linea", "linea"),
    534352: Chain("scroll", "scroll"),
}
