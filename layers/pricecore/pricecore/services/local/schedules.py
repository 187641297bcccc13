"""The schedules. One that was missed, while the machine slept for example, runs once at the next chance."""

import logging
from collections.abc import Callable, Iterable
from typing import NamedTuple

from pricecore.domain.errors import PricecoreError
from pricecore.domain.instants import DAY, HOUR, MINUTE, Millis
from pricecore.services import daily_closes, dex_index, median_index
from pricecore.services.backfill import nightly
from pricecore.services.core import Core
from pricecore.services.fetching.run import Run
from pricecore.services.identity import jobs as identity
from pricecore.services.sync import runs as sync
from pricecore.store import directory, schedule_runs

_log = logging.getLogger(__name__)

# By 01:30 UTC every provider has published the last day's close.
_NIGHTLY_AT = HOUR + 30 * MINUTE


class Schedule(NamedTuple):
    """Due at `offset` past each multiple of `period`, in UTC."""

    name: str
    period: Millis
    work: Callable[[Core], object]
    offset: Millis = 0


def tidy(core: Core) -> None:
    """Give finished days their closes, and then free what has expired. No provider is asked."""
    run = Run(core, inline=True)
    for token, quotes in directory.all_quotes(core.store.records):
        daily_closes.close_days(run, token, quotes)
    core.store.purge_expired()


def ticks() -> list[Schedule]:
    return [
        Schedule("median-index", MINUTE, median_index.tick),
        Schedule("dex-index", MINUTE, dex_index.tick),
    ]


def chores(core: Core) -> list[Schedule]:
    interval = max(MINUTE, core.settings.duration("SYNC_INTERVAL", HOUR))
    return [
        Schedule(schedule_runs.SYNC, interval, lambda core: sync.start(Run(core))),
        Schedule(schedule_runs.NIGHTLY, DAY, lambda core: nightly.start(Run(core)), _NIGHTLY_AT),
        Schedule("identity", 7 * DAY, identity.refresh_stale),
        Schedule("purge", DAY, lambda core: core.store.purge_expired()),
    ]


def run_due(core: Core, schedules: Iterable[Schedule]) -> None:
    """Of several processes on one store, one runs each. A schedule that fails does not hold up the others."""
    for name, period, work, offset in schedules:
        now = core.now()
        if schedule_runs.claim_run(core.store, name, now - (now - offset) % period, now):
            try:
                work(core)
            except PricecoreError as error:
                _log.warning("The %s schedule failed: %s", name, error)
            except Exception:
                _log.exception("The %s schedule failed", name)
