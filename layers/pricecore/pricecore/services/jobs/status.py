"""How the background work stands. The reads and the reply are bounded, whatever the size of the store."""

from collections.abc import Callable, Iterable, Sequence
from itertools import chain, islice
from typing import Any, NamedTuple, TypeVar

from pricecore.domain.instants import Millis, iso, iso_or_none
from pricecore.domain.jobs import Job
from pricecore.domain.prices import Pair, Price
from pricecore.domain.token_ids import FIAT, TokenId, type_of
from pricecore.graph.book import Bases
from pricecore.services.core import Core
from pricecore.store.repositories import directory, schedule_runs
from pricecore.store.repositories.dead_letters import DeadLetter, list_dead_letters
from pricecore.store.repositories.held_prices import HeldPrice, list_held
from pricecore.store.repositories.jobs import JobState, get_jobs, job_ids
from pricecore.store.repositories.misses import tokens_in_cooldown
from pricecore.store.repositories.provider_health import Health, all_health
from pricecore.store.repositories.stale_flags import flag_pairs, flagged_pairs
from pricecore.store.repositories.tokens import get_tokens

T = TypeVar("T")

MOST_COUNTED = 200
MOST_LISTED = 20


def status(core: Core) -> dict[str, Any]:
    """Each list is `{count, complete, items}`. Where `complete` is false, `count` is a lower bound."""
    records, now = core.store.records, core.now()
    health = all_health(records)
    stale = find_stale(core)
    held, all_held = _first(list_held(records))
    # A message's body can be large, so no more are read than are listed.
    letters, all_letters = _first(list_dead_letters(records), MOST_LISTED)
    return {
        "at": iso(now),
        "lastSyncAt": iso_or_none(schedule_runs.last_run(records, schedule_runs.SYNC)),
        "lastNightlyAt": iso_or_none(schedule_runs.last_run(records, schedule_runs.NIGHTLY)),
        "providers": [
            _provider(name, health.get(name, Health()), now) for name in _price_sources(core, health)
        ],
        "stalePairs": _listing(stale.newest, stale.complete, Price.to_json),
        "cooldowns": _cooldowns(core),
        "heldPrices": _listing(sorted(held, key=lambda each: -each.held_at), all_held, HeldPrice.to_json),
        "jobs": {standing: _jobs(core, standing) for standing in ("active", "failed", "done")},
        "deadMessages": _listing(letters, all_letters, DeadLetter.to_json),
    }


def _first(items: Iterable[T], most: int = MOST_COUNTED) -> tuple[list[T], bool]:
    taken = list(islice(items, most + 1))
    return taken[:most], len(taken) <= most


def _listing(items: Sequence[T], complete: bool, render: Callable[[T], Any]) -> dict[str, Any]:
    return {"count": len(items), "complete": complete, "items": list(map(render, items[:MOST_LISTED]))}


def _price_sources(core: Core, health: dict[str, Health]) -> list[str]:
    """Those in use that give prices, and any other that has been heard from."""
    pricing = {provider.name for provider in core.providers.price_providers()}
    return [name for name in core.providers.names if name in pricing or name in health]


def _provider(name: str, health: Health, now: Millis) -> dict[str, Any]:
    failed, answered = health.last_failure_at, health.last_answer_at
    if health.needs_setup:
        state = "needs-setup"
    elif health.rest_left(now):
        state = "resting"
    elif health.failures or (failed is not None and (answered is None or failed > answered)):
        state = "failing"
    else:
        state = "unasked" if answered is None else "ok"
    fields = health.to_json()
    return {
        "name": name,
        "state": state,
        "restingUntil": fields["restingUntil"] if health.rest_left(now) else None,
        **{field: fields[field] for field in ("failures", "reason", "lastAnswerAt", "lastFailureAt")},
    }


def _cooldowns(core: Core) -> dict[str, Any]:
    ids, complete = _first(tokens_in_cooldown(core.store.records))
    ends = (
        (token.id, token.unpriceable_until or 0) for token in get_tokens(core.store.records, ids).values()
    )
    cooling = [
        {"tokenId": token, "unpriceableUntil": iso(until)} for token, until in ends if until > core.now()
    ]
    return _listing(cooling, complete, dict)


def _jobs(core: Core, standing: JobState) -> dict[str, Any]:
    ids, complete = _first(job_ids(core.store.records, standing))
    listed = get_jobs(core.store.records, ids[:MOST_LISTED])
    return {**_listing(listed, complete, Job.summary), "count": len(ids)}


# Each costs a query.
MOST_PAIRS_CHECKED = 200


class StalePairs(NamedTuple):
    """Each stale pair's newest row, oldest first. `complete` if every pair in the store was looked at."""

    newest: list[Price]
    complete: bool


def find_stale(core: Core) -> StalePairs:
    """In a large store, the pairs that the nightly run flagged are the ones looked at first."""
    records = core.store.records
    first = list(islice(directory.all_pairs(records), MOST_PAIRS_CHECKED + 1))
    complete = len(first) <= MOST_PAIRS_CHECKED
    flagged = () if complete else islice(flagged_pairs(records), MOST_PAIRS_CHECKED)
    rows = _stale_rows(core, list(dict.fromkeys(chain(flagged, first)))[:MOST_PAIRS_CHECKED])
    tokens = get_tokens(records, {side for row in rows for side in row.pair})
    left_out = {token.id for token in tokens.values() if not token.is_included}
    newest = [row for row in rows if left_out.isdisjoint(row.pair)]
    return StalePairs(sorted(newest, key=lambda row: (row.timestamp, row.pair)), complete)


def flag_stale(core: Core, token: TokenId, entries: Bases) -> None:
    rows = _stale_rows(core, [Pair(token, base) for base in entries])
    flag_pairs(core.store, (row.pair for row in rows), core.now())


def _stale_rows(core: Core, pairs: Iterable[Pair]) -> list[Price]:
    now = core.now()
    cap = core.settings.max_intraday_age
    newest = core.store.map(lambda pair: core.store.prices.latest(pair, now), pairs)
    rows = [row for row in newest if row]
    # Old history in a second currency is no trouble for a token that is fresh in another. Currencies differ:
    # each of the euro's pairs is the price of another one.
    fresh = {row.token for row in rows if now - row.timestamp <= cap and type_of(row.token) != FIAT}
    return [row for row in rows if now - row.timestamp > cap and row.token not in fresh]
