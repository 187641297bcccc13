"""Parsers for the fields that trades from every source have: amounts, times and transaction ids."""

import re
from decimal import Decimal
from functools import lru_cache

from pricecore.domain.decimals import MONEY, parse_decimal
from pricecore.domain.errors import invalid
from pricecore.domain.instants import SECOND, Millis, is_bare_date, parse_instant
from pricecore.domain.json_input import required, whole_number

# Checking addresses and symbols is most of a row's work, and a pool's rows repeat them.
CACHED_POOLS = 50_000

_TRANSACTION = re.compile(r"[0-9A-Za-z]{1,100}")
# Ten digits of seconds reach the year 2286. More digits are some other unit.
_MOST_UNIX_SECONDS = 10**10


def read_amount(value: object, field: str) -> Decimal:
    """Parse an amount of zero or more, given in whole tokens rather than raw units."""
    amount = parse_decimal(required(value, field), field)
    if amount < 0:
        raise invalid(field, value, "is negative")
    return MONEY.plus(amount)


def read_time(value: object, field: str) -> Millis:
    """Parse a trade's time, given as an ISO instant or in Unix seconds."""
    if isinstance(value, str) and not value.isdigit():
        return _instant(value, field)
    seconds = whole_number(value, field)
    if seconds >= _MOST_UNIX_SECONDS:
        raise invalid(field, value, "is too large for Unix seconds")
    return seconds * SECOND


def read_transaction(value: object, field: str) -> str:
    if not isinstance(required(value, field), str) or not _TRANSACTION.fullmatch(text := str(value)):
        raise invalid(field, value, "is not a transaction's hash or signature")
    return text.lower() if text.startswith("0x") else text


@lru_cache(4_096)
def _instant(text: str, field: str) -> Millis:
    if is_bare_date(text, field):
        raise invalid(field, text, "is a date; a trade needs its time of day")
    return parse_instant(text, 0, field)


def hashable(value: object) -> object:
    """Make a JSON value usable as a cache key. An unhashable one, which is never a valid name, becomes empty text."""
    return "" if isinstance(value, list | dict) or (isinstance(value, Decimal) and value.is_snan()) else value
