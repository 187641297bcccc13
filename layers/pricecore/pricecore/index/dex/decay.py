"""The DEX index's one-hour window, and how a trade's weight decays with its age."""

from decimal import Decimal
from functools import cache

from pricecore.domain.decimals import MONEY
from pricecore.domain.instants import HOUR, MINUTE, SECOND, Millis

WINDOW = HOUR
HALF_LIFE = 30 * MINUTE


def period_end(instant: Millis, length: Millis) -> Millis:
    """Round an instant up to a multiple of `length`. A period includes its end, as the window does."""
    return -(-instant // length) * length


def decay(age: Millis) -> Decimal:
    """The weight at an age: 2^(−age / 30 min). Powers are slow, so this multiplies two cached ones."""
    millis = age % SECOND
    return MONEY.multiply(_power(age - millis), _power(millis)) if millis else _power(age)


@cache
def _power(age: Millis) -> Decimal:
    return MONEY.power(2, MONEY.divide(-age, HALF_LIFE))
