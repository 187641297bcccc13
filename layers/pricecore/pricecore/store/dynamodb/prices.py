"""Price rows in DynamoDB: one item each, under `<tokenId>#<baseTokenId>` and `<timestamp>#<granularity>`."""

from collections.abc import Callable, Collection, Iterable, Iterator, Sequence

from pricecore.domain.batching import in_batches
from pricecore.domain.instants import EARLIEST, LATEST, Millis, iso
from pricecore.domain.prices import Granularity, Lane, Origin, Pair, Price, PriceKey
from pricecore.store.dynamodb.client import ConditionFailed, DynamoClient
from pricecore.store.dynamodb.models import PriceItem
from pricecore.store.dynamodb.packs import Packs
from pricecore.store.dynamodb.records import DynamoRecords
from pricecore.store.dynamodb.table import DynamoTable
from pricecore.store.record_access import retrying

_FIRST_PAGE = 1_000
# Few enough to be written in seconds, far inside the time that a mark on a pack is honoured.
_ROWS_PER_MARK = 5_000


class DynamoPrices:
    def __init__(
        self, client: DynamoClient, records: DynamoRecords, before_write: Callable[[], None]
    ) -> None:
        self.table = DynamoTable(client, PriceItem, "prices")
        self.packs = Packs(
            client, records, lambda pair, start, end: self.between(pair, start, end, Granularity.DAILY)
        )
        self._client = client
        self._before_write = before_write

    def latest(self, pair: Pair, at: Millis, lane: Lane | None = None) -> Price | None:
        return next(self._rows(pair, EARLIEST, at, lane, descending=True, first_page=1), None)

    def between(
        self,
        pair: Pair,
        start: Millis = EARLIEST,
        end: Millis = LATEST,
        granularity: Granularity | None = None,
        *,
        descending: bool = False,
    ) -> Iterator[Price]:
        return self._rows(pair, start, end, granularity, descending, _FIRST_PAGE)

    def daily_history(self, pair: Pair, start: Millis, end: Millis) -> list[Price]:
        rows = self.packs.read(pair, start, end)
        if rows and rows[0].timestamp < start:
            return rows
        before = self.latest(pair, start - 1, Granularity.DAILY)
        return [before, *rows] if before else rows

    def get_many(self, keys: Iterable[PriceKey]) -> dict[PriceKey, Price]:
        rows = map(PriceItem.to_price, self.table.get_many(map(PriceItem.at, dict.fromkeys(keys))))
        return {row.key: row for row in rows}

    def put_many(self, rows: Sequence[Price], replacing: Collection[Origin] | None = None) -> list[Price]:
        self._before_write()
        ordered = sorted(rows, key=lambda row: row.key)
        refused: list[Price] = []
        for batch in in_batches(ordered, _ROWS_PER_MARK):
            with self.packs.rewriting(row.key for row in batch):
                refused += self._put(batch, replacing)
        return refused

    def pairs(self) -> Iterator[Pair]:
        return (Pair(*key.split("#")) for key in dict.fromkeys(self.table.scan_partitions()))

    def _put(self, rows: Sequence[Price], replacing: Collection[Origin] | None) -> list[Price]:
        if replacing is None:
            self.table.put_many(map(PriceItem.of, rows))
            return []
        # Batches take no conditions, so guarded rows go one by one, in parallel.
        written = self._client.map(lambda row: retrying(lambda: self._put_guarded(row, replacing)), rows)
        return [row for row, done in zip(rows, written, strict=True) if not done]

    def _put_guarded(self, row: Price, replacing: Collection[Origin]) -> bool:
        condition = self.table.is_absent()
        for origin in sorted(replacing):
            condition |= PriceItem.origin == origin.value
        try:
            self.table.put(self.table.model.of(row), condition)
        except ConditionFailed:
            return False
        return True

    def _rows(
        self, pair: Pair, start: Millis, end: Millis, lane: Lane | None, descending: bool, first_page: int
    ) -> Iterator[Price]:
        start, end = max(start, EARLIEST), min(end, LATEST)
        if start > end:
            return iter(())
        by_lane = lane in (Granularity.DAILY, Granularity.TX_EXACT)
        bounds = (f"{lane}#{iso(start)}", f"{lane}#{iso(end)}") if by_lane else (iso(start), f"{iso(end)}#~")
        items = self.table.query(
            pair.key, *bounds, by_lane=by_lane, descending=descending, first_page=first_page
        )
        return (row for row in map(PriceItem.to_price, items) if lane is None or lane in row.lanes)
