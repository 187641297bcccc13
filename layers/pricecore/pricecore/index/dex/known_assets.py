"""The built-in stablecoins, native assets and representations of a currency, by address.

Each line is `network address symbol currency role`. A bridged stablecoin is listed only if it is the network's
main form of that currency, because whatever is listed is valued at the currency's spot price.
"""

from pricecore.domain.builtin import SOL_MINT, USDC_MINT, USDC_ON_ETHEREUM, USDT_MINT, USDT_ON_ETHEREUM
from pricecore.index.dex.networks import EVM_COIN, SOLANA_COIN

# Of two stablecoins in a pool, the earlier here is the quote.
STABLECOINS = ("USDT", "USDC", "DAI", "USDS", "USD1", "TUSD", "USDD")

KNOWN_ASSETS = f"""
ethereum  {EVM_COIN} ETH ETH native
ethereum  0xc02aaa39b223fe8d0a0e5c4f27ead9083c756cc2 WETH ETH native
ethereum  {USDT_ON_ETHEREUM} USDT USDT stable
ethereum  {USDC_ON_ETHEREUM} USDC USDC stable
ethereum  0x6b175474e89094c44da98b954eedeac495271d0f DAI DAI stable
ethereum  0xdc035d45d973e3ec169d2276ddab16f1e407384f USDS USDS stable
ethereum  0x8d0d000ee44948fc98c9b98a4fa4921476f08b0d USD1 USD1 stable
ethereum  0x0000000000085d4780b73119b644ae5ecd22b376 TUSD TUSD stable
ethereum  0x4f8e5de400de08b164e7421b3ee387f461becd1a USDD USDD stable
ethereum  0x2260fac5e5542a773aa44fbcfedf7c193bc2c599 WBTC BTC wrapped
ethereum  0xcbb7c0000ab88b473b1f5afd9ef808440eed33bf cbBTC BTC wrapped

optimism  {EVM_COIN} ETH ETH native
optimism  0x4200000000000000000000000000000000000006 WETH ETH native
optimism  0x94b008aa00579c1307b0ef2c499ad98a8ce58e58 USDT USDT stable
optimism  0x0b2c639c533813f4aa9d7837caf62653d097ff85 USDC USDC stable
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
polygon   0x3c499c542cef5e3811e1192ce70d8cc03d5c3359 USDC USDC stable
polygon   0x8f3cf7ad23cd3cadbd9735aff958023239c6a063 DAI DAI stable
polygon   0x7ceb23fd6bc0add59e62ac25578270cff1b9f619 WETH ETH wrapped
polygon   0x1bfd67037b42cf73acf2047067bd4f2c47d9bfd6 WBTC BTC wrapped

base      {EVM_COIN} ETH ETH native
base      0x4200000000000000000000000000000000000006 WETH ETH native
base      0x833589fcd6edb6e08f4c7c32d4f71b54bda02913 USDC USDC stable
base      0x50c5725949a6f0c72e6c4a641f24049a917db0cb DAI DAI stable
base      0xcbb7c0000ab88b473b1f5afd9ef808440eed33bf cbBTC BTC wrapped

arbitrum  {EVM_COIN} ETH ETH native
arbitrum  0x82af49447d8a07e3bd95bd0d56f35241523fbab1 WETH ETH native
arbitrum  0xfd086bc7cd5c481dcc9c85ebe478a1c0b69fcbb9 USDT0 USDT stable
arbitrum  0xaf88d065e77c8cc2239327c5edb3a432268e5831 USDC USDC stable
arbitrum  0xda10009cbd5d07dd0cecc66161fc93d7c9000da1 DAI DAI stable
arbitrum  0x2f2a2543b76a4166549f7aab2e75bef0aefc5b0f WBTC BTC wrapped

avalanche {EVM_COIN} AVAX AVAX native
avalanche 0xb31f66aa3c1e785363f0875a1b74e27b85fd66c7 WAVAX AVAX native
avalanche 0x9702230a8ea53601f5cd2dc00fdbc13d4df4a8c7 USDT USDT stable
avalanche 0xb97ef9ef8734c71904d8002f8b6bc66dd9c48a6e USDC USDC stable

solana    {SOLANA_COIN} SOL SOL native
solana    {SOL_MINT} WSOL SOL native
solana    {USDT_MINT} USDT USDT stable
solana    {USDC_MINT} USDC USDC stable
solana    cbbtcf3aa214zXHbiAZQwf4122FBYbraNdFqgw4iMij cbBTC BTC wrapped
"""
