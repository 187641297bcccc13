"""`pricecore rebuild`: rebuild the directory and the packs from the price rows."""

import sys
from collections.abc import Iterator, Sequence

import click

from pricecore.cli.console import Console, with_console
from pricecore.domain.prices import Pair
from pricecore.services.prices.rebuild import rebuild


@click.command("rebuild")
@click.option(
    "--force", is_flag=True, help="Also pack years that a writer has marked. Stop all writers first."
)
@with_console
def command(console: Console, force: bool) -> None:
    """Rebuild what is derived from the price rows: the directory of pairs, and packed history."""
    report = rebuild(console.core, force=force, progress=_with_progress)
    console.answer(report.to_json(), [f"Rebuilt {report.pairs:,} pairs."])
    if report.years_left:
        console.warn(
            f"{report.years_left:,} years were marked by a writer within the last hour, and are read row by row. "
            "Run this again later, or with --force once nothing is writing."
        )


def _with_progress(pairs: Sequence[Pair]) -> Iterator[Pair]:
    with click.progressbar(pairs, file=sys.stderr, hidden=not sys.stderr.isatty()) as bar:
        yield from bar
