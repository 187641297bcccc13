"""The contract addresses that pricecore knows without asking a provider."""

from enum import StrEnum
from typing import NamedTuple

from pricecore.domain.assets.chains import DEX_CHAINS, EVM_COIN, SOLANA_COIN, Chain

# Columns: chain, address, symbol, the currency that it represents, its role in the DEX index (- for none), and
# `original` if it is the issuer's own contract and not a bridge's copy. A bridged stablecoin is listed only if it
# is the chain's main form of that currency, because whatever is listed is valued at the currency's spot price.
_TABLE = f"""
ethereum  {EVM_COIN} ETH ETH native
ethereum  0xc02aaa39b223fe8d0a0e5c4f27ead9083c756cc2 WETH ETH native original
ethereum  0xdac17f958d2ee523a2206206994597c13d831ec7 USDT USDT stable original
ethereum  0xa0b86991c6218b36c1d19d4a2e9eb0ce3606eb48 USDC USDC stable original
ethereum  0x6b175474e89094c44da98b954eedeac495271d0f DAI DAI stable original
ethereum  0xdc035d45d973e3ec169d2276ddab16f1e407384f USDS USDS stable
ethereum  0x8d0d000ee44948fc98c9b98a4fa4921476f08b0d USD1 USD1 stable
ethereum  0x0000000000085d4780b73119b644ae5ecd22b376 TUSD TUSD stable
ethereum  0x4f8e5de400de08b164e7421b3ee387f461becd1a USDD USDD stable
ethereum  0x2260fac5e5542a773aa44fbcfedf7c193bc2c599 WBTC BTC wrapped original
ethereum  0xcbb7c0000ab88b473b1f5afd9ef808440eed33bf cbBTC BTC wrapped

optimism  {EVM_COIN} ETH ETH native
optimism  0x4200000000000000000000000000000000000006 WETH ETH native
optimism  0x94b008aa00579c1307b0ef2c499ad98a8ce58e58 USDT USDT stable
optimism  0x0b2c639c533813f4aa9d7837caf62653d097ff85 USDC USDC stable original
optimism  0xda10009cbd5d07dd0cecc66161fc93d7c9000da1 DAI DAI stable
optimism  0x68f180fcce6836688e9084f035309e29bf0a2095 WBTC BTC wrapped

bsc       {EVM_COIN} BNB BNB native
bsc       0xbb4cdb9cbd36b01bd1cbaebf2de08d9173bc095c WBNB BNB native
bsc       0x55d398326f99059ff775485246999027b3197955 USDT USDT stable
bsc       0x8ac76a51cc950d9822d68b83fe1ad97b32cd580d USDC USDC stable
bsc       0x8d0d000ee44948fc98c9b98a4fa4921476f08b0d USD1 USD1 stable
bsc       0x2170ed0880ac9a755fd29b2688956bd959f933f8 ETH ETH wrapped
bsc       0x7130d2a12b9bcbfae4f2634d864a1ee1ce3ead9c BTCB BTC wrapped

polygon   {EVM_COIN} POL POL native
polygon   0x0d500b1d8e8ef31e21c99d1db9a6444d3adf1270 WPOL POL native
polygon   0xc2132d05d31c914a87c6611c10748aeb04b58e8f USDT0 USDT stable
polygon   0x3c499c542cef5e3811e1192ce70d8cc03d5c3359 USDC USDC stable original
polygon   0x8f3cf7ad23cd3cadbd9735aff958023239c6a063 DAI DAI stable
polygon   0x7ceb23fd6bc0add59e62ac25578270cff1b9f619 WETH ETH wrapped
polygon   0x1bfd67037b42cf73acf2047067bd4f2c47d9bfd6 WBTC BTC wrapped

base      {EVM_COIN} ETH ETH native
base      0x4200000000000000000000000000000000000006 WETH ETH native
base      0x833589fcd6edb6e08f4c7c32d4f71b54bda02913 USDC USDC stable original
base      0x50c5725949a6f0c72e6c4a641f24049a917db0cb DAI DAI stable
base      0xcbb7c0000ab88b473b1f5afd9ef808440eed33bf cbBTC BTC wrapped

arbitrum  {EVM_COIN} ETH ETH native
arbitrum  0x82af49447d8a07e3bd95bd0d56f35241523fbab1 WETH ETH native
arbitrum  0xfd086bc7cd5c481dcc9c85ebe478a1c0b69fcbb9 USDT0 USDT stable
arbitrum  0xaf88d065e77c8cc2239327c5edb3a432268e5831 USDC USDC stable original
arbitrum  0xda10009cbd5d07dd0cecc66161fc93d7c9000da1 DAI DAI stable
arbitrum  0x2f2a2543b76a4166549f7aab2e75bef0aefc5b0f WBTC BTC wrapped

avalanche {EVM_COIN} AVAX AVAX native
avalanche 0xb31f66aa3c1e785363f0875a1b74e27b85fd66c7 WAVAX AVAX native
avalanche 0x9702230a8ea53601f5cd2dc00fdbc13d4df4a8c7 USDT USDT stable original
avalanche 0xb97ef9ef8734c71904d8002f8b6bc66dd9c48a6e USDC USDC stable original

solana    {SOLANA_COIN} SOL SOL native
solana    So11111111111111111111111111111111111111112 WSOL SOL native
solana    Es9vMFrzaCERmJfrF4H2FYD4KCoNkY11McCe8BenwNYB USDT USDT stable original
solana    EPjFWdd5AufqSSqeM2qN1xzybapC8G4wEGGkZwyTDt1v USDC USDC stable original
solana    cbbtcf3aa214zXHbiAZQwf4122FBYbraNdFqgw4iMij cbBTC BTC wrapped

ethereum  0x7fc66500c84a76ad7e9c93437bfc5ac33e2ddae9 AAVE AAVE - original
arbitrum  0x912ce59144191c1204e64559fe8253a0e49e6548 ARB ARB - original
solana    DezXAZ8z7PnrnRJjz3wXBoRgixCa6xjnB7YaB1pPB263 BONK BONK - original
solana    JUPyiwrYJFskUPiHa7hkeR8VUtAeFoSYbKedZNsDvCN JUP JUP - original
ethereum  0x514910771af9ca656af840dff83e8264ecf986ca LINK LINK - original
ethereum  0x9f8f72aa9304c8b593d555f12ef6589cc3a579a2 MKR MKR - original
ethereum  0x6982508145454ce325ddbe47a25d4ec3d2311933 PEPE PEPE - original
ethereum  0x95ad61b0a150d79219dcf64e1e6cc01f0b64c4ce SHIB SHIB - original
ethereum  0x1f9840a85d5af5bf1d1762f925bdaddc4201f984 UNI UNI - original
ethereum  0x0bc529c00c6401aef6d220be8c6ea1667f6ad93e YFI YFI - original
"""


class Role(StrEnum):
    """What a contract is to the DEX index, which quotes a pool in its stablecoin, or else in its native coin."""

    STABLE = "stable"
    NATIVE = "native"
    WRAPPED = "wrapped"


class KnownContract(NamedTuple):
    chain: Chain
    address: str
    symbol: str
    currency: str
    role: Role | None
    is_original: bool


KNOWN_CONTRACTS = tuple(
    KnownContract(DEX_CHAINS[chain], address, symbol, coin, None if role == "-" else Role(role), bool(rest))
    for chain, address, symbol, coin, role, *rest in filter(None, map(str.split, _TABLE.splitlines()))
)
# By chain name and symbol, as in `ADDRESSES["ethereum", "USDC"]`.
ADDRESSES = {(each.chain.name, each.symbol): each.address for each in KNOWN_CONTRACTS}
