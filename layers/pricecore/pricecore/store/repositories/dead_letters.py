"""Messages that failed too often, kept where an operator can see them and send them again."""

import json
from collections.abc import Iterator
from hashlib import sha256
from typing import Any, NamedTuple

from pricecore.domain.instants import DAY, Millis, from_iso, iso
from pricecore.store.protocols import RecordReader, Store
from pricecore.store.queues.protocol import Message, Queue
from pricecore.store.records import Key, Record

_PARTITION = "dead-letter"
# As long as SQS would keep it.
_KEPT_FOR = 14 * DAY
# Longer than any message of ours, and short enough for a record however it is escaped.
_LONGEST_BODY = 30_000
_LONGEST_ASCII_BODY = 180_000
_PREVIEW = 200


class DeadLetter(NamedTuple):
    queue: Queue
    body: str
    at: Millis
    error: str | None

    @property
    def id(self) -> str:
        return sha256(f"{self.queue} {self.body!a}".encode()).hexdigest()[:16]

    @property
    def message(self) -> Message | None:
        """The parsed body, or None if it is not a JSON object and so was not sent by pricecore."""
        try:
            parsed = json.loads(self.body)
        except (ValueError, RecursionError):
            return None
        return parsed if isinstance(parsed, dict) else None

    def to_json(self) -> dict[str, Any]:
        return {
            "id": self.id,
            "queue": self.queue.value,
            "body": self.body[:_PREVIEW],
            "at": iso(self.at),
            "error": self.error,
        }


def put_dead_letter(store: Store, letter: DeadLetter) -> None:
    is_ascii = letter.body.isascii() and letter.body.isprintable()
    letter = letter._replace(body=letter.body[: _LONGEST_ASCII_BODY if is_ascii else _LONGEST_BODY])
    data = {**letter.to_json(), "body": letter.body}
    store.records.put_many([Record(Key(_PARTITION, letter.id), data, letter.at + _KEPT_FOR)])


def list_dead_letters(records: RecordReader) -> Iterator[DeadLetter]:
    for record in records.query(_PARTITION, page_size=50):
        data = record.data
        yield DeadLetter(Queue(data["queue"]), data["body"], from_iso(data["at"]), data["error"])


def delete_dead_letter(store: Store, letter: DeadLetter) -> None:
    store.records.delete_many([Key(_PARTITION, letter.id)])
