"""One DynamoDB table: consistent reads, paging, batches that back off, and expiry."""

import random
import time
from collections.abc import Iterable, Iterator, Sequence
from typing import Any, Generic, TypeVar

from pynamodb.expressions.condition import Condition, Or

from pricecore.domain.batching import in_batches
from pricecore.domain.errors import StoreUnavailable
from pricecore.store.dynamodb.client import DynamoClient
from pricecore.store.dynamodb.models import Item, LaneIndex

M = TypeVar("M", bound=Item)

_GETS_PER_BATCH = 100
_WRITES_PER_BATCH = 25
# Rounds in a row in which DynamoDB may process none of a batch before we call it an outage.
_IDLE_ROUNDS = 8
_FIRST_PAUSE_SECONDS = 0.02
_LARGEST_PAGE = 10_000


class DynamoTable(Generic[M]):
    """One table, whose items are instances of `model`. Requests use the client's connection, not the model's."""

    def __init__(self, client: DynamoClient, model: type[M], table: str) -> None:
        self._client = client
        self.name = f"{client.stack}-{table}"
        meta = type("Meta", (), {"table_name": self.name, "billing_mode": "PAY_PER_REQUEST"})
        self.model: type[M] = type(model.__name__, (model,), {"Meta": meta})

    def is_absent(self) -> Condition:
        return Or(Item.pk.does_not_exist(), Item.expires_at <= self._client.now())

    def query(
        self, partition: str, low: str, high: str, *, by_lane: bool = False, descending: bool, first_page: int
    ) -> Iterator[M]:
        """The items of a partition whose sort key, or with `by_lane` whose `lane`, is from `low` to `high`."""
        first, last = (_key(self.model(partition, bound)) for bound in (low, high))
        items = self._pages(
            "query",
            first_page,
            KeyConditionExpression="#pk = :pk AND #range BETWEEN :low AND :high",
            ExpressionAttributeNames={"#pk": "pk", "#range": "lane" if by_lane else "sk"},
            ExpressionAttributeValues={":pk": first["pk"], ":low": first["sk"], ":high": last["sk"]},
            ScanIndexForward=not descending,
            **({"IndexName": LaneIndex.Meta.index_name} if by_lane else {}),
        )
        return self._unexpired(items)

    def scan_partitions(self) -> Iterator[str]:
        items = self._pages(
            "scan", _LARGEST_PAGE, ProjectionExpression="#pk", ExpressionAttributeNames={"#pk": "pk"}
        )
        return (self.model.from_raw_data(item).pk for item in items)

    def get_many(self, keys: Iterable[M]) -> Iterator[M]:
        batches = self._client.map(self._get_batch, in_batches(map(_key, keys), _GETS_PER_BATCH))
        return self._unexpired(item for batch in batches for item in batch)

    def put_many(self, items: Iterable[M]) -> None:
        self._write([{"PutRequest": {"Item": item.serialize()}} for item in items])

    def delete_many(self, keys: Iterable[M]) -> None:
        self._write([{"DeleteRequest": {"Key": _key(key)}} for key in keys])

    def put(self, item: M, condition: Condition) -> None:
        self._client.call("put_item", **item.get_save_kwargs_from_instance(condition))

    def create(self) -> bool:
        """Create the table with its TTL, unless it exists. Returns whether it did."""
        with self._client.translating_errors():
            if self.model.exists():
                return False
            self.model.create_table(wait=True)
        return True

    def _pages(self, operation: str, limit: int, **request: Any) -> Iterator[Any]:
        """Yield a query's or scan's items. Pages grow, so a short read is cheap and a long one takes few requests."""
        while True:
            page = self._client.call(
                operation, TableName=self.name, ConsistentRead=True, Limit=limit, **request
            )
            yield from page["Items"]
            if not (cursor := page.get("LastEvaluatedKey")):
                return
            limit, request["ExclusiveStartKey"] = min(20 * limit, _LARGEST_PAGE), cursor

    def _get_batch(self, pending: list[Any]) -> list[Any]:
        items = []
        for _ in self.rounds(pending):
            wanted = {self.name: {"Keys": list(pending), "ConsistentRead": True}}
            reply = self._client.call("batch_get_item", RequestItems=wanted)
            items += reply["Responses"].get(self.name, [])
            pending[:] = reply.get("UnprocessedKeys", {}).get(self.name, {}).get("Keys", [])
        return items

    def _write(self, requests: Sequence[Any]) -> None:
        self._client.map(self._write_batch, in_batches(requests, _WRITES_PER_BATCH))

    def _write_batch(self, pending: list[Any]) -> None:
        for _ in self.rounds(pending):
            reply = self._client.call("batch_write_item", RequestItems={self.name: list(pending)})
            pending[:] = reply.get("UnprocessedItems", {}).get(self.name, [])

    def rounds(self, pending: Sequence[object]) -> Iterator[None]:
        """Yield once per attempt until the caller has emptied `pending`, backing off between attempts."""
        idle = 0
        while before := len(pending):
            yield
            idle = idle + 1 if len(pending) == before else 0
            if idle == _IDLE_ROUNDS:
                raise StoreUnavailable(f"DynamoDB is throttling {self.name}; {len(pending)} items were left.")
            if pending:
                time.sleep(random.uniform(0, _FIRST_PAUSE_SECONDS * 2**idle))

    def _unexpired(self, items: Iterable[Any]) -> Iterator[M]:
        # An item can outlive its TTL by days, and reads return it until then.
        now = self._client.now()
        return (
            item for item in map(self.model.from_raw_data, items) if item.expiry is None or item.expiry > now
        )


def _key(item: Item) -> dict[str, Any]:
    """The serialised form of an item that has only its keys set."""
    return item.serialize(null_check=False)
