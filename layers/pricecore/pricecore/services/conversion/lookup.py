"""A lookup: rows loaded into memory once (`LookupCache`), and fast conversions from them (`Converter`)."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from datetime import date
from itertools import repeat
from operator import attrgetter
from typing import Any, TypeVar

from pricecore.domain.decimals import parse_decimal, parse_decimals
from pricecore.domain.errors import invalid
from pricecore.domain.instants import DAY, Clock, Millis, parse_instant, parse_range
from pricecore.domain.prices import Granularity
from pricecore.domain.token_ids import symbol_of
from pricecore.graph.bulk.closes import NO_SLOT, DailyCloses, DailyRatio, convert_each
from pricecore.graph.bulk.plans import PairPlans, Planner
from pricecore.graph.conversion import Conversion
from pricecore.graph.options import Options
from pricecore.services.conversion.options import (
    LOCAL_LIMITS,
    GivenOptions,
    check_limit,
    resolve_options,
    token_names,
)
from pricecore.services.conversion.results import Results
from pricecore.services.core import Core
from pricecore.services.tokens.names import TokenResolver, Unit
from pricecore.store.preload import Demand, preload

K = TypeVar("K")
V = TypeVar("V")

# Sizes a lookup's load: the conversions expected of it. With daily closes preferred, it is at most one a day.
_EXPECTED_CONVERSIONS = 4_000
_MOST_OPTION_SETS = 64
_MOST_DATES = 100_000
# Few enough that their lists stay in the processor's cache.
_CHUNK_SIZE = 512


class LookupCache:
    """The rows of some tokens over a range of time, in memory. It caches rows and paths, never results."""

    def __init__(
        self, core: Core, tokens: Iterable[str], start: object, end: object, given: GivenOptions
    ) -> None:
        wanted = list(tokens) if isinstance(tokens, Iterable) and not isinstance(tokens, str) else []
        if not wanted:
            raise invalid("tokens", tokens, "is not a list of one or more tokens")
        check_limit(LOCAL_LIMITS.tokens, len(wanted), "tokens", "tokens")
        now = core.now()
        first, last = parse_range(start, end, now)
        last = min(last, now)  # Prices are still arriving after that.
        names = TokenResolver(core.store.records)
        names.prefetch([*wanted, *token_names(given)])
        options = resolve_options(given, names, core.settings)
        days = (last - first) // DAY + 1 if options.prefer is Granularity.DAILY else _EXPECTED_CONVERSIONS
        demand = Demand(min(first, last), last, min(days, _EXPECTED_CONVERSIONS))
        ends = {names.unit(name, "tokens").token: demand for name in wanted}
        self._book = preload(core.store, names.records, ends, options, now, before_read=lambda: None)
        names.prefetch(name for token in self._book.tokens for name in (token, symbol_of(token)))
        names.records.freeze()
        self._core, self._records = core, names.records
        self._planners: dict[Options, Planner] = {}
        self._converters: dict[str, Converter] = {}

    def names(self) -> TokenResolver:
        """Resolves the names of loaded tokens from memory, and others from the store."""
        return TokenResolver(self._records)

    def planner(self, options: Options) -> Planner:
        return self._planners.get(options) or _cache(self._planners, options, Planner(self._book, options))

    def converter(self, given: GivenOptions) -> "Converter":
        key = repr(given) if given else ""
        if converter := self._converters.get(key):
            return converter
        planner = self.planner(resolve_options(given, self.names(), self._core.settings))
        converter = Converter(planner, DailyCloses(self._book.day_ends), self.names, self._core.now)
        return _cache(self._converters, key, converter)


class Converter:
    """Converts from a lookup under one set of options. It takes names and dates as the caller gave them."""

    def __init__(
        self, planner: Planner, closes: DailyCloses, names: Callable[[], TokenResolver], clock: Clock
    ) -> None:
        self._planner, self._closes, self._names, self._now = planner, closes, names, clock
        # Caches of parsed names and dates. Parsing them takes longer than the conversion itself.
        self._units: dict[object, Unit] = {}
        self._plans: dict[object, dict[object, PairPlans]] = {}
        self._instants: dict[object, Millis] = {}
        self._slots: dict[object, int] = {}
        self._ratios: dict[tuple[object, object], DailyRatio] = {}

    def convert(self, amount: object, source: object, target: object, at: object) -> Conversion | None:
        """Convert one amount. Return None if there is no route, and raise `NotLoaded` if the lookup lacks rows."""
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
        if (result := plans.last.convert_by_day_index(number, instant)) is not None:
            return Conversion(result, instant, plans.last)
        return plans.convert(number, instant)

    def convert_cached(self, items: Sequence[Any], results: Results) -> Iterator[int]:
        """Convert into `results` the items whose names and date are cached. Yield the indexes of the rest.

        Only `convert` fills those caches, so the caller passes it each item that is yielded.
        """
        for offset in range(0, len(items), _CHUNK_SIZE):
            chunk = slice(offset, min(offset + _CHUNK_SIZE, len(items)))
            try:
                amounts, sources, targets, times = zip(*items[chunk], strict=True)
                numbers = parse_decimals(amounts, "amount")
                slots = list(map(self._slots.get, times, repeat(NO_SLOT)))
                ends = zip(sources, targets, strict=True)
                ratios = list(map(self._ratios.get, ends, repeat(self._closes.no_ratio)))
            except (TypeError, ValueError):
                yield from range(chunk.start, chunk.stop)
                continue
            results.amounts[chunk], others = convert_each(numbers, slots, ratios)
            results.instants[chunk] = map(self._instants.get, times, repeat(0))
            results.sources[chunk] = map(attrgetter("plan"), ratios)
            for index in others:
                results.amounts[offset + index] = None
                yield offset + index

    def _read_instant(self, at: object) -> Millis:
        now = self._now()
        instant = parse_instant(at, now)
        # Today is not cached, as it means now. Nor are datetimes: two can be equal when clocks go back.
        if instant < now and type(at) in (date, str) and len(self._instants) < _MOST_DATES:
            self._instants[at] = instant
            self._slots[at] = self._closes.slot(instant)
        return instant

    def _read_names(self, source: object, target: object) -> tuple[Unit, PairPlans]:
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
        if self._planner.has_token(unit.token):
            self._units[name] = unit
        return unit


def _cache(cache: dict[K, V], key: K, value: V) -> V:
    if len(cache) >= _MOST_OPTION_SETS:
        cache.clear()
    cache[key] = value
    return value
