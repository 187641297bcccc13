"""Share splits, and how to get from a split-adjusted price back to the price that was traded."""

from collections.abc import Iterable
from datetime import date
from decimal import Decimal
from typing import NamedTuple

from pricecore.domain.decimals import MONEY, ONE


class Split(NamedTuple):
    """A share split: from `day` on, `old` shares trade as `new` ones."""

    day: date
    new: Decimal
    old: Decimal


def as_traded(adjusted: Decimal, day: date, splits: Iterable[Split]) -> Decimal:
    """The price traded on `day`, from a split-adjusted one: 75 before a 4-for-1 split traded at 300."""
    divisor = ONE
    for split in splits:
        if split.day > day:
            if split.new <= 0 or split.old <= 0:
                raise ValueError("not a split")
            adjusted, divisor = MONEY.multiply(adjusted, split.new), MONEY.multiply(divisor, split.old)
    return MONEY.divide(adjusted, divisor)
