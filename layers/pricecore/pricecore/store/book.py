"""The graph's `Book`, read from a store for one question."""

from collections.abc import Iterable, Mapping

from pricecore.domain.instants import Millis
from pricecore.domain.prices import Lane, Origin, Pair, Price
from pricecore.domain.token_ids import TokenId
from pricecore.graph.book import Bases, RowQuery, lanes_started_by
from pricecore.store.protocols import RecordReader, Store
from pricecore.store.repositories import directory

# Up to this many queries, asking for everything at once is better than risking a second round trip.
_SPECULATIVE_READS = 4


class StoreBook:
    """Remembers what it reads, so it must not outlive the call that made it."""

    def __init__(self, store: Store, records: RecordReader | None = None) -> None:
        self._store = store
        self._records = records or store.records
        self._bases: dict[TokenId, Bases] = {}
        self._rows: dict[tuple[RowQuery, Millis], Price | None] = {}

    def bases(self, tokens: Iterable[TokenId]) -> Mapping[TokenId, Bases]:
        wanted = list(tokens)
        if missing := [token for token in wanted if token not in self._bases]:
            self._bases.update(directory.entries_of(self._records, missing))
        return {token: self._bases[token] for token in wanted}

    def latest(self, pair: Pair, at: Millis, lane: Lane | None = None) -> Price | None:
        read = self._narrowed((pair, lane), at)
        if read is None:
            return None
        if (read, at) not in self._rows:
            self._rows[read, at] = self._store.prices.latest(pair, at, read[1])
        return self._rows[read, at]

    def prefetch(self, at: Millis, needed: Iterable[RowQuery], likely: Iterable[RowQuery] = ()) -> None:
        reads = self._unread(needed, at)
        everything = reads | self._unread(likely, at)
        wave = list(everything if len(everything) <= _SPECULATIVE_READS else reads)
        rows = self._store.map(lambda read: self._store.prices.latest(read[0], at, read[1]), wave)
        self._rows.update({(read, at): row for read, row in zip(wave, rows, strict=True)})

    def _unread(self, reads: Iterable[RowQuery], at: Millis) -> set[RowQuery]:
        narrowed = (self._narrowed(read, at) for read in reads)
        return {read for read in narrowed if read and (read, at) not in self._rows}

    def _narrowed(self, read: RowQuery, at: Millis) -> RowQuery | None:
        """None if the directory rules the read out. A pair's only granularity is the same read as any."""
        pair, lane = read
        lanes = self.bases([pair.token])[pair.token].get(pair.base, {})
        begun = set(lanes_started_by(lanes, at))
        if not begun or (lane is not None and lane not in begun):
            return None
        return (pair, None) if begun - {Origin.MANUAL} == {lane} else read
