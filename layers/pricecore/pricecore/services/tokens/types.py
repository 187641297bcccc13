"""The catalogue of token types."""

from typing import Any, NamedTuple

from pricecore.domain.errors import Conflict, quoted
from pricecore.domain.token_ids import MANUAL_TYPES, parse_type_id
from pricecore.services.core import Core
from pricecore.services.paging import Page, read_cursor, take_page
from pricecore.services.tokens.fields import parse_name
from pricecore.store.repositories import token_types


class TokenType(NamedTuple):
    id: str
    name: str

    def to_json(self) -> dict[str, Any]:
        return {"id": self.id, "name": self.name, "isPricedManually": self.id in MANUAL_TYPES}


def list_types(core: Core, limit: int | None = None, cursor: str | None = None) -> Page[TokenType]:
    after = read_cursor(cursor, parse_type_id) or ""
    types = sorted(TokenType(*each) for each in token_types.list_types(core.store.records).items())
    return take_page((each for each in types if each.id > after), limit, lambda each: [each.id])


def add_type(core: Core, given_id: object, given_name: object = None) -> tuple[TokenType, bool]:
    """The type, and whether it is new. Adding it again is harmless, but never renames it."""
    type_id = parse_type_id(given_id, "id")
    name = None if given_name is None else parse_name(given_name)
    is_new = type_id not in token_types.list_types(core.store.records)
    stored = token_types.put_type(core.store, type_id, name or type_id)
    if name not in (None, stored):
        raise Conflict(f"The type {type_id} exists, and is called {quoted(stored)}.", field="name")
    return TokenType(type_id, stored), is_new
