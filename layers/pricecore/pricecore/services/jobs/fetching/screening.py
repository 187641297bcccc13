"""Check providers' prices before they are written, and hold back any that is far from its neighbours in time."""

from collections import defaultdict
from collections.abc import Callable, Iterable, Sequence
from contextlib import suppress
from dataclasses import dataclass, field
from itertools import islice, pairwise

from pricecore.domain.decimals import MONEY
from pricecore.domain.errors import Conflict
from pricecore.domain.instants import DAY, Millis
from pricecore.domain.prices import Pair, Price
from pricecore.services.core import Core
from pricecore.services.jobs.run import Metric, Run
from pricecore.services.prices.gate import commit_prices, write_prices
from pricecore.store.repositories.held_prices import HeldPrice, list_held, put_held, release

# Pence read as pounds are 100 times off. A real move this large between two readings is very rare.
_OUTLIER_FACTOR = 20
# A pair's first price has no earlier neighbour, so it is held only if this many later ones are all far from it.
_LATER_NEIGHBOURS = 3
# A stored price later than this is no neighbour: over years, any move is possible.
_LOOKAHEAD = 30 * DAY


@dataclass(slots=True)
class Screened:
    accepted: list[Price] = field(default_factory=list)
    held: list[HeldPrice] = field(default_factory=list)
    confirmed: list[HeldPrice] = field(default_factory=list)


def store_screened(
    run: Run, rows: Iterable[Price], asked_at: Millis, wanted: Callable[[Price], bool] = lambda _: True
) -> Screened:
    """Write the plausible rows and hold the outliers. `asked_at` is when the provider call began.

    Rows that are not `wanted` serve only as neighbours.
    """
    core = run.core
    series: dict[Pair, list[Price]] = defaultdict(list)
    for row in sorted(set(rows), key=lambda row: row.timestamp):
        series[row.pair].append(row)
    total = Screened()
    for each in core.store.map(lambda some: _screen(core, some, asked_at), series.values()):
        total.accepted += filter(wanted, each.accepted)
        total.held += (held for held in each.held if wanted(held.row))
        total.confirmed += each.confirmed
    for held in total.confirmed:
        _release(core, held)
    if total.accepted:
        report = write_prices(core, total.accepted)
        run.metrics[Metric.PRICES_WRITTEN] += report.added + report.changed
    put_held(core.store, total.held)
    run.metrics[Metric.PRICES_HELD] += len(total.held)
    return total


def _near(one: Price, other: Price) -> bool:
    low, high = sorted((one.price, other.price))
    return high < MONEY.multiply(low, _OUTLIER_FACTOR)


def _screen(core: Core, rows: Sequence[Price], asked_at: Millis) -> Screened:
    """Sort one pair's rows, given oldest first, into accepted and held, and find the held prices that they confirm."""
    prices, pair, last = core.store.prices, rows[0].pair, rows[-1].timestamp
    previous = prices.latest(pair, rows[0].timestamp - 1)
    if previous and all(_near(*neighbours) for neighbours in pairwise([previous, *rows])):
        return Screened(list(rows))
    readings = [*rows, *islice(prices.between(pair, last + 1, last + _LOOKAHEAD), _LATER_NEIGHBOURS)]
    holds = list(list_held(core.store.records, *pair))
    screened = Screened()
    for index, row in enumerate(rows):
        if neighbour := _contradiction(row, previous, readings[index + 1 : index + 1 + _LATER_NEIGHBOURS]):
            confirming = [held for held in holds if _confirms(row, held, previous, asked_at)]
            following = readings[index + 1 : index + 2]
            stored = prices.get_many([row.key]).values()
            if not confirming and not any(_near(row, other) for other in (*following, *stored)):
                screened.held.append(HeldPrice(row, neighbour.price, core.now()))
                continue
            screened.confirmed += confirming
            screened.confirmed += (held for held in holds if held.row == row)
        screened.accepted.append(row)
        previous = row
    return screened


def _contradiction(row: Price, previous: Price | None, following: Sequence[Price]) -> Price | None:
    """The neighbour that casts doubt on a row, if one does."""
    if previous:
        return None if _near(row, previous) else previous
    all_far = len(following) == _LATER_NEIGHBOURS and not any(_near(row, other) for other in following)
    return following[0] if all_far else None


def _confirms(row: Price, held: HeldPrice, previous: Price | None, asked_at: Millis) -> bool:
    """Whether a row confirms a held price, by being near it and either from another source or the next reading."""
    if not _near(row, held.row):
        return False
    if row.source != held.row.source and abs(row.timestamp - held.row.timestamp) < DAY:
        return True
    # Two syncs at once see one reading twice, so the next is one asked for after the first was held.
    is_next = held.row.timestamp < row.timestamp and held.held_at <= asked_at
    return is_next and previous is not None and previous.timestamp < held.row.timestamp


def _release(core: Core, held: HeldPrice) -> None:
    """Stop holding a confirmed price, and write it unless a row already has its key."""
    # Whoever else changed the hold has just released or renewed it.
    with suppress(Conflict):
        if changes := release(core.store.records, held):
            taken = core.store.prices.get_many([held.row.key])
            commit_prices(core, changes, [] if taken else [held.row])
