"""One DynamoDB table: consistent reads, paging, batches and expiry."""

import random
import time
from collections.abc import Iterator, Mapping, Sequence
from typing import Any

from pynamodb.connection.base import MetaTable
from pynamodb.expressions.condition import Condition
from pynamodb.expressions.operand import Path

from pricecore.domain.batching import in_batches
from pricecore.domain.errors import StoreUnavailable
from pricecore.domain.instants import SECOND, Millis
from pricecore.store.dynamodb import schema
from pricecore.store.dynamodb.client import Client

Item = dict[str, dict[str, str]]

_GETS_PER_BATCH = 100
_WRITES_PER_BATCH = 25
# Rounds in a row in which DynamoDB may process none of a batch before we call it an outage.
_IDLE_ROUNDS = 8
_FIRST_PAUSE_SECONDS = 0.02
_LARGEST_PAGE = 10_000


def item_key(partition: str, sort: str) -> Item:
    return {"pk": {"S": partition}, "sk": {"S": sort}}


def expiry_attributes(expires_at: Millis | None) -> Item:
    if expires_at is None:
        return {}
    return {"expiresAt": {"N": str(expires_at)}, schema.TTL_ATTRIBUTE: {"N": str(-(-expires_at // SECOND))}}


def expiry_of(item: Item) -> Millis | None:
    return int(item["expiresAt"]["N"]) if "expiresAt" in item else None


class Table:
    def __init__(self, client: Client, table: str) -> None:
        self._client = client
        self._connection = client.connection
        self._definition = schema.definition(client.stack, table)
        self.name: str = self._definition["TableName"]
        self._connection.add_meta_table(MetaTable(self._definition))

    def is_absent(self) -> Condition:
        condition: Condition = Path("pk").does_not_exist() | (Path("expiresAt") <= self._client.now())
        return condition

    def query(
        self,
        partition: str,
        condition: Condition,
        *,
        index: str | None = None,
        descending: bool = False,
        first_page: int,
    ) -> Iterator[Item]:
        """Pages grow, so a caller that wants one item pays for one and a long read takes few round trips."""
        limit, cursor = first_page, None
        while True:
            with self._client.translating_errors():
                page = self._connection.query(
                    self.name,
                    partition,
                    condition,
                    consistent_read=True,
                    exclusive_start_key=cursor,
                    index_name=index,
                    limit=limit,
                    scan_index_forward=not descending,
                )
            yield from self._unexpired(page["Items"])
            if not (cursor := page.get("LastEvaluatedKey")):
                return
            limit = min(20 * limit, _LARGEST_PAGE)

    def scan_partitions(self) -> Iterator[str]:
        cursor = None
        while True:
            with self._client.translating_errors():
                page = self._connection.scan(
                    self.name, attributes_to_get=["pk"], exclusive_start_key=cursor, consistent_read=True
                )
            yield from (item["pk"]["S"] for item in page["Items"])
            if not (cursor := page.get("LastEvaluatedKey")):
                return

    def get_many(self, keys: Sequence[Item]) -> list[Item]:
        batches = self._client.map(self._get_batch, in_batches(keys, _GETS_PER_BATCH))
        return self._unexpired([item for batch in batches for item in batch])

    def put_many(self, items: Sequence[Item]) -> None:
        self._write([{"PutRequest": {"Item": item}} for item in items])

    def delete_many(self, keys: Sequence[Item]) -> None:
        self._write([{"DeleteRequest": {"Key": key}} for key in keys])

    def operation(self, item: Item, condition: Condition | None = None, *, put: bool) -> dict[str, Any]:
        """The arguments of a write of one item, on its own or in a transaction."""
        arguments = self._connection.get_operation_kwargs(
            self.name, item["pk"]["S"], item["sk"]["S"], key="Item" if put else "Key", condition=condition
        )
        return {**arguments, "Item": item} if put else arguments

    def put(self, item: Item, condition: Condition) -> None:
        with self._client.translating_errors():
            attributes = {name: value for name, value in item.items() if name not in ("pk", "sk")}
            self._connection.put_item(self.name, item["pk"]["S"], item["sk"]["S"], attributes, condition)

    def create(self) -> bool:
        """Create the table with its TTL, unless it exists. Returns whether it did."""
        dynamodb: Any = self._connection.client
        with self._client.translating_errors():
            try:
                dynamodb.create_table(**self._definition)
            except dynamodb.exceptions.ResourceInUseException:
                return False
            dynamodb.get_waiter("table_exists").wait(TableName=self.name, WaiterConfig={"Delay": 1})
            self._connection.update_time_to_live(self.name, schema.TTL_ATTRIBUTE)
        return True

    def _get_batch(self, keys: Sequence[Item]) -> list[Item]:
        items: list[Item] = []
        pending: list[Any] = list(keys)
        for _ in self.rounds(pending):
            with self._client.translating_errors():
                reply = self._connection.batch_get_item(self.name, pending, consistent_read=True)
            items += reply["Responses"].get(self.name, [])
            pending[:] = reply.get("UnprocessedKeys", {}).get(self.name, {}).get("Keys", [])
        return items

    def _write(self, requests: Sequence[Mapping[str, Any]]) -> None:
        self._client.map(self._write_batch, in_batches(requests, _WRITES_PER_BATCH))

    def _write_batch(self, requests: Sequence[Mapping[str, Any]]) -> None:
        pending = list(requests)
        for _ in self.rounds(pending):
            with self._client.translating_errors():
                reply = self._connection.dispatch(
                    "BatchWriteItem", {"RequestItems": {self.name: list(pending)}}
                )
            pending[:] = reply.get("UnprocessedItems", {}).get(self.name, [])

    def rounds(self, pending: Sequence[object]) -> Iterator[None]:
        """Yields until the caller has emptied `pending`, backing off while DynamoDB leaves items unprocessed."""
        idle = 0
        while before := len(pending):
            yield
            idle = idle + 1 if len(pending) == before else 0
            if idle == _IDLE_ROUNDS:
                raise StoreUnavailable(f"DynamoDB is throttling {self.name}; {len(pending)} items were left.")
            if pending:
                time.sleep(random.uniform(0, _FIRST_PAUSE_SECONDS * 2**idle))

    def _unexpired(self, items: Sequence[Item]) -> list[Item]:
        # An item can outlive its TTL by days, and reads return it until then.
        now = self._client.now()
        return [item for item in items if (expiry := expiry_of(item)) is None or expiry > now]
