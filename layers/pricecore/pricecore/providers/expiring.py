"""A value that is fetched when first needed and kept in the process for a while."""

from collections.abc import Callable
from threading import Lock
from typing import Generic, TypeVar

from pricecore.domain.instants import Clock, Millis

_T = TypeVar("_T")


class Expiring(Generic[_T]):
    """Threads share one fetch. A fetch that raises is not remembered."""

    def __init__(self, fetch: Callable[[], _T], clock: Clock, lifetime: Millis) -> None:
        self._fetch = fetch
        self._clock = clock
        self._lifetime = lifetime
        self._lock = Lock()
        self._held: tuple[Millis, _T] | None = None

    def get(self) -> _T:
        with self._lock:
            now = self._clock()
            if self._held is None or not 0 <= now - self._held[0] < self._lifetime:
                self._held = (now, self._fetch())
            return self._held[1]
