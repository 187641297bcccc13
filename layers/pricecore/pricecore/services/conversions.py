"""The results of a batch."""

from collections.abc import Iterator, Sequence
from decimal import Decimal
from typing import Any, overload

from pricecore.domain.errors import PricecoreError
from pricecore.domain.instants import Millis
from pricecore.graph.conversion import Conversion, RouteSource
from pricecore.services.tables import CONVERSION_COLUMNS, Table


class Conversions(Sequence[Conversion | None]):
    """Results in the order of their items. `errors` maps the position of each bad item to its cause.

    Every amount is already computed. They are kept in parallel lists, and wrapped as they are read,
    because the garbage collector would spend a quarter of a batch's time walking a million objects.
    """

    def __init__(self, size: int) -> None:
        self.errors: dict[int, PricecoreError] = {}
        self._amounts: list[Decimal | None] = [None] * size
        self._instants: list[Millis] = [0] * size
        self._sources: list[Any] = [None] * size

    def columns(self) -> tuple[list[Decimal | None], list[Millis], list[RouteSource]]:
        """For the service that fills them. Not part of the Python API."""
        return self._amounts, self._instants, self._sources

    def put(self, index: int, conversion: Conversion) -> None:
        """Not part of the Python API either."""
        self._amounts[index], self._instants[index], self._sources[index] = conversion.parts()

    def __len__(self) -> int:
        return len(self._amounts)

    def __iter__(self) -> Iterator[Conversion | None]:
        for amount, at, source in zip(self._amounts, self._instants, self._sources, strict=True):
            yield None if amount is None else Conversion(amount, at, source)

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

    def to_table(self) -> Table:
        results = self.to_json()["results"]
        return Table.of((*CONVERSION_COLUMNS, "code", "detail"), (result or {} for result in results))

    def _result(self, index: int, legs: bool) -> dict[str, Any] | None:
        if conversion := self[index]:
            return conversion.to_json(legs=legs)
        error = self.errors.get(index)
        # Only the core of a problem document, so that a batch of failures is no larger than one of answers.
        return {"status": error.status, "code": error.code, "detail": str(error)} if error else None
