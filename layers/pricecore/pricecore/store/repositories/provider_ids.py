"""The id that each provider was last asked about for a token. If it changes, the rows may be another asset's."""

from collections.abc import Iterable, Mapping
from typing import Any, NamedTuple

from pricecore.domain.token_ids import TokenId
from pricecore.store.protocols import RecordReader, Store
from pricecore.store.records import Key, Record

_PARTITION = "asked"


class ProviderId(NamedTuple):
    """A provider's id for a token, and a digest of each value in the token's `providerMetadata` at the time."""

    identity: str
    values: frozenset[str]


class ProviderIds(NamedTuple):
    providers: Mapping[str, ProviderId] = {}
    corrections: int = 0


def get_provider_ids(records: RecordReader, tokens: Iterable[TokenId]) -> dict[TokenId, ProviderIds]:
    found = records.get_many(Key(_PARTITION, token) for token in tokens)
    return {key.sort: _decode(record) for key, record in found.items()}


def put_provider_ids(store: Store, by_token: Mapping[TokenId, ProviderIds]) -> None:
    store.records.put_many(_encode(token, ids) for token, ids in by_token.items())


def provider_ids_document(token: TokenId, ids: ProviderIds) -> dict[str, Any]:
    providers = {
        name: {"identity": each.identity, "digests": sorted(each.values)}
        for name, each in sorted(ids.providers.items())
    }
    return {"tokenId": token, "providers": providers}


def read_provider_ids(document: Mapping[str, Any]) -> tuple[TokenId, ProviderIds]:
    """The inverse of `provider_ids_document`."""
    providers = {
        name: ProviderId(str(entry["identity"]), frozenset(map(str, entry["digests"])))
        for name, entry in document["providers"].items()
    }
    return str(document["tokenId"]), ProviderIds(providers)


def _encode(token: TokenId, ids: ProviderIds) -> Record:
    providers = {name: [each.identity, sorted(each.values)] for name, each in ids.providers.items()}
    return Record(Key(_PARTITION, token), {"providers": providers, "corrections": ids.corrections})


def _decode(record: Record) -> ProviderIds:
    parts = record.data["providers"].items()
    providers = {name: ProviderId(identity, frozenset(values)) for name, (identity, values) in parts}
    return ProviderIds(providers, record.data["corrections"])
