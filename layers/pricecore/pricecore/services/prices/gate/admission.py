"""Which rows may be written: the checks on a person's, and the screening of a provider's."""

from collections.abc import Callable, Iterable, Sequence
from contextlib import suppress
from functools import partial

from pricecore.domain.errors import Conflict, InvalidInput
from pricecore.domain.instants import Millis
from pricecore.domain.prices import Granularity, Pair, Price
from pricecore.domain.token_ids import MANUAL_TYPES, type_of
from pricecore.services.core import Core
from pricecore.services.prices import plausibility
from pricecore.services.prices.gate.open_change import OpenChange
from pricecore.services.prices.gate.writing import BatchWrite, WriteReport, write_prices
from pricecore.services.prices.plausibility import Comparison
from pricecore.services.prices.screening import Screened, screen
from pricecore.store.book import StoreBook
from pricecore.store.repositories import held_prices
from pricecore.store.repositories.held_prices import HeldPrice


def check_given(pair: Pair, granularity: Granularity, *, is_bare_date: bool) -> None:
    """Refuse a kind of row that a person may not write, whatever its price."""
    if type_of(pair.base) in MANUAL_TYPES and type_of(pair.token) not in MANUAL_TYPES:
        raise InvalidInput(
            f"{pair.base} is priced by hand and every change is audited, but a price in it would price it too. "
            f"Price {pair.base} itself instead: with `pricecore prices set`, an import, or its price-edits route.",
            field="base",
        )
    if granularity is Granularity.TX_EXACT and is_bare_date:
        raise InvalidInput(
            "A tx-exact price needs its instant, and this one has only a date. Add its time, or call it daily.",
            field="timestamp",
        )


def compare_given(core: Core, samples: Iterable[Sequence[Price]]) -> list[list[Comparison]]:
    """For each pair's `plausibility.sample`, what the store answers. Call it before any of the rows is written."""
    book = StoreBook(core.store)
    return core.store.map(partial(plausibility.compare, book), samples)


def write_fetched(
    change: OpenChange,
    rows: Iterable[Price],
    asked_at: Millis,
    wanted: Callable[[Price], bool] = lambda _: True,
) -> tuple[Screened, WriteReport]:
    """Write a provider's plausible rows and hold the others. Rows that are not `wanted` serve only as neighbours."""
    core = change.core
    screened = screen(core, rows, asked_at)
    screened.accepted = list(filter(wanted, screened.accepted))
    screened.held = [held for held in screened.held if wanted(held.row)]
    release_held(change, screened.confirmed)
    write = BatchWrite(core, screened.accepted)
    if screened.accepted:
        write.store(change)
    screened.withdrawn = [row for row in screened.accepted if row.key in write.withdrawn]
    screened.accepted = [row for row in screened.accepted if row.key not in write.withdrawn]
    held_prices.put_held(core.store, screened.held)
    return screened, write.report


def release_held(change: OpenChange, holds: Sequence[HeldPrice]) -> None:
    """Store held prices, except where a row already has the key, and end their holds."""
    store = change.core.store
    if holds:
        taken = store.prices.get_many(held.row.key for held in holds)
        write_prices(change.core, [held.row for held in holds if held.row.key not in taken], change)
    for held in holds:
        # Whoever else changed the hold has just released or renewed it.
        with suppress(Conflict):
            store.commit(held_prices.release(store.records, held))
