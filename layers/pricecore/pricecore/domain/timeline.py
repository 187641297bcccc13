"""The instants at which a series or a valuation is computed."""

from collections.abc import Iterator
from dataclasses import dataclass

from pricecore.domain.errors import invalid
from pricecore.domain.instants import DAY, Millis, day_end, is_bare_date, parse_date_or_datetime, parse_range


@dataclass(frozen=True, slots=True)
class Timeline:
    """Evenly spaced instants. If the range ends part-way through a day, `partial_day_end` replaces that day's end."""

    steps: range
    partial_day_end: Millis | None = None

    def __iter__(self) -> Iterator[Millis]:
        yield from self.steps
        if self.partial_day_end is not None:
            yield self.partial_day_end

    def __len__(self) -> int:
        return len(self.steps) + (self.partial_day_end is not None)

    @property
    def span(self) -> tuple[Millis, Millis]:
        ends = [
            *self.steps[:1],
            *self.steps[-1:],
            *([] if self.partial_day_end is None else [self.partial_day_end]),
        ]
        return ends[0], ends[-1]


def series_timeline(start: object, end: object, step: Millis, now: Millis) -> Timeline:
    """The instants of a series. From a bare date, whole-day steps fall on day ends, and others start at midnight."""
    first, last = _bounds(start, end, now)
    if step % DAY or not is_bare_date(start, "start"):
        return Timeline(range(first, last + 1, step))
    return _day_ends(first, last, step)


def daily_timeline(start: object, end: object, now: Millis) -> Timeline:
    """One instant for each day of a range."""
    return _day_ends(*_bounds(start, end, now), DAY)


def _day_ends(first: Millis, last: Millis, step: Millis) -> Timeline:
    """Day ends, `step` apart. If the final one would be after `last`, `last` takes its place."""
    steps = range(day_end(first), day_end(last) + 1, step)
    return Timeline(steps[:-1], last) if steps[-1] > last else Timeline(steps)


def _bounds(start: object, end: object, now: Millis) -> tuple[Millis, Millis]:
    """Parse a range and cut it off at the present, since days that have not begun have no prices of their own."""
    parse_date_or_datetime(start, "start")  # Unlike a filter's, this start is required.
    first, last = parse_range(start, end, now)
    if first > now:
        raise invalid("start", start, "is in the future")
    return first, min(last, now)
