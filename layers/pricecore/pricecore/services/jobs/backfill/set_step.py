"""A backfill's step that fetches a whole rate set."""

from collections.abc import Set
from dataclasses import replace
from datetime import date

from pricecore.domain.assets.currencies import ECB_CURRENCIES
from pricecore.domain.days import Days
from pricecore.domain.instants import DAY, day_of
from pricecore.domain.jobs import FetchResult, Job, TokenProgress
from pricecore.domain.rate_sets import ECB_SET
from pricecore.domain.token_ids import FIAT, SET_ID_PREFIX
from pricecore.providers.outcomes import Unavailable
from pricecore.services.jobs.backfill.history import GapFiller
from pricecore.services.jobs.fetching import router
from pricecore.services.jobs.fetching.catalogue import tokens_by_id
from pricecore.services.jobs.fetching.rate_sets import fill_set, not_in_use
from pricecore.services.jobs.run import Run

# Easter shuts the ECB for four days.
_LEAD_IN = 5 * DAY


def fetch_set(
    run: Run, job: Job, step: TokenProgress, currencies: Set[str] = ECB_CURRENCIES
) -> TokenProgress:
    """Fetch a set for the job's days. The ECB's may take a call for each currency, so `currencies` narrows it."""
    if (name := step.token.removeprefix(SET_ID_PREFIX)) == ECB_SET:
        return _fetch_ecb(run, job, step, currencies)
    # A job that runs to the present also takes what is published ahead.
    last = date.max if job.end >= job.created_at else day_of(job.end)
    return fill_set(run, name, day_of(job.start), last, force=job.force)


def _fetch_ecb(run: Run, job: Job, step: TokenProgress, currencies: Set[str]) -> TokenProgress:
    """The ECB's rates are market prices, so they are fetched as those, and from the ECB alone."""
    ecb = [each for each in run.core.providers.price_providers(FIAT) if each.name == ECB_SET]
    if not ecb:
        return replace(step, result=FetchResult.NOT_COVERED, detail=not_in_use(ECB_SET))
    priced = Days()
    for token in tokens_by_id(run.core, [f"{FIAT}:{code}" for code in sorted(currencies & ECB_CURRENCIES)]):
        filler = GapFiller(run, token, None, ecb, force=job.force, incidental=True, scheduled=False)
        filler.fill(Days.between(job.start - _LEAD_IN, job.end))
        filler.finish()
        if filler.interrupted:
            return replace(step, result=FetchResult.PENDING)
        if isinstance(filler.failures.get(ECB_SET), Unavailable):
            return replace(step, result=FetchResult.UNAVAILABLE, detail=router.explain(filler.failures))
        priced |= filler.priced
    days = len(priced & Days.between(job.start, job.end))
    return TokenProgress(
        step.token, result=FetchResult.PRICED if priced else FetchResult.NO_DATA, priced_days=days
    )
