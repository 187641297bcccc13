"""The central banks that publish a table of exchange rates: their currencies, release times and series codes."""

import re
from datetime import date, time, timedelta
from typing import NamedTuple

from pricecore.domain.instants import Millis, local_time


class Publisher(NamedTuple):
    """A publisher of daily rates. `name` is the source of its rows, and `release` a time of day in `zone`.

    A table that is `indirect` gives foreign units for one of `currency`. Any other gives the price of foreign units.
    From `weekly_since` on, a week's rates come out together on the next Monday, at `weekly_release`.
    """

    name: str
    title: str
    currency: str
    zone: str
    release: time
    indirect: bool = False
    weekly_since: date = date.max
    weekly_release: time = time()

    def known_at(self, day: date) -> Millis:
        """When the rate for a day was published. Rates released together are a millisecond apart, in order of day."""
        if day < self.weekly_since:
            return local_time(day, self.release, self.zone)
        monday = day + timedelta(7 - day.weekday())
        released = monday + timedelta(1) if _is_us_holiday(monday) else monday
        return local_time(released, self.weekly_release, self.zone) + day.weekday()


ECB = Publisher("ecb", "ECB", "EUR", "Europe/Berlin", time(16), indirect=True)
# The bank promises no time of publication, so this is the time of its fixing.
RBA = Publisher("rba", "Reserve Bank of Australia", "AUD", "Australia/Sydney", time(16), indirect=True)
NBP = Publisher("nbp", "National Bank of Poland", "PLN", "Europe/Warsaw", time(12, 15))
BOC = Publisher("boc", "Bank of Canada", "CAD", "America/Toronto", time(16, 30))
CNB = Publisher("cnb", "Czech National Bank", "CZK", "Europe/Prague", time(14, 30))
# Until the end of 2008 the noon rates came out on their own day. Each series has its own direction.
FED = Publisher(
    "fed",
    "Federal Reserve",
    "USD",
    "America/New_York",
    time(12),
    indirect=True,
    weekly_since=date(2009, 1, 1),
    weekly_release=time(16, 15),
)
PUBLISHERS = {publisher.name: publisher for publisher in (ECB, RBA, NBP, BOC, CNB, FED)}

# What publishers write in place of an ISO 4217 code.
CURRENCY_ALIASES = {"SDR": "XDR"}


class RateSeries(NamedTuple):
    """A daily series, each figure of which is the price of one `token` in `base`. Both are ISO 4217 codes."""

    publisher: Publisher
    token: str
    base: str


# The Fed's own country codes: CH is China, SF South Africa and SZ Switzerland.
_FED_IN_DOLLARS = {"AL": "AUD", "EU": "EUR", "NZ": "NZD", "UK": "GBP"}
_FED_PER_DOLLAR = {
    "BZ": "BRL",
    "CA": "CAD",
    "CH": "CNY",
    "DN": "DKK",
    "HK": "HKD",
    "IN": "INR",
    "JP": "JPY",
    "KO": "KRW",
    "MA": "MYR",
    "MX": "MXN",
    "NO": "NOK",
    "SD": "SEK",
    "SF": "ZAR",
    "SI": "SGD",
    "SL": "LKR",
    "SZ": "CHF",
    "TA": "TWD",
    "TH": "THB",
}
FRED_SERIES = {
    **{f"DEXUS{country}": RateSeries(FED, code, "USD") for country, code in _FED_IN_DOLLARS.items()},
    **{f"DEX{country}US": RateSeries(FED, "USD", code) for country, code in _FED_PER_DOLLAR.items()},
}
_H10_SERIES = {
    **{f"RXI$US_N.B.{country}": RateSeries(FED, code, "USD") for country, code in _FED_IN_DOLLARS.items()},
    **{f"RXI_N.B.{country}": RateSeries(FED, "USD", code) for country, code in _FED_PER_DOLLAR.items()},
    "RXI_N.B.JA": RateSeries(FED, "USD", "JPY"),
}
_MONTHS = ("jan", "feb", "mar", "apr", "may", "jun", "jul", "aug", "sep", "oct", "nov", "dec")
_BOC_SERIES = re.compile(r"FX(?=CAD|...CAD)([A-Z]{3})([A-Z]{3})")
_ECB_SERIES = re.compile(r"EXR\.D\.([A-Z]{3})\.EUR\.SP00\.A")
_AVERAGES = re.compile(
    r"RXI(?:\$US)?_N\.[MA]\.[A-Z]{2}|A?EX(?:US[A-Z]{2}|[A-Z]{2}US)|FX[MA][A-Z]{3}CAD"
    r"|EXR\.[MQHA]\.[A-Z]{3}\.EUR\.SP00\.A"
)


def daily_series(code: str) -> RateSeries | None:
    """The series that a publisher's code names, such as `DEXJPUS` or `FXUSDCAD`. None for any other text."""
    if match := _BOC_SERIES.fullmatch(code):
        return RateSeries(BOC, match[1], match[2])
    if match := _ECB_SERIES.fullmatch(code):
        return RateSeries(ECB, "EUR", match[1])
    return FRED_SERIES.get(code) or _H10_SERIES.get(code)


def is_average_series(code: str) -> bool:
    """Whether a publisher's code names monthly or yearly averages, such as `FXMUSDCAD`."""
    return _AVERAGES.fullmatch(code) is not None


def day_in_english(text: str) -> date:
    """A publisher's `03-Jan-2023` or `01/Aug/2026`, whatever this machine's language. Raises `ValueError`."""
    day, month, year = re.split("[-/]", text.strip())
    return date(int(year), _MONTHS.index(month.lower()) + 1, int(day))


def _is_us_holiday(monday: date) -> bool:
    week = (monday.day - 1) // 7 + 1
    is_memorial_day = monday.month == 5 and monday.day > 24
    fixed = {(1, 1), (7, 4), (11, 11), (12, 25), *([(6, 19)] if monday.year > 2020 else [])}
    # A holiday that falls on a Sunday is kept on the Monday.
    is_fixed = any((day.month, day.day) in fixed for day in (monday, monday - timedelta(1)))
    return is_fixed or is_memorial_day or (monday.month, week) in {(1, 3), (2, 3), (9, 1), (10, 2)}
