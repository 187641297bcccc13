"""An index signs its rows with its own name, which would pass the demo's off as real. This adds "made-up"."""

from collections.abc import Collection, Iterator, Sequence
from typing import Any, cast

from pricecore.domain.prices import Origin, Price
from pricecore.services.core import Core
from pricecore.store.protocols import PriceStore, Store

_LABEL = "made-up "


def labelling(core: Core) -> Core:
    """The same core, but each row is labelled as it is written, so no reader ever sees one without."""
    labelled = Core(cast(Store, _LabellingStore(core.store)), core.settings, core.now)
    labelled.providers = core.providers
    return labelled


class _LabellingStore:
    def __init__(self, store: Store) -> None:
        self._store = store
        self.prices = _LabellingPrices(store.prices)

    def __getattr__(self, name: str) -> Any:
        return getattr(self._store, name)


class _LabellingPrices:
    def __init__(self, prices: PriceStore) -> None:
        self._prices = prices

    def put_many(self, rows: Sequence[Price], replacing: Collection[Origin] | None = None) -> list[Price]:
        return self._prices.put_many([row._replace(source=_LABEL + row.source) for row in rows], replacing)

    def between(self, *arguments: Any, **keywords: Any) -> Iterator[Price]:
        """The DEX index gives way to the median's rows, and knows them by their source."""
        rows = self._prices.between(*arguments, **keywords)
        return (row._replace(source=row.source.removeprefix(_LABEL)) for row in rows)

    def __getattr__(self, name: str) -> Any:
        return getattr(self._prices, name)
