"""Store a set's rates, and the days on which its publisher had none, through the write gate."""

from collections.abc import Iterable
from datetime import date

from pricecore.domain.prices import Origin
from pricecore.domain.rate_sets import (
    ECB_SET,
    ONE_DAY,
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
    *,
    asked: tuple[date, date] | None = None,
    origin: Origin = Origin.PROVIDER,
) -> WriteReport:
    """Write rates of one set as part of a change. It is idempotent, and the report counts the rates.

    `asked` is the first and last of the days for which `rates` is all that the publisher has, in every currency.
    Working days among them that have no rate are recorded as closed, so an earlier rate is not stale on them. Leave out
    any day whose table may yet be published.
    """
    listed = list(rates)
    report = write_prices(change.core, [rate_row(name, rate, origin) for rate in listed], change)
    if asked:
        first, last = asked
        days = {first + ONE_DAY * offset for offset in range((last - first).days + 1)}
        write_closed_days(change, name, days - {rate.day for rate in listed}, origin)
    return report


def write_closed_days(change: OpenChange, name: str, days: Iterable[date], origin: Origin) -> None:
    """Record that the publisher had no table on these days. Those that its calendar accounts for need no record."""
    facts = rate_set(name)
    rows = closed_day_rows(name, sorted(filter(facts.is_working_day, days)), origin)
    if rows and name != ECB_SET and facts.validity is Validity.DAY:
        write_prices(change.core, rows, change)
