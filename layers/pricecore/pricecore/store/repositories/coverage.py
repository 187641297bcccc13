"""Which days of a token's history each provider has given, and which it is known to lack."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

from pricecore.domain.days import Days
from pricecore.domain.token_ids import SET_ID_PREFIX, TokenId
from pricecore.store.protocols import RecordReader, Store
from pricecore.store.record_access import get, update
from pricecore.store.records import Key

_PARTITION = "coverage"

# What each provider in use calls a token, or None if it does not cover it.
Identities = Mapping[str, str | None]


@dataclass(frozen=True, slots=True)
class ProviderCoverage:
    """The days that one provider has priced or lacks. Valid only while its id for the token is still `identity`."""

    identity: str
    priced: Days = field(default_factory=Days)
    empty: Days = field(default_factory=Days)


def get_coverage(
    records: RecordReader, token: TokenId, base: TokenId | None, identities: Identities
) -> dict[str, ProviderCoverage]:
    """A token's coverage by provider. `base` is None for history in whichever hub currency a provider has."""
    record = get(records, _key(token, base))
    return _decode(record.data if record else {}, identities)


def add_coverage(
    store: Store,
    token: TokenId,
    base: TokenId | None,
    identities: Identities,
    added: Mapping[str, ProviderCoverage],
) -> None:
    def merge(data: Mapping[str, Any] | None) -> Mapping[str, Any]:
        parts = _decode(data or {}, identities)
        for name, new in added.items():
            old = parts.get(name, new)
            parts[name] = ProviderCoverage(new.identity, old.priced | new.priced, old.empty | new.empty)
        # A day that any provider priced leaves every `empty`, so the order of updates makes no difference.
        priced = Days.union(part.priced for part in parts.values())
        return {
            name: {"identity": part.identity, "priced": part.priced.encode(), "empty": empty.encode()}
            for name, part in sorted(parts.items())
            if (empty := part.empty - priced) or part.priced
        }

    update(store, _key(token, base), merge)


def forget_coverage(store: Store, token: TokenId) -> None:
    if token.startswith(SET_ID_PREFIX):  # A rate set's days are fetched in all its currencies at once.
        token = token.partition(":")[0]
    store.records.delete_many([record.key for record in store.records.query(_PARTITION, prefix=f"{token}#")])


def _key(token: TokenId, base: TokenId | None) -> Key:
    return Key(_PARTITION, f"{token}#{base or 'hubs'}")


def _decode(data: Mapping[str, Any], identities: Identities) -> dict[str, ProviderCoverage]:
    """Parse a record, dropping providers whose id for the token has changed. Those no longer in use are kept."""
    return {
        name: ProviderCoverage(part["identity"], Days.decode(part["priced"]), Days.decode(part["empty"]))
        for name, part in data.items()
        if identities.get(name, part["identity"]) == part["identity"]
    }
