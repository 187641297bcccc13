"""Share splits, and how to get from a split-adjusted price back to the price that was traded."""

from collections.abc import Iterable, Mapping
from datetime import date, tzinfo
from decimal import Decimal
from fractions import Fraction
from itertools import pairwise
from typing import Any, NamedTuple

from pricecore.domain.decimals import MONEY, ONE, plain
from pricecore.domain.instants import Millis, local_start, start_of_day
from pricecore.domain.prices import parse_source
from pricecore.domain.ratios.links import parse_ratio

# Ends the source of imported prices that are not as traded.
ADJUSTED = "-adjusted"
# No share has had nearly this many.
MOST_SPLITS = 100
# Vendors date one split up to a long weekend apart, and round its ratio.
_DAYS_APART, _RATIOS_APART = 5, Decimal("1.001")
_LARGEST_SIMPLE_SIDE, _ROUNDING = 20, Fraction(1, 10_000)

# How many closes before a split are searched for its jump, by the least size of split. The smaller a split, the
# likelier that an ordinary move looks like it; one under 5-for-4 cannot be told from such a move at all.
_CLOSES_SEARCHED = ((Decimal(2), 30), (Decimal("1.25"), 2))
# How far a jump may be from a split's ratio, since the price also moves of its own accord that day.
_WIDEST_MISMATCH = Decimal("1.5")


class Split(NamedTuple):
    """A share split: from `day` on, `old` shares trade as `new` ones."""

    day: date
    new: Decimal
    old: Decimal
    source: str = ""

    def __str__(self) -> str:
        return f"split {self.ratio} on {self.day}"

    @property
    def at(self) -> Millis:
        return start_of_day(self.day)

    def starts(self, zone: tzinfo) -> Millis:
        """When it applies to a question asked in `zone`. West of UTC, the day before is not over at `at`."""
        return max(self.at, local_start(self.day, zone))

    @property
    def ratio(self) -> str:
        return f"{plain(self.new)}:{plain(self.old)}"

    def is_same_as(self, other: "Split") -> bool:
        """Whether two reports are of one split: they have the same day, or one ratio and nearly the same day."""
        if (apart := abs(self.day - other.day).days) == 0 or apart > _DAYS_APART:
            return apart == 0
        mismatch = MONEY.divide(MONEY.multiply(self.new, other.old), MONEY.multiply(self.old, other.new))
        return _size(mismatch) < _RATIOS_APART

    def as_stored(self) -> "Split":
        """A vendor's split in the whole numbers that it rounds: 0.333333:1 is 1:3. Refuses an impossible ratio."""
        new, old = parse_ratio(self.ratio)
        exact = Fraction(new) / Fraction(old)
        simple = max(exact, 1 / exact).limit_denominator(_LARGEST_SIMPLE_SIDE) ** (1 if exact > 1 else -1)
        if abs(simple / exact - 1) <= _ROUNDING:
            new, old = parse_ratio(f"{simple.numerator}:{simple.denominator}")
        return self._replace(new=new, old=old)

    def to_json(self) -> dict[str, Any]:
        return {"on": str(self.day), "ratio": self.ratio, "source": self.source}

    @classmethod
    def from_json(cls, data: Mapping[str, Any]) -> "Split":
        return cls(date.fromisoformat(data["on"]), *parse_ratio(data["ratio"]), parse_source(data["source"]))


def as_traded(adjusted: Decimal, day: date, splits: Iterable[Split]) -> Decimal:
    """The price traded on `day`, from a split-adjusted one: 75 before a 4-for-1 split traded at 300."""
    divisor = ONE
    for split in splits:
        if split.day > day:
            if split.new <= 0 or split.old <= 0:
                raise ValueError("not a split")
            adjusted, divisor = MONEY.multiply(adjusted, split.new), MONEY.multiply(divisor, split.old)
    return MONEY.divide(adjusted, divisor)


def fully_adjusted(closes: Mapping[date, Decimal], splits: Iterable[Split]) -> dict[date, Decimal]:
    """A vendor's split-adjusted closes, by day, with each split applied to any closes that the vendor left out.

    Those show as a jump of the split's own size, on its day or shortly before it: 20,710 and then 4,206.
    """
    adjusted = dict(sorted(closes.items()))
    for split in sorted(splits, reverse=True):
        for day in _unadjusted_days(adjusted, split):
            adjusted[day] = MONEY.divide(MONEY.multiply(adjusted[day], split.old), split.new)
    return adjusted


def _unadjusted_days(closes: Mapping[date, Decimal], split: Split) -> list[date]:
    """The days before a split whose closes, given oldest first, have not been divided by it."""
    if split.new <= 0 or split.old <= 0:
        raise ValueError("not a split")
    ratio = MONEY.divide(split.new, split.old)
    searched = next((count for least, count in _CLOSES_SEARCHED if _size(ratio) >= least), 0)
    steps = [(day, following) for day, following in pairwise(closes) if day < split.day]
    days, is_adjusted = [], True
    for distance, (day, following) in enumerate(reversed(steps)):
        # Going back in time, the closes jump by the ratio where the adjusting stops, and back where it resumes.
        over, under = (day, following) if is_adjusted else (following, day)
        if distance < searched and _is_about(MONEY.divide(closes[over], closes[under]), ratio):
            is_adjusted = not is_adjusted
        if not is_adjusted:
            days.append(day)
    return days


def _is_about(jump: Decimal, ratio: Decimal) -> bool:
    """Whether a jump is near a split's ratio: within a third of the way from it to no move, on a log scale."""
    mismatch = _size(MONEY.divide(jump, ratio))
    return mismatch < _WIDEST_MISMATCH and MONEY.power(mismatch, 3) < _size(ratio)


def _size(ratio: Decimal) -> Decimal:
    """A ratio or its inverse, whichever is over 1."""
    return max(ratio, MONEY.divide(ONE, ratio))
