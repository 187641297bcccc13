"""Reading the JSON that other people's programs write: exact numbers, and integers that may be quoted."""

import json
from decimal import Decimal
from typing import Any

from pricecore.domain.errors import InvalidInput, invalid, quoted

_LARGEST_WHOLE_NUMBER = 10**18


def _without_repeats(members: list[tuple[str, Any]]) -> dict[str, Any]:
    found: dict[str, Any] = {}
    for name, value in members:
        if name in found:
            raise ValueError(f"{quoted(name)} is given twice")
        found[name] = value
    return found


_QUICK = json.JSONDecoder(parse_float=Decimal, parse_constant=Decimal)
_STRICT = json.JSONDecoder(parse_float=Decimal, parse_constant=Decimal, object_pairs_hook=_without_repeats)


def parse_json(text: str, what: str, *, refuse_repeats: bool = False, **details: str) -> Any:
    """No digit passes through a float. Without `refuse_repeats`, the last of two like-named members wins."""
    try:
        return (_STRICT if refuse_repeats else _QUICK).decode(text)
    except (ValueError, ArithmeticError) as error:
        raise InvalidInput(f"{what} is not valid JSON: {error}.", **details) from None
    except RecursionError:
        raise InvalidInput(f"{what} is nested too deeply.", **details) from None


def members(value: object, field: str) -> dict[str, Any]:
    if not isinstance(value, dict):
        raise InvalidInput(f"{field} is {'missing' if value is None else 'not an object'}.", field=field)
    return value


def whole_number(value: object, field: str) -> int:
    """Zero or more. Protobuf and GraphQL both quote their large integers."""
    if isinstance(value, str) and len(value) <= 18 and value.isascii() and value.isdigit():
        return int(value)
    if type(value) is int and 0 <= value < _LARGEST_WHOLE_NUMBER:
        return value
    if value is None:
        raise InvalidInput(f"{field} is missing.", field=field)
    raise invalid(field, value, "is not a whole number")
