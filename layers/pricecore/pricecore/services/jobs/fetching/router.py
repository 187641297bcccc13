"""Call price providers: choose the bases to ask for, skip resting providers, and sum up their failures."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import replace
from typing import TypeVar

from pricecore.domain.assets.builtin import DEFAULT_HUBS
from pricecore.domain.days import Days
from pricecore.domain.instants import Millis, describe_duration
from pricecore.domain.jobs import FetchResult
from pricecore.domain.token_ids import CRYPTO, TokenId
from pricecore.domain.tokens import Token
from pricecore.providers.adapter import Adapter
from pricecore.providers.outcomes import Failure, NoData, Outcome, Unavailable
from pricecore.providers.protocols import PriceProvider
from pricecore.services import advice, provider_health
from pricecore.services.core import Core
from pricecore.services.jobs.run import Metric, Run
from pricecore.store.repositories.tokens import update_token

T = TypeVar("T")

# Why each provider, by name, gave nothing.
Failures = Mapping[str, Failure]

CACHED_MISS = NoData("had no price when last asked (--force asks again)")


def base_choices(token: Token, base: TokenId | None) -> list[TokenId | None]:
    """The bases to try, in order, where None means the hubs. Only a coin is asked for in a chosen `base`."""
    return [base, None] if base not in (None, token.id) and token.type_id == CRYPTO else [None]


def bases_for(token: TokenId, base: TokenId | None) -> Sequence[TokenId]:
    return [base] if base else [hub for hub in DEFAULT_HUBS if hub != token]


def identities(core: Core, token: Token) -> dict[str, str]:
    """The id by which each provider that covers a token knows it, keyed by provider name, in order of preference."""
    names = ((provider.name, provider.fingerprint(token)) for provider in core.providers.covering(token))
    return {name: identity for name, identity in names if identity}


def ask(run: Run, provider: PriceProvider | Adapter, call: Callable[[], Outcome[T]]) -> Outcome[T]:
    if rest := provider_health.resting(run.core, provider.name):
        wait = describe_duration(rest.retry_after or 0)
        return replace(rest, reason=f"{rest.reason}, and rests for {wait}")
    outcome = call()
    provider_health.record(run.core, provider.name, outcome)
    run.metrics[Metric.PROVIDER_FAILURES] += isinstance(outcome, Unavailable)
    return outcome


def overall_result(failures: Failures) -> FetchResult:
    """Sum up providers' failures as one result. One that was unavailable outweighs any number that had no data."""
    unavailable = [failure for failure in failures.values() if isinstance(failure, Unavailable)]
    if unavailable:
        needs_setup = all(each.needs_setup for each in unavailable)
        return FetchResult.NEEDS_SETUP if needs_setup else FetchResult.UNAVAILABLE
    no_data = any(isinstance(each, NoData) for each in failures.values())
    return FetchResult.NO_DATA if no_data else FetchResult.NOT_COVERED


def explain(failures: Failures) -> str | None:
    return "; ".join(f"{name} {failure.reason}" for name, failure in failures.items()) or None


def why_uncovered(core: Core, token: Token) -> str:
    if token.is_priced_manually:
        return f"it is priced by hand: pricecore prices set {token.id} PRICE BASE"
    if not core.providers.price_providers(token.type_id):
        return f"no provider in use prices the type {token.type_id}"
    return "no provider in use knows it"


def with_advice(
    core: Core, token: Token, days: Days, result: FetchResult, detail: str | None, *, requested: bool = False
) -> str | None:
    """A result's detail, followed by what else would price these days if nothing in use can as it is set up.

    Finding no data gets that advice only where a person `requested` these days.
    """
    in_vain = result is FetchResult.NO_DATA and requested
    if token.is_priced_manually or not (
        in_vain or result in (FetchResult.NOT_COVERED, FetchResult.NEEDS_SETUP)
    ):
        return detail
    # A provider in use that lacks its key has said so itself.
    ways = advice.in_words(advice.Prospects(core, token).ways(days, with_keys=False))
    return f"{detail}; {'otherwise' if result is FetchResult.NEEDS_SETUP else 'to price it'}, {ways}"


def record_attempts(core: Core, tokens: Iterable[Token], resolution: Millis = 0) -> None:
    """Set `lastPricingAttemptAt` to now, unless it is within `resolution` of that already."""
    now = core.now()

    def stamped(token: Token | None) -> Token | None:
        if token is None or now - (token.last_pricing_attempt_at or 0) <= resolution:
            return None
        return replace(token, last_pricing_attempt_at=now)

    core.store.map(lambda token: update_token(core.store, token.id, stamped), filter(stamped, tokens))
