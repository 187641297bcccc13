"""The results of a batch of conversions."""

from collections.abc import Iterator, Sequence
from decimal import Decimal
from itertools import repeat
from operator import is_
from typing import Any, cast, overload

from pricecore.domain.errors import PricecoreError
from pricecore.domain.instants import Millis
from pricecore.files.output.csv import CONVERSION_COLUMNS, CsvRows
from pricecore.graph.conversion import Conversion, parts_of


class Results:
    """A batch's results while they are being filled in, as parallel lists.

    `Conversion` objects are made only when read, because the garbage collector would spend a quarter of a batch's
    time walking a million of them.
    """

    def __init__(self, size: int) -> None:
        self.errors: dict[int, PricecoreError] = {}
        self.amounts: list[Decimal | None] = [None] * size
        self.instants: list[Millis] = [0] * size
        self.sources: list[Any] = [None] * size

    def put(self, index: int, conversion: Conversion) -> None:
        self.amounts[index], self.instants[index], self.sources[index] = parts_of(conversion)


class Conversions(Sequence[Conversion | None]):
    """A batch's conversions in item order, with None where there is none. `errors` maps an index to its error."""

    def __init__(self, results: Results) -> None:
        self.errors = dict(sorted(results.errors.items()))
        self._amounts, self._instants, self._sources = results.amounts, results.instants, results.sources

    def __len__(self) -> int:
        return len(self._amounts)

    def __iter__(self) -> Iterator[Conversion | None]:
        if any(map(is_, self._amounts, repeat(None))):
            return (self[index] for index in range(len(self)))
        return map(Conversion, cast(list[Decimal], self._amounts), self._instants, self._sources)

    @overload
    def __getitem__(self, index: int) -> Conversion | None: ...
    @overload
    def __getitem__(self, index: slice) -> list[Conversion | None]: ...
    def __getitem__(self, index: int | slice) -> Conversion | list[Conversion | None] | None:
        if isinstance(index, slice):
            return [self[position] for position in range(len(self))[index]]
        amount = self._amounts[index]
        return None if amount is None else Conversion(amount, self._instants[index], self._sources[index])

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Sequence) and list(self) == list(other)

    def __repr__(self) -> str:
        return f"<{len(self):,} conversions, {len(self.errors):,} errors>"

    def to_json(self, *, legs: bool = False) -> dict[str, Any]:
        return {"results": [self._result(index, legs) for index in range(len(self))]}

    def _result(self, index: int, legs: bool) -> dict[str, Any] | None:
        if conversion := self[index]:
            return conversion.to_json(legs=legs)
        error = self.errors.get(index)
        # Only the core of a problem document, so that a batch of failures is no larger than one of answers.
        return {"status": error.status, "code": error.code, "detail": str(error)} if error else None


def as_table(conversions: Conversions) -> CsvRows:
    results = conversions.to_json()["results"]
    return CsvRows.of((*CONVERSION_COLUMNS, "code", "detail"), (result or {} for result in results))
