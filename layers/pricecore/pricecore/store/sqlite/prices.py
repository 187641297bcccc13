"""Price rows in SQLite."""

import json
from collections import defaultdict
from collections.abc import Collection, Iterable, Iterator, Sequence
from decimal import Decimal
from functools import cache, partial
from typing import Any

from pricecore.domain.batching import in_batches
from pricecore.domain.decimals import plain
from pricecore.domain.instants import DAY, EARLIEST, LATEST, Millis
from pricecore.domain.prices import Granularity, Lane, Origin, Pair, Price, PriceKey
from pricecore.graph.bulk.memory_book import Column, Labels
from pricecore.store.sqlite.database import UNEXPIRED, Database

_COLUMNS = "timestamp, granularity, price, source, origin, expires_at"
_DAILY_ARRAYS = ", ".join(
    f"json_group_array({name})" for name in _COLUMNS.split(", ") if name != "granularity"
)
_GRANULARITIES = {granularity.value: granularity for granularity in Granularity}
_ORIGINS = {origin.value: origin for origin in Origin}
_FIRST_PAGE, _LARGEST_PAGE = 100, 10_000
_KEYS_PER_QUERY = 500
# Up to this many rows a day, scanning all of a pair's rows is quicker than finding its closes by the index.
_MOST_SCANNED_A_DAY = 4


class SqlitePrices:
    def __init__(self, database: Database) -> None:
        self._db = database

    def latest(self, pair: Pair, at: Millis, lane: Lane | None = None) -> Price | None:
        rows = self._page(pair, EARLIEST, at, lane, descending=True, limit=1)
        return rows[0] if rows else None

    def between(
        self,
        pair: Pair,
        start: Millis = EARLIEST,
        end: Millis = LATEST,
        granularity: Granularity | None = None,
        *,
        descending: bool = False,
    ) -> Iterator[Price]:
        limit = _FIRST_PAGE
        while len(page := self._page(pair, start, end, granularity, descending, limit)) == limit:
            # The page may end part-way through an instant, so the next one reads that instant again.
            edge = page[-1].timestamp
            yield from (row for row in page if row.timestamp != edge)
            start, end = (start, edge) if descending else (edge, end)
            limit = min(10 * limit, _LARGEST_PAGE)
        yield from page

    def daily_history(self, pair: Pair, start: Millis, end: Millis) -> Sequence[Price]:
        before = self.latest(pair, start - 1, Granularity.DAILY)
        period = pair.key, before.timestamp if before else start, end
        where = "pair = ? AND timestamp BETWEEN ? AND ?"
        most = max(0, end - start) // DAY * _MOST_SCANNED_A_DAY
        crowded = self._db.rows(f"SELECT 1 FROM prices WHERE {where} LIMIT 1 OFFSET ?", (*period, most))
        rows = _rows_of(Granularity.DAILY) if crowded else "prices WHERE granularity = 'daily' AND"
        # One array for each field, since fetching row by row takes three times as long.
        [(stamps, prices, *labels)] = self._db.rows(
            f"SELECT {_DAILY_ARRAYS} FROM {rows} {where} AND {UNEXPIRED}", (*period, self._db.now())
        )
        numbers = list(map(Decimal, json.loads(prices)))
        column = Column(pair, json.loads(stamps), numbers, partial(_daily_labels, *labels))
        # SQLite reads them in the order of its index, but does not promise to.
        return column if column.stamps == sorted(column.stamps) else sorted(column)

    def get_many(self, keys: Iterable[PriceKey]) -> dict[PriceKey, Price]:
        stamps: dict[tuple[str, str, Granularity], list[Millis]] = defaultdict(list)
        for token, base, timestamp, granularity in keys:
            stamps[token, base, granularity].append(timestamp)
        found: dict[PriceKey, Price] = {}
        for (token, base, granularity), wanted in stamps.items():
            pair = Pair(token, base)
            for batch in in_batches(wanted, _KEYS_PER_QUERY):
                rows = self._db.rows(
                    f"SELECT {_COLUMNS} FROM prices WHERE pair = ? AND granularity = ? AND {UNEXPIRED}"
                    f" AND timestamp IN ({','.join('?' * len(batch))})",
                    (pair.key, granularity.value, self._db.now(), *batch),
                )
                found.update((row.key, row) for row in _decode(pair, rows))
        return found

    def put_many(self, rows: Sequence[Price], replacing: Collection[Origin] | None = None) -> list[Price]:
        with self._db.transaction() as connection:
            stored = {} if replacing is None else self.get_many(row.key for row in rows)
            protected = {key for key, row in stored.items() if row.origin not in (replacing or ())}
            connection.executemany(
                f"INSERT OR REPLACE INTO prices (pair, {_COLUMNS}) VALUES (?, ?, ?, ?, ?, ?, ?)",
                map(_encode, [row for row in rows if row.key not in protected] if protected else rows),
            )
        return [row for row in rows if row.key in protected] if protected else []

    def delete_many(self, keys: Iterable[PriceKey]) -> None:
        with self._db.transaction() as connection:
            connection.executemany(
                "DELETE FROM prices WHERE pair = ? AND timestamp = ? AND granularity = ?",
                [(Pair(key.token, key.base).key, key.timestamp, key.granularity.value) for key in keys],
            )

    def pairs(self) -> Iterator[Pair]:
        return (Pair(*key.split("#")) for (key,) in self._db.rows("SELECT DISTINCT pair FROM prices"))

    def _page(
        self, pair: Pair, start: Millis, end: Millis, lane: Lane | None, descending: bool, limit: int
    ) -> list[Price]:
        order = "DESC" if descending else "ASC"
        sql = (
            f"SELECT {_COLUMNS} FROM {_rows_of(lane)} pair = ? AND timestamp BETWEEN ? AND ? AND {UNEXPIRED}"
            f" ORDER BY timestamp {order}, granularity {order} LIMIT ?"
        )
        return _decode(pair, self._db.rows(sql, (pair.key, start, end, self._db.now(), limit)))


def _rows_of(lane: Lane | None) -> str:
    if lane is None:
        return "prices WHERE"
    if lane is Origin.MANUAL:
        return "prices WHERE origin = 'manual' AND"
    if lane is Granularity.INTRADAY:
        return "prices WHERE granularity = 'intraday' AND"
    # SQLite uses a partial index only when the query repeats the index's own condition.
    return f"prices INDEXED BY prices_by_lane WHERE granularity != 'intraday' AND granularity = '{lane}' AND"


def _daily_labels(*arrays: str) -> list[Labels]:
    shared = cache(lambda source, origin, expiry: (Granularity.DAILY, source, _ORIGINS[origin], expiry))
    return list(map(shared, *map(json.loads, arrays)))


def _encode(row: Price) -> tuple[object, ...]:
    token, base, timestamp, granularity, price, source, origin, expires_at = row
    return f"{token}#{base}", timestamp, str(granularity), plain(price), source, str(origin), expires_at


def _decode(pair: Pair, rows: Iterable[Any]) -> list[Price]:
    token, base = pair
    return [
        Price(token, base, at, _GRANULARITIES[granularity], Decimal(price), source, _ORIGINS[origin], expiry)
        for at, granularity, price, source, origin, expiry in rows
    ]
