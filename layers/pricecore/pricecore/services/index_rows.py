"""The price rows that both indexes write: one a minute, and gone once a daily close has replaced them."""

from collections.abc import Mapping
from decimal import Decimal

from pricecore.domain.errors import invalid
from pricecore.domain.instants import DAY, Millis, day_start
from pricecore.domain.prices import Granularity, Pair, Price
from pricecore.services.core import Core
from pricecore.services.ledger import write_prices

MEDIAN_SOURCE = "median-index"
DEX_SOURCE = "dex-index"

_RETENTION = 30 * DAY
# The nightly run must find a whole day's rows, to write its close.
_SHORTEST_RETENTION = 2 * DAY


def write_index_rows(core: Core, source: str, at: Millis, prices: Mapping[Pair, Decimal]) -> None:
    retention = core.settings.duration("INDEX_RETENTION", _RETENTION)
    if retention < _SHORTEST_RETENTION:
        reason = "is under 2d, so rows would expire before their daily close is written"
        raise invalid("PRICECORE_INDEX_RETENTION", core.settings.text("INDEX_RETENTION"), reason)
    today = day_start(core.now())
    # A tick for a past day counts from today, or its rows would be born expired.
    expires_at = max(at, today) + retention
    write_prices(
        core,
        (
            Price(*pair, at, Granularity.INTRADAY, price, source, expires_at=expires_at)
            for pair, price in prices.items()
        ),
    )
