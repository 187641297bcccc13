"""A packed copy of daily history, one record per pair and year. The rows stay the truth.

A pack holds either the year's rows or the marks of the writers now changing them, never both:

1. A writer adds its mark, which drops the packed rows.
2. It writes its rows.
3. It removes its mark. If that was the last, it packs the year again from the rows, on condition that the
   record has not changed since before it read them.

A reader that finds no packed rows reads the rows themselves. So a crash at any step costs speed, and
never an answer.
"""

import secrets
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager, suppress
from datetime import date
from itertools import groupby

from pricecore.domain.errors import Conflict, StoreUnavailable
from pricecore.domain.instants import EARLIEST, HOUR, LATEST, Millis, day_of, end_of_day, start_of_day
from pricecore.domain.prices import Granularity, Pair, Price, PriceKey
from pricecore.store.dynamodb.client import Client
from pricecore.store.dynamodb.pack_format import pack, unpack
from pricecore.store.dynamodb.records import DynamoRecords
from pricecore.store.records import MAX_RECORD_BYTES, Key, Put, Record
from pricecore.store.updates import get, retrying

# A mark older than this is a crashed writer's: Lambda runs for 15 minutes at most. Should its writer be
# alive after all, that writer's last step still packs the year again.
MARK_LIFETIME = HOUR

_LARGEST_PACK = MAX_RECORD_BYTES - 100

PairYear = tuple[Pair, int]


class Packs:
    def __init__(
        self,
        client: Client,
        records: DynamoRecords,
        daily_rows: Callable[[Pair, Millis, Millis], Iterable[Price]],
    ) -> None:
        self._client = client
        self._records = records
        self._daily_rows = daily_rows

    def read(self, pair: Pair, start: Millis, end: Millis) -> list[Price]:
        """Daily rows from `start` to `end`, after the last earlier one if that came along for free."""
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
                rows += self._daily_rows(pair, max(start, _span(run[0])[0]), min(end, _span(run[-1])[1]))
        now = self._client.now()
        rows = [
            row for row in rows if row.timestamp <= end and (row.expires_at is None or row.expires_at > now)
        ]
        earlier = sum(row.timestamp < start for row in rows)
        return rows[max(earlier - 1, 0) :]

    @contextmanager
    def rewriting(self, keys: Iterable[PriceKey]) -> Iterator[None]:
        """Wrap any write or deletion of these rows."""
        daily = (key for key in keys if key.granularity is Granularity.DAILY)
        years = {(Pair(key.token, key.base), day_of(key.timestamp).year) for key in daily}
        mark = secrets.token_hex(8)

        def release() -> None:
            # The rows are safe either way, and a mark left behind only sends readers to them.
            with suppress(StoreUnavailable, Conflict):
                self._client.map(lambda year: retrying(lambda: self._release(year, mark)), years)

        self._client.map(lambda year: retrying(lambda: self._mark(year, mark)), years)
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
        done = self._client.map(
            lambda year: retrying(lambda: self._release((pair, year), None, force)), years
        )
        return done.count(False)

    def _mark(self, year: PairYear, mark: str) -> None:
        seen = get(self._records, _key(year))
        self._records.put(
            Put(Record(_key(year), {"marks": {**self._marks(seen), mark: self._client.now()}}), seen)
        )

    def _release(self, year: PairYear, mark: str | None, force: bool = False) -> bool:
        """Returns whether no other writer holds the year."""
        seen = get(self._records, _key(year))
        others = (
            {} if force else {other: since for other, since in self._marks(seen).items() if other != mark}
        )
        rows = None if others else pack(list(self._daily_rows(year[0], *_span(year[1]))))
        data = {"rows": rows} if rows and len(rows) <= _LARGEST_PACK else {"marks": others}
        self._records.put(Put(Record(_key(year), data), seen))
        return not others

    def _marks(self, record: Record | None) -> dict[str, Millis]:
        marks = record.data.get("marks", {}) if record else {}
        return {mark: since for mark, since in marks.items() if since > self._client.now() - MARK_LIFETIME}


def _partition(pair: Pair) -> str:
    return f"pack#{pair.key}"


def _key(year: PairYear) -> Key:
    return Key(_partition(year[0]), str(year[1]))


def _span(year: int) -> tuple[Millis, Millis]:
    return start_of_day(date(year, 1, 1)), end_of_day(date(year, 12, 31))
