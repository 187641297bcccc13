"""Find or create: by contract, then by (symbol, type, segment), then ask the providers, then write once."""

from dataclasses import replace

from pricecore.domain.assets.coins import RESERVED_SYMBOLS, symbol_reserved_for
from pricecore.domain.errors import InvalidInput
from pricecore.domain.token_ids import CRYPTO, TokenKey, parse_symbol
from pricecore.domain.tokens import IdentityConflict, Token
from pricecore.providers.coin_symbols import coingecko_id
from pricecore.providers.identity import Contract, IdentityQuery, contracts_in
from pricecore.services.core import Core
from pricecore.services.tokens import fields
from pricecore.services.tokens.identity import placement
from pricecore.services.tokens.identity.lookup import IdentityLookup, IdentityResults
from pricecore.services.tokens.identity.merging import (
    addresses,
    enriched,
    first_valid,
    price_ids,
    with_namespaces,
)
from pricecore.services.tokens.identity.scoring import (
    coins_with_symbol,
    has_unconfirmed_address,
    may_be_a_lookalike,
    scored,
)
from pricecore.services.tokens.request import TokenRequest
from pricecore.services.tokens.saving import SaveResult, TokenDraft, save
from pricecore.store.protocols import RecordReader
from pricecore.store.repositories.contracts import contract_owners
from pricecore.store.repositories.token_types import require_type
from pricecore.store.repositories.tokens import get_token


def find_or_create(core: Core, request: TokenRequest) -> SaveResult:
    """The one token for this asset. An existing token gains the namespaces it lacks and keeps the rest."""
    require_type(core.store.records, request.type_id)
    lookup = IdentityLookup(core)
    return save(core, lambda records: _Search(core, records, lookup, request).draft())


class _Search:
    def __init__(
        self, core: Core, records: RecordReader, lookup: IdentityLookup, request: TokenRequest
    ) -> None:
        self._core = core
        self._records = records
        self._lookup = lookup
        self._request = request

    def draft(self) -> TokenDraft:
        return self._by_contract() if self._request.contracts else self._by_tuple()

    def _by_contract(self) -> TokenDraft:
        request = self._request
        owners = contract_owners(self._records, [contract.segment for contract in request.contracts])
        ids = sorted(set(owners.values()))
        if len(ids) > 1:
            message = f"These contracts are different tokens: {', '.join(ids)}."
            raise IdentityConflict(message, field="providerMetadata", candidates=ids)
        unknown = [contract for contract in request.contracts if contract.segment not in owners]
        results = self._ask_about(unknown[0]) if unknown else IdentityResults()
        home = (
            get_token(self._records, ids[0])
            if ids
            else placement.confirmed_token(self._records, request, results)
        )
        if home:
            draft = TokenDraft(placement.joined(home, request, results))
        else:
            key = TokenKey(request.type_id, request.symbol or _symbol_in(results), request.segment)
            draft = placement.place(self._records, self._lookup, request, key, results, self._core.now())
        strangers = [each.segment for each in request.contracts if each.segment not in draft.token.contracts]
        for contract in strangers:
            draft.warnings.append(
                f"Nobody confirms that {contract} is {draft.token.id}, so it was not added."
            )
        return self._with_given(draft, trusted=not strangers and self._contract_may_have_ids(draft.token))

    def _ask_about(self, contract: Contract) -> IdentityResults:
        # The caller's ids are left out, or providers would answer for them and not for the contract.
        symbol, metadata = self._request.symbol, addresses(self._request.metadata)
        return self._lookup.ask(IdentityQuery(CRYPTO, symbol, metadata=metadata, contract=contract))

    def _contract_may_have_ids(self, token: Token) -> bool:
        """Beside an unconfirmed contract, an id is taken on trust only where nobody could check it."""
        if token.is_verified or not price_ids(self._request.metadata):
            return True
        famous = symbol_reserved_for(coingecko_id(self._request.metadata))
        return not famous and "coingecko" not in self._core.providers.names

    def _by_tuple(self) -> TokenDraft:
        key = self._key()
        holder = self._holder(key)
        if holder:
            self._require_same_asset(holder)
            return self._with_given(TokenDraft(holder))
        draft = self._with_given(TokenDraft(scored(self._records, self._request.described(Token.bare(key)))))
        draft.results = self._lookup.ask(IdentityQuery.about(draft.token))
        draft.token = self._request.described(
            enriched(draft.token, draft.results, self._core.now(), draft.warnings)
        )
        return draft

    def _key(self) -> TokenKey:
        request = self._request
        symbol = request.symbol
        if not symbol and request.type_id == CRYPTO:
            symbol = symbol_reserved_for(coingecko_id(request.metadata))
        if symbol:
            return TokenKey(request.type_id, symbol, request.segment)
        results = self._lookup.ask(
            IdentityQuery(request.type_id, None, request.segment, None, request.metadata)
        )
        type_id = next((each.type_id for each in results.identities if each.type_id), request.type_id)
        return TokenKey(type_id, _symbol_in(results), request.segment)

    def _holder(self, key: TokenKey) -> Token | None:
        """The coin with this symbol and the given CoinGecko id, wherever it lives; else the tuple's token."""
        wanted = coingecko_id(self._request.metadata)
        if not wanted or key.type_id != CRYPTO or key.segment:
            return get_token(self._records, key.id)
        same = (
            each
            for each in coins_with_symbol(self._records, key.symbol)
            if coingecko_id(each.provider_metadata) == wanted
        )
        holder = get_token(self._records, next((each.id for each in same), key.id))
        meant = coingecko_id(holder.provider_metadata) if holder else None
        meant = meant or RESERVED_SYMBOLS.get(key.symbol)
        if self._request.symbol is None and meant not in (None, wanted):
            raise _another_asset(key, f"means the coin {meant}, not {wanted}")
        return holder

    def _require_same_asset(self, holder: Token) -> None:
        """A contract that took the symbol first must not be handed the real coin's ids."""
        offered = price_ids(self._request.metadata)
        if not has_unconfirmed_address(holder) or offered.keys() <= holder.provider_metadata.keys():
            return
        query = replace(IdentityQuery.about(holder), metadata={**holder.provider_metadata, **offered})
        if not self._lookup.ask(query).verified_contracts.issuperset(holder.contracts):
            raise _another_asset(
                holder.key, f"is {holder.contracts[0]}, and nobody confirms that these ids are its"
            )

    def _with_given(self, draft: TokenDraft, *, trusted: bool = True) -> TokenDraft:
        """Add the caller's namespaces, but no id that could lend the token another asset's price."""
        token, offered = draft.token, {}
        doubtful = price_ids(self._request.metadata) if may_be_a_lookalike(token) or not trusted else {}
        for name, entry in self._request.metadata.items():
            if name in doubtful and name not in token.provider_metadata:
                draft.warnings.append(
                    f"{token.id} was not given that {name} id, which may be another asset's. "
                    "If it is right, set it with `pricecore tokens edit`."
                )
            elif not contracts_in({name: entry}):  # Placing a contract has dealt with its namespace.
                offered[name] = entry
        draft.token = with_namespaces(token, offered, draft.warnings)
        if draft.token != token:
            fields.check_size(draft.token.provider_metadata)
        return draft


def _symbol_in(results: IdentityResults) -> str:
    symbol = first_valid(parse_symbol, [identity.symbol for identity in results.identities])
    if symbol is None:
        down = "".join(f" {name} {failure.reason}." for name, failure in results.pending.items())
        raise InvalidInput(
            f"No provider gave a usable symbol for this asset, so give one.{down}", field="symbol"
        )
    return symbol


def _another_asset(key: TokenKey, why: str) -> IdentityConflict:
    return IdentityConflict(
        f"{key.id} {why}. If they are one asset, say so with `pricecore tokens edit`. "
        "If not, add this one with its own contract or a --segment.",
        field="providerMetadata",
        candidates=[key.id],
    )
