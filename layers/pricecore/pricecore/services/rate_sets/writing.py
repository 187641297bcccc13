"""Store a set's rates, and the days on which its publisher had none, through the write gate."""

from collections.abc import Iterable
from datetime import date

from pricecore.domain.prices import Origin
from pricecore.domain.rate_sets import (
    ECB_SET,
    PublishedRate,
    Validity,
    closed_day_rows,
    rate_row,
    rate_set,
)
from pricecore.services.prices.gate import OpenChange, WriteReport, write_prices


def write_rates(
    change: OpenChange,
    name: str,
    rates: Iterable[PublishedRate],
) -> WriteReport:
    """Write a provider's rates of one set as part of a change. It is idempotent."""
    return write_prices(change.core, [rate_row(name, rate, Origin.PROVIDER) for rate in rates], change)


def write_closed_days(change: OpenChange, name: str, days: Iterable[date], origin: Origin) -> None:
    """Record that the publisher had no table on these days. Those that its calendar accounts for need no record."""
    facts = rate_set(name)
    rows = closed_day_rows(name, sorted(filter(facts.is_working_day, days)), origin)
    if rows and name != ECB_SET and facts.validity is Validity.DAY:
        write_prices(change.core, rows, change)
