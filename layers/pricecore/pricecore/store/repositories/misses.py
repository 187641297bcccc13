"""Misses (a provider's answers of "no price"), which expire soon, and the reason for each token's cooldown."""

from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass, field
from typing import Any, NamedTuple, Self

from pricecore.domain.days import Days
from pricecore.domain.instants import Millis, from_iso, iso
from pricecore.domain.token_ids import TokenId
from pricecore.store.protocols import RecordReader, Store
from pricecore.store.record_access import get, update
from pricecore.store.records import Key

_MISSES = "miss"
_COOLDOWNS = "cooldown"

CURRENT = "current"


def instant_request_key(base: TokenId | None, at: Millis) -> str:
    return f"at#{base or 'hubs'}#{iso(at)}"


def history_request_key(base: TokenId | None, days: Days | None = None) -> str:
    """The key of a request for these days' history. Without `days`, the prefix of all such keys in that base."""
    runs = days.runs() if days else None
    return f"daily#{base or 'hubs'}#" + (f"{iso(runs[0][0])}#{iso(runs[-1][1])}" if runs else "")


@dataclass(frozen=True, slots=True)
class Miss:
    """A record that, at `at`, some providers had no price for a token. `identities` holds each one's id for it.

    `question` is `CURRENT`, an `instant_request_key` or a `history_request_key`. For history, `days` are those that
    each provider lacked, and `unanimous` says that no other provider could be asked.
    """

    token: TokenId
    question: str
    at: Millis
    identities: Mapping[str, str]
    days: Mapping[str, Days] = field(default_factory=dict)
    unanimous: bool = False

    def applies_to(self, provider: str, identity: str | None) -> bool:
        return identity is not None and self.identities.get(provider) == identity

    def to_json(self) -> dict[str, Any]:
        return {
            "tokenId": self.token,
            "question": self.question,
            "at": iso(self.at),
            "identities": dict(self.identities),
            "days": {name: days.encode() for name, days in self.days.items()},
            "unanimous": self.unanimous,
        }

    @classmethod
    def from_json(cls, data: Mapping[str, Any]) -> Self:
        days = {name: Days.decode(text) for name, text in data["days"].items()}
        at, unanimous = from_iso(data["at"]), data["unanimous"] is True
        return cls(data["tokenId"], data["question"], at, dict(data["identities"]), days, unanimous)


class Cooldown(NamedTuple):
    """Why a token's `unpriceableUntil` was set. The token itself says whether it still is."""

    token: TokenId
    until: Millis
    identities: Mapping[str, str]


def put_miss(store: Store, miss: Miss, expires_at: Millis) -> None:
    _keep_newest(store, Key(_MISSES, f"{miss.token}#{miss.question}"), miss.to_json(), "at", expires_at)


def get_misses(records: RecordReader, tokens: Iterable[TokenId], question: str) -> dict[TokenId, Miss]:
    found = records.get_many(Key(_MISSES, f"{token}#{question}") for token in tokens)
    return {record.data["tokenId"]: Miss.from_json(record.data) for record in found.values()}


def history_misses(records: RecordReader, token: TokenId, base: TokenId | None) -> list[Miss]:
    found = records.query(_MISSES, prefix=f"{token}#{history_request_key(base)}")
    return [Miss.from_json(record.data) for record in found]


def put_cooldown(store: Store, cooldown: Cooldown) -> None:
    data = {"until": iso(cooldown.until), "identities": dict(cooldown.identities)}
    _keep_newest(store, Key(_COOLDOWNS, cooldown.token), data, "until", cooldown.until)


def get_cooldown(records: RecordReader, token: TokenId) -> Cooldown | None:
    record = get(records, Key(_COOLDOWNS, token))
    return Cooldown(token, from_iso(record.data["until"]), record.data["identities"]) if record else None


def delete_cooldown(store: Store, token: TokenId) -> None:
    store.records.delete_many([Key(_COOLDOWNS, token)])


def tokens_in_cooldown(records: RecordReader) -> Iterator[TokenId]:
    return (record.key.sort for record in records.query(_COOLDOWNS))


def _keep_newest(store: Store, key: Key, data: Mapping[str, Any], stamp: str, expires_at: Millis) -> None:
    update(store, key, lambda old: None if old and old[stamp] > data[stamp] else data, expires_at)
