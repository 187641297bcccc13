"""Read tables with one price in each row: pricecore's CSV, pricehist's, and any other whose columns can be found."""

import re
from datetime import datetime
from functools import lru_cache
from operator import itemgetter

from pricecore.domain.assets.currencies import ECB_CURRENCIES
from pricecore.domain.assets.publishers import ECB
from pricecore.domain.prices import Granularity, parse_choice
from pricecore.files.layouts import price_rows, stamps
from pricecore.files.layouts.labels import IMPORT_SOURCE, price_column, required
from pricecore.files.layouts.price_columns import NameColumns
from pricecore.files.layouts.price_file import Adjustment, Label, PriceFile
from pricecore.files.layouts.price_rows import CACHE_SIZE, PriceColumn, PriceRows, Stamper
from pricecore.files.layouts.stamps import Stamp, When
from pricecore.files.parsing import columns, headings
from pricecore.files.parsing.columns import CellGetter
from pricecore.files.parsing.dates import DateParser, is_unix_time
from pricecore.files.parsing.table import Table

CSV_HEADER = ("token", "base", "timestamp", "price", "granularity", "source")

_OUR_KEYS = ({*CSV_HEADER[:4]}, {"tokenid", "basetokenid", "timestamp", "price"})
_PRICEHIST_KEYS = ("base", "quote", "source", "type")
_DAY_ENDS = {"", "close", "adjclose", "reference"}

_STOOQ = "stooq"
_STOOQ_NAME = re.compile(r"([a-z0-9.-]{1,20})_(?:us|uk|de|jp|hk|hu)_[dwmqy](?: ?\([0-9]+\))?")
_STOOQ_HEADERS = ("data otwarcie najwyzszy najnizszy zamkniecie", "ticker per date time open high low close")
_NASDAQ_HEADER = "date closelast volume open high low"
# A third decimal of 0 or 9 may be a float's rounding.
_BETWEEN_TICKS = re.compile(r"[1-9][0-9]+[.,][0-9]{2}[1-36-8][0-9]*")
_FEWEST_CLOSES_JUDGED = 5


def pricecore_file(table: Table) -> PriceFile | None:
    """Open a table that pricecore exported, or return None if it is not one."""
    keys = next((keys for keys in _OUR_KEYS if keys <= set(table.keys)), None)
    if keys is None or table.hints.columns or table.hints.bars:
        return None
    own = {"date": "timestamp", "price": "price", "token": "token tokenid", "base": "base basetokenid"}
    roles = {role: (frozenset(names.split()) & keys,) for role, names in own.items()}
    date_column, price, token, base = (columns.find_column(table, role, roles) or 0 for role in roles)
    cell = columns.date_cell(table, date_column)
    stamp = price_rows.stamper(cell, columns.date_parser(table, cell), stamps.as_given, "timestamp")
    prices = [price_column(table, date_column, price, NameColumns(token, base))]
    rows = PriceRows(table, date_column, _with_granularity(table, stamp), prices, refuse_nan=True)
    return PriceFile("pricecore", rows, means_zeros=True)


def pricehist_file(table: Table) -> PriceFile | None:
    """Open a table that pricehist wrote, or return None. It calls the token `base`, and the base `quote`."""
    if not {"date", "amount", *_PRICEHIST_KEYS} <= set(table.keys) or table.hints.columns:
        return None
    names = itemgetter(*map(table.keys.index, _PRICEHIST_KEYS))
    cell = itemgetter(table.keys.index("date"))
    dates = columns.date_parser(table, cell)

    def stamp(cells: list[str]) -> Stamp:
        when = dates.read(cell(cells))
        return (
            stamps.published(ECB, when) if names(cells)[2].lower() == ECB.name else stamps.DAILY.close(when)
        )

    def label(cells: list[str]) -> Label:
        token, base, source, kind = names(cells)
        if kind.lower() not in _DAY_ENDS:
            table.source.warn("It holds prices that are not closes. Each is stamped at the end of its day.")
        if source.lower() == ECB.name:
            token, base = (
                f"fiat:{code}" if code.upper() in ECB_CURRENCIES else code for code in (token, base)
            )
        return Label(required(token, "base"), required(base, "quote"), "", source.lower() or "pricehist")

    kinds = {(source.lower(), kind.lower()) for *_, source, kind in (names(cells) for _, cells in table)}
    adjustment = Adjustment.SPLITS if any(source == "yahoo" for source, _ in kinds) else Adjustment.NONE
    if any(kind == "adjclose" for _, kind in kinds):
        adjustment = Adjustment.DIVIDENDS
    roles = (("token", table.keys.index("base")), ("base", table.keys.index("quote")))
    prices = [PriceColumn(table.keys.index("amount"), label, roles)]
    rows = PriceRows(table, table.keys.index("date"), stamp, prices, refuse_short=True)
    return PriceFile("pricehist", rows, adjustment=adjustment)


def generic_file(table: Table, date_column: int | None, price: int, has_per: bool = False) -> PriceFile:
    is_close = table.keys[price] in headings.CLOSE[0] | headings.ADJUSTED_CLOSE[0]
    name, stamp = generic_stamper(table, date_column, "table", is_close)
    source, adjustment = _adjusting_vendor(table, price)
    prices = [price_column(table, date_column, price, source=source, has_per=has_per)]
    rows = PriceRows(table, date_column, _with_granularity(table, stamp), prices)
    named = _STOOQ_NAME.fullmatch(table.source.stem.lower()) if source == _STOOQ else None
    name = name if source == IMPORT_SOURCE else name.replace("table", source.title())
    return PriceFile(name, rows, pair=(named[1].upper() if named else "", ""), adjustment=adjustment)


def _adjusting_vendor(table: Table, price: int) -> tuple[str, Adjustment]:
    """The source of a plain table of bars, and what a share's prices in it are adjusted for."""
    keys = " ".join(filter(None, table.keys))
    if table.keys[price] in headings.ADJUSTED_CLOSE[0]:
        return IMPORT_SOURCE, Adjustment.DIVIDENDS
    is_named = keys.startswith("date open high low close") and _STOOQ_NAME.fullmatch(
        table.source.stem.lower()
    )
    if is_named or keys.startswith(_STOOQ_HEADERS):
        return _STOOQ, Adjustment.SPLITS_AND_DIVIDENDS
    if keys == _NASDAQ_HEADER:
        return "nasdaq", Adjustment.SPLITS
    # Above 10, shares trade in whole or half cents. Closes that mostly fall between have been scaled.
    closes = [cells[price] for cells in table.sample] if {"open", "volume"} <= set(table.keys) else []
    between = [text for text in closes if _BETWEEN_TICKS.fullmatch(text)]
    is_scaled = len(closes) >= _FEWEST_CLOSES_JUDGED and 2 * len(between) > len(closes)
    return IMPORT_SOURCE, Adjustment.SPLITS if is_scaled else Adjustment.NONE


def generic_stamper(table: Table, date_column: int | None, name: str, is_close: bool) -> tuple[str, Stamper]:
    """Work out what the dates mean in a table of unknown origin. Returns the layout's name and the rows' stamper."""
    cell = price_rows.date_cell(table, date_column)
    dates = columns.date_parser(table, cell)
    if date_column is None and not table.hints.bars:
        return name, price_rows.stamper(cell, dates, stamps.as_given)
    sample = price_rows.sample_dates(table, cell, dates)
    are_days = all(map(stamps.is_day, sample))
    has_open = columns.column_among(table, headings.OPEN) is not None
    if table.hints.bars or has_open or (is_close and are_days and not stamps.are_scattered(sample)):
        return price_rows.bar_closes(table, name, cell, dates)
    if are_days and (is_close or len(sample) > 2) and stamps.bars_of_days(sample).months:
        table.source.warn(
            "Every row is dated the 1st and was taken as that day's price. "
            "If each is its month's last price, import with --bars monthly instead."
        )
    if is_close and are_days:
        return price_rows.bar_closes(table, name, cell, dates, stamps.DAILY)
    return name, _point_stamper(table, cell, dates, sample)


def _point_stamper(table: Table, cell: CellGetter, dates: DateParser, sample: list[When]) -> Stamper:
    """The stamper for rows that are not bars. If all are at midnight they are dates, as data frames write them."""
    at_midnight = len(sample) > 1 and all(map(stamps.is_day, sample))
    # A Unix time is always an instant.
    if not at_midnight or any(is_unix_time(cell(cells)) for cells in table.sample):
        return price_rows.stamper(cell, dates, stamps.as_given)
    if any(isinstance(when, datetime) for when in sample):
        table.source.warn(
            "Every time is midnight, so each row was taken as the close of the day that it starts. "
            "If each is the price at that very time, import with --bars none instead."
        )
    return price_rows.stamper(cell, dates, stamps.as_day)


def _with_granularity(table: Table, stamp: Stamper) -> Stamper:
    if "granularity" not in table.keys:
        return stamp
    column = table.keys.index("granularity")
    choice = lru_cache(CACHE_SIZE)(lambda text: parse_choice(Granularity, text, "granularity"))

    def stated(cells: list[str]) -> Stamp:
        usual = stamp(cells)
        return Stamp(usual.at, choice(cells[column]), *usual[2:]) if cells[column] else usual

    return stated
