"""Made-up inputs for the demo's two indexes (a market map and DEX trades), and a tick that labels its rows made up."""

from decimal import Decimal, localcontext
from hashlib import sha256
from typing import Any, NamedTuple

from pricecore.cli.demo import random_walk
from pricecore.domain.assets.contracts import ADDRESSES
from pricecore.domain.decimals import MONEY
from pricecore.domain.instants import HOUR, MINUTE, Millis, iso
from pricecore.services.core import Core
from pricecore.services.indexes import dex as dex_index
from pricecore.services.indexes import median as median_index

# Each market's least number of paths, and its paths as `exchange:ticker`.
_MARKETS = {
    "BTC/USD": (3, "north:BTC-USD north:BTC-USDT south:BTC-USDT east:BTC-USD east:BTC-USDT west:BTC-USD"),
    "ETH/USD": (3, "north:ETH-USD south:ETH-USDT south:ETH-USD east:ETH-USDT"),
    "OAK/USD": (2, "north:OAK-USD south:OAK-USDT east:OAK-USD"),
    "SOL/USD": (2, "north:SOL-USD west:SOL-USD"),
    "USDT/USD": (2, "north:USDT-USD south:USDT-USD"),
}
_TRADE_EVERY = 4 * MINUTE
_LABEL = "made-up "


class _Asset(NamedTuple):
    symbol: str
    follows: str
    address: str
    decimals: int


class _Pool(NamedTuple):
    base: _Asset
    quote: _Asset
    dollars_a_trade: int


def _address(name: object) -> str:
    return "0x" + sha256(repr(name).encode()).hexdigest()[:40]


# The index knows these three by their real addresses.
_USDC = _Asset("USDC", "USDC", ADDRESSES["ethereum", "USDC"], 6)
_USDT = _Asset("USDT", "USDT", ADDRESSES["ethereum", "USDT"], 6)
_WETH = _Asset("WETH", "ETH", ADDRESSES["ethereum", "WETH"], 18)
_ELM = _Asset("ELM", "ELM", _address("ELM"), 18)
_POOLS = (
    _Pool(_WETH, _USDC, 90_000),
    _Pool(_WETH, _USDT, 40_000),
    _Pool(_WETH, _USDC, 9_000),
    _Pool(_ELM, _WETH, 2_500),
    _Pool(_ELM, _USDC, 700),
)


def set_markets(core: Core) -> None:
    markets = {name: _market(name, least, paths) for name, (least, paths) in _MARKETS.items()}
    median_index.set_map(core, {"markets": markets})


def tick(core: Core) -> None:
    """Send the last hour's trades and run both indexes. Duplicates are dropped, and resending fills any pause."""
    now = core.now()
    times = range((now - HOUR) // _TRADE_EVERY * _TRADE_EVERY, now, _TRADE_EVERY)
    dex_index.accept_batch(core, [_swap(pool, at) for at in times for pool in _POOLS])
    labelled = Core(core.store, core.settings, core.now)
    labelled.providers, labelled.index_label = core.providers, _LABEL
    median_index.tick(labelled)
    dex_index.tick(labelled)


def _market(name: str, least: int, paths: str) -> dict[str, Any]:
    base, quote = name.split("/")
    return {
        "ticker": {
            "currency_pair": {"Base": base, "Quote": quote},
            "decimals": 8,
            "min_provider_count": least,
        },
        "provider_configs": [_config(*path.split(":")) for path in paths.split()],
    }


def _config(exchange: str, ticker: str) -> dict[str, Any]:
    normalizer = {"normalize_by_pair": {"Base": "USDT", "Quote": "USD"}} if ticker.endswith("-USDT") else {}
    return {"name": f"made-up-{exchange}", "off_chain_ticker": ticker, **normalizer}


def _swap(pool: _Pool, at: Millis) -> dict[str, Any]:
    dollars = random_walk.near(Decimal(pool.dollars_a_trade), "0.8", pool, at)
    return {
        "time": iso(at),
        "network": "ethereum",
        "protocol": "made-up-swap",
        "pool": _address(tuple(pool)),
        "block": at // _TRADE_EVERY,
        "log_index": _POOLS.index(pool),
        "token0": _token_json(pool.base),
        "token1": _token_json(pool.quote),
        "amount0": str(-_raw_amount(pool.base, dollars, at)),
        "amount1": str(_raw_amount(pool.quote, random_walk.near(dollars, "0.002", at, pool), at)),
    }


def _token_json(asset: _Asset) -> dict[str, Any]:
    return {"symbol": asset.symbol, "address": asset.address, "decimals": asset.decimals}


def _raw_amount(asset: _Asset, dollars: Decimal, at: Millis) -> int:
    with localcontext(MONEY):
        return int(dollars.scaleb(asset.decimals) / random_walk.price_of(asset.follows, at))
