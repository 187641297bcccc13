"""Bulk answers as rows, for CSV. Columns are named as the JSON fields are."""

from collections.abc import Iterable, Mapping, Sequence
from typing import Any, NamedTuple, Self

CONVERSION_COLUMNS = ("at", "from", "to", "amount", "rate", "effectiveAt", "path", "stale")


class Table(NamedTuple):
    header: Sequence[str]
    rows: Iterable[Sequence[object]]

    @classmethod
    def of(cls, header: Sequence[str], documents: Iterable[Mapping[str, Any]]) -> Self:
        """A missing field is an empty cell, and a list of ids is joined by spaces."""
        return cls(header, ([_cell(document.get(name)) for name in header] for document in documents))


def _cell(value: object) -> object:
    return " ".join(value) if isinstance(value, list) else value
