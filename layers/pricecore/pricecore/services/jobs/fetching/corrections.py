"""Delete a provider's rows for a token after the token's id there is corrected: they price some other asset."""

from collections.abc import Collection, Sequence
from dataclasses import replace
from hashlib import sha256

from pricecore.domain.batching import in_batches
from pricecore.domain.prices import Origin, Pair
from pricecore.domain.token_ids import FIAT, TokenId
from pricecore.domain.tokens import Token
from pricecore.services.jobs.run import Metric, Run
from pricecore.services.prices import stand_ins
from pricecore.services.prices.gate import commit_prices
from pricecore.store.records import MAX_COMMIT_ITEMS
from pricecore.store.repositories import directory
from pricecore.store.repositories.coverage import forget_coverage
from pricecore.store.repositories.held_prices import list_held
from pricecore.store.repositories.provider_ids import (
    ProviderId,
    ProviderIds,
    get_provider_ids,
    put_provider_ids,
)

# Enrichment gives these a firmer id for the same coin: an asset code for a symbol, a contract for a name.
_IDS_GET_REFINED = frozenset({"kraken", "defillama"})


def withdraw_corrected(run: Run, tokens: Sequence[Token], *, force: bool = False) -> None:
    """Delete the rows that were fetched under a provider id that has since changed. Call it before fetching.

    `force` also deletes the rows of a provider that has stopped covering a token. The record of ids is written
    last, so the next run finishes what a crash has left.
    """
    # A currency's id is its code, which cannot be corrected.
    tokens = [token for token in tokens if token.type_id != FIAT]
    stored = get_provider_ids(run.core.store.records, (token.id for token in tokens))
    changed = {}
    for token in tokens:
        before = stored.get(token.id, ProviderIds())
        if (after := _check_ids(run, token, before, force)) != before:
            changed[token.id] = after
    if changed:
        put_provider_ids(run.core.store, changed)


def _check_ids(run: Run, token: Token, before: ProviderIds, force: bool) -> ProviderIds:
    """Withdraw the rows of each provider whose id for the token was corrected, and return the ids to record."""
    values = _digests(token)
    # Being a suspected scam stops a token's fetches, but does not mean that its stored prices are wrong.
    trusted = replace(token, is_scam_probability=0.0)
    providers, wrong = dict(before.providers), []
    for provider in run.core.providers.price_providers(token.type_id):
        name, identity = provider.name, provider.fingerprint(trusted)
        if (old := providers.get(name)) and old.identity != identity:
            # Enrichment only adds values. One that has changed or gone was edited by someone.
            edited = not old.values <= values
            if edited or (name not in _IDS_GET_REFINED if identity else force):
                wrong.append(name)
                del providers[name]
        if identity:
            providers[name] = ProviderId(identity, values)
    if wrong:
        _withdraw(run, token.id, wrong)
    return ProviderIds(providers, before.corrections + bool(wrong))


def _digests(token: Token) -> frozenset[str]:
    values = ((name, *item) for name, entry in token.provider_metadata.items() for item in entry.items())
    return frozenset(sha256(repr(value).encode()).hexdigest()[:8] for value in values)


def _withdraw(run: Run, token: TokenId, providers: Collection[str]) -> None:
    store = run.core.store
    forget_coverage(store, token)
    store.records.delete_many(
        [held.key for held in list_held(store.records, token) if held.row.source in providers]
    )
    for base in directory.bases_of(store.records, token):
        keys = [
            row.key
            for row in store.prices.between(Pair(token, base))
            if row.origin is Origin.PROVIDER and row.source.removesuffix(stand_ins.SUFFIX) in providers
        ]
        for batch in in_batches(keys, MAX_COMMIT_ITEMS):
            commit_prices(run.core, [], [], batch)
        run.metrics[Metric.PRICES_WITHDRAWN] += len(keys)
