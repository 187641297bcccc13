"""Which set, rule and day a question asks for, and the citation that a leg from that set carries."""

from dataclasses import dataclass
from datetime import date, tzinfo
from enum import StrEnum
from typing import Any, NamedTuple
from zoneinfo import ZoneInfo

from pricecore.domain.instants import DAY, Millis, day_of, local_day
from pricecore.domain.rate_sets import ONE_DAY, Validity, rate_set


class RateRule(StrEnum):
    DAY = "day"
    DAY_BEFORE = "day-before"
    MONTH_AVERAGE = "month-average"
    YEAR_AVERAGE = "year-average"

    @property
    def averages(self) -> Validity | None:
        """The period that this rule takes the mean of, if it is an average."""
        return {RateRule.MONTH_AVERAGE: Validity.MONTH, RateRule.YEAR_AVERAGE: Validity.YEAR}.get(self)

    def period(self, day: date) -> tuple[date, date]:
        """The first and last day whose rates this rule wants, for a question about `day`."""
        return (self.averages or Validity.DAY).period(day - ONE_DAY if self is RateRule.DAY_BEFORE else day)


@dataclass(frozen=True, slots=True)
class RateChoice:
    """A set and a rule. `given_zone` says whose day an instant falls on; without one it is the publisher's."""

    name: str
    rule: RateRule = RateRule.DAY
    given_zone: tzinfo | None = None

    @property
    def zone(self) -> tzinfo:
        return self.given_zone or ZoneInfo(rate_set(self.name).zone)

    def day_at(self, at: Millis) -> date:
        """The day that an instant asks about. A bare date, the last millisecond of its UTC day, stays that date."""
        return day_of(at) if self.given_zone is None and at % DAY == DAY - 1 else local_day(at, self.zone)


class Citation(NamedTuple):
    """What a filer must cite for a rate. It is for `first_day` to `last_day`. Only an average has a `rate_count`."""

    rate_set: str
    rule: RateRule
    first_day: date
    last_day: date
    table_number: str | None
    rate_count: int | None
    stale: bool

    @property
    def publisher(self) -> str:
        return rate_set(self.rate_set).publisher

    @property
    def period(self) -> str:
        """The days in ISO 8601's form: `2024-06-03`, `2024-06`, `2024`, or `2024-12-31/2025-03-30`."""
        for validity, length in ((Validity.DAY, 10), (Validity.MONTH, 7), (Validity.YEAR, 4)):
            if validity.period(self.first_day) == (self.first_day, self.last_day):
                return str(self.first_day)[:length]
        return f"{self.first_day}/{self.last_day}"

    def to_json(self) -> dict[str, Any]:
        return {
            "rateSet": self.rate_set,
            "publisher": self.publisher,
            "rateRule": self.rule.value,
            "period": self.period,
            "firstDay": str(self.first_day),
            "lastDay": str(self.last_day),
            "tableNumber": self.table_number,
            "rateCount": self.rate_count,
            "stale": self.stale,
        }
