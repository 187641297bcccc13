"""What a `PriceLookup` holds: prices loaded once, for many conversions."""

from collections.abc import Iterable
from typing import TypeVar

from pricecore.domain.errors import invalid
from pricecore.domain.instants import DAY, parse_range
from pricecore.domain.prices import Granularity
from pricecore.domain.token_ids import symbol_of
from pricecore.graph.closes import Closes
from pricecore.graph.options import Options
from pricecore.graph.planner import Planner
from pricecore.services.converter import Converter
from pricecore.services.core import Core
from pricecore.services.limits import LOCAL_LIMITS, refuse_past
from pricecore.services.naming import Names
from pricecore.services.options import GivenOptions, resolve_options, token_names
from pricecore.store.preload import Demand, preload

K = TypeVar("K")
V = TypeVar("V")

# How many questions a caller who asks for a lookup is taken to have, unless they are about daily closes.
_QUESTIONS_ASSUMED = 4_000
_MOST_OPTION_SETS = 64


class Preloaded:
    """Rows and paths, never answers."""

    def __init__(
        self, core: Core, tokens: Iterable[str], start: object, end: object, given: GivenOptions
    ) -> None:
        wanted = list(tokens) if isinstance(tokens, Iterable) and not isinstance(tokens, str) else []
        if not wanted:
            raise invalid("tokens", tokens, "is not a list of one or more tokens")
        refuse_past(LOCAL_LIMITS.tokens, len(wanted), "tokens", "tokens")
        now = core.now()
        first, last = parse_range(start, end, now)
        last = min(last, now)  # Prices are still arriving after that.
        names = Names(core.store.records)
        names.prefetch([*wanted, *token_names(given)])
        options = resolve_options(given, names, core.settings)
        days = (last - first) // DAY + 1 if options.prefer is Granularity.DAILY else _QUESTIONS_ASSUMED
        demand = Demand(min(first, last), last, min(days, _QUESTIONS_ASSUMED))
        ends = {names.unit(name, "tokens").token: demand for name in wanted}
        self._book = preload(core.store, names.records, ends, options, now, before_read=lambda: None)
        names.prefetch(name for token in self._book.tokens for name in (token, symbol_of(token)))
        names.records.freeze()
        self._core, self._records = core, names.records
        self._planners: dict[Options, Planner] = {}
        self._converters: dict[str, Converter] = {}

    def names(self) -> Names:
        """Resolves the names of loaded tokens from memory, and others from the store."""
        return Names(self._records)

    def planner(self, options: Options) -> Planner:
        return self._planners.get(options) or _keep(self._planners, options, Planner(self._book, options))

    def converter(self, given: GivenOptions) -> Converter:
        key = repr(given) if given else ""
        if converter := self._converters.get(key):
            return converter
        planner = self.planner(resolve_options(given, self.names(), self._core.settings))
        return _keep(
            self._converters, key, Converter(planner, Closes(self._book.day_ends), self.names, self._core.now)
        )


def _keep(kept: dict[K, V], key: K, value: V) -> V:
    if len(kept) >= _MOST_OPTION_SETS:
        kept.clear()
    kept[key] = value
    return value
