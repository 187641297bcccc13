"""The window, and how a trade's weight fades within it."""

from decimal import Decimal
from functools import cache

from pricecore.domain.decimals import MONEY
from pricecore.domain.instants import HOUR, MINUTE, SECOND, Millis

WINDOW = HOUR
HALF_LIFE = 30 * MINUTE


def period_end(instant: Millis, length: Millis) -> Millis:
    """Periods are closed on the right, as the window is: 12:00:00 is in the minute that ends then."""
    return -(-instant // length) * length


def decay(age: Millis) -> Decimal:
    """2^(−age / 30 min). A power is slow, so it is a product of two that are remembered."""
    millis = age % SECOND
    return MONEY.multiply(_power(age - millis), _power(millis)) if millis else _power(age)


@cache
def _power(age: Millis) -> Decimal:
    return MONEY.power(2, MONEY.divide(-age, HALF_LIFE))
