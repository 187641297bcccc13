"""A set's calendar as lists, with days numbered from 1 January 1970. It is cached in blocks, which pairs share."""

from bisect import bisect_left
from collections.abc import Iterator
from datetime import date
from functools import lru_cache
from itertools import chain, repeat
from operator import sub

from pricecore.domain.instants import DAY, Millis, day_of, local_start, start_of_day
from pricecore.domain.rate_sets import rate_set
from pricecore.graph.rate_sets.choice import RateChoice

NEVER = start_of_day(date.min) // DAY

_BLOCK = 64
_BLOCKS_KEPT = 2_048


def day_number(day: date) -> int:
    return start_of_day(day) // DAY


def working_days(name: str, days: range) -> list[int]:
    """Each of these days, or `NEVER` in place of one on which the set's calendar has no table."""
    listed = list(chain.from_iterable(_working_days(name, block) for block in _blocks(days)))
    return listed[days.start % _BLOCK :][: len(days)]


def days_asked(choice: RateChoice, first: int, last: int) -> tuple[list[Millis], list[int]]:
    """`RateChoice.day_at` over a range of days: the instants at which it changes, and what to, counted from `first`."""
    blocks = [_changes(choice, block) for block in _blocks(range(first, last + 1))]
    stamps, days = (list(chain.from_iterable(part)) for part in zip(*blocks, strict=True))
    since, until = (local_start(day_of(day * DAY), choice.zone) for day in (first, last + 1))
    start = bisect_left(stamps, since if choice.given_zone else max(since, first * DAY))
    stop = bisect_left(stamps, until)
    return stamps[start:stop], list(map(sub, days[start:stop], repeat(first)))


def _blocks(days: range) -> Iterator[range]:
    return (range(at, at + _BLOCK) for at in range(days.start // _BLOCK * _BLOCK, days.stop, _BLOCK))


@lru_cache(_BLOCKS_KEPT)
def _working_days(name: str, days: range) -> list[int]:
    facts = rate_set(name)
    return [day if facts.is_working_day(day_of(day * DAY)) else NEVER for day in days]


@lru_cache(_BLOCKS_KEPT)
def _changes(choice: RateChoice, days: range) -> tuple[list[Millis], list[int]]:
    changes = {}
    for day in days:
        changes[start := local_start(day_of(day * DAY), choice.zone)] = day
        if choice.given_zone is None and start < day * DAY:  # The bare date before is still to come.
            changes |= {day * DAY - 1: day - 1, day * DAY: day}
    return list(changes), list(changes.values())
