"""Packs: compressed copies of a pair's closes, one record a year. The price rows remain the source of truth.

A pack holds either the year's rows or the marks of the writers now changing them, never both:

1. A writer adds its mark, which drops the packed rows.
2. It writes its rows.
3. It removes its mark. If that was the last, it packs the year again from the rows, on condition that the
   record has not changed since before it read them.

A reader that finds no packed rows reads the rows themselves. So a crash at any step costs speed, and
never an answer.
"""

import base64
import json
import secrets
import zlib
from collections import defaultdict
from collections.abc import Callable, Collection, Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager, suppress
from datetime import date
from decimal import Decimal
from itertools import accumulate, groupby, pairwise
from typing import Any

from pricecore.domain.decimals import plain
from pricecore.domain.errors import Conflict, StoreUnavailable
from pricecore.domain.instants import EARLIEST, HOUR, LATEST, Millis, day_of, end_of_day, start_of_day
from pricecore.domain.prices import Granularity, Origin, Pair, Price, PriceKey
from pricecore.store.dynamodb.client import DynamoClient
from pricecore.store.dynamodb.records import DynamoRecords
from pricecore.store.record_access import retrying
from pricecore.store.records import MAX_RECORD_BYTES, Key, Put, Record

# A mark older than this is a crashed writer's: Lambda runs for 15 minutes at most. Should its writer be
# alive after all, that writer's last step still packs the year again.
MARK_LIFETIME = HOUR

_LARGEST_PACK = MAX_RECORD_BYTES - 100


class Packs:
    def __init__(
        self,
        client: DynamoClient,
        records: DynamoRecords,
        daily_rows: Callable[[Pair, Millis, Millis], Iterable[Price]],
    ) -> None:
        self._client = client
        self._records = records
        self._daily_rows = daily_rows

    def read(self, pair: Pair, start: Millis, end: Millis) -> list[Price]:
        """The closes from `start` to `end`, preceded by the last earlier one if a pack that was read holds it."""
        start, end = max(start, EARLIEST), min(end, LATEST)
        years = range(day_of(start).year, day_of(end).year + 1)
        records = self._records.query(
            _partition(pair), after=f"{years.start - 1:04}", until=str(years.stop - 1)
        )
        packed = {int(record.key.sort): record.data["rows"] for record in records if "rows" in record.data}
        rows: list[Price] = []
        for is_packed, group in groupby(years, packed.__contains__):
            run = list(group)
            if is_packed:
                rows += (row for year in run for row in unpack(pair, packed[year]))
            else:
                first, last = _span(run)
                rows += self._daily_rows(pair, max(start, first), min(end, last))
        now = self._client.now()
        rows = [
            row for row in rows if row.timestamp <= end and (row.expires_at is None or row.expires_at > now)
        ]
        earlier = sum(row.timestamp < start for row in rows)
        return rows[max(earlier - 1, 0) :]

    @contextmanager
    def rewriting(self, keys: Iterable[PriceKey]) -> Iterator[None]:
        """Mark the affected packs while the block writes or deletes these rows, and rebuild them afterwards."""
        years: dict[Pair, set[int]] = defaultdict(set)
        for key in keys:
            if key.granularity is Granularity.DAILY:
                years[Pair(key.token, key.base)].add(day_of(key.timestamp).year)
        mark = secrets.token_hex(8)

        def release() -> None:
            # The rows are safe either way, and a mark left behind only makes readers use them.
            with suppress(StoreUnavailable, Conflict):
                self._client.map(lambda pair: retrying(lambda: self._release(pair, years[pair], mark)), years)

        self._client.map(lambda pair: retrying(lambda: self._mark(pair, years[pair], mark)), years)
        try:
            yield
        except Conflict:
            # After any other failure a request may still be in flight, so the marks must stay.
            release()
            raise
        release()

    def rebuild(self, pair: Pair, *, force: bool) -> int:
        """Pack every year again. Returns how many were left because they carry a recent mark."""
        years = {day_of(row.timestamp).year for row in self._daily_rows(pair, EARLIEST, LATEST)}
        years |= {int(record.key.sort) for record in self._records.query(_partition(pair))}
        return retrying(lambda: self._release(pair, years, None, force=force))

    def _mark(self, pair: Pair, years: Collection[int], mark: str) -> None:
        seen, now = self._get(pair, years), self._client.now()
        self._put(pair, {year: {"marks": {**self._marks(seen[year]), mark: now}} for year in years}, seen)

    def _release(self, pair: Pair, years: Collection[int], mark: str | None, *, force: bool = False) -> int:
        """Remove a mark, and repack the years that have no other. Returns how many years are still marked."""
        seen = self._get(pair, years)
        others = {year: {} if force else self._marks(seen[year], without=mark) for year in years}
        rows: dict[int, list[Price]] = {year: [] for year in sorted(years) if not others[year]}
        for run in _consecutive_years(list(rows)):
            for row in self._daily_rows(pair, *_span(run)):
                rows[day_of(row.timestamp).year].append(row)
        packs = {year: text for year in rows if len(text := pack(rows[year])) <= _LARGEST_PACK}
        self._put(pair, {y: {"rows": packs[y]} if y in packs else {"marks": others[y]} for y in years}, seen)
        return len(years) - len(rows)

    def _get(self, pair: Pair, years: Collection[int]) -> dict[int, Record | None]:
        found = self._records.get_many(_key(pair, year) for year in years)
        return {year: found.get(_key(pair, year)) for year in years}

    def _put(
        self, pair: Pair, data: Mapping[int, Mapping[str, Any]], seen: Mapping[int, Record | None]
    ) -> None:
        self._client.map(
            self._records.put, [Put(Record(_key(pair, year), data[year]), seen[year]) for year in data]
        )

    def _marks(self, record: Record | None, without: str | None = None) -> dict[str, Millis]:
        marks = record.data.get("marks", {}) if record else {}
        expired = self._client.now() - MARK_LIFETIME
        return {mark: since for mark, since in marks.items() if since > expired and mark != without}


def _partition(pair: Pair) -> str:
    return f"pack#{pair.key}"


def _key(pair: Pair, year: int) -> Key:
    return Key(_partition(pair), str(year))


def _consecutive_years(years: Sequence[int]) -> list[list[int]]:
    """Split sorted years into lists of consecutive ones."""
    return [[year for _, year in run] for _, run in groupby(enumerate(years), lambda at: at[1] - at[0])]


def _span(years: Sequence[int]) -> tuple[Millis, Millis]:
    return start_of_day(date(years[0], 1, 1)), end_of_day(date(years[-1], 12, 31))


def pack(rows: Sequence[Price]) -> str:
    kinds = [(row.source, row.origin.value, row.expires_at) for row in rows]
    numbers = {kind: number for number, kind in enumerate(dict.fromkeys(kinds))}
    columns = {
        "steps": [later - earlier for earlier, later in pairwise([0, *(row.timestamp for row in rows)])],
        "prices": [plain(row.price) for row in rows],
        "kinds": list(numbers),
        "kindOfRow": [numbers[kind] for kind in kinds],
    }
    return base64.b64encode(zlib.compress(json.dumps(columns, separators=(",", ":")).encode())).decode()


def unpack(pair: Pair, text: str) -> list[Price]:
    columns = json.loads(zlib.decompress(base64.b64decode(text)))
    kinds = [(source, Origin(origin), expiry) for source, origin, expiry in columns["kinds"]]
    token, base = pair
    daily = Granularity.DAILY
    return [
        Price(token, base, stamp, daily, price, *kinds[kind])
        for stamp, price, kind in zip(
            accumulate(columns["steps"]), map(Decimal, columns["prices"]), columns["kindOfRow"], strict=True
        )
    ]
