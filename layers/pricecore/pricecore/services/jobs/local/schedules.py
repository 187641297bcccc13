"""The periodic jobs of a local store. One that was missed, as when the machine slept, runs at the next chance."""

import logging
from collections.abc import Callable, Iterable
from typing import NamedTuple

from pricecore.domain.errors import PricecoreError
from pricecore.domain.history.changes import ChangeKind
from pricecore.domain.instants import DAY, HOUR, MINUTE, Millis
from pricecore.services.core import Core
from pricecore.services.indexes import dex as dex_index
from pricecore.services.indexes import median as median_index
from pricecore.services.jobs import daily_closes
from pricecore.services.jobs.backfill import nightly
from pricecore.services.jobs.run import Run
from pricecore.services.jobs.sync import runs as sync
from pricecore.services.prices.gate import OpenChange
from pricecore.services.tokens import enrichment
from pricecore.store.repositories import directory, schedule_runs

_log = logging.getLogger(__name__)

# By 01:30 UTC every provider has published the last day's close.
_NIGHTLY_AT = HOUR + 30 * MINUTE


class Schedule(NamedTuple):
    """A periodic job, due at `offset` past each multiple of `period`, in UTC."""

    name: str
    period: Millis
    work: Callable[[Core], object]
    offset: Millis = 0


def close_days_and_purge(core: Core) -> None:
    """Write stand-in closes for finished days, and then delete what has expired. No provider is asked."""
    run = Run(core, inline=True)
    with run.making(OpenChange(core, ChangeKind.AUTOMATIC)):
        for token, bases in directory.all_entries(core.store.records):
            daily_closes.close_days(run, token, bases)
    core.store.purge_expired()


def index_ticks() -> list[Schedule]:
    return [
        Schedule("median-index", MINUTE, median_index.tick),
        Schedule("dex-index", MINUTE, dex_index.tick),
    ]


def periodic_jobs(core: Core) -> list[Schedule]:
    return [
        Schedule(schedule_runs.SYNC, core.settings.sync_interval, lambda core: sync.start(Run(core))),
        Schedule(schedule_runs.NIGHTLY, DAY, lambda core: nightly.start(Run(core)), _NIGHTLY_AT),
        Schedule("identity", 7 * DAY, enrichment.refresh_stale),
        Schedule("purge", DAY, lambda core: core.store.purge_expired()),
    ]


def run_due(core: Core, schedules: Iterable[Schedule]) -> None:
    """Run the schedules that are due, unless another process has claimed them. One failure does not stop the rest."""
    for name, period, work, offset in schedules:
        now = core.now()
        if schedule_runs.claim_run(core.store, name, now - (now - offset) % period, now):
            try:
                work(core)
            except PricecoreError as error:
                _log.warning("The %s schedule failed: %s", name, error)
            except Exception:
                _log.exception("The %s schedule failed", name)
