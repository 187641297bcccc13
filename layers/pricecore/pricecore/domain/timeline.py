"""The instants at which a series or a valuation is computed."""

import re
from calendar import monthrange
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from datetime import date

from pricecore.domain.errors import InvalidInput, invalid
from pricecore.domain.instants import (
    DAY,
    Millis,
    day_end,
    day_of,
    end_of_day,
    is_bare_date,
    parse_date_or_datetime,
    parse_duration,
    parse_range,
)

_CALENDAR_STEP = re.compile(r"([1-9][0-9]{0,3})(mo|q|y)", re.ASCII | re.IGNORECASE)
_MONTHS = {"mo": 1, "q": 3, "y": 12}


@dataclass(frozen=True, slots=True)
class Timeline:
    """Instants in order. If the range ends part-way through a day, `partial_day_end` replaces that day's end."""

    steps: Sequence[Millis]
    partial_day_end: Millis | None = None

    def __iter__(self) -> Iterator[Millis]:
        yield from self.steps
        if self.partial_day_end is not None:
            yield self.partial_day_end

    def __len__(self) -> int:
        return len(self.steps) + (self.partial_day_end is not None)


def series_timeline(start: object, end: object, step: object, now: Millis) -> Timeline:
    """The instants of a series. From a bare date, whole-day steps fall on day ends, and others start at midnight.

    A step of months, quarters or years (`1mo`, `1q`, `1y`) gives the ends of the calendar's periods in the range.
    """
    first, last = _bounds(start, end, now)
    if isinstance(step, str) and (periods := _CALENDAR_STEP.fullmatch(step.strip())):
        if not (ends := _period_ends(first, last, _MONTHS[periods[2].lower()])):
            raise invalid("step", step, "has no period that ends in this range; widen the range, or use 1d")
        return _cut_off(ends[:: int(periods[1])], last)
    try:
        spacing = parse_duration(step, "step")
    except InvalidInput:
        raise invalid("step", step, "is not a step such as 15m, 1h, 1d, 1w, 1mo, 1q or 1y") from None
    if not spacing:
        raise invalid("step", step, "is zero")
    if spacing % DAY or not is_bare_date(start, "start"):
        return Timeline(range(first, last + 1, spacing))
    return _day_ends(first, last, spacing)


def step_warnings(step: object) -> list[str]:
    """A warning for a valid step such as `1M`, which means minutes here and months in many other tools."""
    if isinstance(step, str) and step.strip().endswith("M"):
        count = int(step.strip()[:-1])
        return [f"A step of {count}M is in minutes, as {count}m is. Write 1mo for the end of each month."]
    return []


def daily_timeline(start: object, end: object, now: Millis) -> Timeline:
    """One instant for each day of a range."""
    return _day_ends(*_bounds(start, end, now), DAY)


def _day_ends(first: Millis, last: Millis, step: Millis) -> Timeline:
    return _cut_off(range(day_end(first), day_end(last) + 1, step), last)


def _period_ends(first: Millis, last: Millis, months: int) -> list[Millis]:
    """The ends of the calendar's periods of so many months that fall on the days from `first` to `last`."""
    years, closing_months = range(day_of(first).year, day_of(last).year + 1), range(months, 13, months)
    days = (date(year, month, monthrange(year, month)[1]) for year in years for month in closing_months)
    return [end for end in map(end_of_day, days) if first <= end <= day_end(last)]


def _cut_off(day_ends: Sequence[Millis], last: Millis) -> Timeline:
    """These day ends. If the final one would be after `last`, `last` takes its place."""
    return Timeline(day_ends[:-1], last) if day_ends[-1] > last else Timeline(day_ends)


def _bounds(start: object, end: object, now: Millis) -> tuple[Millis, Millis]:
    """Parse a range and cut it off at the present, since days that have not begun have no prices of their own."""
    parse_date_or_datetime(start, "start")  # Unlike a filter's, this start is required.
    first, last = parse_range(start, end, now)
    if first > now:
        raise invalid("start", start, "is in the future")
    return first, min(last, now)
