"""The fields that every source's trades have."""

import re
from decimal import Decimal
from functools import lru_cache

from pricecore.domain.decimals import MONEY, parse_decimal
from pricecore.domain.errors import InvalidInput, invalid
from pricecore.domain.instants import SECOND, Millis, is_bare_date, parse_instant
from pricecore.domain.json_input import whole_number

# Checking addresses and symbols is most of a row's work, and a pool's rows repeat them.
CACHED_POOLS = 50_000

_TRANSACTION = re.compile(r"[0-9A-Za-z]{1,100}")
# Ten digits of seconds reach the year 2286. More digits are some other unit.
_MOST_UNIX_SECONDS = 10**10


def read_amount(value: object, field: str) -> Decimal:
    """In whole tokens."""
    amount = parse_decimal(present(value, field), field)
    if amount < 0:
        raise invalid(field, value, "is negative")
    return MONEY.plus(amount)


def read_time(value: object, field: str) -> Millis:
    """An instant, or Unix seconds."""
    if isinstance(value, str) and not value.isdigit():
        return _instant(value, field)
    seconds = whole_number(value, field)
    if seconds >= _MOST_UNIX_SECONDS:
        raise invalid(field, value, "is too large for Unix seconds")
    return seconds * SECOND


def read_transaction(value: object, field: str) -> str:
    if not isinstance(present(value, field), str) or not _TRANSACTION.fullmatch(text := str(value)):
        raise invalid(field, value, "is not a transaction's hash or signature")
    return text.lower() if text.startswith("0x") else text


@lru_cache(4_096)
def _instant(text: str, field: str) -> Millis:
    if is_bare_date(text, field):
        raise invalid(field, text, "is a date; a trade needs its time of day")
    return parse_instant(text, 0, field)


def present(value: object, field: str) -> object:
    if value is None:
        raise InvalidInput(f"{field} is missing.", field=field)
    return value


def hashable(value: object) -> object:
    """A name as a cache's key. What cannot be one is no valid name either."""
    return "" if isinstance(value, list | dict) or (isinstance(value, Decimal) and value.is_snan()) else value
