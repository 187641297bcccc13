"""List the prices that are held back, and accept or reject them."""

from collections.abc import Iterator
from typing import Any, NamedTuple

from pricecore.domain.errors import NotFound
from pricecore.domain.instants import parse_period
from pricecore.services.core import Core
from pricecore.services.paging import Page, read_cursor, take_page
from pricecore.services.prices.gate import release_held
from pricecore.services.tokens.names import TokenResolver
from pricecore.store.repositories import held_prices
from pricecore.store.repositories.held_prices import HeldPrice


class HeldFilter(NamedTuple):
    """Which held prices are meant, as a caller gives it. `at` is one instant, or one whole day."""

    token: str | None = None
    base: str | None = None
    type_id: str | None = None
    at: str | None = None
    start: str | None = None
    end: str | None = None
    source: str | None = None


def list_held(
    core: Core, wanted: HeldFilter, limit: int | None = None, cursor: str | None = None
) -> Page[HeldPrice]:
    """Held prices by pair, oldest first."""
    return take_page(_matching(core, wanted, read_cursor(cursor, str)), limit, lambda held: [held.key.sort])


def accept_held(core: Core, wanted: HeldFilter) -> dict[str, Any]:
    """Store the matching held prices as their provider gave them."""
    holds = _require_some(core, wanted)
    for held in holds:
        release_held(core, held)
    return {"accepted": len(holds), "prices": [held.row.to_json() for held in holds]}


def reject_held(core: Core, wanted: HeldFilter) -> dict[str, Any]:
    """Discard the matching held prices. The same price is not held or stored if it is fetched again."""
    holds = _require_some(core, wanted)
    held_prices.reject(core.store, holds)
    return {"rejected": len(holds), "prices": [held.row.to_json() for held in holds]}


def _require_some(core: Core, wanted: HeldFilter) -> list[HeldPrice]:
    if holds := list(_matching(core, wanted)):
        return holds
    raise NotFound("No held price matches. `pricecore prices held` lists them.")


def _matching(core: Core, wanted: HeldFilter, after: str | None = None) -> Iterator[HeldPrice]:
    names = TokenResolver(core.store.records)
    token = None if wanted.token is None else names.token(wanted.token, "token", wanted.type_id)
    base = None if wanted.base is None else names.token(wanted.base, "base")
    start, end = parse_period(wanted.at, wanted.start, wanted.end, core.now())
    holds = held_prices.list_held(core.store.records, *filter(None, [token]), after=after)
    return (
        held
        for held in holds
        if base in (None, held.row.base)
        and start <= held.row.timestamp <= end
        and wanted.source in (None, held.row.source)
    )
