"""Many conversions in one call. Each result equals the single conversion's, route and stale flag included."""

from collections import defaultdict
from collections.abc import Callable, Iterable, Mapping, Sized
from datetime import date
from decimal import Decimal
from functools import cache, partial
from typing import Any, NamedTuple, TypeVar

from pricecore.domain.decimals import parse_decimal
from pricecore.domain.errors import InvalidInput, PricecoreError, invalid
from pricecore.domain.instants import Millis, parse_instant
from pricecore.domain.token_ids import TokenId
from pricecore.graph.conversion import Conversion
from pricecore.graph.memory import NotLoaded
from pricecore.services.converter import Converter
from pricecore.services.core import Core
from pricecore.services.limits import LOCAL_LIMITS, Limits, refuse_past
from pricecore.services.lookup import PriceLookup
from pricecore.services.options import GivenOptions
from pricecore.services.tables import CONVERSION_COLUMNS, Table
from pricecore.services.workload import Workload
from pricecore.store.preload import Demand

Item = tuple[Any, Any, Any, Any]
T = TypeVar("T")


class Conversions(list[Conversion | None]):
    """Results in the order of their items. `errors` maps the position of each bad item to its cause."""

    def __init__(self) -> None:
        super().__init__()
        self.errors: dict[int, PricecoreError] = {}

    def to_json(self, *, legs: bool = False) -> dict[str, Any]:
        return {"results": [self._result(index, legs) for index in range(len(self))]}

    def to_table(self) -> Table:
        return Table.of((*CONVERSION_COLUMNS, "code", "detail"), self.to_json()["results"])

    def _result(self, index: int, legs: bool) -> dict[str, Any] | None:
        if conversion := self[index]:
            return conversion.to_json(legs=legs)
        error = self.errors.get(index)
        # Only the core of a problem document, so that a batch of failures is no larger than one of answers.
        return {"status": error.status, "code": error.code, "detail": str(error)} if error else None


class _Question(NamedTuple):
    amount: Decimal
    source: TokenId
    target: TokenId
    at: Millis


def convert_many(
    core: Core,
    items: Iterable[Item | InvalidInput],
    given: GivenOptions,
    *,
    lookup: PriceLookup | None = None,
    limits: Limits = LOCAL_LIMITS,
    explain: bool = False,
) -> Conversions:
    """Convert `(amount, from, to, at)` items. An error in an item's place is reported as that item's.

    With `explain`, `errors` also says why an item has no route.
    """
    if isinstance(items, Sized):
        refuse_past(limits.items, len(items), "items", "items")
    results = Conversions()
    rest = _from_lookup(None if lookup is None or explain else lookup.converter(given), items, results)
    names = {
        name for _, source, target, _ in rest.values() for name in (source, target) if isinstance(name, str)
    }
    if rest or lookup is None:
        _from_store(Workload(core, names, given, limits, None), rest, results, explain)
    return results


def _from_lookup(
    converter: Converter | None, items: Iterable[Item | InvalidInput], results: Conversions
) -> dict[int, Item]:
    """Append a result for each item. Returns, by position, the items that are left for the store."""
    rest: dict[int, Item] = {}
    append, convert = results.append, converter and converter.convert
    for item in items:
        try:
            amount, source, target, at = item if type(item) is tuple and len(item) == 4 else _as_item(item)
            if convert:
                append(convert(amount, source, target, at))
                continue
        except NotLoaded:
            pass
        except InvalidInput as error:
            results.errors[len(results)] = error.with_traceback(None)
            append(None)
            continue
        rest[len(results)] = amount, source, target, at
        append(None)
    return rest


def _as_item(item: object) -> Item:
    if isinstance(item, InvalidInput):
        raise item
    if not isinstance(item, tuple | list) or len(item) not in (3, 4):
        raise invalid("item", item, "is not (amount, from, to, at)")
    return item[0], item[1], item[2], item[3] if len(item) == 4 else None


def _from_store(work: Workload, items: dict[int, Item], results: Conversions, explain: bool) -> None:
    questions = _validate(work, items, results)
    if not questions:
        return
    planner = work.load(_demands(questions.values()), work.options)
    why = cache(work.why_no_route)
    for index, (amount, source, target, at) in questions.items():
        results[index] = conversion = planner.plans(source, target).at(at).convert(amount, at)
        if conversion is None and explain:
            results.errors[index] = why(source, target, at)


def _validate(work: Workload, items: dict[int, Item], results: Conversions) -> dict[int, _Question]:
    """Empties `items` as it goes, so that a million of them are not held twice."""
    read_source = _remembering(partial(work.names.unit, field="from"))
    read_target = _remembering(partial(work.names.token, field="to"))
    read_instant = _remembering(partial(parse_instant, now=work.now))
    questions = {}
    for index in list(items):
        amount, source, target, at = items.pop(index)
        try:
            number, instant, unit = parse_decimal(amount, "amount"), read_instant(at), read_source(source)
            questions[index] = _Question(unit.scale(number), unit.token, read_target(target), instant)
        except InvalidInput as error:
            results.errors[index] = error.with_traceback(None)
    return questions


def _remembering(read: Callable[[object], T]) -> Callable[[object], T]:
    """Names and dates repeat. A datetime is always read again: two can be equal when clocks go back."""
    remembered = cache(read)
    return lambda value: remembered(value) if type(value) in (str, date) else read(value)


def _demands(questions: Iterable[_Question]) -> Mapping[TokenId, Demand]:
    instants: dict[TokenId, list[Millis]] = defaultdict(list)
    for _, source, target, at in questions:
        instants[source].append(at)
        instants[target].append(at)
    return {token: Demand(min(times), max(times), len(times)) for token, times in instants.items()}
