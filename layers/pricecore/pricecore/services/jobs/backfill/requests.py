"""Build backfill jobs, from a caller's arguments or for the nightly run and new tokens."""

import secrets
from collections.abc import Sequence
from hashlib import sha256

from pricecore.domain.errors import InvalidInput, TooLarge, invalid
from pricecore.domain.instants import DAY, Millis, day_start, iso, parse_instant, parse_range
from pricecore.domain.jobs import Job, TokenProgress, Trigger
from pricecore.domain.rate_sets import RATE_SETS, set_id
from pricecore.domain.token_ids import TokenId
from pricecore.services.core import Core
from pricecore.services.tokens.names import TokenResolver

# A job's record holds a result for each token.
MAX_TOKENS = 200
_ID_LENGTH = 16


def requested_job(
    core: Core,
    tokens: Sequence[object],
    *,
    type_id: str | None = None,
    base: str | None = None,
    start: str | None = None,
    end: str | None = None,
    at: str | None = None,
    rates: str | None = None,
    force: bool = False,
    author: str | None = None,
) -> Job:
    """Validate a caller's arguments into a job, which is not yet stored."""
    if not tokens and rates is None:
        raise InvalidInput("Name at least one token to backfill, or a rate set.", field="tokens")
    if len(tokens) > MAX_TOKENS:
        raise TooLarge(f"A backfill takes at most {MAX_TOKENS} tokens, not {len(tokens):,}.", field="tokens")
    now = core.now()
    first, last = _times(start, end, at, now)
    names = TokenResolver(core.store.records)
    names.prefetch([*tokens, base])
    ids = list(dict.fromkeys(names.token(name, "token", type_id) for name in tokens))
    base_id = None if base is None else names.token(base, "base")
    if ids == [base_id]:
        raise invalid("base", base, "is the priced token itself")
    ids += [] if rates is None else [_set_to_fetch(rates, at)]
    job_id, steps = secrets.token_hex(_ID_LENGTH // 2), tuple(map(TokenProgress, ids))
    times = first, last, now, now
    return Job(job_id, Trigger.REQUEST, steps, *times, at is not None, base_id, force, requested_by=author)


def automatic_job(core: Core, trigger: Trigger, tokens: Sequence[TokenId], occasion: object = None) -> Job:
    """A job for the default depth of history. Its id is the same all day, so a repeated message makes no second job."""
    now = core.now()
    start = day_start(max(0, now - core.settings.backfill_depth))
    digest = sha256(repr((trigger.value, now // DAY, list(tokens), occasion)).encode()).hexdigest()
    return Job(digest[:_ID_LENGTH], trigger, tuple(map(TokenProgress, tokens)), start, now, now, now)


def is_job_id(text: str) -> bool:
    return len(text) == _ID_LENGTH and text.isascii() and text.isalnum()


def _set_to_fetch(rates: str, at: str | None) -> str:
    if (name := rates.strip().lower()) not in RATE_SETS:
        raise invalid(
            "rates", rates, f"is not a set that can be fetched: {', '.join(RATE_SETS)}. Import your own"
        )
    if at is not None:
        raise InvalidInput(
            "A rate set has no price at an instant. Give start, and end if you like.", field="at"
        )
    return set_id(name)


def _times(start: str | None, end: str | None, at: str | None, now: Millis) -> tuple[Millis, Millis]:
    if at is not None and (start is not None or end is not None):
        raise InvalidInput("Give either at, for one instant, or start and end, for daily closes.", field="at")
    if at is None and start is None:
        raise InvalidInput(
            "Give start, for daily closes from that day on, or at, for one instant.", field="start"
        )
    first, last = parse_range(start, end, now) if at is None else (parse_instant(at, now),) * 2
    if first > now:
        raise invalid("start" if at is None else "at", iso(first), "is in the future")
    return first, min(last, now)
