"""The hour before an instant: what each pool traded in it."""

from collections import defaultdict
from collections.abc import Iterable, Sequence
from decimal import localcontext
from typing import NamedTuple

from pricecore.domain.decimals import MONEY, ZERO
from pricecore.domain.instants import Millis
from pricecore.index.dex.decay import WINDOW, decay
from pricecore.index.dex.summaries import Amounts, Summary
from pricecore.index.dex.trades import Pool


class Activity(NamedTuple):
    """`decayed` is as of the weighting time."""

    pool: Pool
    trades: int
    volume: Amounts
    decayed: Amounts
    latest: Summary


def activity(summaries: Iterable[Summary], at: Millis) -> list[Activity]:
    """Of each pool with a trade in (at − 1 h, at]. No summary may hold a later trade or straddle the start."""
    pools: dict[Pool, list[Summary]] = defaultdict(list)
    for summary in summaries:
        if summary.closed.time > at - WINDOW:
            pools[summary.pool].append(summary)
    return [_total(sorted(pools[pool]), at) for pool in sorted(pools)]


def _total(minutes: Sequence[Summary], at: Millis) -> Activity:
    with localcontext(MONEY):
        a, b = (sum((minute.volume[side] for minute in minutes), ZERO) for side in (0, 1))
        decayed_a, decayed_b = (
            sum((minute.decayed[side] * decay(at - minute.end) for minute in minutes), ZERO)
            for side in (0, 1)
        )
    trades = sum(minute.trades for minute in minutes)
    return Activity(minutes[0].pool, trades, (a, b), (decayed_a, decayed_b), minutes[-1])
