"""Price rows in DynamoDB: one item each, under `<tokenId>#<baseTokenId>` and `<timestamp>#<granularity>`."""

from collections.abc import Callable, Collection, Iterable, Iterator, Sequence
from decimal import Decimal

from pynamodb.expressions.operand import Path

from pricecore.domain.batching import in_batches
from pricecore.domain.decimals import plain
from pricecore.domain.instants import EARLIEST, LATEST, Millis, from_iso, iso
from pricecore.domain.prices import Granularity, Lane, Origin, Pair, Price, PriceKey
from pricecore.store.dynamodb import schema
from pricecore.store.dynamodb.client import Client, ConditionFailed
from pricecore.store.dynamodb.packs import Packs
from pricecore.store.dynamodb.records import DynamoRecords
from pricecore.store.dynamodb.table import Item, Table, expiry_attributes, expiry_of, item_key
from pricecore.store.updates import retrying

_FIRST_PAGE = 1_000
# Few enough to be written in seconds, far inside the time that a mark on a pack is honoured.
_ROWS_PER_MARK = 5_000


class DynamoPrices:
    def __init__(self, client: Client, records: DynamoRecords, before_write: Callable[[], None]) -> None:
        self.table = Table(client, schema.PRICES)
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
        rows = map(_decode, self.table.get_many([encode_key(key) for key in dict.fromkeys(keys)]))
        return {row.key: row for row in rows}

    def put_many(self, rows: Sequence[Price], replacing: Collection[Origin] | None = None) -> list[Price]:
        self._before_write()
        ordered = sorted(rows, key=lambda row: row.key)
        refused: list[Price] = []
        for some in in_batches(ordered, _ROWS_PER_MARK):
            with self.packs.rewriting(row.key for row in some):
                refused += self._put(some, replacing)
        return refused

    def pairs(self) -> Iterator[Pair]:
        return (Pair(*key.split("#")) for key in dict.fromkeys(self.table.scan_partitions()))

    def _put(self, rows: Sequence[Price], replacing: Collection[Origin] | None) -> list[Price]:
        if replacing is None:
            self.table.put_many([encode(row) for row in rows])
            return []
        # Batches take no conditions, so guarded rows go one by one, in parallel.
        written = self._client.map(lambda row: retrying(lambda: self._put_guarded(row, replacing)), rows)
        return [row for row, done in zip(rows, written, strict=True) if not done]

    def _put_guarded(self, row: Price, replacing: Collection[Origin]) -> bool:
        condition = self.table.is_absent()
        for origin in sorted(replacing):
            condition |= Path("origin") == origin.value
        try:
            self.table.put(encode(row), condition)
        except ConditionFailed:
            return False
        return True

    def _rows(
        self, pair: Pair, start: Millis, end: Millis, lane: Lane | None, descending: bool, first_page: int
    ) -> Iterator[Price]:
        start, end = max(start, EARLIEST), min(end, LATEST)
        if start > end:
            return iter(())
        if lane in (Granularity.DAILY, Granularity.TX_EXACT):
            index, condition = (
                schema.LANE_INDEX,
                Path("lane").between(f"{lane}#{iso(start)}", f"{lane}#{iso(end)}"),
            )
        else:
            index, condition = None, Path("sk").between(iso(start), f"{iso(end)}#~")
        items = self.table.query(
            pair.key, condition, index=index, descending=descending, first_page=first_page
        )
        return (row for row in map(_decode, items) if lane is None or lane in row.lanes)


def encode_key(key: PriceKey) -> Item:
    return item_key(Pair(key.token, key.base).key, f"{iso(key.timestamp)}#{key.granularity}")


def encode(row: Price) -> Item:
    # A string, because DynamoDB's numbers stop at 38 digits.
    values = {"price": plain(row.price), "source": row.source, "origin": row.origin.value}
    if row.granularity is not Granularity.INTRADAY:
        values["lane"] = f"{row.granularity}#{iso(row.timestamp)}"
    attributes = {name: {"S": value} for name, value in values.items()}
    return encode_key(row.key) | attributes | expiry_attributes(row.expires_at)


def _decode(item: Item) -> Price:
    token, base = item["pk"]["S"].split("#")
    stamp, granularity = item["sk"]["S"].split("#")
    return Price(
        token,
        base,
        from_iso(stamp),
        Granularity(granularity),
        Decimal(item["price"]["S"]),
        item["source"]["S"],
        # A row that another tool wrote has no origin, and is protected as an import is.
        Origin(item["origin"]["S"]) if "origin" in item else Origin.IMPORT,
        expiry_of(item),
    )
