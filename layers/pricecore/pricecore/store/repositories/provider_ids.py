"""Under which id each provider has been asked about a token, and so whose prices its rows are."""

from collections.abc import Iterable, Mapping
from typing import Any, NamedTuple

from pricecore.domain.token_ids import TokenId
from pricecore.store.protocols import RecordReader, Store
from pricecore.store.records import Key, Record

_PARTITION = "asked"


class ProviderId(NamedTuple):
    """A provider's name for the token, and a digest of each value then in its `providerMetadata`."""

    identity: str
    values: frozenset[str]


class ProviderIds(NamedTuple):
    providers: Mapping[str, ProviderId] = {}
    corrections: int = 0


def get_provider_ids(records: RecordReader, tokens: Iterable[TokenId]) -> dict[TokenId, ProviderIds]:
    found = records.get_many(Key(_PARTITION, token) for token in tokens)
    return {key.sort: _decode(record) for key, record in found.items()}


def put_provider_ids(store: Store, asked: Mapping[TokenId, ProviderIds]) -> None:
    store.records.put_many(_encode(token, each) for token, each in asked.items())


def _encode(token: TokenId, asked: ProviderIds) -> Record:
    providers = {name: [each.identity, sorted(each.values)] for name, each in asked.providers.items()}
    return Record(Key(_PARTITION, token), {"providers": providers, "corrections": asked.corrections})


def _decode(record: Record) -> ProviderIds:
    parts = record.data["providers"].items()
    providers = {name: ProviderId(identity, frozenset(values)) for name, (identity, values) in parts}
    return ProviderIds(providers, record.data["corrections"])


def provider_ids_document(token: TokenId, asked: ProviderIds) -> dict[str, Any]:
    providers = {
        name: {"identity": grounds.identity, "digests": sorted(grounds.values)}
        for name, grounds in sorted(asked.providers.items())
    }
    return {"tokenId": token, "providers": providers}


def read_provider_ids(document: Mapping[str, Any]) -> tuple[TokenId, ProviderIds]:
    """The inverse of `provider_ids_document`."""
    providers = {
        name: ProviderId(str(entry["identity"]), frozenset(map(str, entry["digests"])))
        for name, entry in document["providers"].items()
    }
    return str(document["tokenId"]), ProviderIds(providers)
