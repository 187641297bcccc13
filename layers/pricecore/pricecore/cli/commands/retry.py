"""`pricecore retry`: run failed jobs and dead letters again."""

import click

from pricecore.cli.console import Console, counted, table, with_console
from pricecore.cli.text.jobs import job_row
from pricecore.services.jobs import dead_letters
from pricecore.services.jobs.backfill import jobs
from pricecore.services.jobs.local import queue_runner


@click.command("retry")
@click.argument("ids", metavar="[ID]...", nargs=-1)
@with_console
def command(console: Console, ids: tuple[str, ...]) -> None:
    """Run failed jobs and dead messages again. With no ID, it runs all that `status` lists."""
    core = console.core
    retried = dead_letters.retry(core, ids)
    job_ids = {job.id for job in retried.jobs}
    bodies = [letter.message for letter in retried.letters]
    queue_runner.drain(core, wanted=lambda message: message in bodies or message.get("jobId") in job_ids)
    retried = retried._replace(jobs=[jobs.get_job(core, job.id) for job in retried.jobs])
    summary = f"Retried {counted(len(job_ids), 'job')} and {counted(len(bodies), 'message')}."
    console.answer(retried.to_json(), [*table(job_row(job.summary()) for job in retried.jobs), summary])
    if any(step.result.is_failure for job in retried.jobs for step in job.steps):
        raise click.exceptions.Exit(1)
