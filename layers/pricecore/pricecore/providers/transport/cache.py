"""An in-memory cache with a time limit, for slow-changing replies such as an exchange's list of markets."""

from collections.abc import Callable
from threading import Condition
from typing import TypeVar

from cachetools import TTLCache, cached

from pricecore.domain.instants import Clock, Millis

_T = TypeVar("_T")


def cached_for(lifetime: Millis, clock: Clock, fetch: Callable[[], _T]) -> Callable[[], _T]:
    """Wrap `fetch` so that its result is reused for `lifetime`. Threads share one call, and errors are not cached."""
    return cached(TTLCache(1, lifetime, clock), condition=Condition())(fetch)
