"""Records in DynamoDB: one item each, with the document as a JSON string."""

import json
from collections.abc import Callable, Iterable, Iterator

from pynamodb.expressions.condition import Condition
from pynamodb.expressions.operand import Path

from pricecore.store.dynamodb import schema
from pricecore.store.dynamodb.client import Client
from pricecore.store.dynamodb.table import Item, Table, expiry_attributes, expiry_of, item_key
from pricecore.store.records import LAST_CHARACTER, MAX_KEY_BYTES, Key, Put, Record, sort_range


class DynamoRecords:
    def __init__(self, client: Client, before_write: Callable[[], None]) -> None:
        self.table = Table(client, schema.RECORDS)
        self._before_write = before_write

    def get_many(self, keys: Iterable[Key]) -> dict[Key, Record]:
        items = self.table.get_many([item_key(*key) for key in dict.fromkeys(keys)])
        return {record.key: record for record in map(_decode, items)}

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
        # DynamoDB refuses an empty key value and a reversed range.
        if low > high or not high:
            return iter(())
        first, last = _fitted(low, ""), _fitted(high, LAST_CHARACTER)
        condition = Path("sk").between(first, last) if first else Path("sk") <= last
        items = self.table.query(partition, condition, descending=descending, first_page=page_size)
        return (
            record
            for record in map(_decode, items)
            if low <= record.key.sort <= high and record.key.sort != after
        )

    def put_many(self, records: Iterable[Record]) -> None:
        if items := {record.key: encode(record) for record in records}:
            self._before_write()
            self.table.put_many(list(items.values()))

    def delete_many(self, keys: Iterable[Key]) -> None:
        self.table.delete_many([item_key(*key) for key in dict.fromkeys(keys)])

    def put(self, change: Put) -> None:
        """One conditional write, at half the cost of a transaction."""
        # If the reply is lost, botocore sends the request again. Finding our own version is then success.
        condition = self.still_holds(change.seen) | (Path("version") == change.record.version)
        self.table.put(encode(change.record), condition)

    def still_holds(self, seen: Record | None) -> Condition:
        if seen is None:
            return self.table.is_absent()
        condition: Condition = (Path("version") == seen.version) & ~self.table.is_absent()
        return condition


def encode(record: Record) -> Item:
    attributes = {"data": {"S": record.encode()}, "version": {"S": record.version}}
    return item_key(*record.key) | attributes | expiry_attributes(record.expires_at)


def _fitted(bound: str, ending: str) -> str:
    """DynamoDB refuses a bound that is longer than a key can be, so such a one is widened."""
    room = MAX_KEY_BYTES - len(LAST_CHARACTER.encode())
    encoded = bound.encode()
    return bound if len(encoded) <= room else encoded[:room].decode(errors="ignore") + ending


def _decode(item: Item) -> Record:
    key = Key(item["pk"]["S"], item["sk"]["S"])
    return Record(key, json.loads(item["data"]["S"]), expiry_of(item), item["version"]["S"])
