"""Write the price rows of both indexes: one a minute for each pair. They expire, leaving the daily close."""

from collections.abc import Iterable, Mapping
from decimal import Decimal

from pricecore.domain.history.changes import ChangeKind
from pricecore.domain.instants import Millis, day_start
from pricecore.domain.prices import Granularity, Pair, Price
from pricecore.services.core import Core
from pricecore.services.prices.gate import OpenChange, remove_prices, write_prices

MEDIAN_SOURCE = "median-index"
DEX_SOURCE = "dex-index"


def write_index_rows(
    core: Core, source: str, at: Millis, prices: Mapping[Pair, Decimal], obsolete: Iterable[Price] = ()
) -> None:
    """Write a minute's rows and remove its `obsolete` ones, as one change that expires with them."""
    # A tick for a past day counts from today, or its rows would be born expired.
    expires_at = max(at, day_start(core.now())) + core.settings.index_retention
    rows = (
        Price(*pair, at, Granularity.INTRADAY, price, core.index_label + source, expires_at=expires_at)
        for pair, price in prices.items()
    )
    with OpenChange(core, ChangeKind.INDEX, expires_at=expires_at) as change:
        write_prices(core, rows, change)
        remove_prices(change, obsolete)
