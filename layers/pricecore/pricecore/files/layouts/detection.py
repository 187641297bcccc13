"""Recognise a price file's layout."""

from pricecore.files.hints import Hints
from pricecore.files.layouts import long_tables, wide_tables
from pricecore.files.layouts.journals import journal_file
from pricecore.files.layouts.price_file import PriceFile
from pricecore.files.layouts.vendors import vendor_file
from pricecore.files.parsing import columns, headings
from pricecore.files.parsing.dates import is_date
from pricecore.files.parsing.input_files import InputFile
from pricecore.files.parsing.numbers import is_number
from pricecore.files.parsing.table import Table, read_table
from pricecore.files.parsing.text import Text
from pricecore.files.problems import UnreadableFile, locating_errors


def read_price_file(source: InputFile, hints: Hints) -> PriceFile:
    """Open a price file as the first layout that fits: a journal, a known header, or any table with usable columns."""
    with locating_errors(source.name):
        journal = None if source.is_workbook else journal_file(Text(source, hints.encoding), hints)
        if journal:
            return journal
        table = read_table(source, hints)
    with locating_errors(source.name, table.header_line or None):
        if hints.layout:
            return _by_columns(table)
        known = long_tables.pricecore_file(table) or long_tables.pricehist_file(table) or vendor_file(table)
        return known or _by_columns(table)


def _by_columns(table: Table) -> PriceFile:
    if not table.hints.columns and not table.hints.layout and _is_bare_series(table):
        return long_tables.generic_file(table, 0, 1)
    date_column = columns.find_column(table, "date", headings.PRICE_ROLES)
    price = None if table.hints.layout else columns.find_column(table, "price", headings.PRICE_ROLES)
    if date_column is None:
        missing = ["date"] if price is not None or table.hints.layout else ["date", "price"]
        raise columns.missing_columns(table, missing)
    if price is not None:
        return long_tables.generic_file(table, date_column, price)
    wide = wide_tables.ecb_file(table, date_column) or wide_tables.wide_file(table, date_column)
    if wide is None:
        error = columns.missing_columns(table, ["price"])
        raise UnreadableFile(f"{error} If every column is an asset, give --layout wide.", **error.details)
    return wide


def _is_bare_series(table: Table) -> bool:
    """Whether the table is dates and prices with no header, in rows such as `2024-06-03,61000`."""
    return table.header == ["", ""] and any(is_date(day) and is_number(price) for day, price in table.sample)
