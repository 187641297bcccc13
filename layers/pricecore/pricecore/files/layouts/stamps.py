"""Work out when a row's price became known. Most vendors date a bar by its start, long before its close is known."""

import re
from collections import Counter
from collections.abc import Sequence
from datetime import UTC, date, datetime, time, timedelta
from itertools import pairwise
from typing import NamedTuple

from pricecore.domain.assets.publishers import Publisher
from pricecore.domain.errors import InvalidInput, quoted
from pricecore.domain.instants import (
    DAY,
    HOUR,
    SECOND,
    Millis,
    end_of_day,
    first_instant,
    parse_duration,
    to_millis,
)
from pricecore.domain.prices import Granularity
from pricecore.files.problems import UnreadableFile

When = date | datetime

# A day is 23 hours long when the clocks go forward.
_SHORTEST_DAY = 23 * HOUR
_LONGEST_BAR = 366 * DAY
_WEEK_STARTS = (0, 6)  # Monday and Sunday. A weekly bar dated Friday is dated by its close.
_MIDNIGHT = time()


class Stamp(NamedTuple):
    """When a row's price became known, as far as the file alone can say. The row is stored at `at`.

    The other fields let the import move or skip a row once it knows the asset and the time now:

    - `opened` is set if the price is a bar's close, and is when that bar began. A bar still open is skipped.
    - `dated` is true if the file gave only a date. `at` is then the end of that day, or now if the day is today.
    - `local_end` is set if the bar's days are those of a zone behind UTC, and is the midnight there that ends it.
      A coin or currency trades until then, so its row is stored at that time.
    - `day` is set for a central bank's rate, and is the day that the rate is for. `at` may be days later.
    - `table_number` is that bank's number for the day's table, such as `001/A/NBP/2019`, if the file gives it.
    """

    at: Millis
    granularity: Granularity
    opened: Millis | None = None
    dated: bool = False
    local_end: Millis | None = None
    day: date | None = None
    table_number: str = ""


class Bars(NamedTuple):
    """A bar's length, in months or else in milliseconds. With neither, rows are prices at their own time."""

    millis: Millis = 0
    months: int = 0

    def close(self, start: When) -> Stamp:
        if not self.months and not self.millis:
            return as_given(start)
        opened = first_instant(start)
        if not self.months and self.millis % DAY:
            return Stamp(opened + self.millis - 1, Granularity.INTRADAY, opened)
        if isinstance(start, datetime) and not is_day(start):
            start = start.astimezone(UTC)
        first = date(start.year, start.month, start.day)
        days = (_months_after(first, self.months) - first).days if self.months else self.millis // DAY
        ended = opened + days * DAY - 1
        if not is_day(start):
            return Stamp(ended, Granularity.DAILY, opened)
        at = end_of_day(first + timedelta(days - 1))
        return Stamp(at, Granularity.DAILY, opened, local_end=ended if ended > at else None)


NO_BARS = Bars()
DAILY = Bars(DAY)
_NAMED_BARS = {
    "none": NO_BARS,
    "daily": DAILY,
    "weekly": Bars(7 * DAY),
    "monthly": Bars(months=1),
    "quarterly": Bars(months=3),
    "yearly": Bars(months=12),
}


def as_given(when: When) -> Stamp:
    """Stamp a time as an intraday price at that instant, and a bare date as that day's close."""
    if isinstance(when, datetime):
        return Stamp(to_millis(when), Granularity.INTRADAY)
    return Stamp(end_of_day(when), Granularity.DAILY, dated=True)


def as_day(when: When) -> Stamp:
    """Like `as_given`, but a time of midnight means its local date. For files that write every date that way."""
    return as_given(when.date() if isinstance(when, datetime) and is_day(when) else when)


def published(publisher: Publisher, when: When) -> Stamp:
    """Stamp a publisher's rate for a day at the time that it was released."""
    day = date(when.year, when.month, when.day)
    return Stamp(publisher.known_at(day), Granularity.DAILY, day=day)


def snapshot(when: When) -> Stamp:
    """Stamp a price sampled at an instant. One at midnight UTC is the close of the day before."""
    at = first_instant(when)
    return Stamp(at, Granularity.INTRADAY) if at % DAY else Stamp(at - 1, Granularity.DAILY)


def between(opened: When, closed: When) -> Stamp:
    """Stamp the close of a bar whose row gives both its start and its end."""
    start = first_instant(opened)
    end = as_given(closed).at
    if end <= start:
        raise InvalidInput(f"The bar closes at {quoted(closed)}, which is not after it opens.")
    # A spreadsheet drops the fraction of 23:59:59.999.
    end += SECOND - 1 if end % (60 * SECOND) == 59 * SECOND else 0
    return Stamp(end, Granularity.DAILY if end - start >= _SHORTEST_DAY else Granularity.INTRADAY, start)


def is_day(when: When) -> bool:
    return not isinstance(when, datetime) or when.time() == _MIDNIGHT


def parse_bars(text: str) -> Bars:
    if text.lower() in _NAMED_BARS:
        return _NAMED_BARS[text.lower()]
    # Binance writes a month as 1M and a minute as 1m.
    if re.fullmatch(r"1(M|mo)", text):
        return _NAMED_BARS["monthly"]
    if re.fullmatch(r"[1-9][0-9]{0,5}[smhdw]", text) and parse_duration(text, "bars") <= _LONGEST_BAR:
        return Bars(parse_duration(text, "bars"))
    raise UnreadableFile(
        f"--bars {quoted(text)} is not {', '.join(_NAMED_BARS)} or a length such as 5m or 4h."
    )


def infer_bars(starts: Sequence[When]) -> Bars:
    """Infer the length of bars from the times that they start at."""
    if all(map(is_day, starts)):
        return bars_of_days(starts)
    instants = sorted({first_instant(when) for when in starts})
    if not any(instant % DAY for instant in instants):
        return bars_of_days([when.astimezone(UTC) if isinstance(when, datetime) else when for when in starts])
    gaps = Counter(later - earlier for earlier, later in pairwise(instants))
    # The commonest gap rather than the least, because a file may end with a live price.
    usual = max(gaps, key=lambda gap: (gaps[gap], -gap), default=DAY)
    if usual >= _SHORTEST_DAY:
        raise UnreadableFile(
            f"A time such as {quoted(starts[0])} may be when its bar opens or when it closes. If it opens "
            "then, give the bars' length, as in --bars daily or --bars 1h. If it closes then, give --bars none."
        )
    return Bars(usual)


def bars_of_days(starts: Sequence[When]) -> Bars:
    days = sorted({date(when.year, when.month, when.day) for when in starts})
    # Yahoo ends a weekly or monthly file with a row for the day of the download.
    for some in (days, days[:-1] if len(days) > 3 else []):
        if len(some) > 1 and all(day.day == 1 for day in some):
            months = min(12 * (b.year - a.year) + b.month - a.month for a, b in pairwise(some))
            return Bars(months=months if len(some) > 2 and months in (3, 6, 12) else 1)
        if len(some) > 2 and some[0].weekday() in _WEEK_STARTS:
            gaps = {(b - a).days for a, b in pairwise(some)}
            if 7 in gaps and not any(gap % 7 for gap in gaps):
                return _NAMED_BARS["weekly"]
    return DAILY


def are_scattered(starts: Sequence[When]) -> bool:
    """Whether these dates fall on the 1st of a month, yet no two are consecutive bars."""
    length, months = bars_of_days(starts).months, {12 * when.year + when.month for when in starts}
    return length > 0 and not any(month + length in months for month in months)


def describe_bars(bars: Bars) -> str:
    names = {length: name for name, length in _NAMED_BARS.items()}
    return names.get(bars) or (f"{bars.months}-month" if bars.months else f"{bars.millis // SECOND}-second")


def _months_after(day: date, months: int) -> date:
    """The 1st of the month that is `months` after this day's."""
    year, month = divmod(12 * day.year + day.month - 1 + months, 12)
    return date(year, month + 1, 1)
