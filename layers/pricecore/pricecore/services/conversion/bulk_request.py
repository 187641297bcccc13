"""What a batch, a series and a valuation share: resolving names and options, loading rows, and the time limit."""

from collections.abc import Callable, Collection, Mapping, Sequence

from pricecore.domain.errors import NoRoute
from pricecore.domain.instants import Millis
from pricecore.domain.token_ids import TokenId
from pricecore.graph.bulk.plans import Planner
from pricecore.graph.no_route import NoRouteDiagnosis
from pricecore.graph.options import Options
from pricecore.services.conversion.lookup import LookupCache
from pricecore.services.conversion.no_route import StoreAdvisor
from pricecore.services.conversion.options import (
    GivenOptions,
    Limits,
    check_limit,
    resolve_options,
    token_names,
)
from pricecore.services.core import Core
from pricecore.services.tokens.names import TokenResolver
from pricecore.store.book import StoreBook
from pricecore.store.preload import Demand, preload
from pricecore.store.protocols import R, T

# Several for each of a store's workers, so that none idles while another waits on reads.
_TASKS = 64


class BulkRequest:
    """The state of one bulk call. `tokens` are the names that it will use, which are fetched up front."""

    def __init__(
        self,
        core: Core,
        tokens: Collection[object],
        given: GivenOptions,
        limits: Limits,
        lookup: LookupCache | None,
    ) -> None:
        check_limit(limits.tokens, len(tokens), "different tokens", "token")
        self.now = core.now()
        self._lookup = lookup
        self.names = lookup.names() if lookup else TokenResolver(core.store.records)
        self.names.prefetch([*tokens, *token_names(given)])
        self._core = core
        self._advisor = StoreAdvisor(core)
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
        """A planner from `sources` to `target`: the lookup's if it covers `demand`, or else a newly loaded one."""
        if self._lookup:
            planner = self._lookup.planner(options)
            if all(planner.covers(source, target, demand.start, demand.end) for source in sources):
                return planner
        return self.load(dict.fromkeys((*sources, target), demand), options)

    def load(self, demands: Mapping[TokenId, Demand], options: Options) -> Planner:
        book = preload(self._core.store, self._records, demands, options, self.now, self._check_time)
        return Planner(book, options)

    def each(self, work: Callable[[T], R], items: Sequence[T]) -> list[R]:
        """Call `work` on every item, within the time limit, and return the results in order."""
        # The store runs tasks in parallel, so that rows which were not preloaded are read many at a time.

        def task(offset: int) -> list[R]:
            done = []
            for item in items[offset : offset + size]:
                self._check_time()
                done.append(work(item))
            return done

        size = len(items) // _TASKS + 1
        offsets = range(0, len(items), size)
        # What a lookup covers is answered even after the store is closed.
        parts = map(task, offsets) if self._lookup else self._core.store.map(task, offsets)
        return [result for part in parts for result in part]

    def why_no_route(self, source: TokenId, target: TokenId, at: Millis) -> NoRoute:
        return NoRouteDiagnosis(
            self._store_book, source, target, at, self.options, self.now, self._advisor
        ).explain()
