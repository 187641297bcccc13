"""Create the tokens that a write names by full id or by symbol and type."""

from collections.abc import Iterable, Sequence
from functools import partial

from pricecore.domain.token_ids import TokenId, key_of
from pricecore.domain.tokens import Token
from pricecore.providers.identity import Contract, contracts_in
from pricecore.services.core import Core
from pricecore.services.tokens import fields, saving
from pricecore.services.tokens.identity import well_known
from pricecore.services.tokens.identity.lookup import IdentityResults
from pricecore.services.tokens.identity.merging import with_contracts, with_identities
from pricecore.store.protocols import RecordReader
from pricecore.store.queues.protocol import Queue
from pricecore.store.repositories.contracts import already_owned, contract_owners
from pricecore.store.repositories.tokens import get_token, get_tokens


def ensure_tokens(core: Core, ids: Iterable[TokenId]) -> list[TokenId]:
    """Create the tokens that are missing, scored for scams but without asking any provider. Return their ids.

    Enrichment and a backfill are queued. An id whose segment is another token's contract refuses them all,
    so a caller that starts from addresses looks in `store.repositories.contracts.contract_owners` first.
    """
    wanted = set(ids)
    missing = sorted(wanted - get_tokens(core.store.records, wanted).keys())
    check_creatable(core.store.records, missing, claims={})
    results = core.store.map(lambda token_id: saving.write(core, partial(_draft, token_id)), missing)
    created = [saved.token for saved in results if saved.created and not saved.token.is_priced_manually]
    warnings: list[str] = []
    saving.send(core, Queue.IDENTITY, [saving.enrichment_job(token.id) for token in created], warnings)
    saving.queue_backfills(core, created, warnings)
    saving.log_warnings(warnings)
    return missing


def check_creatable(records: RecordReader, missing: Sequence[TokenId], claims: dict[str, TokenId]) -> None:
    """Refuse ids that cannot become tokens. `claims` gathers the contracts of all those checked together."""
    for key in map(key_of, missing):
        fields.check_segment(key.type_id, key.segment, f"{key.id}'s segment")
    named = [(contract.segment, token_id) for token_id in missing for contract in _contracts_of(token_id)]
    stored = contract_owners(records, [contract for contract, _ in named])
    for contract, token_id in named:
        if (owner := stored.get(contract) or claims.setdefault(contract, token_id)) != token_id:
            raise already_owned(contract, owner)


def _draft(token_id: TokenId, records: RecordReader) -> saving.TokenDraft:
    if existing := get_token(records, token_id):
        return saving.TokenDraft(existing)
    contracts = _contracts_of(token_id)
    token = with_contracts(Token.bare(key_of(token_id)), contracts)
    return saving.TokenDraft(with_identities(token, IdentityResults(well_known.identities_of(contracts)), []))


def _contracts_of(token_id: TokenId) -> tuple[Contract, ...]:
    return contracts_in({}, key_of(token_id).segment)
