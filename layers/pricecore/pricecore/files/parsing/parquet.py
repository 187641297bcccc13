"""Read a Parquet file as rows of cells. This needs the extra `frames`."""

from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

from pricecore.domain.errors import InvalidInput, TooLarge, quoted
from pricecore.files.parsing.input_files import MAX_UNPACKED_BYTES, MIB, InputFile
from pricecore.files.parsing.numbers import NumericCell
from pricecore.files.parsing.rows import Row
from pricecore.files.problems import UnreadableFile, locating_errors

# A column of one repeated value takes a few bytes, however many rows it claims.
MAX_CELLS = 200_000_000
_ROWS_AT_ONCE = 10_000


def require_pyarrow() -> Any:
    """The `pyarrow` package, with its Parquet support. Without it, an error that says how to get it."""
    try:
        import pyarrow.parquet
    except ImportError:
        raise InvalidInput("Parquet needs PyArrow. Install pricecore[frames], or use CSV.") from None
    return pyarrow


@contextmanager
def opened_parquet(source: InputFile) -> Iterator[Any]:
    with source.open() as stream, locating_errors(source.name):
        pa = require_pyarrow()
        try:
            file = pa.parquet.ParquetFile(stream)
            about = file.metadata
            size = sum(about.row_group(number).total_byte_size for number in range(about.num_row_groups))
            if about.num_rows * about.num_columns > MAX_CELLS or size > MAX_UNPACKED_BYTES:
                limit = f"{MAX_CELLS:,} cells or {MAX_UNPACKED_BYTES // MIB:,} MiB unpacked"
                raise TooLarge(f"The Parquet file is over the limit of {limit}. Split it into smaller files.")
            yield file
        except pa.ArrowException as error:
            raise UnreadableFile(f"The Parquet file is damaged: {quoted(error)}.") from None


def parquet_header(source: InputFile) -> list[str]:
    with opened_parquet(source) as file:
        return list(file.schema_arrow.names)


def parquet_rows(source: InputFile) -> Iterator[Row]:
    """The rows as text, numbered from 1. A null is an empty cell."""
    with opened_parquet(source) as file:
        batches = (map(_cells, batch.columns) for batch in file.iter_batches(_ROWS_AT_ONCE))
        yield from enumerate((list(row) for columns in batches for row in zip(*columns, strict=True)), 1)


def _cells(column: Any) -> list[str]:
    pa = require_pyarrow()
    if pa.types.is_dictionary(column.type):
        column = column.dictionary_decode()
    kind = column.type
    if pa.types.is_timestamp(kind) and kind.tz:
        column = column.cast(pa.timestamp(kind.unit, "UTC"))
    try:
        texts = column.cast(pa.large_string()).to_pylist()
    except (pa.ArrowNotImplementedError, pa.ArrowInvalid):  # Lists, structures and bytes.
        texts = [None if value is None else str(value) for value in column.to_pylist()]
    is_number = pa.types.is_floating(kind) or pa.types.is_integer(kind) or pa.types.is_decimal(kind)
    return [(NumericCell if is_number else str.strip)(text) if text else "" for text in texts]
