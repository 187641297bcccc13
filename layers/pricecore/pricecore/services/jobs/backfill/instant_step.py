"""The backfill step that fetches one token's price at an exact instant, such as a transaction's."""

from dataclasses import replace
from functools import partial

from pricecore.domain.instants import MINUTE, Millis
from pricecore.domain.jobs import FetchResult, Job, TokenProgress
from pricecore.domain.prices import Granularity, Price, PriceKey
from pricecore.domain.token_ids import CRYPTO, TokenId
from pricecore.domain.tokens import Token
from pricecore.providers.outcomes import Failure, Found, NoData
from pricecore.services.core import Core
from pricecore.services.jobs.fetching import failure_cache, router
from pricecore.services.jobs.fetching.corrections import storing
from pricecore.services.jobs.fetching.screening import WITHDRAWN, store_screened
from pricecore.services.jobs.run import Run
from pricecore.store.repositories import directory
from pricecore.store.repositories.misses import Miss, get_misses, instant_request_key

# Minute data can be this late, so an absence so soon after the instant is not remembered.
_PUBLISHING_DELAY = 20 * MINUTE


def fetch_instant(run: Run, job: Job, step: TokenProgress, token: Token) -> TokenProgress:
    """Get a token's price at the job's instant: in the job's base if any provider has that, or else in a hub."""
    for base in router.base_choices(token, job.base):
        stored = None if job.force else _stored_price(run.core, token, base, job.end)
        done = _priced(step, stored) if stored else _fetch(run, job, step, token, base)
        if done.result in (FetchResult.PRICED, FetchResult.UNAVAILABLE):
            break
    return done


def _priced(step: TokenProgress, row: Price) -> TokenProgress:
    return replace(step, result=FetchResult.PRICED, price=row.to_json(), detail=None)


def _stored_price(core: Core, token: Token, base: TokenId | None, at: Millis) -> Price | None:
    quoted = directory.bases_of(core.store.records, token.id)
    bases = router.bases_for(token.id, base) if token.type_id == CRYPTO else sorted(quoted)
    keys = [PriceKey(token.id, each, at, Granularity.TX_EXACT) for each in bases if each in quoted]
    found = core.store.prices.get_many(keys)
    return next((found[key] for key in keys if key in found), None)


def _fetch(run: Run, job: Job, step: TokenProgress, token: Token, base: TokenId | None) -> TokenProgress:
    core, question = run.core, instant_request_key(base, job.end)
    cached = None if job.force else get_misses(core.store.records, [token.id], question).get(token.id)
    identities = router.identities(core, token)
    failures: dict[str, Failure] = {}
    held = 0
    router.record_attempts(core, [token])
    for provider in core.providers.covering(token):
        if cached and cached.applies_to(provider.name, identities[provider.name]):
            failures[provider.name] = router.CACHED_MISS
            continue
        asked_at = core.now()
        call = partial(provider.price_at, token, router.bases_for(token.id, base), job.end)
        outcome = router.ask(run, provider, call)
        if not isinstance(outcome, Found):
            failures[provider.name] = outcome
            continue
        with storing(run, provider, [token]) as refused:
            if refused:
                failures[provider.name] = refused[token.id]
            elif (screened := store_screened(run, [outcome.value], asked_at)).accepted:
                return _priced(step, outcome.value)
            elif screened.withdrawn:
                return replace(step, result=FetchResult.NO_DATA, detail=WITHDRAWN)
            else:
                held += 1
    lacking = {name: identities[name] for name, failure in failures.items() if isinstance(failure, NoData)}
    if lacking and not cached and core.now() - job.end > _PUBLISHING_DELAY:
        failure_cache.report(run, [Miss(token.id, question, core.now(), lacking)])
    result = FetchResult.HELD if held else router.overall_result(failures)
    return replace(step, result=result, held_prices=held, detail=router.explain(failures))
