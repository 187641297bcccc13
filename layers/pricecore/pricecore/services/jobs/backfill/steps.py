"""Run a backfill job's steps, one for each token or rate set. Every step is idempotent."""

import logging
from collections.abc import Iterator
from dataclasses import replace

from pricecore.domain.assets.builtin import EUR, USD
from pricecore.domain.days import Days
from pricecore.domain.errors import InvalidInput, StoreUnavailable
from pricecore.domain.history.changes import ChangeKind, derived_change_id
from pricecore.domain.instants import iso
from pricecore.domain.jobs import FetchResult, Job, JobStatus, TokenProgress, Trigger
from pricecore.domain.token_ids import SET_ID_PREFIX, TokenId
from pricecore.domain.tokens import Token
from pricecore.services.core import Core
from pricecore.services.jobs.backfill.instant_step import fetch_instant
from pricecore.services.jobs.backfill.range_step import fill_range
from pricecore.services.jobs.backfill.set_step import fetch_set
from pricecore.services.jobs.fetching import failure_cache, router
from pricecore.services.jobs.fetching.catalogue import ever_priced
from pricecore.services.jobs.fetching.corrections import withdraw_corrected
from pricecore.services.jobs.run import Run
from pricecore.services.prices.gate import SERVICE, OpenChange
from pricecore.store.repositories import directory
from pricecore.store.repositories.tokens import get_token, get_tokens

_log = logging.getLogger(__name__)


def advance(run: Run, job: Job) -> Iterator[Job]:
    """Run unfinished steps, untried ones first, and yield the job after each. At least one runs, even out of time."""
    change = OpenChange(run.core, ChangeKind.AUTOMATIC)
    if job.trigger is Trigger.REQUEST:
        # Every hop of a person's job adds to one change.
        change = OpenChange(run.core, ChangeKind.BACKFILL, job.requested_by or SERVICE)
        change.join(job.change_id or derived_change_id(job.created_at, job.id))
    with run.making(change):
        yield from (replace(each, change_id=change.id) for each in _advance(run, job))


def _advance(run: Run, job: Job) -> Iterator[Job]:
    tried: set[TokenId] = set()
    while open_steps := [step for step in job.steps if not step.result.is_final and step.token not in tried]:
        if tried and run.out_of_time():
            return
        step = min(open_steps, key=lambda each: each.result is not FetchResult.PENDING)
        tried.add(step.token)
        done = try_step(run, job, step)
        steps = [done if each is step else each for each in job.steps]
        steps += (TokenProgress(token, link=True) for token in _links(run.core, job, done))
        job = replace(job, steps=tuple(steps), status=JobStatus.RUNNING, updated_at=run.core.now())
        yield job


def with_final_status(job: Job) -> Job:
    """The job marked done, or failed if a token is unfinished or its provider needs setting up."""
    # A link token whose provider only lacks an API key would otherwise fail every job that passes through it.
    incomplete = [
        step
        for step in job.steps
        if not step.result.is_final or (step.result is FetchResult.NEEDS_SETUP and not step.link)
    ]
    if not incomplete:
        return replace(job, status=JobStatus.DONE, error=None)
    others = f" (and {len(incomplete) - 1} more)" if len(incomplete) > 1 else ""
    detail = incomplete[0].detail or "the job was given up before it was finished"
    return replace(job, status=JobStatus.FAILED, error=f"{incomplete[0].token}{others}: {detail}")


def try_step(run: Run, job: Job, step: TokenProgress) -> TokenProgress:
    """Run one step, and turn an unexpected exception into an `unavailable` result for that token alone."""
    try:
        return _run_step(run, job, step)
    except (StoreUnavailable, InvalidInput):
        # The store, or a setting, is at fault for every token alike.
        raise
    except Exception as error:
        _log.exception("Backfill of %s failed", step.token)
        return replace(
            step, result=FetchResult.UNAVAILABLE, detail=f"an unexpected {type(error).__name__}; see the log"
        )


def _run_step(run: Run, job: Job, step: TokenProgress) -> TokenProgress:
    if step.token.startswith(SET_ID_PREFIX):
        return fetch_set(run, job, step)
    core = run.core
    token = get_token(core.store.records, step.token)
    if token is None:
        return replace(step, result=FetchResult.NOT_COVERED, detail="there is no such token")
    withdraw_corrected(run, [token], force=job.force and not step.link)
    done = _fetch(run, job, step, token)
    if job.exact and not step.link and core.providers.covering(token):
        return done  # The advice is about closes, which are no substitute for an instant's price.
    days = Days.between(job.first_close, job.end)
    requested = job.trigger is Trigger.REQUEST and not step.link
    detail = router.with_advice(core, token, days, done.result, done.detail, requested=requested)
    return replace(done, detail=detail)


def _fetch(run: Run, job: Job, step: TokenProgress, token: Token) -> TokenProgress:
    core = run.core
    if not core.providers.covering(token):
        return replace(step, result=FetchResult.NOT_COVERED, detail=router.why_uncovered(core, token))
    if not job.force and (until := failure_cache.cooldown_end(core, token)):
        detail = f"no provider had any price for it, so it is skipped until {iso(until)} (--force asks now)"
        return replace(step, result=FetchResult.COOLDOWN, detail=detail)
    return (fetch_instant if job.exact and not step.link else fill_range)(run, job, step, token)


def _links(core: Core, job: Job, step: TokenProgress) -> list[TokenId]:
    """The tokens to add to the job so that this step's prices reach other currencies: USDT, say, and then USD."""
    if step.token.startswith(SET_ID_PREFIX):
        return []
    wanted: set[TokenId] = set()
    if step.price and job.base not in (None, step.price["baseTokenId"]):
        wanted = {step.price["baseTokenId"], USD}
    elif step.priced_days and job.trigger is not Trigger.NIGHTLY:
        wanted = {*directory.bases_of(core.store.records, step.token), USD}
        if step.link:
            wanted &= set(router.bases_for(step.token, None))
    if wanted and job.base:
        wanted.add(job.base)
    # Every other currency's rates are the euro's too.
    new = get_tokens(core.store.records, sorted(wanted - {EUR} - {each.token for each in job.steps}))
    # A base that nothing can price is kept, so that its result says why the job's prices do not reach it.
    return [
        token.id
        for token in new.values()
        if core.providers.covering(token)
        or (token.id == job.base != USD and not ever_priced(core, [token.id]))
    ]
