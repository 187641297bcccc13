"""`pricecore serve`."""

import click
from waitress.server import create_server

from pricecore.cli.console import Console, with_console
from pricecore.cli.server.gateway import Gateway
from pricecore.cli.user import local_user
from pricecore.domain.errors import PricecoreError

_HOST = "127.0.0.1"


@click.command("serve")
@click.option(
    "--port", type=click.IntRange(0, 65535), default=8000, show_default=True, help="0 picks a free one."
)
@with_console
def command(console: Console, port: int) -> None:
    """Serve the HTTP API on this machine."""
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
    server.run()
