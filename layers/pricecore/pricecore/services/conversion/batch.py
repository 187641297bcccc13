"""Convert a batch of (amount, from, to, at) items, from a lookup if one is given and otherwise from the store."""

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
from pricecore.services.conversion.options import LOCAL_LIMITS, GivenOptions, Limits, check_limit
from pricecore.services.conversion.results import Conversions, Results
from pricecore.services.core import Core
from pricecore.store.preload import Demand

Item = tuple[Any, Any, Any, Any]
T = TypeVar("T")

_CACHE_SIZE = 100_000


def convert_many(
    core: Core,
    items: Iterable[Item | InvalidInput],
    given: GivenOptions,
    *,
    lookup: LookupCache | None = None,
    limits: Limits = LOCAL_LIMITS,
    explain: bool = False,
) -> Conversions:
    """Convert `(amount, from, to, at)` items. An item that is invalid, or is an error, ends up in `errors`.

    With `explain`, `errors` also says why an item has no route.
    """
    if isinstance(items, str | Mapping) or not isinstance(items, Iterable):
        raise invalid("items", items, "is not a list of (amount, from, to, at)")
    listed = items if isinstance(items, list) else list(items)
    check_limit(limits.items, len(listed), "items", "items")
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
    """Convert the items that the lookup covers into `results`. Return the indexes of the rest."""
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
    """Load the rows that the items at `positions` need, and convert those items into `results`."""
    # Items are parsed twice, first to learn what to load, rather than hold a validated copy of a million.
    request = BulkRequest(core, _names_in(items[index] for index in positions), given, limits, None)
    read = _item_parser(request)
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
    planner, why = request.load(demands, request.options), cache(request.why_no_route)

    def answer(index: int) -> None:
        if index in results.errors:
            return
        amount, source, target, at = read(items[index])
        if conversion := planner.plans(source, target).convert(amount, at):
            results.put(index, conversion)
        elif explain:
            results.errors[index] = why(source, target, at)

    request.each(answer, positions)


def _names_in(items: Iterable[object]) -> set[str]:
    sequences = (item for item in items if isinstance(item, tuple | list))
    return {name for item in sequences for name in item[1:3] if isinstance(name, str)}


def _item_parser(request: BulkRequest) -> Callable[[object], tuple[Decimal, TokenId, TokenId, Millis]]:
    read_source = _cached(partial(request.names.unit, field="from"))
    read_target = _cached(partial(request.names.token, field="to"))
    read_instant = _cached(partial(parse_instant, now=request.now))

    def read(item: object) -> tuple[Decimal, TokenId, TokenId, Millis]:
        amount, source, target, at = _as_item(item)
        number, instant, unit = parse_decimal(amount, "amount"), read_instant(at), read_source(source)
        return unit.scale(number), unit.token, read_target(target), instant

    return read


def _cached(read: Callable[[object], T]) -> Callable[[object], T]:
    """Wrap a parser so that it caches its results for strings and dates, which repeat in a batch."""
    # Datetimes are not cached: two different instants can compare equal when clocks go back.
    cached = lru_cache(_CACHE_SIZE)(read)
    return lambda value: cached(value) if type(value) in (str, date) else read(value)
