"""Read typed values from a provider's JSON. A malformed required value raises, which `returns_outcome` reports."""

from collections.abc import Iterable
from decimal import ROUND_CEILING, Decimal
from typing import Any

from pricecore.domain.decimals import MONEY, parse_decimal
from pricecore.domain.instants import LATEST, SECOND, Millis

_LONGEST_TEXT = 200
_LONGEST_URL = 500
# A contract may claim up to 255, but no real token uses more than a few dozen.
_MOST_DECIMALS = 36


def number(value: object) -> Decimal:
    return parse_decimal(value, "reply")


def positive(value: object) -> Decimal | None:
    """Parse a price. Returns None for what providers send to mean "none": null, an empty string, zero or less."""
    if value is None or value == "":
        return None
    price = number(value)
    return price if price > 0 else None


def is_zero(volume: object) -> bool:
    """Whether a volume or a trade count is zero. One that is absent is not."""
    return volume is not None and volume != "" and not number(volume)


def instant(value: object, unit: Millis = SECOND) -> Millis:
    """Parse a Unix time to milliseconds. Fractions round up, so that a trade never seems known before it happened."""
    millis = int(MONEY.multiply(number(value), unit).to_integral_value(ROUND_CEILING, MONEY))
    if not -LATEST <= millis <= LATEST:
        raise ValueError("not a time")
    return millis


def rows(value: object) -> list[Any]:
    """Return a JSON array, and raise for anything else: an empty object or string must not pass for "no rows"."""
    if not isinstance(value, list):
        raise TypeError("not a list")
    return value


def timed_prices(times: Iterable[object], prices: Iterable[object]) -> list[tuple[Millis, Decimal]]:
    """Pair up parallel lists of Unix times and prices, leaving out the times that have no price."""
    return [(instant(at), price) for at, price in zip(times, map(positive, prices), strict=True) if price]


def column(table: object, name: str, length: int) -> list[Any]:
    """One of an object's parallel lists, which must be of this length. One that is absent is all None."""
    values = rows(members(table).get(name, [None] * length))
    if len(values) != length:
        raise ValueError("lists of different lengths")
    return values


def members(value: object) -> dict[str, Any]:
    if not isinstance(value, dict):
        raise TypeError("not an object")
    return value


def text(value: object) -> str | None:
    return (value.strip()[:_LONGEST_TEXT] or None) if isinstance(value, str) else None


def icon(value: object) -> str | None:
    if isinstance(value, str) and value.startswith("https://") and len(value) <= _LONGEST_URL:
        return value if value.isprintable() and " " not in value else None
    return None


def places(value: object) -> int | None:
    return value if type(value) is int and 0 <= value <= _MOST_DECIMALS else None
