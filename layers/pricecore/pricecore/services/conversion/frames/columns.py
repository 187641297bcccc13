"""Read a table's columns into arrays, and add columns to it, whichever library it is from."""

import warnings
from collections.abc import Callable, Mapping
from contextlib import suppress
from datetime import UTC
from decimal import Decimal
from functools import cache, partial
from typing import Any

import narwhals.stable.v2 as nw
import numpy as np
import pyarrow as pa
from numpy.typing import NDArray

from pricecore.domain.decimals import MAX_MAGNITUDE, parse_decimal
from pricecore.domain.errors import InvalidInput
from pricecore.domain.instants import DAY, EARLIEST, LATEST, SECOND, Millis
from pricecore.graph.options import Options
from pricecore.services.conversion.batch import parse_each
from pricecore.services.conversion.options import parse_at
from pricecore.services.conversion.results import Errors

Array = NDArray[Any]
Column = nw.Series[Any]

_TICKS_A_SECOND = {"s": 1, "ms": 10**3, "us": 10**6, "ns": 10**9}


class CodedValues:
    """A column of values that repeat: each row has a code, which is an index into `values`. Code 0 is None."""

    def __init__(self, size: int) -> None:
        self.codes = np.zeros(size, np.int32)
        self.code: Callable[[Any], int] = cache(self._add)
        self.values: list[Any] = [None]

    def _add(self, value: object) -> int:
        self.values.append(value)
        return len(self.values) - 1

    def mark(self, rows: Any, codes: Array | int) -> None:
        """Give codes to those of these rows that have none."""
        self.codes[rows] = np.where(self.codes[rows], self.codes[rows], codes)


def read_distinct(
    column: Column,
    parse: Callable[[Any], Any],
    problems: CodedValues,
    rows: Any = slice(None),
    prefetch: Callable[[list[Any]], None] = lambda values: None,
) -> tuple[Array, list[Any]]:
    """Parse each distinct value. Returns each row's index into the results. A bad value is None, and a problem.

    If the column is only some of the table's rows, `rows` says which. `prefetch` sees the distinct values first.
    """
    try:
        if column.dtype == nw.Object:  # Arrow would coerce mixed values to one type, such as times to dates.
            raise TypeError
        encoded = column.to_arrow().dictionary_encode()
        values = _as_listed(encoded.dictionary) + [None] * bool(encoded.null_count)
        prefetch(values)
        codes = encoded.indices.cast(pa.int32())
        codes = (codes.fill_null(len(values) - 1) if codes.null_count else codes).to_numpy()
    except (pa.ArrowException, TypeError, OverflowError):
        values = [None if null else value for value, null in zip(column, column.is_null(), strict=True)]
        codes = np.arange(len(values))
    empty = InvalidInput(f"The column {column.name!r} is empty.")
    errors: Errors = {index: empty for index, value in enumerate(values) if value is None}
    parsed = parse_each(values, lambda value: None if value is None else parse(value), errors)
    if errors:
        faults = np.zeros(len(values), np.int32)
        faults[list(errors)] = [problems.code(str(error)) for error in errors.values()]
        problems.mark(rows, faults.take(codes))
    return codes, parsed


def _as_listed(values: Any) -> list[Any]:
    """An Arrow array's values. Floats keep their width, since a 32-bit 0.1 prints with more digits once widened."""
    is_float = pa.types.is_floating(values.type)
    return list(values.to_numpy(zero_copy_only=False) if is_float else values.to_pylist())


def read_amounts(column: Column, problems: CodedValues, *, exact: bool) -> Array:
    """A column of amounts as floats, or as `Decimal`s if `exact`."""
    if not exact and (column.dtype in (nw.Float64, nw.Float32) or column.dtype.is_integer()):
        numbers = column.to_arrow()
        if numbers.type == pa.float32():  # By way of the digits that it prints as.
            numbers = numbers.cast(pa.large_string())
        amounts: Array = numbers.cast(pa.float64(), safe=False).to_numpy(zero_copy_only=False)
        sizes, limit = np.abs(amounts), 10.0**MAX_MAGNITUDE
        if len(odd := np.flatnonzero(~((sizes < limit) & ((sizes > 1 / limit) | (sizes == 0))))):
            read_distinct(column[odd], _parse_amount, problems, odd)
            return np.where(problems.codes, 0, amounts)
        return amounts
    codes, parsed = read_distinct(column, _parse_amount, problems)
    return np.array(parsed, object if exact else np.float64)[codes]


def _parse_amount(value: object) -> Decimal:
    """An amount. A float counts as the digits that it prints as."""
    return parse_decimal(str(value) if isinstance(value, float | np.number) else value, "amount")


def read_instants(column: Column, now: Millis, options: Options, problems: CodedValues) -> Array:
    """A column of times in milliseconds, read as `parse_at` reads each."""
    parse = partial(parse_at, now=now, options=options)
    if _holds_midnights(column):
        warnings.warn(
            f"Every time in the column {column.name!r} is midnight, which comes before that day's prices. "
            "If they are days, give them as dates: `.dt.date` in pandas, `.dt.date()` in Polars, or "
            "`.cast('date32')` in PyArrow. If you mean midnight, give them a time zone.",
            stacklevel=4,
        )
    if not isinstance(column.dtype, nw.Datetime) or (options.zone is not UTC and not column.dtype.time_zone):
        codes, parsed = read_distinct(column, parse, problems)
        return np.array([instant or 0 for instant in parsed], np.int64)[codes]
    times = column.to_arrow()
    ticks, rate = times.cast(pa.int64()).fill_null(0).to_numpy(), _TICKS_A_SECOND[times.type.unit]
    if rate < SECOND:  # Clipped, or a time far out of range could overflow into it.
        ticks, rate = ticks.clip(EARLIEST // SECOND - 1, LATEST // SECOND + 1) * SECOND, SECOND
    instants: Array = ticks // (rate // SECOND)
    if times.null_count:
        nulls = np.flatnonzero(column.is_null().to_numpy())
        read_distinct(column[nulls], parse, problems, nulls)
    if (outside := (instants < EARLIEST) | (instants > LATEST)).any():
        problems.mark(outside, problems.code("at is outside the years 1000 to 9998."))
    return instants


def _holds_midnights(column: Column) -> bool:
    """Whether a column is of midnights with no zone, which is what pandas makes of dates."""
    if not isinstance(column.dtype, nw.Datetime) or column.dtype.time_zone:
        return False
    times = column.to_arrow()
    ticks, day = (
        times.drop_null().cast(pa.int64()).to_numpy(),
        DAY // SECOND * _TICKS_A_SECOND[times.type.unit],
    )
    return len(ticks) > 0 and ticks[0] % day == 0 and not (ticks % day).any()


def with_columns(frame: nw.DataFrame[Any], columns: Mapping[str, Any]) -> Any:
    """The frame's own kind of table, with these columns added.

    Each is an Arrow array, a list of `Decimal`s, or some texts together with each row's index into them.
    """
    library, kind = nw.get_native_namespace(frame), frame.implementation

    def native(values: Any) -> Any:
        if kind.is_pyarrow():
            with suppress(pa.ArrowInvalid):  # The values span more digits than Arrow's widest decimal.
                return pa.chunked_array([values])
            return pa.chunked_array([[None if value is None else str(value) for value in values]])
        if isinstance(values, list):  # Polars' own decimals have too few digits.
            return library.Series(values, dtype=library.Object if kind.is_polars() else object)
        if kind.is_polars():
            return library.Series(values)
        return values.to_pandas(types_mapper={pa.bool_(): library.BooleanDtype()}.get)

    def series(values: Any) -> Column:
        if isinstance(values, tuple):
            texts = [*values[0], ""]  # With nothing but nulls, pandas would choose another type.
            return series(pa.array(texts, pa.large_string()))[values[1]]  # type: ignore[no-any-return]
        column: Column = nw.from_native(native(values), series_only=True)
        return column

    return frame.with_columns(series(values).alias(name) for name, values in columns.items()).to_native()
