"""Convert a table's rows by the same plans as a batch, with NumPy for the search and the multiplication."""

from collections.abc import Callable, Iterator
from decimal import localcontext
from functools import cache, partial
from typing import Any

import narwhals.stable.v2 as nw
import numpy as np
import pyarrow as pa

from pricecore.domain.decimals import MONEY, ONE
from pricecore.domain.errors import InvalidInput, invalid
from pricecore.graph.bulk.memory_book import Column
from pricecore.graph.bulk.plans import Ends, Plan
from pricecore.graph.conversion import apply_prices
from pricecore.services.conversion.bulk_request import BulkRequest
from pricecore.services.conversion.frames.columns import (
    Array,
    Labels,
    read_amounts,
    read_distinct,
    read_instants,
    with_columns,
)
from pricecore.services.conversion.lookup import LookupCache
from pricecore.services.conversion.options import LOCAL_LIMITS, GivenOptions
from pricecore.services.core import Core

_ADDED = ("value", "rate", "effective_at", "path", "stale", "problem")


def convert_frame(
    core: Core,
    table: object,
    to: str,
    names: dict[str, str],
    given: GivenOptions,
    *,
    lookup: LookupCache | None,
    exact: bool,
) -> Any:
    """The table with the columns `_ADDED`. `names` gives the names of its `amount`, `token` and `at` columns."""
    frame = _checked(table, names)
    request = BulkRequest(core, [to], given, LOCAL_LIMITS, lookup)
    size, number = len(frame), object if exact else np.float64
    problems = Labels(size)
    amounts = read_amounts(frame[names["amount"]], problems, exact=exact)
    instants = read_instants(frame[names["at"]], request.now, problems)
    sources, units = read_distinct(
        frame[names["token"]], partial(request.names.unit, field="token"), problems
    )
    targets, tokens = _read_targets(frame, to, request, problems)
    for unit in {unit for unit in units if unit and unit.minor}:
        rows = np.array([other == unit for other in units])[sources] & (problems.codes == 0)
        with localcontext(MONEY):
            amounts = amounts.copy()
            amounts[rows] *= np.array(unit.scale(ONE), number)
    groups = dict(_rows_by_ends(sources, [unit and unit.token for unit in units], targets, tokens, problems))
    asked = {}
    for ends, rows in groups.items():
        order = np.argsort(times := instants.take(rows))
        groups[ends], asked[ends] = rows.take(order), times.take(order)

    values, rates, effective = (
        np.zeros(size if exact else 0, number),
        np.zeros(size, number),
        np.zeros(size, np.int64),
    )
    plans, arrays = Labels(size), cache(_as_arrays)
    views = {ends: times.data for ends, times in asked.items()}
    for ends, found in request.plans(views, request.options).items():
        for plan, runs in found.items():
            rows, times = (
                np.concatenate([whole[run] for run in runs]) for whole in (groups[ends], asked[ends])
            )
            if plan is None:
                problems.codes[rows] = problems.code(f"No route from {ends[0]} to {ends[1]} at that time.")
                continue
            plans.codes[rows] = plans.code((plan.route.name, plan.route.stale))
            rates[rows], effective[rows] = _search(plan, times, arrays)
            if exact:
                values[rows] = plan.convert_each(amounts[rows], times.tolist())
                rates[rows] = plan.convert_each([ONE] * len(rows), times.tolist())

    missing = problems.codes > 0
    mask = missing if missing.any() else None
    paths, stale = zip((None, False), *plans.values[1:], strict=True)
    added = {
        "value": _numbers(values if exact else amounts * rates, mask),
        "rate": _numbers(rates, mask),
        "effective_at": pa.array(effective, pa.timestamp("ms", "UTC"), mask=mask),
        "path": (paths, plans.codes),
        "stale": pa.array(np.array(stale).take(plans.codes), mask=mask),
        "problem": (problems.values, problems.codes),
    }
    return with_columns(frame, added)


def _numbers(numbers: Array, missing: Array | None) -> Any:
    if numbers.dtype != object:
        return pa.array(numbers, mask=missing)
    if missing is not None:
        numbers[missing] = None
    return numbers.tolist()


def _checked(table: Any, names: dict[str, str]) -> nw.DataFrame[Any]:
    try:
        frame: nw.DataFrame[Any] = nw.from_native(table, eager_only=True)
    except (TypeError, ValueError) as error:
        raise InvalidInput(
            f"frame is not a pandas, Polars or PyArrow table in memory, with a name for each column: {error}",
            field="frame",
        ) from None
    for field, name in names.items():
        if name not in frame.columns:
            raise invalid(field, name, f"is not one of the columns {frame.columns}; name one with {field}=")
    if taken := [name for name in _ADDED if name in frame.columns]:
        raise invalid("frame", taken[0], "is a column already, and would be overwritten; rename it first")
    return frame


def _read_targets(
    frame: nw.DataFrame[Any], to: str, request: BulkRequest, problems: Labels
) -> tuple[Array, list[Any]]:
    """Each row's index into a list of targets. `to` is a token, or the name of a column of them."""
    read = partial(request.names.token, field="to")
    if not isinstance(to, str) or to not in frame.columns or frame[to].dtype.is_numeric():
        return np.zeros(1, np.int32), [request.names.token(to, "to")]
    try:
        token = read(to)
    except InvalidInput:
        return read_distinct(frame[to], read, problems)
    raise invalid("to", to, f"is both a column and a token; rename the column, or write {token}")


def _rows_by_ends(
    sources: Array, source_ids: list[Any], targets: Array, target_ids: list[Any], problems: Labels
) -> Iterator[tuple[Ends, Array]]:
    """Each source and target, with the indexes of its rows that have no problem."""
    ids = list(dict.fromkeys([*source_ids, *target_ids]))
    number_of, bad = {token: number for number, token in enumerate(ids)}, len(ids) ** 2
    key_type = np.min_scalar_type(bad)  # NumPy sorts small integers in linear time.
    keys = np.array([number_of[token] * len(ids) for token in source_ids], key_type).take(sources)
    keys += np.array([number_of[token] for token in target_ids], key_type).take(targets)
    keys[problems.codes > 0] = bad
    order = np.argsort(keys, kind="stable")
    for rows in np.split(order, np.flatnonzero(np.diff(keys.take(order))) + 1):
        if len(rows) and (key := int(keys[rows[0]])) != bad:
            yield (ids[key // len(ids)], ids[key % len(ids)]), rows


def _search(
    plan: Plan, instants: Array, arrays: Callable[[Column], tuple[Array, Array]]
) -> tuple[Array, Array]:
    """A plan's rate as a float at each of these sorted instants, and the timestamp of its oldest leg."""
    prices, oldest = {}, instants
    for leg in plan.legs:
        if isinstance(leg, Column):
            stamps, numbers = arrays(leg)
            first, stop = np.searchsorted(stamps, instants[[0, -1]], "right") - (1, 0)
            counts = np.diff(np.searchsorted(instants, stamps[first:stop]), append=len(instants))
            prices[leg] = numbers[first:stop].repeat(counts)
        oldest = np.minimum(oldest, stamps[first:stop].repeat(counts) if leg in prices else leg.timestamp)
    factors: list[Any] = [
        (prices[price] if price in prices else float(price), inverted) for price, inverted in plan.factors
    ]
    return apply_prices(np.ones(len(instants)), factors, np.multiply, np.divide), oldest


def _as_arrays(column: Column) -> tuple[Array, Array]:
    return np.array(column.stamps, np.int64), np.fromiter(map(float, column.prices), np.float64)
