"""Write a table as Parquet, with every digit of every number. This needs the extra `frames`."""

from collections.abc import Iterable, Sequence
from datetime import datetime
from decimal import Decimal
from typing import IO, Any

from pricecore.domain.batching import in_batches
from pricecore.files.output.cells import number_text
from pricecore.files.parsing.parquet import require_pyarrow

# Wider decimals exist, but Polars and Spark cannot read them.
_DECIMAL_DIGITS = 38
_ROWS_AT_ONCE = 10_000


def write_parquet(
    file: IO[bytes], header: Sequence[str], rows: Iterable[Sequence[object]], beside: Any = None
) -> None:
    """Write rows of text, `Decimal`, `datetime`, `bool` and None, each column holding one kind.

    `beside` is an Arrow table with as many rows. Its columns come first, and `header` includes their headings.
    """
    pa = require_pyarrow()
    arrays = [] if beside is None else list(beside.columns)
    columns = [_Column() for _ in header[len(arrays) :]]
    for batch in in_batches(rows, _ROWS_AT_ONCE):
        for column, cells in zip(columns, zip(*batch, strict=True), strict=True):
            column.extend(cells)
    names: list[str] = []
    for number, name in enumerate(header, 1):  # Readers refuse a name that is used twice.
        while not name or name in names:
            name = f"{name or 'column'}_{number}"
        names.append(name)
    pa.parquet.write_table(pa.table([*arrays, *(column.finished() for column in columns)], names), file)


class _Column:
    """Gathers a column's cells as Arrow arrays. Numbers stay text until a decimal is known to hold them all."""

    def __init__(self) -> None:
        self._chunks: list[Any] = []
        self._kind: type = str
        self._whole_digits = self._places = 0

    def extend(self, cells: Sequence[Any]) -> None:
        self._kind = next((type(cell) for cell in cells if cell is not None), self._kind)
        if issubclass(self._kind, Decimal):
            cells = [None if cell is None else number_text(cell) for cell in cells]
            for whole, _, fraction in (text.partition(".") for text in cells if text):
                self._whole_digits = max(self._whole_digits, len(whole.lstrip("-0")))
                self._places = max(self._places, len(fraction))
        self._chunks.append(require_pyarrow().array(cells))

    def finished(self) -> Any:
        pa = require_pyarrow()
        kind = {datetime: pa.timestamp("ms", "UTC"), bool: pa.bool_()}.get(self._kind, pa.string())
        if issubclass(self._kind, Decimal) and self._whole_digits + self._places <= _DECIMAL_DIGITS:
            kind = pa.decimal128(_DECIMAL_DIGITS, self._places)
        return pa.chunked_array([chunk.cast(kind) for chunk in self._chunks], kind)
