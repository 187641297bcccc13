"""Keep within a plan that allows few calls, such as Tiingo's free one, by counting every process's in the store."""

from collections.abc import Callable
from datetime import timedelta
from typing import TypeVar

from pricecore.domain.instants import DAY, HOUR, Millis, day_of, describe_duration, local_time
from pricecore.domain.settings import variable
from pricecore.domain.tokens import Token
from pricecore.providers.outcomes import Found, NoData, Outcome, ProviderFailure, Unavailable
from pricecore.providers.protocols import PriceProvider
from pricecore.providers.transport.upstream import Allowance
from pricecore.services import provider_health
from pricecore.services.core import Core
from pricecore.services.jobs.fetching import router
from pricecore.services.jobs.run import Run
from pricecore.store.repositories import allowances
from pricecore.store.repositories.allowances import Usage

T = TypeVar("T")

# Scheduled work stops at this share of an hour's or a day's calls, which leaves the rest for what a person asks.
_SCHEDULED_PERCENT = 80
_MONTH = 31 * DAY


def ask(
    run: Run,
    provider: PriceProvider,
    token: Token,
    call: Callable[[], Outcome[T]],
    *,
    scheduled: bool,
    up_to_now: bool,
) -> Outcome[T]:
    """`router.ask` for one request about one token, counted against the provider's allowance if it has one.

    With none left, the answer is `Unavailable` and nothing is sent. One `up_to_now` gets the token's latest price.
    """
    core, name = run.core, provider.name
    allowance, http = core.providers.allowance(name), core.providers.http(name)
    if allowance is None or http is None or http.key_problem() or provider_health.resting(core, name):
        return router.ask(run, provider, call)
    now, identity = core.now(), provider.fingerprint(token) or ""

    def spend(usage: Usage) -> Usage:
        calls = (*(at for at in usage.calls if at > now - DAY), now)
        symbols = {symbol: at for symbol, at in usage.symbols.items() if at > now - _MONTH} | {identity: now}
        if len(symbols) > allowance.symbols_per_month:
            reason = (
                f"allows {allowance.symbols_per_month} symbols a month on its free plan, and they are used; "
                f"with a paid key, set {variable(name, 'plan')}=paid"
            )
            raise ProviderFailure(Unavailable(reason, rest_provider=False, needs_setup=True))
        if wait := _wait(allowance, usage, now, scheduled):
            reason = f"has had the calls that its free plan allows; the next is possible in {describe_duration(wait)}"
            raise ProviderFailure(Unavailable(reason, wait, rest_provider=False))
        return Usage(tuple(sorted(calls)), symbols)

    try:
        allowances.update_usage(core.store, name, spend)
    except ProviderFailure as refusal:
        return refusal.failure
    outcome = router.ask(run, provider, call)
    if up_to_now and isinstance(outcome, Found | NoData):
        allowances.put_answered(core.store, name, token.id, identity, _next_final(allowance, now))
    return outcome


def has_answered_today(core: Core, provider: PriceProvider, token: Token) -> bool:
    """Whether a provider with an allowance has already given all that it has for a token until its next closes."""
    if core.providers.allowance(provider.name) is None:
        return False
    return allowances.has_answered(
        core.store.records, provider.name, token.id, provider.fingerprint(token) or ""
    )


def wait_for(core: Core, provider: str, *, scheduled: bool) -> Millis:
    """How long until a provider's allowance permits a call, by our count or its own. Zero if it has no allowance."""
    allowance = core.providers.allowance(provider)
    if allowance is None:
        return 0
    rest = provider_health.resting(core, provider)
    # A longer rest than any outage leads to is one that the provider asked for.
    told = (rest.retry_after or 0) if rest and (rest.retry_after or 0) > provider_health.LONGEST_REST else 0
    return max(
        told, _wait(allowance, allowances.get_usage(core.store.records, provider), core.now(), scheduled)
    )


def _wait(allowance: Allowance, usage: Usage, now: Millis, scheduled: bool) -> Millis:
    """How long until one more call fits in both the last hour's allowance and the last day's."""
    waits = [0]
    for period, allowed in ((HOUR, allowance.per_hour), (DAY, allowance.per_day)):
        most = allowed * _SCHEDULED_PERCENT // 100 if scheduled else allowed
        if len(usage.calls) >= most:
            waits.append(usage.calls[-most] + period - now)
    return max(waits)


def _next_final(allowance: Allowance, now: Millis) -> Millis:
    """When the provider's next closes will be final."""
    days = (day_of(now) + timedelta(offset) for offset in range(-1, 3))
    return next(at for day in days if (at := local_time(day, allowance.final_at, allowance.zone)) > now)
