"""The Python door."""

import os
import warnings
from collections.abc import Iterable, Mapping
from datetime import timedelta
from typing import Self, Unpack

from pricecore.domain.decimals import Amount
from pricecore.domain.instants import When
from pricecore.graph.conversion import Conversion
from pricecore.graph.memory import NotLoaded
from pricecore.services.bulk import convert_many
from pricecore.services.conversions import Conversions
from pricecore.services.convert import Question
from pricecore.services.core import Core
from pricecore.services.lookup import PriceLookup
from pricecore.services.options import GivenOptions
from pricecore.services.series import series
from pricecore.services.valuation import ValuationPoint, value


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
        self,
        amount: Amount,
        from_: str,
        to: str,
        at: When | None = None,
        *,
        lookup: PriceLookup | None = None,
        **options: Unpack[GivenOptions],
    ) -> Conversion | None:
        """What `amount` of one token was worth in another at `at` (default now), or None if no route exists."""
        if lookup is not None:
            try:  # `contextlib.suppress` would add a quarter to the time.
                return lookup.converter(options).convert(amount, from_, to, at)
            except NotLoaded:
                pass
        return Question(self._core, amount, from_, to, at, options).answer()

    def lookup(
        self,
        tokens: Iterable[str],
        start: When | None = None,
        end: When | None = None,
        **options: Unpack[GivenOptions],
    ) -> PriceLookup:
        """Load what conversions among these tokens need from `start` to `end` (default: all time so far)."""
        return PriceLookup(self._core, tokens, start, end, options)

    def convert_many(
        self,
        items: Iterable[tuple[Amount, str, str, When | None]],
        *,
        lookup: PriceLookup | None = None,
        **options: Unpack[GivenOptions],
    ) -> Conversions:
        """Each `(amount, from, to, at)` converted, in order. An item that has no route is None.

        So is a bad item, which does not fail the rest: `errors` has its cause, and a warning is issued.
        """
        results = convert_many(self._core, items, options, lookup=lookup)
        if results.errors:
            index = min(results.errors)
            message = f"{len(results.errors)} bad item(s) became None. Item {index}: {results.errors[index]}"
            warnings.warn(message, stacklevel=2)
        return results

    def series(
        self,
        from_: str,
        to: str,
        start: When,
        end: When | None = None,
        step: str | timedelta = "1d",
        *,
        amount: Amount = 1,
        lookup: PriceLookup | None = None,
        **options: Unpack[GivenOptions],
    ) -> list[Conversion | None]:
        """The same conversion at each step from `start` to `end` (default now)."""
        return series(self._core, amount, from_, to, start, end, step, options, lookup=lookup).points

    def value(
        self,
        holdings: Mapping[str, Amount] | Iterable[tuple[str, Amount]],
        currency: str,
        at: When | None = None,
        *,
        start: When | None = None,
        end: When | None = None,
        lookup: PriceLookup | None = None,
        **options: Unpack[GivenOptions],
    ) -> list[ValuationPoint]:
        """The sum of the holdings in one currency: one point for `at`, or one for each day of a range."""
        return value(
            self._core, holdings, currency, options, at=at, start=start, end=end, lookup=lookup
        ).points

    def close(self) -> None:
        self._core.close()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *exception: object) -> None:
        self.close()
