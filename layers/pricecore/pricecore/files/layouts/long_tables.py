"""Read tables with one price in each row: pricecore's CSV, pricehist's, and any other whose columns can be found."""

from collections.abc import Callable
from datetime import date, datetime
from functools import lru_cache
from operator import itemgetter

from pricecore.domain.assets.currencies import ECB_CURRENCIES, ecb_publication
from pricecore.domain.errors import invalid
from pricecore.domain.prices import Granularity, parse_choice
from pricecore.files.layouts import price_rows, stamps
from pricecore.files.layouts.price_file import Adjustment, Label, PriceFile
from pricecore.files.layouts.price_rows import CACHE_SIZE, PriceColumn, PriceRows, Stamper
from pricecore.files.layouts.stamps import Stamp, When
from pricecore.files.output.csv import unescape_formula
from pricecore.files.parsing import columns, headings
from pricecore.files.parsing.columns import CellGetter
from pricecore.files.parsing.dates import DateParser, is_unix_time
from pricecore.files.parsing.table import Table

CSV_HEADER = ("token", "base", "timestamp", "price", "granularity", "source")
IMPORT_SOURCE = "import"
ECB_SOURCE = "ecb"

_OUR_KEYS = ({*CSV_HEADER[:4]}, {"tokenid", "basetokenid", "timestamp", "price"})
_PRICEHIST_KEYS = ("base", "quote", "source", "type")
_DAY_ENDS = {"", "close", "adjclose", "reference"}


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
    prices = [price_column(table, price, token, base)]
    rows = PriceRows(table, _with_granularity(table, stamp), prices, refuse_empty=True)
    return PriceFile("pricecore", rows)


def pricehist_file(table: Table) -> PriceFile | None:
    """Open a table that pricehist wrote, or return None. It calls the token `base`, and the base `quote`."""
    if not {"date", "amount", *_PRICEHIST_KEYS} <= set(table.keys) or table.hints.columns:
        return None
    names = itemgetter(*map(table.keys.index, _PRICEHIST_KEYS))
    cell = itemgetter(table.keys.index("date"))
    dates = columns.date_parser(table, cell)

    def stamp(cells: list[str]) -> Stamp:
        when = dates.read(cell(cells))
        return ecb_stamp(when) if names(cells)[2].lower() == ECB_SOURCE else stamps.DAILY.close(when)

    def label(cells: list[str]) -> Label:
        token, base, source, kind = names(cells)
        if kind.lower() not in _DAY_ENDS:
            table.source.warn("It holds prices that are not closes. Each is stamped at the end of its day.")
        if source.lower() == ECB_SOURCE:
            token, base = (
                f"fiat:{code}" if code.upper() in ECB_CURRENCIES else code for code in (token, base)
            )
        return Label(_required(token, "base"), _required(base, "quote"), "", source.lower() or "pricehist")

    kinds = {(source.lower(), kind.lower()) for *_, source, kind in (names(cells) for _, cells in table)}
    adjustment = Adjustment.SPLITS if any(source == "yahoo" for source, _ in kinds) else Adjustment.NONE
    if any(kind == "adjclose" for _, kind in kinds):
        adjustment = Adjustment.DIVIDENDS
    rows = PriceRows(table, stamp, [PriceColumn(table.keys.index("amount"), label)], refuse_short=True)
    return PriceFile("pricehist", rows, adjustment=adjustment)


def generic_file(table: Table, date_column: int, price: int) -> PriceFile:
    token, base = token_and_base_columns(table)
    is_close = table.keys[price] in headings.CLOSE[0] | headings.ADJUSTED_CLOSE[0]
    name, stamp = generic_stamper(table, date_column, "table", is_close)
    rows = PriceRows(table, _with_granularity(table, stamp), [price_column(table, price, token, base)])
    is_adjusted = table.keys[price] in headings.ADJUSTED_CLOSE[0]
    return PriceFile(name, rows, adjustment=Adjustment.DIVIDENDS if is_adjusted else Adjustment.NONE)


def generic_stamper(table: Table, date_column: int, name: str, is_close: bool) -> tuple[str, Stamper]:
    """Work out what the dates mean in a table of unknown origin. Returns the layout's name and the rows' stamper."""
    cell = columns.date_cell(table, date_column)
    dates = columns.date_parser(table, cell)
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


def ecb_stamp(when: date) -> Stamp:
    return Stamp(ecb_publication(date(when.year, when.month, when.day)), Granularity.DAILY)


def split_pair(name: str) -> tuple[str, str]:
    """Split a name such as `BTC/EUR` into token and base. The base is empty if the name is not a pair."""
    token, slash, base = name.partition("/")
    return (token.strip(), base.strip()) if slash and token and len(base.strip()) > 2 else (name, "")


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


def token_and_base_columns(table: Table) -> tuple[int | None, int | None]:
    roles = headings.PRICE_ROLES
    if {"base", "quote"} <= set(table.keys) and columns.column_among(table, roles["token"][:1]) is None:
        roles = {"token": (frozenset({"base"}),), "base": (frozenset({"quote"}),)}
    return columns.find_column(table, "token", roles), columns.find_column(table, "base", roles)


def price_column(
    table: Table, price: int, token: int | None, base: int | None, default_source: str = IMPORT_SOURCE
) -> PriceColumn:
    """Describe a column of prices whose token, base and source may have columns of their own."""
    unit = columns.unit_of(table, price)
    token_of, base_of = _cell(token), _cell(base)
    source_of = _cell(table.keys.index("source") if "source" in table.keys else None)

    @lru_cache(CACHE_SIZE)
    def label(token_name: str, base_name: str, source: str) -> Label:
        if token is not None:
            token_name = unescape_formula(_required(token_name, "token"))
        if base is None:
            token_name, base_name = split_pair(token_name)
        elif not table.hints.base:
            _required(base_name, "base")
        source = unescape_formula(source) or default_source
        return Label(token_name, unescape_formula(base_name), unit, source)

    return PriceColumn(price, lambda cells: label(token_of(cells), base_of(cells), source_of(cells)))


def _with_granularity(table: Table, stamp: Stamper) -> Stamper:
    if "granularity" not in table.keys:
        return stamp
    column = table.keys.index("granularity")
    choice = lru_cache(CACHE_SIZE)(lambda text: parse_choice(Granularity, text, "granularity"))

    def stated(cells: list[str]) -> Stamp:
        usual = stamp(cells)
        return Stamp(usual.at, choice(cells[column]), *usual[2:]) if cells[column] else usual

    return stated


def _cell(column: int | None) -> Callable[[list[str]], str]:
    return (lambda _: "") if column is None else itemgetter(column)


def _required(name: str, field: str) -> str:
    if not name:
        raise invalid(field, name, "is empty")
    return name
