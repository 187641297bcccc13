"""`pricecore serve`."""

from contextlib import AbstractContextManager, nullcontext

import click
from waitress.server import create_server

from pricecore.cli.console import Console, with_console
from pricecore.cli.server.gateway import Gateway
from pricecore.cli.user import local_user
from pricecore.domain.errors import InvalidInput, PricecoreError
from pricecore.services.core import Core
from pricecore.services.local import queue_runner, workers

_HOST = "127.0.0.1"


@click.command("serve")
@click.option(
    "--port", type=click.IntRange(0, 65535), default=8000, show_default=True, help="0 picks a free one."
)
@click.option("--jobs", is_flag=True, help="Also run the schedules and queues: sync, backfill, indexes.")
@with_console
def command(console: Console, port: int, jobs: bool) -> None:
    """Serve the HTTP API on this machine."""
    background = _background(console.core, jobs)
    application = Gateway(console.core, local_user())
    try:
        server = create_server(application, host=_HOST, port=port, threads=8)
    except OSError as error:
        raise PricecoreError(
            f"Cannot listen on port {port}: {error.strerror}. Choose another with --port."
        ) from None
    url = f"http://{_HOST}:{getattr(server, 'effective_port', port)}"
    console.note(f"Serving on {url} (Ctrl-C stops it)")
    console.answer({"url": url}, [])
    with background:
        server.run()


def _background(core: Core, everything: bool) -> AbstractContextManager[None]:
    """Even without `--jobs`, a backfill that is posted to the server has to be run by someone."""
    if queues := queue_runner.stored_queues(core):
        return workers.running(core, queues, workers.every_lane(core) if everything else [workers.job_lane()])
    if everything:
        raise InvalidInput("This store's own functions run its jobs. Serve it without --jobs.", field="jobs")
    return nullcontext()
