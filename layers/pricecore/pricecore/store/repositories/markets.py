"""The median index's market map and latest tick.

Either may outgrow one record, so each is compressed, split into parts, and replaced in one commit.
"""

import base64
import hashlib
import json
import zlib
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any, Self

from pricecore.domain.errors import Conflict, TooLarge
from pricecore.domain.prices import Pair
from pricecore.index.median.map_reader import read_market_map
from pricecore.index.median.market_map import MarketMap, MarketName, map_to_json
from pricecore.store.protocols import RecordReader, Store
from pricecore.store.record_access import retrying
from pricecore.store.records import MAX_RECORD_BYTES, Delete, Key, Put, Record, RecordWrite

Document = Mapping[str, Any]

# Leaves room for the digest and the JSON around them.
_PART_LENGTH = MAX_RECORD_BYTES - 1_000
# Measured without spaces. Even a map that does not compress at all then fits one commit, and one Lambda reply.
MAX_MAP_BYTES = 2_500_000

_MAP = "market-map"
_TICK = "median-tick"


@dataclass(frozen=True, slots=True)
class StoredMap:
    """A market map, with the pair that each market's rows are written to. Pairs are resolved when the map is set."""

    markets: MarketMap
    pairs: Mapping[MarketName, Pair]

    @property
    def digest(self) -> str:
        return _digest_of(json.dumps(self.to_json(), sort_keys=True))

    def check_size(self) -> None:
        if len(json.dumps(self.to_json(), separators=(",", ":"))) > MAX_MAP_BYTES:
            raise TooLarge(
                f"The market map is over {MAX_MAP_BYTES:,} bytes without its spaces.", field="markets"
            )

    def to_json(self) -> dict[str, Any]:
        """The map as JSON that Skip Connect can read, plus a `tokens` member."""
        tokens = {name: {"base": pair.token, "quote": pair.base} for name, pair in self.pairs.items()}
        return {**map_to_json(self.markets), "tokens": tokens}

    @classmethod
    def from_json(cls, data: Mapping[str, Any]) -> Self:
        """The inverse of `to_json`, for documents that we wrote."""
        pairs = {name: Pair(sides["base"], sides["quote"]) for name, sides in data["tokens"].items()}
        return cls(read_market_map(data), pairs)


def get_map(records: RecordReader) -> StoredMap | None:
    document = _get_document(records, _MAP)
    return None if document is None else StoredMap.from_json(document)


def put_map(store: Store, stored: StoredMap) -> None:
    """Replace the map, all at once. Its tokens must exist."""
    _put_document(store, _MAP, stored.to_json())


def get_tick(records: RecordReader) -> Document | None:
    return _get_document(records, _TICK)


def put_tick(store: Store, tick: Document) -> None:
    """Store a tick's result, unless the stored one has a later `at`."""
    _put_document(store, _TICK, tick, unless=lambda stored: stored["at"] > tick["at"])


def _get_document(records: RecordReader, partition: str) -> Document | None:
    return retrying(lambda: _join(list(records.query(partition))))


def _put_document(
    store: Store, partition: str, document: Document, unless: Callable[[Document], bool] = lambda _: False
) -> None:
    """Replace a stored document, except where `unless(stored)`. Raises `TooLarge` if it does not fit one commit."""
    parts = _split(partition, document)

    def attempt() -> None:
        seen = {record.key: record for record in store.records.query(partition)}
        stored = _join(list(seen.values()))
        if stored is None or not unless(stored):
            changes: list[RecordWrite] = [Put(part, seen.pop(part.key, None)) for part in parts]
            store.commit([*changes, *map(Delete, seen.values())])

    retrying(attempt)


def _split(partition: str, document: Document) -> list[Record]:
    text = base64.b64encode(zlib.compress(json.dumps(document, separators=(",", ":")).encode())).decode()
    digest = _digest_of(text)
    return [
        Record(Key(partition, f"{number:03}"), {"digest": digest, "text": text[start : start + _PART_LENGTH]})
        for number, start in enumerate(range(0, len(text), _PART_LENGTH))
    ]


def _join(parts: Sequence[Record]) -> Document | None:
    if not parts:
        return None
    text = "".join(part.data["text"] for part in parts)
    # A query is not a snapshot, so it can meet parts from both sides of a commit.
    if _digest_of(text) != parts[0].data["digest"]:
        raise Conflict(f"{parts[0].key.partition} changed while it was being read.")
    document: Document = json.loads(zlib.decompress(base64.b64decode(text)))
    return document


def _digest_of(text: str) -> str:
    return hashlib.sha256(text.encode()).hexdigest()
