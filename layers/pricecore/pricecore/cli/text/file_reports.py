"""Tell the user how a table was read."""

from pricecore.cli.console import Console
from pricecore.services.transfer.amount_files import ReadingReport


def show_report(console: Console, report: ReadingReport) -> None:
    """Print the reading and the warnings to standard error, which keeps them out of the table that is written."""
    for line in (report.name, *report.reading.lines()):
        console.note(line)
    for warning in report.warnings:
        console.warn(f"{report.name}: {warning}")
