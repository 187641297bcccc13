"""Recognise a central bank's own table of rates, and stamp each rate when the bank published it."""

import re
from dataclasses import replace
from datetime import date
from operator import itemgetter
from typing import NamedTuple

from pricecore.domain.assets.currencies import ECB_CURRENCIES
from pricecore.domain.assets.publishers import (
    CNB,
    ECB,
    NBP,
    RBA,
    Publisher,
    daily_series,
    is_average_series,
)
from pricecore.domain.errors import quoted
from pricecore.files.layouts import notes, price_rows, stamps
from pricecore.files.layouts.price_rows import Stamper
from pricecore.files.layouts.quotes import currency_id, read_quote, symbol_in
from pricecore.files.parsing import columns
from pricecore.files.parsing.dates import DAY_FIRST
from pricecore.files.parsing.numbers import COMMA, POINT, is_number
from pricecore.files.parsing.table import Table
from pricecore.files.problems import UnreadableFile

ECB_LAYOUT = "ecb"

# The ECB has never published fewer currencies, and nobody else lists this many of them without the euro.
_ECB_COLUMNS = 25
# The euro has bought between 0.82 and 1.60 dollars.
_ECB_DOLLAR_RATE = re.compile(r"0[.,][89]\d*|1(?:[.,][0-5]\d*)?|N/A|")
_CNB_HEADERS = ({"mnozstvi", "kod", "kurz"}, {"amount", "code", "rate"})
_CNB_TITLE = re.compile(r"(\S.{5,20}?) +#([0-9]{1,3})")
_CNB_YEAR_COLUMNS = 15
_NBP_NUMBER_KEYS = ("pełnynumertabeli", "nrtabeli")
_DANISH_HEADER = ("valuta", "kurtyp", "tid", "indhold")
_DANISH_RATES = frozenset({"KBH", ""})
_INDIAN_HEADER = ("date", "usd", "gbp", "euro", "yen")
_FEWEST_MONTHS = 3
_AVERAGES = "An average is not the rate of any day. Download the daily series instead."


class Bulletin(NamedTuple):
    """A publisher's table. `day` and `number` are those in its title, if it has no column for them."""

    publisher: Publisher
    day: str = ""
    number: str = ""


def bulletin_of(table: Table) -> Bulletin | None:
    """Whose table this is, or None if nothing shows that it is a central bank's. Refuses a table of averages."""
    average = next(filter(is_average_series, table.header), None)
    if average and "price" not in table.hints.columns:
        raise UnreadableFile(f"The series {quoted(average)} holds monthly or yearly averages. {_AVERAGES}")
    quotes = [quote for heading in table.header if (quote := read_quote(heading)) and quote.per]
    publishers = {quote.publisher for quote in quotes} or _publishers_of_keys(table)
    if len(publishers) == 1 and (publisher := publishers.pop()):
        return Bulletin(publisher)
    priced = {symbol_in(quote.token) for quote in quotes if not quote.base}
    if priced and "nrtabeli" in table.keys:
        return Bulletin(NBP)
    is_czech = table.delimiter == "|" and symbol_in(table.hints.base) in ("", CNB.currency)
    if is_czech and len(priced) >= _CNB_YEAR_COLUMNS and CNB.currency not in priced:
        return Bulletin(CNB)
    if quotes and any(
        cells[0].lower() == "series id" and cells[1].startswith("FXR") for cells in table.sample
    ):
        return Bulletin(RBA)
    if any(keys <= set(table.keys) for keys in _CNB_HEADERS):
        found = (_CNB_TITLE.fullmatch(cells[0]) for cells in notes.titles(table))
        return next((Bulletin(CNB, *match.groups()) for match in found if match), None)
    return Bulletin(ECB) if _is_ecb(table) else None


def with_units_stated(table: Table) -> Table:
    """The table with headings that state its units, if it is a bank's that quotes per 100 without saying so."""
    if tuple(table.keys) == _DANISH_HEADER:
        if not set(table.cells([1])) <= _DANISH_RATES:
            raise UnreadableFile("Some of its rows are indexes or premiums. Download only the KURTYP 'KBH'.")
        return replace(table, header=[*table.header[:2], "Dato", "DKK per 100 units"])
    is_indian = tuple(table.keys) == _INDIAN_HEADER and symbol_in(table.hints.base) == "INR"
    # A sheet of one's own may have the same headings, and the price of one yen, which is below 10 rupees.
    if is_indian and any(re.match(r"[1-9][0-9]", cells[-1]) for cells in table.sample):
        return replace(table, header=[table.header[0], "1 USD", "1 GBP", "1 EUR", "100 JPY"])
    return table


def with_decimal_mark(table: Table, publisher: Publisher) -> Table:
    """The table with its decimal mark settled, if it is the Czech bank's: three decimals, and no thousands."""
    if publisher is not CNB or table.hints.decimal_mark:
        return table
    has_commas = any(COMMA in cell and is_number(cell) for cells in table.sample for cell in cells)
    return replace(table, hints=replace(table.hints, decimal_mark=COMMA if has_commas else POINT))


def release_stamper(table: Table, date_column: int | None, bulletin: Bulletin) -> Stamper:
    """The stamper that gives each row its time of publication, the day that it is for, and its table's number."""
    publisher = bulletin.publisher
    cell = (lambda _: bulletin.day) if bulletin.day else price_rows.date_cell(table, date_column)
    dates = columns.date_parser(table, cell, lambda: DAY_FIRST if publisher is CNB else None)
    days = [date(when.year, when.month, when.day) for when in price_rows.sample_dates(table, cell, dates)]
    is_monthly = len(days) >= _FEWEST_MONTHS and all(day.day == 1 for day in days)
    if publisher.weekly_since < date.max and is_monthly and not table.hints.valid:
        # FRED keeps a daily series' code when it is asked for another frequency.
        raise UnreadableFile(f"Every row is dated the 1st, so it seems to hold monthly averages. {_AVERAGES}")
    number = next((itemgetter(table.keys.index(key)) for key in _NBP_NUMBER_KEYS if key in table.keys), None)

    def published(when: stamps.When) -> stamps.Stamp:
        stamp = stamps.published(publisher, when)._replace(table_number=bulletin.number)
        if stamp.day and stamp.day >= publisher.weekly_since:
            table.source.warn(
                f"The {publisher.title} releases a week's rates on the next Monday, so they are stamped then and "
                "a date is answered by the Friday before. For each day's own rate, import with --bars daily instead."
            )
        return stamp

    stamp = price_rows.stamper(cell, dates, published)
    return stamp if number is None else lambda cells: stamp(cells)._replace(table_number=number(cells))


def _publishers_of_keys(table: Table) -> set[Publisher | None]:
    """The publishers of the series in a `KEY` column, which the ECB's data portal writes."""
    if "key" not in table.keys:
        return set()
    found = map(daily_series, set(table.cells([table.keys.index("key")])))
    return {series.publisher if series else None for series in found}


def _is_ecb(table: Table) -> bool:
    """Whether this is the ECB's table of reference rates, whole or with columns removed."""
    hints = table.hints
    codes = [heading.upper() for heading in table.header[1:] if heading]
    codes = [code for code in codes if currency_id(code)]
    if hints.layout not in (None, ECB_LAYOUT) or "price" in hints.columns or "EUR" in codes:
        return False
    if not codes or table.keys[0] not in notes.DATE_KEYS or notes.title_quote(table):
        return False
    base, token = ("", "") if hints.layout else (symbol_in(hints.base), symbol_in(hints.token))
    ends_in_comma = not table.header[-1]
    if len(ECB_CURRENCIES.intersection(codes)) >= _ECB_COLUMNS:
        # A currency that the ECB has only just added must not hide its table.
        is_its_list = len(set(codes) - ECB_CURRENCIES) <= (2 if ends_in_comma else 0)
        return is_its_list and (ends_in_comma or base in ("", "EUR"))
    if base or token not in ("", "EUR") or not ECB_CURRENCIES.issuperset(codes):
        return False
    if "eurofxref" in table.source.name.lower():
        return True
    has_its_form = ends_in_comma and table.header[:2] == ["Date", "USD"] and not notes.titles(table)
    return has_its_form and all(_ECB_DOLLAR_RATE.fullmatch(cells[1]) for cells in notes.data_rows(table, 0))
