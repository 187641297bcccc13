"""How far long work has got, on standard error."""

import sys
import time

import click

from pricecore.cli.console import printable

_SECONDS_BETWEEN_LOG_LINES = 2


class ProgressLine:
    """One line that is rewritten on a terminal. A log gets a line every few seconds, and none for quick work."""

    def __init__(self) -> None:
        self._on_terminal = sys.stderr.isatty()
        self._last_shown = time.monotonic()

    def __call__(self, doing: str, done: int, total: int | None) -> None:
        text = printable(
            f"{doing}: {done:,} rows" if total is None else f"{doing}: {done:,} of {total:,} rows"
        )
        if self._on_terminal:
            click.echo(f"\r\x1b[K{text}", nl=False, err=True)
        elif time.monotonic() - self._last_shown >= _SECONDS_BETWEEN_LOG_LINES:
            self._last_shown = time.monotonic()
            click.echo(text, err=True)

    def clear(self) -> None:
        if self._on_terminal:
            click.echo("\r\x1b[K", nl=False, err=True)
