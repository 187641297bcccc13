"""The SQLite store. Any number of threads and processes may use one file at once."""

from collections.abc import Callable, Iterable, Sequence
from pathlib import Path

from pricecore.domain.errors import Conflict
from pricecore.domain.instants import Clock
from pricecore.domain.prices import Pair, Price, PriceKey
from pricecore.store.protocols import R, T
from pricecore.store.records import Delete, Put, Record, RecordWrite, check_commit
from pricecore.store.sqlite.database import Database
from pricecore.store.sqlite.prices import SqlitePrices
from pricecore.store.sqlite.records import SqliteRecords


class SqliteStore:
    stack = None

    def __init__(self, path: Path, clock: Clock) -> None:
        self._db = Database(path, clock)
        self.prices = SqlitePrices(self._db)
        self.records = SqliteRecords(self._db)

    def commit(
        self,
        changes: Sequence[RecordWrite],
        put_prices: Sequence[Price] = (),
        delete_prices: Sequence[PriceKey] = (),
    ) -> None:
        check_commit(changes, [*(row.key for row in put_prices), *delete_prices])
        with self._db.transaction():
            stored = self.records.get_many(change.key for change in changes)
            if any(_version(stored.get(change.key)) != _version(change.seen) for change in changes):
                raise Conflict("Another writer changed this at the same moment. Try again.")
            self.records.put_many(change.record for change in changes if isinstance(change, Put))
            self.records.delete_many(change.key for change in changes if isinstance(change, Delete))
            self.prices.put_many(put_prices)
            self.prices.delete_many(delete_prices)

    def map(self, function: Callable[[T], R], items: Iterable[T]) -> list[R]:
        return [function(item) for item in items]

    def repack(self, pair: Pair, *, force: bool = False) -> int:
        """Do nothing, since SQLite reads rows quickly enough to need no packs."""
        return 0

    def purge_expired(self) -> None:
        with self._db.transaction() as connection:
            for table in ("prices", "records"):
                connection.execute(f"DELETE FROM {table} WHERE expires_at <= ?", (self._db.now(),))

    def close(self) -> None:
        self._db.close()


def _version(record: Record | None) -> str | None:
    return record.version if record else None
