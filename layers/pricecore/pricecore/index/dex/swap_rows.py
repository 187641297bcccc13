"""Parse swap rows, each of which is a pool's Swap event with signed amounts in raw units."""

import re
from collections.abc import Mapping
from decimal import Decimal
from functools import lru_cache
from typing import Any

from pricecore.domain.assets.chains import Chain
from pricecore.domain.decimals import MONEY
from pricecore.domain.errors import InvalidInput, invalid
from pricecore.domain.json_input import members, required, whole_number
from pricecore.index.dex.config import DexConfig
from pricecore.index.dex.row_fields import CACHED_POOLS, hashable, read_time
from pricecore.index.dex.trades import SourcePool, Trade, source_pool

# A signed 256-bit integer has up to 77 digits.
_RAW_AMOUNT = re.compile(r"[+-]?[0-9]{1,78}")
_MOST_DECIMALS = 77


class SwapRows:
    def __init__(self, config: DexConfig, network: Chain | None) -> None:
        self._config = config
        self._network = network
        self._pool = lru_cache(CACHED_POOLS, typed=True)(self._check_pool)

    def read(self, row: Mapping[str, Any]) -> Trade:
        token0, token1 = members(row.get("token0"), "token0"), members(row.get("token1"), "token1")
        amount0 = _raw_amount(row.get("amount0"), "amount0", token0.get("decimals"), "token0.decimals")
        amount1 = _raw_amount(row.get("amount1"), "amount1", token1.get("decimals"), "token1.decimals")
        if amount0 and amount1 and amount0.is_signed() == amount1.is_signed():
            raise InvalidInput("amount0 and amount1 have the same sign; in a swap, the pool pays one out.")
        names = (row.get("network"), row.get("pool"), row.get("protocol"))
        tokens = (token0.get("address"), token0.get("symbol"), token1.get("address"), token1.get("symbol"))
        return self._pool(*map(hashable, names + tokens)).trade(
            read_time(row.get("time"), "time"),
            whole_number(row.get("block"), "block"),
            whole_number(row.get("log_index"), "log_index"),
            "",
            amount0.copy_abs(),
            amount1.copy_abs(),
        )

    def _check_pool(self, name: object, pool: object, protocol: object, *tokens: object) -> SourcePool:
        network = self._network if name is None and self._network else self._config.network(name)
        first = network.token_address(tokens[0], "token0.address"), tokens[1]
        second = network.token_address(tokens[2], "token1.address"), tokens[3]
        return source_pool(network.name, network.pool_address(pool, "pool"), protocol, first, second)


def _raw_amount(value: object, field: str, decimals: object, decimals_field: str) -> Decimal:
    text = str(value) if type(value) is int else required(value, field)
    if not isinstance(text, str) or not _RAW_AMOUNT.fullmatch(text):
        raise invalid(field, value, "is not a signed whole number of raw units")
    places = whole_number(decimals, decimals_field)
    if places > _MOST_DECIMALS:
        raise invalid(decimals_field, places, f"is more than {_MOST_DECIMALS}")
    return MONEY.scaleb(Decimal(text), -places)
