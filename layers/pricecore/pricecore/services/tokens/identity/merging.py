"""Merge ids, contracts and details from a provider or a caller into a token. A stored namespace is never replaced."""

from collections.abc import Callable, Iterable, Mapping
from contextlib import suppress
from dataclasses import replace
from typing import Any, TypeVar

from pricecore.domain.errors import InvalidInput, quoted
from pricecore.domain.instants import Millis
from pricecore.domain.scam import PROVIDER_WARNING
from pricecore.domain.tokens import IdOrigin, ProviderMetadata, ScamReason, Token
from pricecore.providers.coin_symbols import coin_id_origins, coingecko_id
from pricecore.providers.identity import Contract, Identity, Match
from pricecore.providers.namespaces import exchange_asset
from pricecore.services.tokens import fields
from pricecore.services.tokens.identity import guesses
from pricecore.services.tokens.identity.lookup import IdentityResults
from pricecore.services.tokens.identity.scoring import has_unconfirmed_address, may_be_a_lookalike

T = TypeVar("T")

_ADDRESS_NAMESPACES = frozenset({"etherscan", "solana"})

# A token and the records that claim its contracts are written in one commit, which takes 100 items.
MAX_CONTRACTS = 40


def price_ids(metadata: ProviderMetadata) -> ProviderMetadata:
    """The namespaces that decide whose prices a token gets."""
    return {
        name: entry
        for name, entry in metadata.items()
        if name not in _ADDRESS_NAMESPACES
        and (fields.is_read_by_a_provider(name) or exchange_asset(metadata, name))
    }


def addresses(metadata: ProviderMetadata) -> ProviderMetadata:
    return {name: entry for name, entry in metadata.items() if name in _ADDRESS_NAMESPACES}


def with_contracts(token: Token, contracts: Iterable[Contract]) -> Token:
    """The token with these contracts added. The first contract of each kind also fills its namespace."""
    for contract in contracts:
        owned = tuple(dict.fromkeys((*token.contracts, contract.segment)))
        token = replace(with_namespaces(token, dict([contract.namespace]), []), contracts=owned)
    if len(token.contracts) > MAX_CONTRACTS:
        raise InvalidInput(f"{token.id} cannot have more than {MAX_CONTRACTS} contracts.", field="contracts")
    return token


def with_namespaces(token: Token, offered: ProviderMetadata, warnings: list[str]) -> Token:
    """Fill the namespaces that are free, and warn of each offer that disagrees with what is there."""
    metadata = dict(token.provider_metadata)
    for name, entry in offered.items():
        if name in token.blocked_namespaces:
            continue
        # Two namespaces can hold a CoinGecko id, and with two ids a token would get two coins' prices.
        coin, other = coingecko_id(metadata), coingecko_id({name: entry})
        if name not in metadata and coin and other not in (None, coin):
            warnings.append(
                f"{token.id} is the coin {quoted(coin)}, so the {name} id of another was not stored."
            )
            continue
        metadata.setdefault(name, entry)
        warnings += (
            f"{line} `pricecore tokens edit` corrects it." for line in conflicts(token, [(name, entry)])
        )
    return replace(token, provider_metadata=metadata)


def with_given_namespaces(token: Token, given: ProviderMetadata, warnings: list[str]) -> Token:
    """`with_namespaces` for a person's ids. Those that are stored overrule what was guessed from the symbol."""
    if not price_ids(given):
        return with_namespaces(token, given, warnings)
    merged = with_namespaces(guesses.with_guesses_recorded(token), given, warnings)
    said = [
        name
        for name, entry in price_ids(given).items()
        if name in merged.provider_metadata
        and not _disagreements(merged.provider_metadata[name], entry)
        and (name not in token.provider_metadata or merged.id_origins.get(name) is IdOrigin.GUESS)
    ]
    if not said:
        return replace(token, provider_metadata=merged.provider_metadata)
    return guesses.overruled(token, guesses.with_origins(merged, said, IdOrigin.PERSON))


def conflicts(token: Token, offers: Iterable[tuple[str, Mapping[str, Any]]]) -> list[str]:
    """One line for each offered value, given with its namespace, that differs from the one that the token keeps."""
    stored = token.provider_metadata
    lines = (
        f"{token.id} keeps {name}.{key} {quoted(stored[name][key])}, which came first; {quoted(entry[key])} "
        "was not stored."
        for name, entry in offers
        for key in _disagreements(stored.get(name, {}), entry)
    )
    return list(dict.fromkeys(lines))


def with_identities(token: Token, results: IdentityResults, warnings: list[str]) -> Token:
    """The token with what providers found: their ids, the details that it lacks, and whether they verify it."""
    if results.symbol_coins:
        token = guesses.with_symbol_coins(token, results.symbol_coins)
    identities = [identity for identity in results.identities if _applies(identity, token)]
    for identity in identities:
        stored = token.provider_metadata.get(identity.namespace)
        token = _with_id(token, identity, warnings)
        if not _disagreements(stored or {}, identity.entry):
            token = _with_details(token, identity)
    if token.contracts:
        verified = results.verified_contracts.issuperset(token.contracts)
    else:
        verified = any(identity.verified for identity in identities)
    return replace(token, is_verified=token.is_verified or verified)


def enriched(token: Token, results: IdentityResults, now: Millis, warnings: list[str]) -> Token:
    """`with_identities`, plus a record of the enrichment: its time, pending providers and scam warnings."""
    token = with_identities(token, results, warnings)
    if not results.asked:
        return token
    flags = [ScamReason(PROVIDER_WARNING, text) for each in results.identities for text in each.warnings]
    # A warning is withdrawn only when everyone has answered without it.
    kept = token.scam_reasons if results.pending else ()
    reasons = tuple(dict.fromkeys((*kept, *flags)))
    return replace(token, enriched_at=now, pending_providers=tuple(results.pending), scam_reasons=reasons)


def first_valid(parse: Callable[[object], T], values: Iterable[object]) -> T | None:
    """The first value that `parse` accepts, parsed, or None. Providers pass on whatever a contract's deployer wrote."""
    for value in values:
        with suppress(InvalidInput):
            return parse(value)
    return None


def _applies(identity: Identity, token: Token) -> bool:
    if identity.namespace in token.blocked_namespaces or identity.type_id not in (None, token.type_id):
        return False
    if identity.matched_by is Match.SYMBOL:
        return guesses.may_guess(token) and not (may_be_a_lookalike(token) or has_unconfirmed_address(token))
    return identity.matched_by is Match.ID or any(
        each.segment in token.contracts for each in identity.contracts
    )


def _with_id(token: Token, identity: Identity, warnings: list[str]) -> Token:
    """The token with a provider's id for it, if that namespace is free, and a record of how the id was found."""
    name, origins = identity.namespace, coin_id_origins(token)
    merged = with_namespaces(token, {name: identity.entry}, warnings)
    stored = price_ids(merged.provider_metadata).get(name)
    if stored is None or _disagreements(stored, identity.entry):
        return merged
    if name in token.provider_metadata:
        is_proven = identity.matched_by is Match.CONTRACT and origins.get(name) is IdOrigin.GUESS
        return guesses.with_origins(merged, [name], IdOrigin.PROVIDER) if is_proven else merged
    # An id that was looked up by a guessed one is no better than that guess.
    from_a_guess = identity.matched_by is Match.ID and IdOrigin.GUESS in map(
        origins.get, ("coingecko", "defillama")
    )
    is_guess = from_a_guess or identity.matched_by is Match.SYMBOL
    return guesses.with_origins(merged, [name], IdOrigin.GUESS if is_guess else IdOrigin.PROVIDER)


def _with_details(token: Token, identity: Identity) -> Token:
    bare = Token.bare(token.key)
    if token.name == bare.name:
        token = replace(token, name=first_valid(fields.parse_name, [identity.name]) or token.name)
    places = first_valid(fields.parse_decimal_places, [identity.decimals])
    # After the first enrichment, default decimals may be someone's choice, so they are left alone.
    is_default = token.decimals == bare.decimals
    if places is not None and is_default and token.enriched_at is None and not token.is_verified:
        token = replace(token, decimals=places)
    return replace(token, icon_url=token.icon_url or first_valid(fields.parse_icon_url, [identity.icon_url]))


def _disagreements(stored: Mapping[str, Any], offered: Mapping[str, Any]) -> list[str]:
    return [key for key in offered if key in stored and stored[key] != offered[key]]
