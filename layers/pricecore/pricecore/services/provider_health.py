"""Track providers' failures, and stop calling one for a while ("rest" it) after it throttles or fails.

The state is kept in the store, so that every process backs off at once.
"""

from collections.abc import Callable
from dataclasses import replace
from typing import TypeVar

from pricecore.domain.instants import MINUTE, Millis
from pricecore.providers.outcomes import NotCovered, Outcome, Unavailable
from pricecore.services.core import Core
from pricecore.store.repositories.provider_health import Health, get_health, update_health

T = TypeVar("T")

# Under a minute, so that one blip does not cost an index its next tick too.
_FIRST_REST = MINUTE // 2
# The longest that SQS can delay a message, and short enough for an hourly sync to try again.
LONGEST_REST = 15 * MINUTE
# A healthy provider's record is rewritten no more often than this.
_ANSWER_RESOLUTION = 10 * MINUTE


def ask(core: Core, provider: str, call: Callable[[], Outcome[T]]) -> Outcome[T]:
    """Make a call to the provider of this name, unless it is resting, and record how it went."""
    if rest := resting(core, provider):
        return rest
    outcome = call()
    record(core, provider, outcome)
    return outcome


def resting(core: Core, provider: str) -> Unavailable | None:
    """The `Unavailable` to report in place of calling a provider that is resting, or None if it may be called."""
    health = get_health(core.store.records, provider)
    if wait := health.rest_left(core.now()):
        return Unavailable(health.reason or "is resting", wait, needs_setup=health.needs_setup)
    return None


def record(core: Core, provider: str, outcome: Outcome[object]) -> None:
    """Update a provider's health with the outcome of a call. A failure may start a rest."""
    now = core.now()
    if isinstance(outcome, Unavailable):
        update_health(core.store, provider, lambda health: _after_failure(health, outcome, now))
    elif not isinstance(outcome, NotCovered):
        update_health(core.store, provider, lambda health: _after_answer(health, now))


def backoff(failures: int) -> Millis:
    """How long to wait after this many earlier failures in a row."""
    return min(_FIRST_REST << min(failures, LONGEST_REST.bit_length()), LONGEST_REST)


def _after_failure(health: Health, failure: Unavailable, now: Millis) -> Health:
    noted = replace(health, reason=failure.reason, last_failure_at=now, needs_setup=failure.needs_setup)
    if not failure.rest_provider:
        return health if health.rest_left(now) else noted
    if left := health.rest_left(now):
        # Calls that were in flight together are one failure, not several.
        return replace(noted, resting_until=now + max(left, failure.retry_after or 0))
    # Whoever mends a key should not then have to wait out a long rest.
    wait = _FIRST_REST if failure.needs_setup else backoff(health.failures)
    resting_until = now + max(wait, failure.retry_after or 0)
    return replace(noted, failures=health.failures + 1, resting_until=resting_until)


def _after_answer(health: Health, now: Millis) -> Health:
    # An answer to a call that was already in flight does not end a rest.
    if health.rest_left(now):
        return health
    last = health.last_answer_at
    recent = last is not None and now - last < _ANSWER_RESOLUTION and last >= (health.last_failure_at or last)
    if recent and not health.failures:
        return health
    return replace(health, failures=0, resting_until=None, needs_setup=False, last_answer_at=now)
