"""Records in DynamoDB: one item each, with the document as a JSON string."""

from collections.abc import Callable, Iterable, Iterator

from pynamodb.expressions.condition import And, Condition, Not

from pricecore.store.dynamodb.client import DynamoClient
from pricecore.store.dynamodb.models import RecordItem
from pricecore.store.dynamodb.table import DynamoTable
from pricecore.store.records import LAST_CHARACTER, MAX_KEY_BYTES, Key, Put, Record, sort_range

# Sorts before any key, and takes the place of an empty lower bound.
_FIRST_CHARACTER = "\x00"


class DynamoRecords:
    def __init__(self, client: DynamoClient, before_write: Callable[[], None]) -> None:
        self.table = DynamoTable(client, RecordItem, "records")
        self._before_write = before_write

    def get_many(self, keys: Iterable[Key]) -> dict[Key, Record]:
        items = self.table.get_many(RecordItem(*key) for key in dict.fromkeys(keys))
        return {record.key: record for record in map(RecordItem.to_record, items)}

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
        first, last = _fitted(low, "") or _FIRST_CHARACTER, _fitted(high, LAST_CHARACTER)
        items = self.table.query(partition, first, last, descending=descending, first_page=page_size)
        return (
            record
            for record in map(RecordItem.to_record, items)
            if low <= record.key.sort <= high and record.key.sort != after
        )

    def put_many(self, records: Iterable[Record]) -> None:
        if items := {record.key: RecordItem.of(record) for record in records}:
            self._before_write()
            self.table.put_many(items.values())

    def delete_many(self, keys: Iterable[Key]) -> None:
        self.table.delete_many(RecordItem(*key) for key in dict.fromkeys(keys))

    def put(self, change: Put) -> None:
        """Make one conditional write, at half the cost of a transaction."""
        # If the reply is lost, botocore sends the request again. Finding our own version is then success.
        condition = self.still_holds(change.seen) | (RecordItem.version == change.record.version)
        self.table.put(self.table.model.of(change.record), condition)

    def still_holds(self, seen: Record | None) -> Condition:
        if seen is None:
            return self.table.is_absent()
        return And(RecordItem.version == seen.version, Not(self.table.is_absent()))


def _fitted(bound: str, ending: str) -> str:
    """Shorten a query bound that is too long for a key, which DynamoDB would refuse. This can only widen the range."""
    room = MAX_KEY_BYTES - len(LAST_CHARACTER.encode())
    encoded = bound.encode()
    return bound if len(encoded) <= room else encoded[:room].decode(errors="ignore") + ending
