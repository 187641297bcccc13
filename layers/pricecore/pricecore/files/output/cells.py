"""The values that a written table may hold, besides text, `Decimal`, `bool`, dates and None."""

from datetime import date
from decimal import MAX_PREC, ROUND_HALF_UP, Context, Decimal
from typing import NamedTuple

from pricecore.domain.decimals import plain

# A spreadsheet keeps this many significant digits of a number.
SPREADSHEET_DIGITS = 15

_HALF_UP = Context(prec=MAX_PREC, rounding=ROUND_HALF_UP)


class Rounded(Decimal):
    """A number that is written with all its decimals, as in `25.00`."""

    __slots__ = ()


class Marked(NamedTuple):
    """A number or a time, and the currency sign or zone that a workbook shows beside it."""

    value: Decimal | date
    mark: str


def round_half_up(number: Decimal, places: int) -> Rounded:
    """Round as accountants do: a half goes away from zero."""
    rounded = _HALF_UP.quantize(number, Decimal((0, (1,), -places)))
    return Rounded(rounded or rounded.copy_abs())


def number_text(number: Decimal) -> str:
    """A number with no exponent, and with no trailing zeros unless it is `Rounded`."""
    return format(number, "f") if isinstance(number, Rounded) else plain(number)
