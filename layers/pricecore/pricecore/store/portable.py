"""`PortableStore`: a store that can be pickled, so that whatever reads through it can be sent to another process."""

import threading
from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import Any

from pricecore.domain.errors import StoreUnavailable
from pricecore.domain.instants import Clock
from pricecore.store.location import open_store
from pricecore.store.protocols import Store


class PortableStore:
    """Passes every call on to a store. Its pickle holds only the location, which a copy opens when first used."""

    def __init__(self, location: str, clock: Clock, opened: Store | None = None) -> None:
        self._location, self._clock, self._opened = location, clock, opened
        self._lock = threading.Lock()
        self.prices, self.records = _Table(self, "prices"), _Table(self, "records")

    def __reduce__(self) -> tuple[Any, ...]:
        return PortableStore, (self._location, self._clock)

    def __getattr__(self, name: str) -> Any:
        return getattr(self.opened(), name)

    def opened(self) -> Store:
        with self._lock:
            if self._opened is None:
                # Opening would create an empty store, and every answer from that would be "no route".
                if "://" not in self._location and not Path(self._location).is_file():
                    raise StoreUnavailable(
                        f"The store {self._location} is not on this machine. Copy it to that path, "
                        "or pass a lookup that covers every token and time."
                    )
                self._opened = open_store(self._location, self._clock)
            return self._opened

    def close(self) -> None:
        if self._opened:
            self._opened.close()


@dataclass(frozen=True)
class _Table:
    """A portable store's `prices` or `records`. Its methods can be kept and pickled without opening the store."""

    store: PortableStore
    table: str

    def __getattr__(self, method: str) -> Callable[..., Any]:
        if method.startswith("_"):
            raise AttributeError(method)
        return partial(self._call, method)

    def _call(self, method: str, *arguments: Any, **keywords: Any) -> Any:
        return getattr(getattr(self.store.opened(), self.table), method)(*arguments, **keywords)
