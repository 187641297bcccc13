"""The results of a batch."""

from collections import defaultdict
from collections.abc import Callable, Iterable, Mapping, Sequence
from datetime import date
from decimal import Decimal
from functools import cache, lru_cache, partial
from typing import Any, TypeVar

from pricecore.domain.decimals import parse_decimal
from pricecore.domain.errors import InvalidInput, invalid
from pricecore.domain.instants import Millis, parse_instant
from pricecore.domain.token_ids import TokenId
from pricecore.graph.bulk.memory_book import NotLoaded
from pricecore.services.conversion.bulk_request import BulkRequest
from pricecore.services.conversion.lookup import Converter, LookupCache
from pricecore.services.conversion.options import LOCAL_LIMITS, GivenOptions, Limits, refuse_past
from pricecore.services.conversion.results import Conversions, Results
from pricecore.services.core import Core
from pricecore.store.preload import Demand

Item = tuple[Any, Any, Any, Any]
T = TypeVar("T")

_MOST_REMEMBERED = 100_000


def convert_many(
    core: Core,
    items: Iterable[Item | InvalidInput],
    given: GivenOptions,
    *,
    lookup: LookupCache | None = None,
    limits: Limits = LOCAL_LIMITS,
    explain: bool = False,
) -> Conversions:
    """Convert `(amount, from, to, at)` items. An error in an item's place is reported as that item's.

    With `explain`, `errors` also says why an item has no route.
    """
    if isinstance(items, str | Mapping) or not isinstance(items, Iterable):
        raise invalid("items", items, "is not a list of (amount, from, to, at)")
    listed = items if isinstance(items, list) else list(items)
    refuse_past(limits.items, len(listed), "items", "items")
    results = Results(len(listed))
    rest = (
        _from_lookup(lookup.converter(given), listed, results)
        if lookup and not explain
        else range(len(listed))
    )
    if rest or not lookup:
        _from_store(core, listed, rest, given, limits, results, explain)
    return Conversions(results)


def _from_lookup(converter: Converter, items: Sequence[object], results: Results) -> Sequence[int]:
    """Returns the positions of the items that are left for the store."""
    rest = []
    for index in converter.convert_cached(items, results):
        try:
            if conversion := converter.convert(*_as_item(items[index])):
                results.put(index, conversion)
        except NotLoaded:
            rest.append(index)
        except InvalidInput as error:
            results.errors[index] = error.with_traceback(None)
    return rest


def _as_item(item: object) -> Item:
    if type(item) is tuple and len(item) == 4:
        return item
    if isinstance(item, InvalidInput):
        raise item
    if not isinstance(item, tuple | list) or len(item) not in (3, 4):
        raise invalid("item", item, "is not (amount, from, to, at)")
    return item[0], item[1], item[2], item[3] if len(item) == 4 else None


def _from_store(
    core: Core,
    items: Sequence[object],
    positions: Sequence[int],
    given: GivenOptions,
    limits: Limits,
    results: Results,
    explain: bool,
) -> None:
    """Reads the items twice, first for what to load, rather than hold a validated copy of a million."""
    work = BulkRequest(core, _names_in(items[index] for index in positions), given, limits, None)
    read = _reader(work)
    instants: dict[TokenId, list[Millis]] = defaultdict(list)
    for index in positions:
        try:
            _, source, target, at = read(items[index])
            instants[source].append(at)
            instants[target].append(at)
        except InvalidInput as error:
            results.errors[index] = error.with_traceback(None)
    if not instants:
        return
    demands = {token: Demand(min(times), max(times), len(times)) for token, times in instants.items()}
    planner, why = work.load(demands, work.options), cache(work.why_no_route)

    def answer(index: int) -> None:
        if index in results.errors:
            return
        amount, source, target, at = read(items[index])
        if conversion := planner.plans(source, target).convert(amount, at):
            results.put(index, conversion)
        elif explain:
            results.errors[index] = why(source, target, at)

    work.each(answer, positions)


def _names_in(items: Iterable[object]) -> set[str]:
    sequences = (item for item in items if isinstance(item, tuple | list))
    return {name for item in sequences for name in item[1:3] if isinstance(name, str)}


def _reader(work: BulkRequest) -> Callable[[object], tuple[Decimal, TokenId, TokenId, Millis]]:
    read_source = _remembering(partial(work.names.unit, field="from"))
    read_target = _remembering(partial(work.names.token, field="to"))
    read_instant = _remembering(partial(parse_instant, now=work.now))

    def read(item: object) -> tuple[Decimal, TokenId, TokenId, Millis]:
        amount, source, target, at = _as_item(item)
        number, instant, unit = parse_decimal(amount, "amount"), read_instant(at), read_source(source)
        return unit.scale(number), unit.token, read_target(target), instant

    return read


def _remembering(read: Callable[[object], T]) -> Callable[[object], T]:
    """Names and dates repeat. A datetime is always read again: two can be equal when clocks go back."""
    remembered = lru_cache(_MOST_REMEMBERED)(read)
    return lambda value: remembered(value) if type(value) in (str, date) else read(value)
