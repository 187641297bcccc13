"""`pricecore backfill`: fetch price history from the providers."""

import sys
from typing import Any

import click

from pricecore.cli.console import Console, counted, table, with_console
from pricecore.cli.options import type_option
from pricecore.cli.text.changes import undo_hint
from pricecore.cli.text.jobs import held_text, outcome, price_text, withdrawn_text
from pricecore.domain.days import Days
from pricecore.domain.jobs import FetchResult, Job, TokenProgress
from pricecore.domain.token_ids import SET_ID_PREFIX
from pricecore.services.jobs.backfill import jobs
from pricecore.services.jobs.backfill.range_step import held_prices_on
from pricecore.services.jobs.backfill.requests import requested_job
from pricecore.services.jobs.run import Metric, Run
from pricecore.writes import local_user


@click.command("backfill")
@click.argument("tokens", metavar="[TOKEN]...", nargs=-1)
@click.option("--base", metavar="TOKEN", help="The currency that you want to convert to.")
@click.option("--start", metavar="TIME", help="Fetch daily closes from this day on.")
@click.option("--end", metavar="TIME", help="Default: now.")
@click.option("--at", metavar="TIME", help="Fetch the price at this one instant, as tx-exact.")
@click.option("--rates", metavar="NAME", help="Fetch this rate set, such as nbp, and keep it current.")
@type_option
@click.option("--force", is_flag=True, help="Ask again despite coverage, cached misses and cooldowns.")
@with_console
def command(console: Console, tokens: tuple[str, ...], **request: Any) -> None:
    """Fetch history from the providers. Only what is missing is asked for."""
    run = Run(console.core, inline=True, author=local_user())
    job = _with_progress(run, requested_job(run.core, tokens, author=run.author, **request))
    written = run.metrics[Metric.PRICES_WRITTEN]
    rows = [(step.token, _step_summary(step)) for step in job.steps if step.priced_days or step.price]
    console.answer(
        job.to_json(), [*table(rows), f"Wrote {counted(written, 'price')}.", *undo_hint(job.change_id)]
    )
    if withdrawn := run.metrics[Metric.PRICES_WITHDRAWN]:
        console.note(withdrawn_text(withdrawn))
    for step in job.steps:
        _warn(console, job, step)
    if not written and not any(step.result is FetchResult.PRICED and not step.link for step in job.steps):
        raise click.exceptions.Exit(1)


def _with_progress(run: Run, job: Job) -> Job:
    bar = click.progressbar(
        [step.token for step in job.steps],
        label="Backfilling",
        show_pos=True,
        item_show_func=lambda token: token,
        file=sys.stderr,
        hidden=not sys.stderr.isatty(),
    )

    def show(latest: Job) -> None:
        pending = [step.token for step in latest.steps if step.result is FetchResult.PENDING]
        bar.length, bar.finished = len(latest.steps), False
        bar.update(1, pending[0] if pending else "")

    with bar:
        bar.current_item = job.steps[0].token
        bar.render_progress()
        return jobs.run_inline(run, job, show)


def _step_summary(step: TokenProgress) -> str:
    if step.price:
        return price_text(step.price)
    without = f", {step.missing_days:,} without" if step.missing_days else ""
    if step.token.startswith(SET_ID_PREFIX):
        return f"{counted(step.priced_days, 'day')} with rates{without}"
    return f"{counted(step.priced_days, 'day')} with a close{without}{' (to reach other currencies)' * step.link}"


def _warn(console: Console, job: Job, step: TokenProgress) -> None:
    if step.held_prices:
        for held in held_prices_on(console.core, step.token, Days.between(job.first_close, job.end)):
            console.warn(held_text(held.to_json()))
    if step.result not in (FetchResult.PRICED, FetchResult.HELD):
        console.warn(f"{step.token}: {outcome(step.result, step.detail)}")
    elif step.detail and step.token.startswith(SET_ID_PREFIX):
        console.warn(f"{step.token}: {step.detail}")
