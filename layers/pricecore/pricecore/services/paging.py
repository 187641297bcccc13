"""Cursor paging, the same for every list."""

import base64
import json
from collections.abc import Callable, Iterable
from dataclasses import dataclass
from itertools import islice
from typing import Any, Generic, TypeVar

from pricecore.domain.errors import invalid

T = TypeVar("T")

DEFAULT_LIMIT = 100
MAX_LIMIT = 1_000
_LONGEST_CURSOR = 2_000


@dataclass(frozen=True, slots=True)
class Page(Generic[T]):
    items: list[T]
    next_cursor: str | None

    def to_json(self, name: str, render: Callable[[T], Any]) -> dict[str, Any]:
        return {name: [render(item) for item in self.items], "nextCursor": self.next_cursor}


def take_page(items: Iterable[T], limit: int | None, position: Callable[[T], list[str]]) -> Page[T]:
    """The first `limit` items, with a cursor that holds the last one's position if more follow."""
    limit = DEFAULT_LIMIT if limit is None else limit
    if not 1 <= limit <= MAX_LIMIT:
        raise invalid("limit", limit, f"is not from 1 to {MAX_LIMIT:,}")
    taken = list(islice(items, limit + 1))
    if len(taken) <= limit:
        return Page(taken, None)
    text = json.dumps(position(taken[limit - 1]), separators=(",", ":"), ensure_ascii=False)
    return Page(taken[:limit], base64.urlsafe_b64encode(text.encode()).decode().rstrip("="))


def read_cursor(cursor: str | None, parse: Callable[..., T]) -> T | None:
    """Decode a cursor and return `parse(*position)`. `parse` rejects one with `ValueError` or `TypeError`."""
    if cursor is None:
        return None
    try:
        parts = json.loads(base64.urlsafe_b64decode(cursor[:_LONGEST_CURSOR] + "=="))
        if isinstance(parts, list) and all(isinstance(part, str) and part.isprintable() for part in parts):
            return parse(*parts)
    except (ValueError, TypeError, RecursionError):
        pass
    raise invalid("cursor", cursor, "is not one that this list gave out")
