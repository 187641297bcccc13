"""Write stand-in closes: a day that has ticks and no close gets its last price as one, which outlives the ticks."""

from collections import defaultdict
from collections.abc import Container, Iterator

from pricecore.domain.days import Days
from pricecore.domain.instants import DAY, Millis, day_end, day_start
from pricecore.domain.prices import Granularity, Pair, Price
from pricecore.domain.token_ids import TokenId
from pricecore.graph.book import Bases
from pricecore.services.core import Core
from pricecore.services.jobs.run import Metric, Run
from pricecore.services.prices.gate import remove_prices, write_prices
from pricecore.services.prices.stand_ins import is_stand_in, stand_in_for, takes_stand_ins
from pricecore.store.repositories.closed_days import get_closed, list_reopened, put_closed


def close_days(run: Run, token: TokenId, bases: Bases) -> None:
    """Write a token's stand-in closes for days that ended since the last run, or whose ticks have changed since."""
    core = run.core
    first_ticks = {
        base: lanes[Granularity.INTRADAY] for base, lanes in bases.items() if Granularity.INTRADAY in lanes
    }
    if not first_ticks or not takes_stand_ins(token):
        return
    end = day_start(core.now()) - 1
    before = get_closed(core.store.records, token)
    notes = [note for note in list_reopened(core.store.records, token) if note.base in first_ticks]
    for base, first in first_ticks.items():
        reopened = Days.union(note.days for note in notes if note.base == base)
        for span in (Days.between(max(first, before.get(base, -1) + 1), end) | reopened).runs():
            _close(run, Pair(token, base), *span, has_exact=Granularity.TX_EXACT in bases[base])
    if (after := before | dict.fromkeys(first_ticks, end)) != before:
        put_closed(core.store, token, after)
    if notes:
        core.store.records.delete_many(note.key for note in notes)


def _close(run: Run, pair: Pair, start: Millis, end: Millis, *, has_exact: bool) -> None:
    """Give each day from `start` to `end` that has no real close the stand-in that it should have."""
    core = run.core
    daily = list(core.store.prices.between(pair, start, end, Granularity.DAILY))
    closed = {row.timestamp // DAY for row in daily if not is_stand_in(row)}
    old: dict[int, list[Price]] = defaultdict(list)
    for row in filter(is_stand_in, daily):
        old[row.timestamp // DAY].append(row)
    copied, obsolete = [], [row for day in closed for row in old[day]]
    for last in _last_prices(core, pair, start, end, closed, has_exact=has_exact):
        standing = old[last.timestamp // DAY]
        # A correction to zero never expires, and needs no copy.
        if not last.price or any(_outlived_a_later_tick(core, row, last) for row in standing):
            continue
        copied.append(last)
        obsolete += (row for row in standing if row.timestamp != last.timestamp)
    if copied:
        report = write_prices(core, map(stand_in_for, copied), run.change)
        run.metrics[Metric.CLOSES_WRITTEN] += report.added + report.changed
        # A row that was deleted after we read it found no copy to take with it.
        still_there = core.store.prices.get_many(row.key for row in copied)
        obsolete += (stand_in_for(row) for row in copied if row.key not in still_there)
    remove_prices(run.change, filter(is_stand_in, obsolete))


def _last_prices(
    core: Core, pair: Pair, start: Millis, end: Millis, closed: Container[int], *, has_exact: bool
) -> Iterator[Price]:
    """For each day with ticks and no real close, newest first: its last price of any granularity."""
    prices = core.store.prices
    while end >= start:
        if end // DAY not in closed:
            tick = prices.latest(pair, end, Granularity.INTRADAY)
            if tick is None or tick.timestamp < start:
                return
            end = day_end(tick.timestamp)
            if end // DAY not in closed:
                exact = prices.latest(pair, end, Granularity.TX_EXACT) if has_exact else None
                yield exact if exact and exact.timestamp >= tick.timestamp else tick
        end -= DAY


def _outlived_a_later_tick(core: Core, stand_in: Price, last: Price) -> bool:
    """Whether a stand-in was copied from a tick that has expired since, and that came after the day's `last` price."""
    at = stand_in.timestamp
    if at <= last.timestamp:
        return False
    # Older releases stamped a copy at the end of its day, whenever its tick was seen.
    ticks = core.store.prices.between(stand_in.pair, day_start(at), at, Granularity.INTRADAY, descending=True)
    return at != day_end(at) or stand_in not in (stand_in_for(tick)._replace(timestamp=at) for tick in ticks)
