"""The rate rules: which of a set's rates, or which mean of them, answers on each day, and whether it is stale.

They are worked out for a whole range at once, as a `RateColumn`. A single question asks for a range of one instant.
Days are numbered from 1 January 1970 here.
"""

from bisect import bisect_left, bisect_right
from collections.abc import Callable, Collection, Sequence
from dataclasses import dataclass, field
from datetime import date
from decimal import Decimal
from functools import cached_property, reduce
from itertools import accumulate, repeat
from operator import lt
from typing import Any, NamedTuple

from pricecore.domain.decimals import MONEY, ZERO
from pricecore.domain.instants import DAY, Millis, day_of, local_start, start_of_day
from pricecore.domain.prices import Granularity, Origin, Pair
from pricecore.domain.rate_sets import Validity, rate_set, read_source
from pricecore.graph.bulk.memory_book import Column, Labels, pick
from pricecore.graph.conversion import CitedRate
from pricecore.graph.rate_sets.choice import Citation, RateChoice

# How many days back to look at first for a publisher's last working day.
_FIRST_LEAD = 14
# This many days before the first rate or after the last, every rule's answer has stopped changing.
_SETTLED = 2 * 366
_NEVER = date.min.toordinal() - date(1970, 1, 1).toordinal()


@dataclass(slots=True)
class RateTable:
    """One pair's rates or means, oldest first, as parallel lists. The entry at index 0 means "no rate", and is zero."""

    firsts: list[int] = field(default_factory=lambda: [_NEVER])
    lasts: list[int] = field(default_factory=lambda: [_NEVER])
    prices: list[Decimal] = field(default_factory=lambda: [ZERO])
    numbers: list[str | None] = field(default_factory=lambda: [None])
    counts: list[int] | None = None

    @staticmethod
    def of(stamps: Sequence[Millis], prices: Sequence[Decimal], sources: Sequence[str]) -> "RateTable":
        """The table of a pair's stored rows, of which there is at most one a day."""
        read = {source: read_source(source) for source in set(sources)}
        firsts = lasts = [_NEVER, *(stamp // DAY for stamp in stamps)]
        if ends := {source: _number(until) for source, (until, _) in read.items() if until}:
            lasts = [_NEVER, *map(ends.get, sources, firsts[1:])]
        numbers = {source: number for source, (_, number) in read.items()}
        return RateTable(firsts, lasts, [ZERO, *prices], [None, *map(numbers.get, sources)])


@dataclass(eq=False, kw_only=True)
class RateColumn(Column):
    """What a rule gives for one pair. From each stamp on, that is the entry `chosen` of `table`, which may be stale."""

    choice: RateChoice
    table: RateTable
    chosen: Sequence[int]

    @cached_property
    def labels(self) -> Sequence[Labels]:
        return [(Granularity.DAILY, self.choice.name, Origin.PROVIDER, None)] * len(self)

    @cached_property
    def timestamps(self) -> Sequence[Millis]:
        return [self._timestamp(index) for index in range(len(self))]

    def _timestamp(self, index: int) -> Millis:
        """A rate is dated by the start of its first day in UTC, or by when it came into force if that is sooner."""
        return min(self.stamps[index], self.table.firsts[self.chosen[index]] * DAY)

    def __getitem__(self, index: Any) -> Any:
        table, entry, name = self.table, self.chosen[index], self.choice.name
        row = CitedRate(*self.pair, self._timestamp(index), Granularity.DAILY, table.prices[entry], name)
        days = day_of(table.firsts[entry] * DAY), day_of(table.lasts[entry] * DAY)
        count = table.counts[entry] if table.counts else None
        row.citation = Citation(name, self.choice.rule, *days, table.numbers[entry], count, self.stale[index])
        return row


class _Days(NamedTuple):
    """From each of `stamps` on, an instant asks about the day that `asked` gives, as a position in a range of days."""

    stamps: Sequence[Millis]
    asked: Sequence[int]


class RateRules:
    """Applies one choice to any pair's rates. `closed` gives the recorded days without a table in a range of time.

    A period that has not ended by `now` is unfinished. What pairs have in common is worked out once.
    """

    def __init__(
        self, choice: RateChoice, now: Millis, closed: Callable[[Millis, Millis], Collection[date]]
    ) -> None:
        self._choice, self._closed, self._facts = choice, closed, rate_set(choice.name)
        self._today = _number(choice.day_at(now))
        self._known_days: dict[tuple[int, int], _Days] = {}
        self._known_due: dict[range, list[int]] = {}

    def rows_needed(self, start: Millis, end: Millis) -> tuple[Millis, Millis]:
        """The span of the stored rows that questions from `start` to `end` need, with the last row before it."""
        first, last = self._wanted(*self._day_range(start, end))
        return first * DAY, last * DAY + DAY - 1

    def column(self, pair: Pair, rates: RateTable, start: Millis, end: Millis) -> RateColumn:
        """The rule's answers from `start` to `end`, given the rows that `rows_needed` names."""
        first, last = self._day_range(start, end)
        if len(rates.firsts) == 1:
            last = first
        else:
            first = min(last, max(first, rates.firsts[1] - _SETTLED))
            last = max(first, min(last, max(rates.lasts) + _SETTLED))
        days, wanted = self._days(first, last), self._wanted(first, last)
        span = range(wanted[0], wanted[1] + 1)
        chosen = [bisect_right(rates.firsts, day) - 1 for day in span]
        is_daily = self._facts.validity is Validity.DAY and rates.firsts == rates.lasts
        due = self._due(span) if is_daily else span
        stale: list[bool] = list(map(lt, pick(rates.lasts, chosen), due))
        if period := self._choice.rule.averages:
            rates, chosen, stale = self._averages(rates, period, span, due, stale)
            chosen, stale = chosen[first - span.start :], stale[first - span.start :]
        entries = pick(chosen, days.asked)
        flags, prices = pick(stale, days.asked), pick(rates.prices, entries)
        return RateColumn(
            pair, days.stamps, prices, list, stale=flags, choice=self._choice, table=rates, chosen=entries
        )

    def _day_range(self, start: Millis, end: Millis) -> tuple[int, int]:
        """The days that instants in a range may ask about, in any zone."""
        return start // DAY - 1, end // DAY + 1

    def _wanted(self, first: int, last: int) -> tuple[int, int]:
        rule = self._choice.rule
        return _number(rule.period(day_of(first * DAY))[0]), _number(rule.period(day_of(last * DAY))[1])

    def _days(self, first: int, last: int) -> _Days:
        if (first, last) not in self._known_days:
            zone, numbers = self._choice.zone, range(first, last + 1)
            changes = {local_start(day_of(day * DAY), zone): day - first for day in numbers}
            if self._choice.given_zone is None:  # See `RateChoice.day_at`.
                for start, position in list(changes.items())[1:]:
                    if start < (midnight := (first + position) * DAY):
                        changes |= {midnight - 1: position - 1, midnight: position}
            stamps = tuple(sorted(changes))
            self._known_days[first, last] = _Days(stamps, [changes[stamp] for stamp in stamps])
        return self._known_days[first, last]

    def _due(self, span: range) -> list[int]:
        """For each day, the day of the rate that it should get: the last on which the publisher may have had one."""
        lead = _FIRST_LEAD
        while span not in self._known_due:
            days = range(span.start - lead, span.stop)
            closed = self._closed(days.start * DAY, days.stop * DAY - 1)
            opened = (
                number
                if self._facts.is_working_day(day := day_of(number * DAY)) and day not in closed
                else _NEVER
                for number in days
            )
            if (due := list(accumulate(opened, max))[lead:])[0] > _NEVER:
                self._known_due[span] = due
            lead *= 8
        return self._known_due[span]

    def _averages(
        self, rates: RateTable, period: Validity, span: range, due: Sequence[int], stale: Sequence[bool]
    ) -> tuple[RateTable, list[int], list[bool]]:
        """The mean of each period in `span`, with each day's entry among those and whether that is stale."""
        counts = [0]
        means, first = RateTable(counts=counts), span.start
        entries: list[int] = []
        flags: list[bool] = []
        while first < span.stop:
            last = _number(period.period(day_of(first * DAY))[1])
            start, stop = bisect_left(rates.firsts, first), bisect_right(rates.firsts, last)
            is_one_rate = rates.firsts[stop - 1] <= first and rates.lasts[stop - 1] >= last
            own = rates.prices[stop - 1 if is_one_rate else start : stop]
            if own:
                means.firsts.append(first)
                means.lasts.append(last)
                means.prices.append(MONEY.divide(reduce(MONEY.add, own), len(own)))
                means.numbers.append(None)
                counts.append(len(own))
            days = range(first - span.start, last + 1 - span.start)
            has_gap = any(stale[day] and due[day] >= first for day in days)
            entries += repeat(len(counts) - 1 if own else 0, len(days))
            flags += repeat(has_gap or (last >= self._today and not is_one_rate), len(days))
            first = last + 1
        return means, entries, flags


def _number(day: date) -> int:
    return start_of_day(day) // DAY
