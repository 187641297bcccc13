"""Questions as callers spell them, answered from a lookup with as little work as possible."""

from collections.abc import Callable, Iterator, Sequence
from datetime import date
from itertools import repeat
from operator import attrgetter
from typing import Any

from pricecore.domain.decimals import parse_decimal, parse_decimals
from pricecore.domain.instants import Clock, Millis, parse_instant
from pricecore.graph.closes import NO_SLOT, Closes, Ratio, convert_each
from pricecore.graph.conversion import Conversion
from pricecore.graph.planner import Planner, Plans
from pricecore.services.conversions import Results
from pricecore.services.naming import Names, Unit

_MOST_DATES = 100_000
# Few enough that their lists stay in the processor's cache.
_ITEMS_AT_A_TIME = 512


class Converter:
    def __init__(self, planner: Planner, closes: Closes, names: Callable[[], Names], clock: Clock) -> None:
        self._planner, self._closes, self._names, self._now = planner, closes, names, clock
        # What names and dates mean, which would otherwise take longer than the conversion itself.
        self._units: dict[object, Unit] = {}
        self._plans: dict[object, dict[object, Plans]] = {}
        self._instants: dict[object, Millis] = {}
        self._slots: dict[object, int] = {}
        self._ratios: dict[tuple[object, object], Ratio] = {}

    def convert(self, amount: object, source: object, target: object, at: object) -> Conversion | None:
        """Raises `NotLoaded` for a question that the lookup does not cover."""
        number = parse_decimal(amount, "amount")
        try:
            instant = self._instants[at]
        except (KeyError, TypeError):
            instant = self._read_instant(at)
        try:
            plans = self._plans[source][target]
        except (KeyError, TypeError):
            unit, plans = self._read_names(source, target)
            number = unit.scale(number)
        if (result := plans.last.quickly(number, instant)) is not None:
            return Conversion(result, instant, plans.last)
        return plans.convert(number, instant)

    def convert_familiar(self, items: Sequence[Any], results: Results) -> Iterator[int]:
        """Fill in the results that need no thought, and yield the positions of the other items.

        An item is familiar once `convert` has read its names and its date, so callers give it each of those.
        """
        for offset in range(0, len(items), _ITEMS_AT_A_TIME):
            some = slice(offset, min(offset + _ITEMS_AT_A_TIME, len(items)))
            try:
                amounts, sources, targets, times = zip(*items[some], strict=True)
                numbers = parse_decimals(amounts, "amount")
                slots = list(map(self._slots.get, times, repeat(NO_SLOT)))
                ends = zip(sources, targets, strict=True)
                ratios = list(map(self._ratios.get, ends, repeat(self._closes.no_ratio)))
            except (TypeError, ValueError):
                yield from range(some.start, some.stop)
                continue
            results.amounts[some], others = convert_each(numbers, slots, ratios)
            results.instants[some] = map(self._instants.get, times, repeat(0))
            results.sources[some] = map(attrgetter("plan"), ratios)
            for index in others:
                results.amounts[offset + index] = None
                yield offset + index

    def _read_instant(self, at: object) -> Millis:
        now = self._now()
        instant = parse_instant(at, now)
        # Today means now, which moves. Datetimes an hour apart can be equal when clocks go back.
        if instant < now and type(at) in (date, str) and len(self._instants) < _MOST_DATES:
            self._instants[at] = instant
            self._slots[at] = self._closes.slot(instant)
        return instant

    def _read_names(self, source: object, target: object) -> tuple[Unit, Plans]:
        unit, other = self._unit(source, "from"), self._unit(target, "to")
        plans = self._planner.plans(
            unit.token, self._names().token(target, "to") if other.minor else other.token
        )
        if not unit.minor:
            self._plans.setdefault(source, {})[target] = plans
            self._ratios[source, target] = self._closes.ratio(plans.last)
        return unit, plans

    def _unit(self, name: object, field: str) -> Unit:
        if isinstance(name, str) and name in self._units:
            return self._units[name]
        unit = self._names().unit(name, field)
        if self._planner.holds(unit.token):
            self._units[name] = unit
        return unit
