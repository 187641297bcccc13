"""Keeps a provider's listing in this process for a while."""

from collections.abc import Callable
from threading import Condition
from typing import TypeVar

from cachetools import TTLCache, cached

from pricecore.domain.instants import Clock, Millis

_T = TypeVar("_T")


def cached_for(lifetime: Millis, clock: Clock, fetch: Callable[[], _T]) -> Callable[[], _T]:
    """`fetch`, with its result reused for `lifetime`. Threads share one fetch, and an error is not cached."""
    return cached(TTLCache(1, lifetime, clock), condition=Condition())(fetch)
