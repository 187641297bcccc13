"""The instants at which a series or a valuation is computed."""

from collections.abc import Iterator
from dataclasses import dataclass

from pricecore.domain.errors import invalid
from pricecore.domain.instants import DAY, Millis, day_end, is_bare_date, parse_range, read_when


@dataclass(frozen=True, slots=True)
class Timeline:
    """Evenly spaced instants. If the range ends part-way through a day, `cut_short` replaces that day's end."""

    steps: range
    cut_short: Millis | None = None

    def __iter__(self) -> Iterator[Millis]:
        yield from self.steps
        if self.cut_short is not None:
            yield self.cut_short

    def __len__(self) -> int:
        return len(self.steps) + (self.cut_short is not None)

    @property
    def span(self) -> tuple[Millis, Millis]:
        ends = [*self.steps[:1], *self.steps[-1:], *([] if self.cut_short is None else [self.cut_short])]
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
    read_when(start, "start")  # Unlike a filter's, this start is required.
    first, last = parse_range(start, end, now)
    if first > now:
        raise invalid("start", start, "is in the future")
    return first, min(last, now)
