"""The demo's two indexes: a market map, a stream of trades, and a tick."""

from decimal import Decimal, localcontext
from hashlib import sha256
from typing import Any, NamedTuple

from pricecore.cli.demo import walk
from pricecore.cli.demo.labelling import labelling
from pricecore.domain.builtin import USDC_ON_ETHEREUM, USDT_ON_ETHEREUM
from pricecore.domain.decimals import MONEY
from pricecore.domain.instants import HOUR, MINUTE, Millis, iso
from pricecore.services import dex_index, median_index
from pricecore.services.core import Core

# Each market's least number of paths, and its paths as `exchange:ticker`.
_MARKETS = {
    "BTC/USD": (3, "north:BTC-USD north:BTC-USDT south:BTC-USDT east:BTC-USD east:BTC-USDT west:BTC-USD"),
    "ETH/USD": (3, "north:ETH-USD south:ETH-USDT south:ETH-USD east:ETH-USDT"),
    "OAK/USD": (2, "north:OAK-USD south:OAK-USDT east:OAK-USD"),
    "SOL/USD": (2, "north:SOL-USD west:SOL-USD"),
    "USDT/USD": (2, "north:USDT-USD south:USDT-USD"),
}
_TRADE_EVERY = 4 * MINUTE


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
_USDC = _Asset("USDC", "USDC", USDC_ON_ETHEREUM, 6)
_USDT = _Asset("USDT", "USDT", USDT_ON_ETHEREUM, 6)
_WETH = _Asset("WETH", "ETH", "0xc02aaa39b223fe8d0a0e5c4f27ead9083c756cc2", 18)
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
    """The whole hour's trades are sent each time. Duplicates are dropped, and a pause leaves no hole."""
    now = core.now()
    times = range((now - HOUR) // _TRADE_EVERY * _TRADE_EVERY, now, _TRADE_EVERY)
    dex_index.accept_batch(core, [_swap(pool, at) for at in times for pool in _POOLS])
    labelled = labelling(core)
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
    dollars = walk.near(Decimal(pool.dollars_a_trade), "0.8", pool, at)
    return {
        "time": iso(at),
        "network": "ethereum",
        "protocol": "made-up-swap",
        "pool": _address(tuple(pool)),
        "block": at // _TRADE_EVERY,
        "log_index": _POOLS.index(pool),
        "token0": _described(pool.base),
        "token1": _described(pool.quote),
        "amount0": str(-_units(pool.base, dollars, at)),
        "amount1": str(_units(pool.quote, walk.near(dollars, "0.002", at, pool), at)),
    }


def _described(asset: _Asset) -> dict[str, Any]:
    return {"symbol": asset.symbol, "address": asset.address, "decimals": asset.decimals}


def _units(asset: _Asset, dollars: Decimal, at: Millis) -> int:
    with localcontext(MONEY):
        return int(dollars.scaleb(asset.decimals) / walk.price_of(asset.follows, at))
