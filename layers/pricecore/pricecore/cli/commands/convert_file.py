"""`pricecore convert-file`: add a converted amount to each row of a table."""

from collections.abc import Iterator
from decimal import Decimal
from typing import Unpack

import click

from pricecore.cli.console import Console, with_console
from pricecore.cli.file_options import file_options, section_option
from pricecore.cli.file_output import (
    TABLE_EXTENSIONS,
    XLSX,
    check_output,
    output_option,
    round_option,
    write_table,
)
from pricecore.cli.options import routing_options
from pricecore.cli.text.file_reports import show_report
from pricecore.files.hints import Hints
from pricecore.files.layouts.amounts.entries import NotAnEntry
from pricecore.files.output.cells import number_text
from pricecore.graph.conversion import Conversion
from pricecore.services.conversion.options import GivenOptions
from pricecore.services.transfer.amount_files import ConvertedFile, convert_file


@click.command("convert-file")
@click.argument("file")
@click.option("--to", required=True, metavar="TOKEN", help="The currency to value each row in.")
@click.option("--token", metavar="TOKEN", help="The asset or currency, where the file does not say.")
@click.option("--skip-invalid", is_flag=True, help="Mark rows that cannot be read, instead of stopping.")
@click.option(
    "--semicolons", is_flag=True, help="Write semicolons and decimal commas, for such spreadsheets."
)
@round_option
@output_option
@routing_options
@file_options("date", "amount", "debit", "credit", "token")
@section_option
@with_console
def command(
    console: Console,
    file: str,
    to: str,
    hints: Hints,
    type_id: str | None,
    skip_invalid: bool,
    semicolons: bool,
    rounded: bool,
    output: str | None,
    **options: Unpack[GivenOptions],
) -> None:
    """Add to each row of a table what its amount was worth on its date.

    Every row and column is kept. A row with no price is marked in the path and problem columns.
    """
    is_workbook = check_output(console, output, TABLE_EXTENSIONS) == XLSX
    converted = convert_file(
        console.core, file, to, options, hints, type_id=type_id, skip_invalid=skip_invalid, rounded=rounded
    )
    writes_table = bool(output) or not console.as_json
    if writes_table:
        rows = (
            _with_decimal_commas(converted)
            if semicolons and not is_workbook
            else converted.rows(typed=is_workbook)
        )
        write_table(console, output, converted.header, rows, ";" if semicolons else ",")
    if console.as_json:
        console.answer(converted.to_json(), [])
    show_report(console, converted.report)
    if semicolons and (is_workbook or not writes_table):
        console.warn("--semicolons had no effect: no CSV was written.")
    _summarise(console, converted)


def _with_decimal_commas(converted: ConvertedFile) -> Iterator[list[object]]:
    for row in converted.rows():
        yield [number_text(cell).replace(".", ",") if isinstance(cell, Decimal) else cell for cell in row]


def _summarise(console: Console, converted: ConvertedFile) -> None:
    outcomes = converted.outcomes
    valued = {line: outcome for line, outcome in outcomes.items() if isinstance(outcome, Conversion)}
    unvalued = [
        line for line in outcomes if line not in valued and not isinstance(outcomes[line], NotAnEntry)
    ]
    stale = [line for line, conversion in valued.items() if conversion.stale]
    console.note(f"Valued {len(valued):,} of {len(outcomes):,} rows in {converted.target}.")
    if stale:
        console.warn(f"Rows that rest on a stale price: {len(stale):,}. The first is line {stale[0]}.")
    if unvalued:
        console.warn(
            f"Rows with no value: {len(unvalued):,}. The first is line {unvalued[0]}: {outcomes[unvalued[0]]}"
        )
    if outcomes and not valued:
        raise click.exceptions.Exit(1)
