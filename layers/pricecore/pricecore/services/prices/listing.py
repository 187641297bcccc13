"""List stored prices, a page at a time."""

from collections.abc import Iterator

from pricecore.domain.instants import Millis, iso, parse_instant, parse_range
from pricecore.domain.prices import Granularity, Pair, Price, PriceKey, parse_choice
from pricecore.domain.token_ids import TokenId
from pricecore.services.core import Core
from pricecore.services.paging import Page, read_cursor, take_page
from pricecore.services.tokens.names import TokenResolver
from pricecore.store.repositories import directory


def list_prices(
    core: Core,
    token: str | None = None,
    base: str | None = None,
    *,
    type_id: str | None = None,
    start: str | None = None,
    end: str | None = None,
    granularity: str | None = None,
    limit: int | None = None,
    cursor: str | None = None,
) -> Page[Price]:
    """A page of stored rows, pair by pair and oldest first. Every filter is optional."""
    names = TokenResolver(core.store.records)
    token_id = None if token is None else names.token(token, "token", type_id)
    base_id = None if base is None else names.token(base, "base")
    pairs = _pairs(core, token_id, base_id)
    first, last = parse_range(start, end, core.now())
    lane = None if granularity is None else parse_choice(Granularity, granularity, "granularity")
    rows = _rows(core, pairs, first, last, lane, read_cursor(cursor, _position))
    return take_page(rows, limit, lambda row: [row.token, row.base, iso(row.timestamp), row.granularity])


def _pairs(core: Core, token: TokenId | None, base: TokenId | None) -> list[Pair]:
    records = core.store.records
    entries = directory.entries_of(records, [token]).items() if token else directory.all_entries(records)
    return sorted(Pair(owner, other) for owner, bases in entries for other in bases if base in (None, other))


def _rows(
    core: Core,
    pairs: list[Pair],
    first: Millis,
    last: Millis,
    lane: Granularity | None,
    after: PriceKey | None,
) -> Iterator[Price]:
    for pair in pairs:
        if after is None or pair > after[:2]:
            yield from core.store.prices.between(pair, first, last, lane)
        elif pair == after[:2]:
            rest = core.store.prices.between(pair, max(first, after.timestamp), last, lane)
            yield from (row for row in rest if row.key > after)


def _position(token: str, base: str, timestamp: str, granularity: str) -> PriceKey:
    return PriceKey(token, base, parse_instant(timestamp, 0), Granularity(granularity))
