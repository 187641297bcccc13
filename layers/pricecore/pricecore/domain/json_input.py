"""Parse and validate JSON from outside pricecore, keeping numbers exact."""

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


_LENIENT = json.JSONDecoder(parse_float=Decimal, parse_constant=Decimal)
_STRICT = json.JSONDecoder(parse_float=Decimal, parse_constant=Decimal, object_pairs_hook=_without_repeats)


def parse_json(text: str, what: str, *, refuse_repeats: bool = False, **details: str) -> Any:
    """Parse JSON, with Decimals in place of floats. Of two equal keys the last wins, unless `refuse_repeats`."""
    try:
        return (_STRICT if refuse_repeats else _LENIENT).decode(text)
    except (ValueError, ArithmeticError) as error:
        raise InvalidInput(f"{what} is not valid JSON: {error}.", **details) from None
    except RecursionError:
        raise InvalidInput(f"{what} is nested too deeply.", **details) from None


def required(value: object, field: str) -> object:
    if value is None:
        raise InvalidInput(f"{field} is missing.", field=field)
    return value


def members(value: object, field: str) -> dict[str, Any]:
    """Return the value if it is a JSON object, or raise `InvalidInput`."""
    if not isinstance(value, dict):
        raise InvalidInput(f"{field} is {'missing' if value is None else 'not an object'}.", field=field)
    return value


def whole_number(value: object, field: str) -> int:
    """Parse an integer of zero or more. It may be a string, since Protobuf and GraphQL quote large integers."""
    if isinstance(value, str) and len(value) <= 18 and value.isascii() and value.isdigit():
        return int(value)
    if type(value) is int and 0 <= value < _LARGEST_WHOLE_NUMBER:
        return value
    raise invalid(field, required(value, field), "is not a whole number")
