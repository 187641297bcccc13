"""Stand-in closes (a day's last tick, copied as its close), and their upkeep. `jobs.daily_closes` writes them."""

from collections import defaultdict
from collections.abc import Iterable

from pricecore.domain.batching import in_batches
from pricecore.domain.days import Days
from pricecore.domain.instants import DAY, Millis, day_end, day_start
from pricecore.domain.prices import MAX_SOURCE_LENGTH, Granularity, Origin, Pair, Price, PriceKey
from pricecore.domain.token_ids import MANUAL_TYPES, TokenId, type_of
from pricecore.services.core import Core
from pricecore.store.records import MAX_COMMIT_ITEMS
from pricecore.store.repositories import directory
from pricecore.store.repositories.closed_days import reopen

SUFFIX = ":last-tick"


def takes_stand_ins(token: TokenId) -> bool:
    # A manual price stands until the next edit, and a copy of it would outrank a backdated one.
    return type_of(token) not in MANUAL_TYPES


def stand_in_for(tick: Price) -> Price:
    source = tick.source[: MAX_SOURCE_LENGTH - len(SUFFIX)] + SUFFIX
    return Price(*tick.pair, day_end(tick.timestamp), Granularity.DAILY, tick.price, source)


def is_stand_in(row: Price) -> bool:
    return row.origin is Origin.PROVIDER and row.source.endswith(SUFFIX)


def update_after_write(core: Core, written: Iterable[PriceKey], deleted: Iterable[PriceKey] = ()) -> None:
    """After a write, mark past days whose ticks changed for closing again, and delete superseded stand-ins."""
    today = day_start(core.now())
    changed: dict[tuple[TokenId, TokenId], list[Millis]] = defaultdict(list)
    early: dict[tuple[TokenId, TokenId], list[Millis]] = defaultdict(list)
    for token, base, at, granularity in written:
        if at < today and granularity is Granularity.INTRADAY:
            changed[token, base].append(at)
        elif at < today and granularity is Granularity.DAILY and (at + 1) % DAY:
            early[token, base].append(at)
    for key in deleted:
        if key.timestamp < today:
            changed[key.token, key.base].append(key.timestamp)
    if not changed and not early:
        return
    entries = directory.entries_of(core.store.records, {token for token, _ in (*changed, *early)})
    first_ticks = {
        Pair(token, base): lanes[Granularity.INTRADAY]
        for token in filter(takes_stand_ins, entries)
        for base, lanes in entries[token].items()
        if Granularity.INTRADAY in lanes
    }
    if days := {pair: Days.of(changed[pair]) for pair in first_ticks if pair in changed}:
        reopen(core.store, days)
    # A market's real close is stamped before the day's end, where a stand-in would outrank it.
    if superseded := {
        PriceKey(*pair, day_end(at), Granularity.DAILY)
        for pair, first in first_ticks.items()
        for at in early[pair]
        if day_end(at) >= first
    }:
        found = [key for key, row in core.store.prices.get_many(superseded).items() if is_stand_in(row)]
        for batch in in_batches(found, MAX_COMMIT_ITEMS):
            core.store.commit([], [], batch)
