"""`pricecore trades`: import trades for the DEX index."""

from collections.abc import Iterable, Iterator
from pathlib import Path

import click

from pricecore.cli.console import Console, with_console
from pricecore.cli.options import network_option
from pricecore.cli.text.indexes import report_refusals
from pricecore.files.parsing.json_files import read_trade_rows
from pricecore.services.indexes.dex import import_rows

_ROWS_BETWEEN_NOTES = 50_000


@click.group("trades")
def command() -> None:
    """Import the trades that the DEX index prices."""


@command.command("import")
@click.argument("file", type=click.Path(path_type=Path))
@network_option
@with_console
def import_command(console: Console, file: Path, network: str | None) -> None:
    """Store swap rows or Bitquery DEXTrades rows, from JSON or JSON Lines. It is safe to run twice."""
    receipt = import_rows(console.core, _with_progress(console, read_trade_rows(file)), network)
    report_refusals(console, receipt.counts, file)
    document = receipt.to_json()
    summary = (
        "Trades: {accepted:,} new, {duplicates:,} already stored, {filtered:,} zero, dust or failed, "
        "{refusedCount:,} refused."
    )
    console.answer(document, [summary.format(**document), "Price them with: pricecore index run [--at TIME]"])


def _with_progress(console: Console, rows: Iterable[tuple[int, object]]) -> Iterator[tuple[int, object]]:
    for count, row in enumerate(rows, 1):
        if count % _ROWS_BETWEEN_NOTES == 0:
            console.note(f"{count:,} rows read…")
        yield row
