"""Questions as callers spell them, answered from a lookup with as little work as possible."""

from collections.abc import Callable, Iterable, Iterator
from datetime import date
from typing import Any

from pricecore.domain.decimals import parse_decimal
from pricecore.domain.instants import Clock, Millis, parse_instant
from pricecore.graph.conversion import Conversion
from pricecore.graph.planner import Planner, Plans
from pricecore.services.conversions import Results
from pricecore.services.naming import Names, Unit

_MOST_DATES = 100_000


class Converter:
    def __init__(self, planner: Planner, names: Callable[[], Names], clock: Clock) -> None:
        self._planner, self._names, self._now = planner, names, clock
        # What names and dates mean, which would otherwise take longer than the conversion itself.
        self._units: dict[object, Unit] = {}
        self._plans: dict[object, dict[object, Plans]] = {}
        self._instants: dict[object, Millis] = {}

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

    def convert_familiar(self, items: Iterable[Any], results: Results) -> Iterator[int]:
        """Fill in the results that need no thought, and yield the positions of the other items.

        An item is familiar once `convert` has read its names and its date, so callers give it each of those.
        """
        amounts, instants, sources = results.amounts, results.instants, results.sources
        known_instants, known_plans = self._instants, self._plans
        for index, item in enumerate(items):
            try:
                amount, source, target, at = item
                instant, plan = known_instants[at], known_plans[source][target].last
                result = plan.quickly(parse_decimal(amount, "amount"), instant)
            except (KeyError, TypeError, ValueError):
                result = None
            if result is None:
                yield index
            else:
                amounts[index] = result
                instants[index] = instant
                sources[index] = plan

    def _read_instant(self, at: object) -> Millis:
        now = self._now()
        instant = parse_instant(at, now)
        # Today means now, which moves. Datetimes an hour apart can be equal when clocks go back.
        if instant < now and type(at) in (date, str) and len(self._instants) < _MOST_DATES:
            self._instants[at] = instant
        return instant

    def _read_names(self, source: object, target: object) -> tuple[Unit, Plans]:
        unit, other = self._unit(source, "from"), self._unit(target, "to")
        plans = self._planner.plans(
            unit.token, self._names().token(target, "to") if other.minor else other.token
        )
        if not unit.minor:
            self._plans.setdefault(source, {})[target] = plans
        return unit, plans

    def _unit(self, name: object, field: str) -> Unit:
        if isinstance(name, str) and name in self._units:
            return self._units[name]
        unit = self._names().unit(name, field)
        if self._planner.holds(unit.token):
            self._units[name] = unit
        return unit
