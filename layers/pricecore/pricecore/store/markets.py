"""The stored market map, and the median index's latest tick."""

import hashlib
import json
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, Self

from pricecore.domain.errors import TooLarge
from pricecore.domain.prices import Pair
from pricecore.index.median.map_reader import read_market_map
from pricecore.index.median.market_map import MarketMap, MarketName, map_to_json
from pricecore.store.documents import Document, get_document, put_document
from pricecore.store.protocols import RecordReader, Store

# Without spaces. Even a map that does not compress at all then fits one commit, and one Lambda reply.
MAX_MAP_BYTES = 2_500_000

_MAP = "market-map"
_TICK = "median-tick"


@dataclass(frozen=True, slots=True)
class StoredMap:
    """`pairs` holds the tokens that each market's rows are written to, settled when the map was set."""

    markets: MarketMap
    pairs: Mapping[MarketName, Pair]

    @property
    def digest(self) -> str:
        return hashlib.sha256(json.dumps(self.to_json(), sort_keys=True).encode()).hexdigest()

    def check_size(self) -> None:
        if len(json.dumps(self.to_json(), separators=(",", ":"))) > MAX_MAP_BYTES:
            raise TooLarge(
                f"The market map is over {MAX_MAP_BYTES:,} bytes without its spaces.", field="markets"
            )

    def to_json(self) -> dict[str, Any]:
        """A market map that Connect can read, with one more member."""
        tokens = {name: {"base": pair.token, "quote": pair.base} for name, pair in self.pairs.items()}
        return {**map_to_json(self.markets), "tokens": tokens}

    @classmethod
    def from_json(cls, data: Mapping[str, Any]) -> Self:
        """The inverse of `to_json`, for documents that we wrote."""
        pairs = {name: Pair(sides["base"], sides["quote"]) for name, sides in data["tokens"].items()}
        return cls(read_market_map(data), pairs)


def get_map(records: RecordReader) -> StoredMap | None:
    document = get_document(records, _MAP)
    return None if document is None else StoredMap.from_json(document)


def put_map(store: Store, stored: StoredMap) -> None:
    """Replace the map, all at once. Its tokens must exist."""
    put_document(store, _MAP, stored.to_json())


def get_tick(records: RecordReader) -> Document | None:
    return get_document(records, _TICK)


def put_tick(store: Store, tick: Document) -> None:
    """Of two ticks that race, the one with the later `at` stays."""
    put_document(store, _TICK, tick, unless=lambda stored: stored["at"] > tick["at"])
