"""Write stand-in closes: a day that has ticks and no close gets its last tick as one, which outlives the ticks."""

from collections.abc import Iterator

from pricecore.domain.days import Days
from pricecore.domain.instants import DAY, Millis, day_end, day_start
from pricecore.domain.prices import Granularity, Pair, Price
from pricecore.domain.token_ids import TokenId
from pricecore.graph.book import Bases
from pricecore.services.core import Core
from pricecore.services.jobs.run import Metric, Run
from pricecore.services.prices.gate import write_prices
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
    closes: list[Price] = []
    for base, first in first_ticks.items():
        reopened = Days.union(note.days for note in notes if note.base == base)
        for span in (Days.between(max(first, before.get(base, -1) + 1), end) | reopened).runs():
            closes += _stand_in_closes(core, Pair(token, base), *span)
    if closes:
        report = write_prices(core, closes)
        run.metrics[Metric.CLOSES_WRITTEN] += report.added + report.changed
    if (after := before | dict.fromkeys(first_ticks, end)) != before:
        put_closed(core.store, token, after)
    if notes:
        core.store.records.delete_many(note.key for note in notes)


def _stand_in_closes(core: Core, pair: Pair, start: Millis, end: Millis) -> Iterator[Price]:
    """Yield a stand-in for each day with ticks and no real close, newest first. Each costs one read."""
    prices = core.store.prices
    daily = prices.between(pair, start, end, Granularity.DAILY)
    closed = {row.timestamp // DAY for row in daily if not is_stand_in(row)}
    while end >= start:
        if end // DAY not in closed:
            tick = prices.latest(pair, end, Granularity.INTRADAY)
            if tick is None or tick.timestamp < start:
                return
            end = day_end(tick.timestamp)
            if end // DAY not in closed:
                yield stand_in_for(tick)
        end -= DAY
