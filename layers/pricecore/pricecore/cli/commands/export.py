"""`pricecore export`: write prices to a file, or back up the store."""

from typing import Any

import click

from pricecore.cli.console import Console, with_console
from pricecore.cli.file_output import (
    PARQUET,
    TABLE_EXTENSIONS,
    TSV,
    XLSX,
    check_output,
    open_output,
    output_option,
    write_table,
)
from pricecore.cli.options import type_option
from pricecore.domain.instants import iso, to_datetime
from pricecore.files.layouts.long_tables import CSV_HEADER
from pricecore.services.transfer.exporting import Export, Format

_BY_SUFFIX = {
    ".jsonl": Format.JSONL,
    ".bean": Format.BEANCOUNT,
    ".beancount": Format.BEANCOUNT,
    ".ledger": Format.LEDGER,
    ".journal": Format.LEDGER,
    ".hledger": Format.LEDGER,
}


@click.command("export")
@click.option(
    "--format",
    "format_name",
    type=click.Choice([each.value for each in Format], case_sensitive=False),
    help="jsonl is a full backup. Default: what --output ends in, else csv.",
)
@click.option(
    "--token", "token_names", metavar="TOKEN", multiple=True, help="Only this token. Repeat for more."
)
@click.option("--base", metavar="TOKEN", help="Only prices in this currency.")
@click.option("--rates", metavar="NAME", help="This rate set's rates, instead of market prices.")
@type_option
@click.option("--start", metavar="TIME")
@click.option("--end", metavar="TIME")
@output_option
@with_console
def command(console: Console, format_name: str | None, output: str | None, **filters: Any) -> None:
    """Write prices as CSV, a workbook, Parquet, Beancount or ledger, or back up the whole store."""
    writable = (*TABLE_EXTENSIONS, *_BY_SUFFIX)
    if format_name:
        writable = tuple(
            each
            for each in writable
            if _BY_SUFFIX.get(each, Format.CSV) == format_name and each not in (XLSX, PARQUET)
        )
    suffix = check_output(console, output, writable, format_is_given=format_name is not None)
    export = Export(console.core, **filters)
    if console.as_json and format_name is None and output is None:
        console.answer({"prices": [row.to_json() for row in export.rows()]}, [])
        return
    if suffix in (XLSX, PARQUET, TSV) and format_name in (None, Format.CSV):
        written, moment = suffix[1:], iso if suffix == TSV else to_datetime
        rows = (
            (*row.pair, moment(row.timestamp), row.price, row.granularity.value, row.source)
            for row in export.rows()
        )
        write_table(console, output, CSV_HEADER, rows)
    else:
        file_format = Format(format_name or _BY_SUFFIX.get(suffix, Format.CSV))
        export.check(file_format)
        written = file_format.value
        with open_output(console, output) as stream:
            export.write(stream, file_format)
    if output not in (None, "-"):
        summary = {"file": output, "format": written, "prices": export.count}
        console.answer(summary, [f"Wrote {export.count:,} prices to {output}."])
    if not export.count:
        console.warn("No prices match.")
