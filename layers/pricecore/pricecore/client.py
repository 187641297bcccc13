"""The Python door."""

import os
from typing import Self, Unpack

from pricecore.domain.decimals import Amount
from pricecore.domain.instants import When
from pricecore.graph.conversion import Conversion
from pricecore.services.convert import Question
from pricecore.services.core import Core
from pricecore.services.options import GivenOptions


def store_location(store: str | os.PathLike[str] | None) -> str:
    """The store given, else `PRICECORE_STORE`, else a file in the user's data directory."""
    if store is not None:
        return os.fspath(store)
    if configured := os.environ.get("PRICECORE_STORE"):
        return configured
    from platformdirs import user_data_path  # Not in the Lambda layer, where the setting is always there.

    return str(user_data_path("pricecore", appauthor=False) / "prices.db")


def connect(store: str | os.PathLike[str] | None = None) -> "Prices":
    """Open a store: a SQLite file, which is created if need be, or `dynamodb://<stack name>`."""
    return Prices(Core.open(store_location(store)))


class Prices:
    """An open store. Get one from `connect`; threads may share it."""

    def __init__(self, core: Core) -> None:
        self._core = core

    def convert(
        self, amount: Amount, from_: str, to: str, at: When | None = None, **options: Unpack[GivenOptions]
    ) -> Conversion | None:
        """What `amount` of one token was worth in another at `at` (default now), or None if no route exists."""
        return Question(self._core, amount, from_, to, at, options).answer()

    def close(self) -> None:
        self._core.close()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *exception: object) -> None:
        self.close()
