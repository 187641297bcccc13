"""Recognise a price file's layout."""

from datetime import date

from pricecore.domain.errors import InvalidInput
from pricecore.files.hints import Hints
from pricecore.files.layouts import central_banks, labels, long_tables, notes, price_columns, wide_tables
from pricecore.files.layouts.central_banks import Bulletin
from pricecore.files.layouts.journals import journal_file
from pricecore.files.layouts.price_file import PriceFile
from pricecore.files.layouts.price_rows import PriceRows
from pricecore.files.layouts.rate_tables import with_period_dates
from pricecore.files.layouts.vendors import vendor_file
from pricecore.files.parsing import columns, headings
from pricecore.files.parsing.dates import is_date
from pricecore.files.parsing.input_files import InputFile
from pricecore.files.parsing.numbers import is_number
from pricecore.files.parsing.table import Table, read_table
from pricecore.files.parsing.text import Text
from pricecore.files.problems import UnreadableFile, locating_errors


def read_price_file(source: InputFile, hints: Hints, has_per: bool = False) -> PriceFile:
    """Open a price file as the first layout that fits: a journal, a known header, or any table with usable columns.

    `has_per` says that `--per` was given, so there is no need to ask how many units a figure is for.
    """
    with locating_errors(source.name):
        text = None if source.is_workbook else Text(source, hints.encoding, used=hints.used)
        if text and (journal := journal_file(text, hints)):
            return journal
        table = with_period_dates(read_table(source, hints))
    with locating_errors(source.name, table.header_line or None):
        if not hints.layout and (
            known := long_tables.pricecore_file(table)
            or long_tables.pricehist_file(table)
            or vendor_file(table)
        ):
            return known
        table = notes.with_series_header(central_banks.with_units_stated(table))
    with locating_errors(source.name, table.header_line or None):
        return _by_columns(table, has_per)


def _by_columns(table: Table, has_per: bool) -> PriceFile:
    hints = table.hints
    if not hints.columns and not hints.layout and _is_bare_series(table):
        return long_tables.generic_file(table, 0, 1)
    bulletin = central_banks.bulletin_of(table)
    date_column = price_columns.find_date(table)
    if date_column is None and not (bulletin and bulletin.day):
        _check_given_date(table)
    price = None if hints.layout and not bulletin else price_columns.find_price(table, date_column)
    if bulletin:
        return _published_file(table, date_column, price, bulletin)
    if price is None and (prices := wide_tables.wide_columns(table, date_column, None)):
        hints.used.add("--layout")
        name, stamp = long_tables.generic_stamper(table, date_column, "wide table", is_close=False)
        return PriceFile(name, PriceRows(table, date_column, stamp, prices), is_wide=True)
    if price is None:
        price = _only_figures(table, date_column)
    return long_tables.generic_file(table, date_column, price, has_per)


def _published_file(
    table: Table, date_column: int | None, price: int | None, bulletin: Bulletin
) -> PriceFile:
    publisher = bulletin.publisher
    table = central_banks.with_decimal_mark(table, publisher)
    if price is None:
        prices = wide_tables.wide_columns(table, date_column, publisher)
    else:
        prices = [labels.price_column(table, date_column, price, publisher=publisher)]
    if table.hints.layout == publisher.name:
        table.hints.used.add("--layout")
    if table.hints.bars and publisher.weekly_since < date.max:
        name, stamp = long_tables.generic_stamper(table, date_column, publisher.title, is_close=False)
        return PriceFile(name, PriceRows(table, date_column, stamp, prices), is_wide=price is None)
    stamp = central_banks.release_stamper(table, date_column, bulletin)
    rows = PriceRows(table, date_column, stamp, prices, refuse_short=True)
    return PriceFile(publisher.title, rows, is_wide=price is None, zone=publisher.zone)


def _check_given_date(table: Table) -> None:
    """For a table with no column of dates, refuse a `--date` that is missing or is not a date."""
    given = table.hints.date
    if given is None:
        has_price = (
            table.hints.layout or columns.find_column(table, "price", headings.PRICE_ROLES) is not None
        )
        first_rows = [table.header, *table.sample[:3]]
        if any(sum(map(is_date, cells)) > 1 and not any(map(is_number, cells)) for cells in first_rows):
            raise UnreadableFile(
                "Its dates run across the columns. Transpose it, so that each row has one date."
            )
        if any(is_date(cell) for cells in table.sample for cell in cells):
            raise columns.missing_columns(table, ["date"] if has_price else ["date", "price"])
        error = columns.missing_columns(table, ["date"])
        advice = "If it has no dates, give the day of all its prices with --date."
        raise UnreadableFile(f"{error} {advice}", **error.details)
    try:
        columns.date_parser(table, lambda _: given).read(given, "--date")
    except InvalidInput as error:
        raise UnreadableFile(str(error), **error.details) from None
    table.hints.used.add("--date")
    if "average" in table.source.stem.lower():
        table.source.warn(
            "Its name suggests averages, which were stored as if they were the prices of --date."
        )


def _only_figures(table: Table, date_column: int | None) -> int:
    """The one column that can hold the prices, whatever its heading. Asks if there is not just one."""
    figures = price_columns.figure_columns(table, date_column)
    if len(figures) == 1 and sum(map(bool, table.header[1:])) == 1 and not table.hints.layout:
        return figures[0]
    error = columns.missing_columns(table, ["price"])
    is_wide = not table.hints.layout and wide_tables.may_be_wide(table, date_column)
    advice = " If every column is an asset, give --layout wide." if is_wide else ""
    raise UnreadableFile(f"{error}{advice}", **error.details)


def _is_bare_series(table: Table) -> bool:
    """Whether the table is dates and prices with no header, in rows such as `2024-06-03,61000`."""
    return table.header == ["", ""] and any(is_date(day) and is_number(price) for day, price in table.sample)
