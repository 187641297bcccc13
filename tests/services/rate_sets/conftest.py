from datetime import date
from decimal import Decimal

import pytest

from pricecore.domain.history.changes import ChangeKind
from pricecore.domain.prices import Origin
from pricecore.domain.rate_sets import PublishedRate
from pricecore.services.prices.gate import OpenChange
from pricecore.services.rate_sets.writing import write_closed_days, write_rates


def publish_to(core, name, *lines, asked=None):
    """Store rates such as `USD/PLN 2024-06-03 3.95` or `GBP/USD 2024-06-01..2024-06-30 1.3`. Returns the change id."""
    rates = []
    for line in lines:
        pair, days, price, *number = line.split()
        day, *until = map(date.fromisoformat, days.split(".."))
        rates.append(PublishedRate(*pair.split("/"), day, Decimal(price), *until or [None], *number))
    with OpenChange(core, ChangeKind.BACKFILL, "ann") as change:
        write_rates(change, name, rates)
        if asked:  # The publisher has no other rates on these days.
            first, last = (date.fromisoformat(day).toordinal() for day in asked)
            others = set(map(date.fromordinal, range(first, last + 1))) - {rate.day for rate in rates}
            write_closed_days(change, name, others, Origin.PROVIDER)
    return change.id


@pytest.fixture
def publish(core, clock):
    def run(*arguments, **keywords):
        clock.advance("1m")
        return publish_to(core, *arguments, **keywords)

    return run


@pytest.fixture
def ask(cli):
    """`ask("1000 USD PLN --at 2024-06-03 --rates nbp")`: the amount, then ` stale` if it is, or the error's code."""

    def run(line):
        answer = cli("convert", *line.split(), "--json").json
        return answer.get("code") or answer["amount"] + " stale" * answer["stale"]

    return run
