"""Stand-in closes (a day's last price, copied as its close), and their upkeep. `jobs.daily_closes` writes them."""

from collections import defaultdict
from collections.abc import Iterable, Sequence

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
    """The copy keeps the time at which the price was seen, so it never makes an answer look fresher than it is."""
    source = tick.source[: MAX_SOURCE_LENGTH - len(SUFFIX)] + SUFFIX
    return Price(*tick.pair, tick.timestamp, Granularity.DAILY, tick.price, source)


def is_stand_in(row: Price) -> bool:
    return row.origin is Origin.PROVIDER and row.source.endswith(SUFFIX)


def update_after_write(core: Core, written: Iterable[Price], deleted: Sequence[PriceKey] = ()) -> None:
    """After a write, mark the past days that need closing again, and delete the stand-ins that no longer apply."""
    today = day_start(core.now())
    changed: dict[tuple[TokenId, TokenId], list[Millis]] = defaultdict(list)
    closed: dict[tuple[TokenId, TokenId], list[Millis]] = defaultdict(list)
    for row in written:
        if row.timestamp < today and row.granularity is not Granularity.DAILY:
            changed[row.token, row.base].append(row.timestamp)
        elif row.timestamp < today and not is_stand_in(row):
            closed[row.token, row.base].append(row.timestamp)
    for key in deleted:
        if key.timestamp < today:
            changed[key.token, key.base].append(key.timestamp)
    if not changed and not closed:
        return
    entries = directory.entries_of(core.store.records, {token for token, _ in (*changed, *closed)})
    first_ticks = {
        Pair(token, base): lanes[Granularity.INTRADAY]
        for token in filter(takes_stand_ins, entries)
        for base, lanes in entries[token].items()
        if Granularity.INTRADAY in lanes
    }
    if days := {pair: Days.of(changed[pair]) for pair in first_ticks if pair in changed}:
        reopen(core.store, days)
    delete_copies_of(core, deleted)
    for pair, first in first_ticks.items():
        if times := [at for at in closed[pair] if day_end(at) >= first]:
            real = {at // DAY for at in times}
            daily = core.store.prices.between(
                pair, day_start(min(times)), day_end(max(times)), Granularity.DAILY
            )
            delete_stand_ins(core, [row for row in daily if row.timestamp // DAY in real])


def delete_copies_of(core: Core, keys: Iterable[PriceKey]) -> None:
    """Delete the stand-ins that were copied from these rows.

    A writer does so both before and after it deletes the rows, so that neither a crash nor a nightly run in between
    leaves a copy behind.
    """
    today = day_start(core.now())
    ticks = [key for key in keys if key.timestamp < today and key.granularity is not Granularity.DAILY]
    if ticks:
        copies = (key._replace(granularity=Granularity.DAILY) for key in ticks)
        delete_stand_ins(core, core.store.prices.get_many(copies).values())


def delete_stand_ins(core: Core, rows: Iterable[Price]) -> None:
    """Delete those of these rows that are stand-ins."""
    for batch in in_batches((row.key for row in rows if is_stand_in(row)), MAX_COMMIT_ITEMS):
        core.store.commit([], [], batch)
