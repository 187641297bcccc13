"""Parse dates and times as people write them. Day or month first is settled by the file or a flag, never guessed."""

import re
from collections.abc import Callable, Iterable
from contextlib import suppress
from datetime import UTC, date, datetime, time, timedelta, timezone, tzinfo
from decimal import Decimal
from zoneinfo import ZoneInfo

from pricecore.domain.decimals import MONEY
from pricecore.domain.errors import InvalidInput, invalid, quoted
from pricecore.domain.instants import SECOND, to_datetime
from pricecore.files.parsing.text import plain_characters
from pricecore.files.problems import UnreadableFile

DAY_FIRST, MONTH_FIRST, YEAR_FIRST = "dmy", "mdy", "ymd"
_LONGEST_CELL = 80
_YEARS = range(1001, 9998)
# As in POSIX: 69 is 1969 and 68 is 2068.
_CENTURY_PIVOT = 69

# English, German, French, Spanish, Portuguese, Italian and Dutch. No two languages clash on a name.
_MONTH_NAMES = """
    january januar jänner janvier enero janeiro gennaio januari
    february februar février febrero fevereiro febbraio februari
    march märz mrz mars marzo março maart mrt
    april avril abril aprile
    may mai mayo maio maggio mei
    june juni juin junio junho giugno
    july juli juillet julio julho luglio
    august août agosto augustus
    september septembre septiembre setembro settembre
    october oktober octobre octubre outubro ottobre
    november novembre noviembre novembro
    december dezember décembre diciembre dezembro dicembre"""
_MONTHS = {
    name[:length]: month
    for month, names in enumerate(_MONTH_NAMES.strip().splitlines(), 1)
    for name in names.split()
    for length in (3, 4, len(name))
    if name[:length] != "jui"  # Both juin and juillet.
}

_ISO = re.compile(r"\d{4}-\d\d-\d\d(?:[T ]\d\d:\d\d(?::\d\d(?:\.\d{1,9})?)?(?:Z|[+-]\d\d:\d\d)?)?", re.ASCII)
_NUMERIC_TIME = re.compile(r"(\d{5}|\d{9,19})(?:[.,](\d{1,20}))?", re.ASCII)
_CLOCK = r"""(?P<hour>\d\d?):(?P<minute>\d\d)(?::(?P<second>\d\d)(?:[.,](?P<fraction>\d{1,9}))?)?
    \ ?(?P<half>[ap]\.?m\.?)?
    \ ?(?P<utc>z|utc|gmt)?\ ?(?:(?P<sign>[+-])(?P<hours>\d\d?)(?::?(?P<minutes>[0-5]\d))?)?(?:\ utc)?"""
_ONLY_CLOCK = re.compile(_CLOCK, re.VERBOSE | re.ASCII)
_WITH_CLOCK = re.compile(rf"(?P<day>.+?)(?:,?\ |t){_CLOCK}", re.VERBOSE | re.ASCII)
_WEEKDAY = re.compile(r"^(?:mon|tue|wed|thu|fri|sat|sun)[a-z]*\.?,? ")
_YEAR_FIRST = re.compile(r"(\d{4})(?:[-/.年] ?(\d\d?)[-/.月] ?(\d\d?)[.日]?|(\d\d)(\d\d))", re.ASCII)
_YEAR_LAST = re.compile(r"(\d\d?)([-/.]) ?(\d\d?)\2 ?(\d{4}|\d\d)", re.ASCII)
_DAY, _NAME, _GAP = r"(?P<day>\d\d?)(?:st|nd|rd|th)?", r"(?P<month>[^\W\d_]{3,10})", r"(?: de |[-/., ]{0,2})"
_NAMED = (
    re.compile(rf"{_DAY}{_GAP}{_NAME}{_GAP}(?P<year>\d{{4}}|\d\d)"),
    re.compile(rf"{_NAME}{_GAP}{_DAY}[-/., ]{{1,2}}(?P<year>\d{{4}}|\d\d)"),
    re.compile(rf"(?P<year>\d{{4}}){_GAP}{_NAME}{_GAP}{_DAY}"),
)
# The unit of a Unix time, by its number of digits.
_UNITS_PER_SECOND = {10: 1, 13: 10**3, 16: 10**6}
_SPREADSHEET_EPOCH = datetime(1899, 12, 30, tzinfo=UTC)
# The years 1954 to 2064. Five digits outside them are more likely a price than a day.
_SPREADSHEET_DAYS = range(20_000, 60_000)


class DateParser:
    """Reads the dates of one column. The result is a `date`, or a `datetime` with the offset as written.

    `all_cells` gives the column's cells, and is called only if one such as `01/02/2024` needs it.
    `default_order` is the order to take if they settle nothing.
    `used` gains `--date-order` and `--timezone` once they decide a cell.
    """

    def __init__(
        self,
        order: str | None,
        zone: str | None,
        all_cells: Callable[[], Iterable[str]] = tuple,
        default_order: Callable[[], str | None] = lambda: None,
        used: set[str] | None = None,
    ) -> None:
        self._used = set() if used is None else used
        self._given = self._order = order
        self._zone = _zone(zone)
        self._all_cells = all_cells
        self._default_order = default_order
        self._deciding_cell: str | None = None

    def read(self, text: str, field: str = "date") -> date | datetime:
        # A fast path for Unix times: exchanges' files have millions, and none of these lengths can be invalid.
        if (per_second := _UNITS_PER_SECOND.get(len(text))) and text.isdigit() and text.isascii():
            return to_datetime(int(text) * SECOND // per_second)
        try:
            if not _ISO.fullmatch(text):
                when = self._parse_non_iso(text, field)
            elif len(text) == len("2024-06-03"):
                when = date.fromisoformat(text)
            else:
                when = datetime.fromisoformat(text)
        except InvalidInput:
            raise
        except (ValueError, OverflowError) as error:
            raise invalid(field, text, f"is not a real time: {error}") from None
        if when.year not in _YEARS:
            raise invalid(field, text, f"is outside the years {_YEARS[0]} to {_YEARS[-1]}")
        if isinstance(when, datetime) and when.tzinfo is None:
            self._used.add("--timezone")
            return when.replace(tzinfo=self._zone)
        return when

    def _parse_non_iso(self, text: str, field: str) -> date | datetime:
        if number := _NUMERIC_TIME.fullmatch(text):
            return _from_number(number[1], number[2] or "0")
        spelled, clock = _split_day_and_time(text)
        day = self._day(spelled, text, field)
        if day is None:
            raise invalid(field, text, "is not a date (2024-06-03) or an instant (2024-06-03T14:30:00Z)")
        return datetime.combine(day, _time(clock)) if clock else day

    def _day(self, spelled: str, text: str, field: str) -> date | None:
        if match := _YEAR_FIRST.fullmatch(spelled):
            return date(*(int(part) for part in match.groups() if part))
        if match := _YEAR_LAST.fullmatch(spelled):
            first, _, second, last = match.groups()
            order = self._date_order(match, text, field)
            if order == YEAR_FIRST:
                return date(_year(first), int(second), int(last))
            day, month = (first, second) if order == DAY_FIRST else (second, first)
            return date(_year(last), int(month), int(day))
        for pattern in _NAMED:
            if (match := pattern.fullmatch(spelled)) and match["month"] in _MONTHS:
                return date(_year(match["year"]), _MONTHS[match["month"]], int(match["day"]))
        return None

    def _date_order(self, match: re.Match[str], text: str, field: str) -> str:
        if self._given:
            self._used.add("--date-order")
            return self._given
        if match[2] == "-" and len(match[4]) == 2:
            raise UnreadableFile(
                f"{field} {quoted(text)} may start or end with its year. Give --date-order dmy, mdy or ymd."
            )
        shown = _order_shown(match)
        if shown and self._order is None:
            self._order, self._deciding_cell = shown, text
        if shown and shown != self._order:
            raise UnreadableFile(
                f"{field} {quoted(text)} and {quoted(self._deciding_cell)} put day and month in different orders. "
                "Correct one, or say which is right with --date-order dmy or --date-order mdy."
            )
        if self._order is None and int(match[1]) == int(match[3]):
            return DAY_FIRST
        self._order = self._order or self._order_from_column() or self._default_order()
        if self._order is None:
            raise UnreadableFile(
                f"{field} {quoted(text)} may be day first or month first, and nothing in the file settles it. "
                "Give --date-order dmy or --date-order mdy."
            )
        return self._order

    def _order_from_column(self) -> str | None:
        for text in self._all_cells():
            if (match := _YEAR_LAST.fullmatch(_split_day_and_time(text)[0])) and (
                shown := _order_shown(match)
            ):
                self._deciding_cell = text
                return shown
        return None


def is_date(text: str) -> bool:
    """Whether a cell is a written date. Unix times and spreadsheet day numbers count as numbers instead."""
    for order in () if _NUMERIC_TIME.fullmatch(text) else (DAY_FIRST, MONTH_FIRST):
        with suppress(InvalidInput):
            DateParser(order, None).read(text)
            return True
    return False


def is_time_of_day(text: str) -> bool:
    return _ONLY_CLOCK.fullmatch(text.lower()) is not None


def is_unix_time(text: str) -> bool:
    """Whether a cell is a Unix time, in any unit."""
    match = _NUMERIC_TIME.fullmatch(text)
    return match is not None and len(match[1]) > 5


def _split_day_and_time(text: str) -> tuple[str, re.Match[str] | None]:
    spelled = _WEEKDAY.sub("", " ".join(plain_characters(text[: _LONGEST_CELL + 1]).lower().split()))
    clock = _WITH_CLOCK.fullmatch(spelled)
    return "" if len(text) > _LONGEST_CELL else clock["day"] if clock else spelled, clock


def _order_shown(match: re.Match[str]) -> str | None:
    first, second = int(match[1]), int(match[3])
    return DAY_FIRST if second <= 12 < first <= 31 else MONTH_FIRST if first <= 12 < second <= 31 else None


def _year(digits: str) -> int:
    year = int(digits)
    return year if len(digits) > 2 else year + (1900 if year >= _CENTURY_PIVOT else 2000)


def _time(clock: re.Match[str]) -> time:
    hour = int(clock["hour"])
    if clock["half"]:
        if not 1 <= hour <= 12:
            raise ValueError("with AM or PM the hour is 1 to 12")
        hour = hour % 12 + (12 if clock["half"].startswith("p") else 0)
    zone: tzinfo | None = UTC if clock["utc"] or clock[0].endswith("utc") else None
    if clock["sign"]:
        offset = timedelta(hours=int(clock["hours"]), minutes=int(clock["minutes"] or 0))
        zone = timezone(-offset if clock["sign"] == "-" else offset)
    microsecond = int((clock["fraction"] or "").ljust(6, "0")[:6])
    return time(hour, int(clock["minute"]), int(clock["second"] or 0), microsecond, zone)


def _from_number(whole: str, fraction: str) -> date | datetime:
    """Parse a spreadsheet's day number, or a Unix time whose length gives its unit."""
    if len(whole) == 5:
        if int(whole) not in _SPREADSHEET_DAYS:
            raise ValueError("as a spreadsheet's day number it is outside 1954 to 2064")
        seconds = round(MONEY.multiply(Decimal(f"0.{fraction}"), 86_400))
        moment = _SPREADSHEET_EPOCH + timedelta(int(whole), seconds)
        return moment.replace(tzinfo=None) if seconds else moment.date()
    if len(whole) % 3 == 2:
        raise ValueError("a Unix time has 10 digits, or 13, 16 or 19")
    places = (len(whole) - 9) // 3 * 3
    return to_datetime(int(whole + fraction.ljust(3, "0")[:3]) // 10**places)


def _zone(name: str | None) -> tzinfo:
    try:
        return UTC if name is None else ZoneInfo(name)
    except (KeyError, ValueError, OSError):
        raise UnreadableFile(f"--timezone {quoted(name)} is not a zone such as Europe/Berlin.") from None
