"""JSON documents that may outgrow one record: compressed, cut into parts, and replaced in one commit."""

import base64
import hashlib
import json
import zlib
from collections.abc import Callable, Mapping, Sequence
from typing import Any

from pricecore.domain.errors import Conflict
from pricecore.store.protocols import RecordReader, Store
from pricecore.store.records import MAX_RECORD_BYTES, Change, Delete, Key, Put, Record
from pricecore.store.updates import retrying

Document = Mapping[str, Any]

# Leaves room for the digest and the JSON around them.
_PART_LENGTH = MAX_RECORD_BYTES - 1_000


def get_document(records: RecordReader, partition: str) -> Document | None:
    return retrying(lambda: _join(list(records.query(partition))))


def put_document(
    store: Store, partition: str, document: Document, unless: Callable[[Document], bool] = lambda _: False
) -> None:
    """Replace the stored document, `unless` it should stay. Raises `TooLarge` past what one commit holds."""
    parts = _split(partition, document)

    def attempt() -> None:
        seen = {record.key: record for record in store.records.query(partition)}
        stored = _join(list(seen.values()))
        if stored is None or not unless(stored):
            changes: list[Change] = [Put(part, seen.pop(part.key, None)) for part in parts]
            store.commit([*changes, *map(Delete, seen.values())])

    retrying(attempt)


def _split(partition: str, document: Document) -> list[Record]:
    text = base64.b64encode(zlib.compress(json.dumps(document, separators=(",", ":")).encode())).decode()
    digest = _digest(text)
    return [
        Record(Key(partition, f"{number:03}"), {"digest": digest, "text": text[start : start + _PART_LENGTH]})
        for number, start in enumerate(range(0, len(text), _PART_LENGTH))
    ]


def _join(parts: Sequence[Record]) -> Document | None:
    if not parts:
        return None
    text = "".join(part.data["text"] for part in parts)
    # A query is not a snapshot, so it can meet parts from both sides of a commit.
    if _digest(text) != parts[0].data["digest"]:
        raise Conflict(f"{parts[0].key.partition} changed while it was being read.")
    document: Document = json.loads(zlib.decompress(base64.b64decode(text)))
    return document


def _digest(text: str) -> str:
    return hashlib.sha256(text.encode()).hexdigest()
