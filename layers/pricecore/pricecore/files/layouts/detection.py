"""Recognise a price file's layout."""

from pricecore.files.hints import Hints
from pricecore.files.layouts import long_tables, wide_tables
from pricecore.files.layouts.journals import journal_file
from pricecore.files.layouts.price_file import PriceFile
from pricecore.files.layouts.vendors import vendor_file
from pricecore.files.parsing import columns, headings
from pricecore.files.parsing.dates import is_date
from pricecore.files.parsing.numbers import is_number
from pricecore.files.parsing.sources import Source
from pricecore.files.parsing.table import Table, read_table
from pricecore.files.parsing.text import Text
from pricecore.files.problems import UnreadableFile, reading


def read_price_file(source: Source, hints: Hints) -> PriceFile:
    with reading(source.name):
        journal = None if source.is_workbook else journal_file(Text(source, hints.encoding), hints)
        if journal:
            return journal
        table = read_table(source, hints)
    with reading(source.name, table.header_line or None):
        for recognise in (
            () if hints.layout else (long_tables.our_file, long_tables.pricehist_file, vendor_file)
        ):
            if known := recognise(table):
                return known
        return _by_columns(table)


def _by_columns(table: Table) -> PriceFile:
    if not table.hints.columns and not table.hints.layout and _is_bare_series(table):
        return long_tables.other_file(table, 0, 1)
    when = columns.find_column(table, "date", headings.PRICE_ROLES)
    price = None if table.hints.layout else columns.find_column(table, "price", headings.PRICE_ROLES)
    if when is None:
        raise columns.missing_columns(
            table, ["date"] if price is not None or table.hints.layout else ["date", "price"]
        )
    if price is not None:
        return long_tables.other_file(table, when, price)
    wide = wide_tables.ecb_file(table, when) or wide_tables.wide_file(table, when)
    if wide is None:
        error = columns.missing_columns(table, ["price"])
        raise UnreadableFile(f"{error} If every column is an asset, give --layout wide.", **error.details)
    return wide


def _is_bare_series(table: Table) -> bool:
    """Rows such as `2024-06-03,61000`, with no header."""
    return table.header == ["", ""] and any(
        is_date(when) and is_number(price) for when, price in table.sample
    )
