"""Under which id each provider has been asked about a token, and so whose prices its rows are."""

from collections.abc import Iterable, Mapping
from typing import NamedTuple

from pricecore.domain.token_ids import TokenId
from pricecore.store.protocols import RecordReader, Store
from pricecore.store.records import Key, Record

_PARTITION = "asked"


class Grounds(NamedTuple):
    """A provider's name for the token, and a digest of each value then in its `providerMetadata`."""

    identity: str
    values: frozenset[str]


class Asked(NamedTuple):
    providers: Mapping[str, Grounds] = {}
    corrections: int = 0


def get_asked(records: RecordReader, tokens: Iterable[TokenId]) -> dict[TokenId, Asked]:
    found = records.get_many(Key(_PARTITION, token) for token in tokens)
    return {key.sort: _decode(record) for key, record in found.items()}


def put_asked(store: Store, asked: Mapping[TokenId, Asked]) -> None:
    store.records.put_many(_encode(token, each) for token, each in asked.items())


def _encode(token: TokenId, asked: Asked) -> Record:
    providers = {name: [each.identity, sorted(each.values)] for name, each in asked.providers.items()}
    return Record(Key(_PARTITION, token), {"providers": providers, "corrections": asked.corrections})


def _decode(record: Record) -> Asked:
    parts = record.data["providers"].items()
    providers = {name: Grounds(identity, frozenset(values)) for name, (identity, values) in parts}
    return Asked(providers, record.data["corrections"])
