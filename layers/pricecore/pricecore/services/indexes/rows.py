"""Write the price rows of both indexes: one a minute for each pair. They expire, leaving the daily close."""

from collections.abc import Mapping
from decimal import Decimal

from pricecore.domain.instants import Millis, day_start
from pricecore.domain.prices import Granularity, Pair, Price
from pricecore.services.core import Core
from pricecore.services.prices.gate import write_prices

MEDIAN_SOURCE = "median-index"
DEX_SOURCE = "dex-index"


def write_index_rows(core: Core, source: str, at: Millis, prices: Mapping[Pair, Decimal]) -> None:
    # A tick for a past day counts from today, or its rows would be born expired.
    expires_at = max(at, day_start(core.now())) + core.settings.index_retention
    rows = (
        Price(*pair, at, Granularity.INTRADAY, price, source, expires_at=expires_at)
        for pair, price in prices.items()
    )
    write_prices(core, rows)
