"""What one bulk call shares: its instant of "now", its names, its options and its limits."""

from collections.abc import Collection, Mapping

from pricecore.domain.errors import NoRoute
from pricecore.domain.instants import Millis
from pricecore.domain.token_ids import TokenId
from pricecore.graph.no_route import explain_no_route
from pricecore.graph.options import Options
from pricecore.graph.planner import Planner
from pricecore.services.core import Core
from pricecore.services.limits import Limits, refuse_past
from pricecore.services.lookup import PriceLookup
from pricecore.services.naming import Names
from pricecore.services.options import GivenOptions, resolve_options, token_names
from pricecore.store.book import StoreBook
from pricecore.store.preload import Demand, preload


class Workload:
    def __init__(
        self,
        core: Core,
        token_list: Collection[object],
        given: GivenOptions,
        limits: Limits,
        lookup: PriceLookup | None,
    ) -> None:
        refuse_past(limits.tokens, len(token_list), "different tokens", "token")
        self.now = core.now()
        self._lookup = lookup
        self.names = lookup.names() if lookup else Names(core.store.records)
        self.names.prefetch([*token_list, *token_names(given)])
        self._core = core
        self.options = self.resolve(given)
        self._check_time = limits.timer(core.now)
        # A lookup's copy of the directory is as old as the lookup, and what it lacks must be read as it is now.
        self._records = core.store.records if lookup else self.names.records
        self._store_book = StoreBook(core.store, self._records)

    def resolve(self, given: GivenOptions) -> Options:
        return resolve_options(given, self.names, self._core.settings)

    def planner(
        self, options: Options, sources: Collection[TokenId], target: TokenId, demand: Demand
    ) -> Planner:
        """The caller's lookup if it covers all of this; otherwise a load of our own."""
        if self._lookup:
            planner = self._lookup.planner(options)
            if all(planner.covers(source, target, demand.start, demand.end) for source in sources):
                return planner
        return self.load(dict.fromkeys((*sources, target), demand), options)

    def load(self, demands: Mapping[TokenId, Demand], options: Options) -> Planner:
        book = preload(self._core.store, self._records, demands, options, self.now, self._check_time)
        return Planner(book, options)

    def why_no_route(self, source: TokenId, target: TokenId, at: Millis) -> NoRoute:
        self._check_time()
        return explain_no_route(self._store_book, source, target, at, self.options)
