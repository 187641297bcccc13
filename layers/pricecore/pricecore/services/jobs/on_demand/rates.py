"""Fetch the rates that a question's rate set lacks."""

from collections.abc import Mapping

from pricecore.domain.assets.builtin import EUR
from pricecore.domain.instants import Millis, end_of_day, start_of_day
from pricecore.domain.jobs import FetchResult, Job, TokenProgress, Trigger
from pricecore.domain.rate_sets import ECB_SET
from pricecore.domain.token_ids import TokenId
from pricecore.graph.rate_sets.choice import RateChoice
from pricecore.services.conversion.options import GivenOptions
from pricecore.services.jobs.backfill.steps import try_step
from pricecore.services.jobs.on_demand.gaps import Needs, find_gaps
from pricecore.services.jobs.on_demand.report import Shortfall
from pricecore.services.jobs.run import Run


def fetch_rates(
    run: Run, choice: RateChoice, lacking: Mapping[TokenId, set[Millis]], needs: Needs, given: GivenOptions
) -> Shortfall | None:
    """Fetch a set for the periods that its rule wants at these instants. Returns what is still lacking, if any."""
    now, instants = run.core.now(), set[Millis]().union(*lacking.values())
    first, last = (
        choice.rule.period(choice.day_at(min(instants)))[0],
        choice.rule.period(choice.day_at(max(instants)))[1],
    )
    steps = []
    if choice.name == ECB_SET:
        for step in map(TokenProgress, sorted(lacking.keys() - {EUR})):
            job = Job("", Trigger.REQUEST, (step,), start_of_day(first), min(end_of_day(last), now), now, now)
            steps.append(try_step(run, job, step))
    if not (left := find_gaps(run.core, needs, given).rates):
        return None
    asset = f"rate set {choice.name}"
    if failed := next((step for step in steps if step.result is FetchResult.UNAVAILABLE), None):
        return Shortfall(asset, failed.result, f"{failed.detail}; run this again later")
    day = choice.day_at(min(map(min, left.values())))
    detail = f"it lacks rates for {', '.join(sorted(left))}, first on {day}"
    return Shortfall(
        asset,
        FetchResult.NO_DATA,
        f"{detail}; import them with `pricecore import FILE --rates {choice.name}`",
    )
