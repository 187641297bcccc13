"""In a backup, the ids that providers were asked under. Without them, correcting one would withdraw nothing."""

from collections.abc import Mapping
from typing import Any

from pricecore.domain.token_ids import TokenId
from pricecore.store.asked import Asked, Grounds


def provider_ids_document(token: TokenId, asked: Asked) -> dict[str, Any]:
    providers = {
        name: {"identity": grounds.identity, "digests": sorted(grounds.values)}
        for name, grounds in sorted(asked.providers.items())
    }
    return {"tokenId": token, "providers": providers}


def read_provider_ids(document: Mapping[str, Any]) -> tuple[TokenId, Asked]:
    """The inverse of `provider_ids_document`."""
    providers = {
        name: Grounds(str(entry["identity"]), frozenset(map(str, entry["digests"])))
        for name, entry in document["providers"].items()
    }
    return str(document["tokenId"]), Asked(providers)
