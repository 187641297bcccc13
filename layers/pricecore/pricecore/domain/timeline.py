"""The instants at which a series or a valuation is computed."""

import re
from calendar import monthrange
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from datetime import UTC, date, timedelta, tzinfo

from pricecore.domain.errors import InvalidInput, invalid
from pricecore.domain.instants import (
    DAY,
    Millis,
    is_bare_date,
    local_day,
    local_end,
    parse_date_or_datetime,
    parse_duration,
    parse_range,
    to_datetime,
    to_millis,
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


def series_timeline(start: object, end: object, step: object, now: Millis, zone: tzinfo = UTC) -> Timeline:
    """The instants of a series. From a bare date, whole-day steps fall on day ends, and others start at midnight.

    A step of months, quarters or years (`1mo`, `1q`, `1y`) gives the ends of the calendar's periods in the range.
    Days are those of `zone`, so one may last 23 or 25 hours.
    """
    first, last = _bounds(start, end, now, zone)
    if isinstance(step, str) and (periods := _CALENDAR_STEP.fullmatch(step.strip())):
        if not (ends := _period_ends(first, last, _MONTHS[periods[2].lower()], zone)):
            raise invalid("step", step, "has no period that ends in this range; widen the range, or use 1d")
        return _cut_off(ends[:: int(periods[1])], last)
    try:
        spacing = parse_duration(step, "step")
    except InvalidInput:
        raise invalid("step", step, "is not a step such as 15m, 1h, 1d, 1w, 1mo, 1q or 1y") from None
    if not spacing:
        raise invalid("step", step, "is zero")
    if not spacing % DAY and is_bare_date(start, "start"):
        return _day_ends(first, last, spacing, zone)
    if spacing % DAY or zone is UTC:
        return Timeline(range(first, last + 1, spacing))
    clock, days = (
        to_datetime(first).astimezone(zone),
        range(spacing // DAY, (last - first) // DAY + 2, spacing // DAY),
    )
    later = (to_millis(clock + timedelta(count)) for count in days)
    return Timeline([first, *(at for at in later if at <= last)])


def step_warnings(step: object) -> list[str]:
    """A warning for a valid step such as `1M`, which means minutes here and months in many other tools."""
    if isinstance(step, str) and step.strip().endswith("M"):
        count = int(step.strip()[:-1])
        return [f"A step of {count}M is in minutes, as {count}m is. Write 1mo for the end of each month."]
    return []


def daily_timeline(
    start: object, end: object, now: Millis, zone: tzinfo = UTC, step: object = None
) -> Timeline:
    """The end of each day of a range or, given a step such as `1w` or `1mo`, of every such period."""
    first, last = _bounds(start, end, now, zone)
    if step is None:
        return _day_ends(first, last, DAY, zone)
    timeline = series_timeline(local_day(first, zone), to_datetime(last), step, now, zone)
    if not _CALENDAR_STEP.fullmatch(str(step).strip()) and parse_duration(step, "step") % DAY:
        raise invalid("step", step, "is not whole days, such as 1d, 1w, 1mo, 1q or 1y")
    return timeline


def _day_ends(first: Millis, last: Millis, step: Millis, zone: tzinfo) -> Timeline:
    since, until = local_day(first, zone), local_day(last, zone)
    if zone is UTC:
        return _cut_off(range(local_end(since, zone), local_end(until, zone) + 1, step), last)
    days = range(0, (until - since).days + 1, step // DAY)
    return _cut_off([local_end(since + timedelta(count), zone) for count in days], last)


def _period_ends(first: Millis, last: Millis, months: int, zone: tzinfo) -> list[Millis]:
    """The ends of the calendar's periods of so many months that fall on the days from `first` to `last`."""
    since, until = local_day(first, zone), local_day(last, zone)
    years, closing_months = range(since.year, until.year + 1), range(months, 13, months)
    days = (date(year, month, monthrange(year, month)[1]) for year in years for month in closing_months)
    return [local_end(day, zone) for day in days if since <= day <= until]


def _cut_off(day_ends: Sequence[Millis], last: Millis) -> Timeline:
    """These day ends. If the final one would be after `last`, `last` takes its place."""
    return Timeline(day_ends[:-1], last) if day_ends[-1] > last else Timeline(day_ends)


def _bounds(start: object, end: object, now: Millis, zone: tzinfo) -> tuple[Millis, Millis]:
    """Parse a range and cut it off at the present, since days that have not begun have no prices of their own."""
    parse_date_or_datetime(start, "start")  # Unlike a filter's, this start is required.
    first, last = parse_range(start, end, now, zone)
    if first > now:
        raise invalid("start", start, "is in the future")
    return first, min(last, now)
