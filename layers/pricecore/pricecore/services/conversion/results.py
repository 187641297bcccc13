"""The results of a batch of conversions."""

from collections.abc import Iterator, Sequence
from typing import Any, overload

from pricecore.domain.errors import PricecoreError
from pricecore.domain.instants import Millis
from pricecore.files.output.csv import CONVERSION_COLUMNS, CsvRows
from pricecore.graph.conversion import Conversion


class Conversions(Sequence[Conversion | None]):
    """A batch's conversions in item order, with None where there is none. `errors` maps an index to its error."""

    # `Conversion`s are made only when read, or the garbage collector would spend a quarter of the time walking them.

    def __init__(
        self,
        amounts: list[Any],
        instants: list[Millis],
        sources: list[Any],
        errors: dict[int, PricecoreError],
    ) -> None:
        self.errors = dict(sorted(errors.items()))
        self._amounts, self._instants, self._sources = amounts, instants, sources

    def __reduce__(self) -> tuple[Any, ...]:
        routes = [plan and plan.route_at(at) for plan, at in zip(self._sources, self._instants, strict=True)]
        return Conversions, (self._amounts, self._instants, routes, self.errors)

    def __len__(self) -> int:
        return len(self._amounts)

    def __iter__(self) -> Iterator[Conversion | None]:
        if not all(self._sources):
            return (self[index] for index in range(len(self)))
        return map(Conversion, self._amounts, self._instants, self._sources)

    @overload
    def __getitem__(self, index: int) -> Conversion | None: ...
    @overload
    def __getitem__(self, index: slice) -> list[Conversion | None]: ...
    def __getitem__(self, index: int | slice) -> Conversion | list[Conversion | None] | None:
        if isinstance(index, slice):
            return [self[position] for position in range(len(self))[index]]
        source = self._sources[index]
        return None if source is None else Conversion(self._amounts[index], self._instants[index], source)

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
