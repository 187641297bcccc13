"""Remember providers' "no price" answers (misses), and skip for a week a token that none can price (cooldown)."""

from collections.abc import Sequence
from dataclasses import replace

from pricecore.domain.batching import in_batches
from pricecore.domain.errors import invalid
from pricecore.domain.instants import DAY, Millis
from pricecore.domain.token_ids import TokenId
from pricecore.domain.tokens import Token
from pricecore.services.core import Core
from pricecore.services.jobs.fetching import router
from pricecore.services.jobs.fetching.catalogue import ever_priced, tokens_by_id
from pricecore.services.jobs.run import Metric, Run
from pricecore.store.queues.protocol import Message, Queue
from pricecore.store.repositories.misses import (
    Cooldown,
    Miss,
    delete_cooldown,
    get_cooldown,
    put_cooldown,
    put_miss,
)
from pricecore.store.repositories.tokens import clear_unpriceable, update_token

COOLDOWN = 7 * DAY
_MISSES_PER_MESSAGE = 50


def report(run: Run, misses: Sequence[Miss]) -> None:
    """Record misses: through the failures queue, or at once in an inline run."""
    if run.inline:
        _record(run, misses)
    elif misses:
        batches = in_batches((miss.to_json() for miss in misses), _MISSES_PER_MESSAGE)
        run.core.queues.send(Queue.FAILURES, [{"kind": "misses", "misses": batch} for batch in batches])


def handle(run: Run, message: Message) -> None:
    match message:
        case {"kind": "misses", "misses": list(misses)}:
            _record(run, [Miss.from_json(miss) for miss in misses])
        case _:
            raise invalid("message", message, "is not one that the failures queue takes")


def cooldown_end(core: Core, token: Token) -> Millis | None:
    """When a token's cooldown ends, if it is in one. A new provider or a corrected id ends it now."""
    until = token.unpriceable_until
    if until is None or until <= core.now():
        return None
    cooldown = get_cooldown(core.store.records, token.id)
    if cooldown and not router.identities(core, token).items() <= cooldown.identities.items():
        _end_cooldown(core, token.id)
        return None
    return until


def _record(run: Run, misses: Sequence[Miss]) -> None:
    """Store misses, and start the cooldowns that they call for."""
    # Lifetimes count from when a provider was asked, so a late or repeated message extends nothing.
    core = run.core
    lifetime = core.settings.miss_ttl
    live = [miss for miss in misses if miss.at + lifetime > core.now()]
    for miss in misses:
        if miss.unanimous and miss.at + COOLDOWN > core.now():
            run.metrics[Metric.COOLDOWNS_STARTED] += _start_cooldown(core, miss)
    core.store.map(lambda miss: put_miss(core.store, miss, miss.at + lifetime), live)
    run.metrics[Metric.MISSES_RECORDED] += len(live)


def _start_cooldown(core: Core, miss: Miss) -> bool:
    tokens = tokens_by_id(core, [miss.token])
    if not tokens or not miss.identities or router.identities(core, tokens[0]) != miss.identities:
        return False
    until = miss.at + COOLDOWN

    def cooled(token: Token | None) -> Token | None:
        return token and replace(token, unpriceable_until=max(until, token.unpriceable_until or until))

    if not ever_priced(core, [miss.token]):
        put_cooldown(core.store, Cooldown(miss.token, until, miss.identities))
        update_token(core.store, miss.token, cooled)
    # A first price written in the meantime would have found no cooldown to clear.
    if ever_priced(core, [miss.token]):
        _end_cooldown(core, miss.token)
        return False
    return True


def _end_cooldown(core: Core, token_id: TokenId) -> None:
    clear_unpriceable(core.store, token_id)
    delete_cooldown(core.store, token_id)
