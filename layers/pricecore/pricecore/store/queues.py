"""Queues of JSON messages. Delivery is at least once and in any order, so every consumer is idempotent."""

import secrets
from collections.abc import Mapping, Sequence
from enum import StrEnum
from typing import Any, Protocol

from pricecore.domain.instants import Clock, Millis, iso
from pricecore.store.protocols import Store
from pricecore.store.records import Key, Record

Message = Mapping[str, Any]


class Queue(StrEnum):
    BACKFILL = "backfill"
    FAILURES = "failures"
    IDENTITY = "identity"
    SYNC = "sync"
    TRADES = "trades"

    @property
    def url_setting(self) -> str:
        return f"{self.name}_QUEUE_URL"


class Queues(Protocol):
    def send(self, queue: Queue, messages: Sequence[Message], delay: Millis = 0) -> None:
        """Raises `StoreUnavailable` unless every message was accepted. SQS caps a delay at 15 minutes."""


class StoredQueues:
    """Queues kept in the store itself, for a laptop. A message's sort key starts with when it is due."""

    def __init__(self, store: Store, clock: Clock) -> None:
        self._store = store
        self._now = clock

    def send(self, queue: Queue, messages: Sequence[Message], delay: Millis = 0) -> None:
        due = iso(self._now() + delay)
        self._store.records.put_many(
            Record(Key(f"queue#{queue}", f"{due}#{secrets.token_hex(8)}"), {"body": message, "receives": 0})
            for message in messages
        )
