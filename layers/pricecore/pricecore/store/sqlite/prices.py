"""Price rows in SQLite."""

import json
from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from decimal import Decimal
from functools import cache, partial
from itertools import tee
from typing import Any

from pricecore.domain.batching import in_batches
from pricecore.domain.decimals import plain
from pricecore.domain.history.versions import Provenance
from pricecore.domain.instants import DAY, EARLIEST, LATEST, Millis
from pricecore.domain.prices import Granularity, Lane, Origin, Pair, Price, PriceKey
from pricecore.graph.bulk.memory_book import Column, Labels
from pricecore.store.sqlite.database import UNEXPIRED, Database

_COLUMNS = "timestamp, granularity, price, source, origin, expires_at"
_DAILY_ARRAYS = ", ".join(
    f"json_group_array({name})" for name in _COLUMNS.split(", ") if name != "granularity"
)
_INTO = f"INTO prices (pair, {_COLUMNS}, change_id, known_at) VALUES (?, ?, ?, ?, ?, ?, ?, ?, ?)"
_UNKNOWN = Provenance()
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
        return next(_decode(pair, self._select(_COLUMNS, pair, EARLIEST, at, lane, True, 1)), None)

    def between(
        self,
        pair: Pair,
        start: Millis = EARLIEST,
        end: Millis = LATEST,
        granularity: Granularity | None = None,
        *,
        descending: bool = False,
    ) -> Iterator[Price]:
        def page(start: Millis, end: Millis, limit: int) -> list[Any]:
            return self._select(_COLUMNS, pair, start, end, granularity, descending, limit)

        return _decode(pair, _paged(page, start, end, descending))

    def written_between(
        self, pair: Pair, start: Millis, end: Millis, granularity: Granularity | None, *, descending: bool
    ) -> Iterator[tuple[Price, Provenance]]:
        columns = self._written_columns()

        def page(start: Millis, end: Millis, limit: int) -> list[Any]:
            return self._select(columns, pair, start, end, granularity, descending, limit)

        return _with_provenance(pair, _paged(page, start, end, descending))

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
        found = self._select_keys(_COLUMNS, keys)
        return {row.key: row for pair, rows in found for row in _decode(pair, rows)}

    def get_written(self, keys: Iterable[PriceKey]) -> dict[PriceKey, tuple[Price, Provenance]]:
        found = self._select_keys(self._written_columns(), keys)
        return {each[0].key: each for pair, rows in found for each in _with_provenance(pair, rows)}

    def add_many(self, rows: Sequence[Price], provenance: Provenance) -> list[Price]:
        with self._db.transaction() as connection:
            connection.execute("SAVEPOINT adding")
            added = connection.executemany(
                f"INSERT OR IGNORE {_INTO}", (_encode(row, provenance) for row in rows)
            )
            if added.rowcount == len(rows):
                return []
            # Some key has a row: another writer's, or one that has expired and may be replaced.
            connection.execute("ROLLBACK TO adding")
            taken = self.get_many(row.key for row in rows)
            free = [row for row in rows if row.key not in taken]
            self.put_many(free, {row.key: provenance for row in free})
        return [row for row in rows if row.key in taken]

    def put_many(self, rows: Sequence[Price], provenance: Mapping[PriceKey, Provenance] = {}) -> None:
        with self._db.transaction() as connection:
            encoded = (_encode(row, provenance.get(row.key, _UNKNOWN)) for row in rows)
            connection.executemany(f"INSERT OR REPLACE {_INTO}", encoded)

    def delete_many(self, keys: Iterable[PriceKey]) -> None:
        with self._db.transaction() as connection:
            connection.executemany(
                "DELETE FROM prices WHERE pair = ? AND timestamp = ? AND granularity = ?",
                [(Pair(key.token, key.base).key, key.timestamp, key.granularity.value) for key in keys],
            )

    def pairs(self) -> Iterator[Pair]:
        return (Pair(*key.split("#")) for (key,) in self._db.rows("SELECT DISTINCT pair FROM prices"))

    def _written_columns(self) -> str:
        return f"{_COLUMNS}, change_id, known_at" if self._db.is_upgraded() else f"{_COLUMNS}, NULL, NULL"

    def _select(
        self,
        columns: str,
        pair: Pair,
        start: Millis,
        end: Millis,
        lane: Lane | None,
        descending: bool,
        limit: int,
    ) -> list[Any]:
        order = "DESC" if descending else "ASC"
        sql = (
            f"SELECT {columns} FROM {_rows_of(lane)} pair = ? AND timestamp BETWEEN ? AND ? AND {UNEXPIRED}"
            f" ORDER BY timestamp {order}, granularity {order} LIMIT ?"
        )
        return self._db.rows(sql, (pair.key, start, end, self._db.now(), limit))

    def _select_keys(self, columns: str, keys: Iterable[PriceKey]) -> Iterator[tuple[Pair, list[Any]]]:
        stamps: dict[tuple[str, str, Granularity], list[Millis]] = defaultdict(list)
        for token, base, timestamp, granularity in keys:
            stamps[token, base, granularity].append(timestamp)
        for (token, base, granularity), wanted in stamps.items():
            pair = Pair(token, base)
            for batch in in_batches(wanted, _KEYS_PER_QUERY):
                sql = (
                    f"SELECT {columns} FROM prices WHERE pair = ? AND granularity = ? AND {UNEXPIRED}"
                    f" AND timestamp IN ({','.join('?' * len(batch))})"
                )
                yield pair, self._db.rows(sql, (pair.key, granularity.value, self._db.now(), *batch))


def _paged(
    read: Callable[[Millis, Millis, int], list[Any]], start: Millis, end: Millis, descending: bool
) -> Iterator[Any]:
    """Yield what `read(start, end, limit)` selects, in growing pages."""
    limit = _FIRST_PAGE
    while len(page := read(start, end, limit)) == limit:
        # The page may end part-way through an instant, so the next one reads that instant again.
        edge = page[-1][0]
        yield from (row for row in page if row[0] != edge)
        start, end = (start, edge) if descending else (edge, end)
        limit = min(10 * limit, _LARGEST_PAGE)
    yield from page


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


def _encode(row: Price, provenance: Provenance) -> tuple[object, ...]:
    token, base, timestamp, granularity, price, source, origin, expires_at = row
    return (
        f"{token}#{base}",
        timestamp,
        str(granularity),
        plain(price),
        source,
        str(origin),
        expires_at,
        *provenance,
    )


def _decode(pair: Pair, rows: Iterable[Any]) -> Iterator[Price]:
    token, base = pair
    return (
        Price(token, base, at, _GRANULARITIES[granularity], Decimal(price), source, _ORIGINS[origin], expiry)
        for at, granularity, price, source, origin, expiry in rows
    )


def _with_provenance(pair: Pair, rows: Iterable[Any]) -> Iterator[tuple[Price, Provenance]]:
    first, second = tee(rows)
    return zip(
        _decode(pair, (row[:-2] for row in first)), (Provenance(*row[-2:]) for row in second), strict=True
    )
