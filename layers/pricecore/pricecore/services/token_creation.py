"""Create the tokens that a write names by full id or by symbol and type."""

from collections.abc import Iterable

from pricecore.domain.token_ids import TokenId, key_of
from pricecore.domain.tokens import Token
from pricecore.services.core import Core
from pricecore.store.tokens import get_tokens, update_token


def ensure_tokens(core: Core, ids: Iterable[TokenId]) -> list[TokenId]:
    """Create those that are missing, without asking any provider. Returns their ids."""
    wanted = set(ids)
    missing = sorted(wanted - get_tokens(core.store.records, wanted).keys())
    for token_id in missing:
        _create(core, Token.bare(key_of(token_id)))
    return missing


def _create(core: Core, token: Token) -> None:
    update_token(core.store, token.id, lambda existing: existing or token)
