"""Records in SQLite."""

import json
from collections import defaultdict
from collections.abc import Iterable, Iterator
from typing import Any

from pricecore.domain.batching import in_batches
from pricecore.store.records import Key, Record, sort_range
from pricecore.store.sqlite.database import UNEXPIRED, Database

_SELECT = f"SELECT pk, sk, data, expires_at, version FROM records WHERE {UNEXPIRED} AND pk = ?"


class SqliteRecords:
    def __init__(self, database: Database) -> None:
        self._db = database

    def get_many(self, keys: Iterable[Key]) -> dict[Key, Record]:
        now = self._db.now()
        rows = [row for key in set(keys) for row in self._db.rows(f"{_SELECT} AND sk = ?", (now, *key))]
        return {record.key: record for record in map(_decode, rows)}

    def versions_of(self, keys: Iterable[Key]) -> dict[Key, str]:
        """The `version` of each record that exists, which is all that a commit's conditions need."""
        sorts: dict[str, list[str]] = defaultdict(list)
        for partition, sort in keys:
            sorts[partition].append(sort)
        select = f"SELECT sk, version FROM records WHERE {UNEXPIRED} AND pk = ? AND sk IN"
        return {
            Key(partition, sort): version
            for partition, wanted in sorts.items()
            for some in in_batches(wanted, 500)
            for sort, version in self._db.rows(
                f"{select} ({','.join('?' * len(some))})", (self._db.now(), partition, *some)
            )
        }

    def query(
        self,
        partition: str,
        *,
        prefix: str = "",
        after: str | None = None,
        until: str | None = None,
        descending: bool = False,
        page_size: int = 500,
    ) -> Iterator[Record]:
        low, high = sort_range(prefix, after, until)
        order = "DESC" if descending else "ASC"
        sql = f"{_SELECT} AND sk BETWEEN ? AND ? AND sk NOT IN (?, ?) ORDER BY sk {order} LIMIT ?"
        edge = ""
        while page := self._db.rows(
            sql, (self._db.now(), partition, low, high, after or "", edge, page_size)
        ):
            yield from map(_decode, page)
            if len(page) < page_size:
                return
            edge = page[-1][1]
            low, high = (low, edge) if descending else (edge, high)

    def put_many(self, records: Iterable[Record]) -> None:
        rows = [(*record.key, record.encode(), record.expires_at, record.version) for record in records]
        if rows:
            with self._db.transaction() as connection:
                connection.executemany(
                    "INSERT OR REPLACE INTO records (pk, sk, data, expires_at, version) VALUES (?, ?, ?, ?, ?)",
                    rows,
                )

    def delete_many(self, keys: Iterable[Key]) -> None:
        if rows := list(keys):
            with self._db.transaction() as connection:
                connection.executemany("DELETE FROM records WHERE pk = ? AND sk = ?", rows)


def _decode(row: Any) -> Record:
    partition, sort, data, expires_at, version = row
    return Record(Key(partition, sort), json.loads(data), expires_at, version)
