"""`pricecore sync`: fetch current prices from the providers."""

from collections.abc import Iterator, Sequence

import click

from pricecore.cli.console import Console, counted, table, with_console
from pricecore.cli.options import type_option
from pricecore.cli.text.changes import undo_hint
from pricecore.cli.text.jobs import held_text, outcome, price_text, withdrawn_text
from pricecore.domain.jobs import FetchResult
from pricecore.services.jobs.fetching.rate_sets import sync_sets
from pricecore.services.jobs.local import queue_runner, schedules
from pricecore.services.jobs.run import Metric, Run
from pricecore.services.jobs.sync.live import SyncResult
from pricecore.services.jobs.sync.runs import sync_now
from pricecore.store.queues.protocol import Queue
from pricecore.writes import local_user

_MOST_LINES = 20


@click.command("sync")
@click.argument("tokens", metavar="[TOKEN]...", nargs=-1)
@type_option
@click.option("--force", is_flag=True, help="Ask even providers that lately had no price.")
@click.option("--jobs", is_flag=True, help="Also do the work that waits, such as new tokens' history.")
@with_console
def command(console: Console, tokens: tuple[str, ...], type_id: str | None, force: bool, jobs: bool) -> None:
    """Fetch current prices: for these tokens, or for every active one that a provider covers."""
    run = Run(console.core, inline=True, author=local_user())
    if jobs:
        # Identities come first, since they decide whom to ask.
        queue_runner.drain(run.core, [Queue.IDENTITY])
    sets = [] if tokens or type_id else sync_sets(run)
    results = sync_now(run, tokens, type_id, force=force)
    written = run.metrics[Metric.PRICES_WRITTEN]
    document = {"written": written, "tokens": [each.to_json() for each in results], "changeId": run.change.id}
    console.answer(document, [*_lines(results, written, named=bool(tokens)), *undo_hint(run.change.id)])
    if withdrawn := run.metrics[Metric.PRICES_WITHDRAWN]:
        console.note(withdrawn_text(withdrawn))
    for each in (each for each in sets if each.result.is_failure):
        console.warn(f"{each.token}: {each.detail}")
    for problem in _problems(results):
        console.warn(problem)
    if not run.core.providers.price_providers() and not sets:
        console.warn("No provider is in use. See PRICECORE_PROVIDERS.")
    elif not jobs and any(queue_runner.is_due(run.core, queue) for queue in (Queue.IDENTITY, Queue.BACKFILL)):
        console.note("Some tokens wait for their history. Try: pricecore sync --jobs")
    if jobs:
        _do_jobs(console)
    if _got_nothing(results, named=bool(tokens)):
        raise click.exceptions.Exit(1)


def _got_nothing(results: Sequence[SyncResult], *, named: bool) -> bool:
    if any(each.result in (FetchResult.PRICED, FetchResult.HELD) for each in results):
        return False
    return named or any(each.result.is_failure for each in results)


def _do_jobs(console: Console) -> None:
    core = console.core
    if queue_runner.stored_queues(core) is None:
        console.note("This store's jobs are run by its stack.")
        return
    if any(queue_runner.is_due(core, queue) for queue in Queue):
        console.note("Working through the waiting jobs. `pricecore status` tells how they went.")
        queue_runner.drain(core)
    schedules.close_days_and_purge(core)


def _lines(results: Sequence[SyncResult], written: int, *, named: bool) -> Iterator[str]:
    if named:
        yield from table((row.token, price_text(row.to_json())) for each in results for row in each.prices)
    priced = sum(each.result is FetchResult.PRICED for each in results)
    yield f"Priced {priced:,} of {counted(len(results), 'token')}; wrote {counted(written, 'price')}."


def _problems(results: Sequence[SyncResult]) -> list[str]:
    """The warnings for a sync's held prices and failures. Tokens that failed for the same reason share a line."""
    alike: dict[str, list[str]] = {}
    for each in results:
        if each.result not in (FetchResult.PRICED, FetchResult.HELD):
            alike.setdefault(outcome(each.result, each.detail), []).append(each.token)
    lines = [held_text(held.to_json()) for each in results for held in each.held]
    for reason, ids in alike.items():
        others = f" and {len(ids) - 3:,} more" if len(ids) > 3 else ""
        lines.append(f"{', '.join(ids[:3])}{others}: {reason}")
    more = [f"{len(lines) - _MOST_LINES:,} more; --json has them all"] if len(lines) > _MOST_LINES else []
    return lines[:_MOST_LINES] + more
