"""The DynamoDB store: a stack's two tables, their format version, and transactions across them."""

import re
from collections.abc import Callable, Iterable, Sequence
from contextlib import suppress

from pynamodb.transactions import TransactWrite

from pricecore.domain.errors import Conflict, invalid
from pricecore.domain.instants import Clock
from pricecore.domain.prices import Pair, Price, PriceKey
from pricecore.store.dynamodb import prices, records
from pricecore.store.dynamodb.client import DynamoClient, TransactionThrottled
from pricecore.store.protocols import FORMAT_VERSION, R, T, check_format
from pricecore.store.record_access import get
from pricecore.store.records import Key, Put, Record, RecordWrite, check_commit

_STACK_NAME = re.compile(r"[A-Za-z0-9][A-Za-z0-9_.-]{0,127}")
_FORMAT = Key("store", "format")


class DynamoStore:
    def __init__(self, stack: str, clock: Clock, *, create_tables: bool = False) -> None:
        if not _STACK_NAME.fullmatch(stack):
            raise invalid("store", f"dynamodb://{stack}", "does not end in a CloudFormation stack name")
        self._client = DynamoClient(stack, clock)
        self.records = records.DynamoRecords(self._client, self._ensure_format)
        self.prices = prices.DynamoPrices(self._client, self.records, self._ensure_format)
        self._format: Record | None = None
        if create_tables and any([self.prices.table.create(), self.records.table.create()]):
            self._ensure_format(managed=False)
        self._format = get(self.records, _FORMAT)
        if self._format:
            check_format(self._format.data["version"], f"dynamodb://{stack}")

    @property
    def stack(self) -> str | None:
        return self._client.stack if self._format is None or self._format.data["managed"] else None

    def commit(
        self,
        changes: Sequence[RecordWrite],
        put_prices: Sequence[Price] = (),
        delete_prices: Sequence[PriceKey] = (),
    ) -> None:
        price_keys = [*(row.key for row in put_prices), *delete_prices]
        check_commit(changes, price_keys)
        self._ensure_format()
        if len(changes) == 1 and isinstance(changes[0], Put) and not price_keys:
            self.records.put(changes[0])
        elif changes or price_keys:
            with self.prices.packs.rewriting(price_keys):
                self._transact(changes, put_prices, delete_prices)

    def map(self, function: Callable[[T], R], items: Iterable[T]) -> list[R]:
        return self._client.map(function, items)

    def repack(self, pair: Pair, *, force: bool = False) -> int:
        return self.prices.packs.rebuild(pair, force=force)

    def purge_expired(self) -> None:
        """Do nothing, since DynamoDB's TTL deletes expired items."""

    def close(self) -> None:
        self._client.close()

    def _transact(
        self, changes: Sequence[RecordWrite], put_prices: Sequence[Price], delete_prices: Sequence[PriceKey]
    ) -> None:
        record_item, price_item = self.records.table.model, self.prices.table.model
        pending = [*changes, *put_prices, *delete_prices]
        for _ in self.records.table.rounds(pending):
            with suppress(TransactionThrottled):
                with (
                    self._client.translating_errors(),
                    TransactWrite(connection=self._client.connection) as write,
                ):
                    for change in changes:
                        if isinstance(change, Put):
                            write.save(record_item.of(change.record), self.records.still_holds(change.seen))
                        else:
                            write.delete(record_item(*change.key), self.records.still_holds(change.seen))
                    for row in put_prices:
                        write.save(price_item.of(row))
                    for key in delete_prices:
                        write.delete(price_item.at(key))
                pending.clear()

    def _ensure_format(self, *, managed: bool = True) -> None:
        """Write the format record if it is missing. CloudFormation creates empty tables, and readers may not write."""
        if self._format is None:
            record = Record(_FORMAT, {"version": FORMAT_VERSION, "managed": managed})
            with suppress(Conflict):
                self.records.put(Put(record, None))
            self._format = record
