"""Stand-in closes: a day that has ticks and no close gets its last tick as one, which outlives the ticks."""

from collections import defaultdict
from collections.abc import Iterator, Sequence

from pricecore.domain.instants import DAY, Millis
from pricecore.domain.prices import MAX_SOURCE_LENGTH, Granularity, Origin, Pair, Price
from pricecore.domain.token_ids import MANUAL_TYPES, TokenId, type_of
from pricecore.graph.book import Quotes
from pricecore.services.core import Core
from pricecore.services.fetching.catalogue import in_batches
from pricecore.services.fetching.run import Run, Tally
from pricecore.services.ledger import commit_prices, write_prices
from pricecore.store import directory
from pricecore.store.closed_days import get_closed, put_closed
from pricecore.store.records import MAX_COMMIT_ITEMS

_SUFFIX = ":last-tick"


def close_days(run: Run, token: TokenId, quotes: Quotes) -> None:
    """Close every finished day since the last run, however long ago that was."""
    core = run.core
    firsts = {
        base: lanes[Granularity.INTRADAY] for base, lanes in quotes.items() if Granularity.INTRADAY in lanes
    }
    # A manual price stands until the next edit, and a copy of it would outrank a backdated one.
    if not firsts or type_of(token) in MANUAL_TYPES:
        return
    end = core.now() // DAY * DAY - 1
    before = get_closed(core.store.records, token)
    after = dict(before)
    closes: list[Price] = []
    for base, first in firsts.items():
        since, through = before.get(base, (first + 1, first))
        # The last day closed is looked at once more, for ticks that came in late.
        start = first if first < since else max(first, through + 1 - DAY)
        if start <= end:
            closes += _closes(core, Pair(token, base), start, end)
            after[base] = (first, end)
    if closes:
        report = write_prices(core, closes)
        run.tally[Tally.CLOSES_WRITTEN] += report.added + report.changed
    if after != before:
        put_closed(core.store, token, after)


def withdraw_stand_ins(core: Core, closes: Sequence[Price]) -> None:
    """A market's real close is stamped before the day's end, where a stand-in would outrank it."""
    early: dict[Pair, list[Price]] = defaultdict(list)
    for row in closes:
        if row.timestamp != _day_end(row.timestamp):
            early[row.pair].append(row)
    quotes = directory.quotes_of(core.store.records, {pair.token for pair in early})
    keys = [
        row.key._replace(timestamp=_day_end(row.timestamp))
        for pair, rows in early.items()
        if (first := quotes[pair.token].get(pair.base, {}).get(Granularity.INTRADAY)) is not None
        for row in rows
        if _day_end(row.timestamp) >= first
    ]
    stand_ins = (key for key, row in core.store.prices.get_many(keys).items() if _is_stand_in(row))
    for batch in in_batches(stand_ins, MAX_COMMIT_ITEMS):
        commit_prices(core, [], [], batch)


def _closes(core: Core, pair: Pair, start: Millis, end: Millis) -> Iterator[Price]:
    """Newest first, with one read for each day that has ticks."""
    prices = core.store.prices
    daily = prices.between(pair, start // DAY * DAY, end, Granularity.DAILY)
    closed = {row.timestamp // DAY for row in daily if not _is_stand_in(row)}
    while end >= start:
        if end // DAY not in closed:
            tick = prices.latest(pair, end, Granularity.INTRADAY)
            if tick is None or tick.timestamp < start:
                return
            end = _day_end(tick.timestamp)
            if end // DAY not in closed:
                source = tick.source[: MAX_SOURCE_LENGTH - len(_SUFFIX)] + _SUFFIX
                yield Price(*pair, end, Granularity.DAILY, tick.price, source)
        end -= DAY


def _day_end(instant: Millis) -> Millis:
    return (instant // DAY + 1) * DAY - 1


def _is_stand_in(row: Price) -> bool:
    return row.origin is Origin.PROVIDER and row.source.endswith(_SUFFIX)
