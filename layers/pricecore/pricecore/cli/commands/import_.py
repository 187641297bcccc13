"""`pricecore import`."""

import click

from pricecore.cli.console import Console, with_console
from pricecore.services.importing import import_files


@click.command("import")
@click.argument("files", metavar="FILE...", nargs=-1, required=True)
@click.option("--type", "type_id", help="The type of tokens named by a bare symbol.")
@with_console
def command(console: Console, files: tuple[str, ...], type_id: str | None) -> None:
    """Import prices from files."""
    report = import_files(console.core, files, type_id=type_id)
    summary = f"{report.added:,} added, {report.changed:,} changed, {report.unchanged:,} unchanged."
    console.answer(report.to_json(), [summary])
