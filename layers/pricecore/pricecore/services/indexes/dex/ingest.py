"""Store trades and bring their minutes' summaries up to date.

Every step can be repeated, so after a crash at any write, the same trades again complete the work.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import partial

from pricecore.domain.instants import DAY, Millis
from pricecore.index.dex.summaries import PoolMinute, summarise
from pricecore.index.dex.trades import Trade
from pricecore.index.dex.window import period_end
from pricecore.services.core import Core
from pricecore.store.protocols import Store
from pricecore.store.record_access import get, retrying
from pricecore.store.records import Key, Put, Record
from pricecore.store.repositories import dex_ticks, dex_trades


def expiry(core: Core) -> Millis:
    """Counted from arrival, so that an old day can be imported. In whole days, so that a redelivery matches."""
    return period_end(core.now(), DAY) + core.settings.trade_retention


def ingest(core: Core, minutes: Mapping[PoolMinute, Sequence[Trade]]) -> int:
    """Returns how many of the trades were new."""
    if not minutes:
        return 0
    store, expires_at = core.store, expiry(core)
    dex_ticks.mark_in_use(store, expires_at)
    summaries = store.records.get_many(map(dex_trades.summary_key, minutes))
    states = store.map(
        lambda minute: _read(store, minute, summaries.get(dex_trades.summary_key(minute))), minutes
    )
    store.records.put_many(
        [record for state in states for record in state.add(minutes[state.minute], expires_at)]
    )
    store.map(partial(_save_summary, store), states)
    # Duplicates mark ticks too, since their first delivery may have crashed just before this.
    dex_ticks.mark_due(store, {minute.end for minute in minutes})
    return sum(state.added for state in states)


@dataclass(slots=True)
class _Minute:
    """A summary is read before its trades, so whoever replaces it has seen every trade that it counts."""

    minute: PoolMinute
    seen: Record | None
    trades: dict[Key, Record]
    added: int = 0

    def add(self, trades: Sequence[Trade], expires_at: Millis) -> list[Record]:
        records = (dex_trades.trade_record(self.minute, trade, expires_at) for trade in trades)
        new = {record.key: record for record in records if record.key not in self.trades}
        self.trades.update(new)
        self.added = len(new)
        return list(new.values())

    def summary(self) -> Record:
        # It must not outlive any of its trades, or a late one would rebuild it from only some of them.
        expires_at = min(record.expires_at or 0 for record in self.trades.values())
        trades = [dex_trades.trade_of(self.minute, record) for record in self.trades.values()]
        return dex_trades.summary_record(summarise(self.minute, trades), expires_at)


def _read(store: Store, minute: PoolMinute, seen: Record | None) -> _Minute:
    return _Minute(
        minute, seen, {record.key: record for record in dex_trades.trade_records(store.records, minute)}
    )


def _save_summary(store: Store, first: _Minute) -> None:
    unspent = [first]

    def attempt() -> None:
        minute = first.minute
        state = (
            unspent.pop()
            if unspent
            else _read(store, minute, get(store.records, dex_trades.summary_key(minute)))
        )
        if (summary := state.summary()) != state.seen:
            store.commit([Put(summary, state.seen)])

    retrying(attempt)
