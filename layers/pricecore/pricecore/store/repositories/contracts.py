"""Which token owns each contract or mint. A claim is committed with its token, so a contract has one owner at most."""

from collections.abc import Collection, Iterable

from pricecore.domain.assets.builtin import BUILTIN_CONTRACTS
from pricecore.domain.token_ids import TokenId
from pricecore.domain.tokens import IdentityConflict, Token
from pricecore.store.protocols import RecordReader
from pricecore.store.records import Delete, Key, Put, Record, RecordWrite

_PARTITION = "contract"


def contract_owners(records: RecordReader, contracts: Iterable[str]) -> dict[str, TokenId]:
    """The owning token of each contract that has one. Spell contracts with `evm_segment` and `solana_segment`."""
    wanted = set(contracts)
    claims = _claims(records, wanted - BUILTIN_CONTRACTS.keys())
    stored = {contract: claim.data["tokenId"] for contract, claim in claims.items()}
    return stored | {contract: BUILTIN_CONTRACTS[contract] for contract in wanted & BUILTIN_CONTRACTS.keys()}


def claim_changes(
    records: RecordReader, token: Token, previous: Collection[str], taking_from: Collection[TokenId] = ()
) -> list[RecordWrite]:
    """The writes that change a token's claims from `previous` to the contracts that it now lists."""
    changed = {*token.contracts} ^ {*previous}
    claims = _claims(records, changed)
    changes: list[RecordWrite] = []
    for contract in sorted(changed):
        claim = claims.get(contract)
        owner = claim.data["tokenId"] if claim else BUILTIN_CONTRACTS.get(contract)
        if contract in token.contracts:
            if owner and owner not in (token.id, *taking_from):
                raise already_owned(contract, owner)
            changes.append(Put(Record(Key(_PARTITION, contract), {"tokenId": token.id}), claim))
        elif claim and owner == token.id:
            changes.append(Delete(claim))
    return changes


def already_owned(contract: str, owner: TokenId) -> IdentityConflict:
    return IdentityConflict(
        f"The contract {contract} is {owner}. Use that token.", field="contracts", candidates=[owner]
    )


def _claims(records: RecordReader, contracts: Collection[str]) -> dict[str, Record]:
    found = records.get_many([Key(_PARTITION, contract) for contract in contracts]) if contracts else {}
    return {key.sort: record for key, record in found.items()}
