"""Recognise and read price downloads from known vendors, such as Yahoo, CoinGecko, Kraken and Binance."""

import re
from collections.abc import Callable, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from datetime import date, datetime
from decimal import Decimal
from enum import Enum, auto
from itertools import islice, pairwise
from operator import itemgetter

from pricecore.domain.assets.builtin import COINS
from pricecore.domain.errors import InvalidInput, invalid
from pricecore.domain.instants import DAY, HOUR, MINUTE, day_of, to_millis
from pricecore.files.layouts import price_rows, stamps
from pricecore.files.layouts.labels import price_column
from pricecore.files.layouts.price_columns import name_columns
from pricecore.files.layouts.price_file import Adjustment, PriceFile
from pricecore.files.layouts.price_rows import PriceRows, Stamper
from pricecore.files.parsing import columns
from pricecore.files.parsing.columns import CellGetter
from pricecore.files.parsing.dates import DAY_FIRST, MONTH_FIRST, DateParser, is_unix_time
from pricecore.files.parsing.numbers import is_missing
from pricecore.files.parsing.rows import MalformedRow
from pricecore.files.parsing.table import Table
from pricecore.files.problems import UnreadableFile, locating_errors

NamedPair = tuple[str, str]
NO_PAIR = ("", "")

_KRAKEN = re.compile(r"(?:^|[^A-Z0-9])([A-Z0-9]{4,24})_([1-9][0-9]{0,4})(?![0-9])")
_BINANCE = re.compile(r"(?:^|[^A-Z0-9])([A-Z0-9]{4,24})-[0-9]{1,2}(?:[SMHDW]|MO)-[0-9]{4}")
_COINGECKO = re.compile(r"(?:^|_)([A-Z0-9]{1,20})-([A-Z]{3,4})-MAX(?![A-Z])")

_KRAKEN_QUOTES = "USD EUR GBP CAD AUD CHF JPY AED XBT ETH USDT USDC DAI DOT SOL PYUSD RLUSD EURC"
_BINANCE_QUOTES = "USDT USDC FDUSD TUSD BUSD DAI BTC ETH BNB USD EUR GBP AUD TRY BRL JPY ZAR PLN MXN ARS UAH"
_KNOWN_COINS = {"XBT", *(coin.symbol for coin in COINS)}

_COINMARKETCAP_USD = "2781"
# In days, between daily bars: a long weekend and a holiday.
_LONGEST_DAILY_GAP = 7
_FEWEST_DAYS_COMPARED = 5
# From Sydney in summer to the Pacific coast. Further out, two zones share a midnight.
_MOST_AHEAD_OF_UTC, _MOST_BEHIND_UTC = 11 * HOUR, 8 * HOUR
_MIDNIGHT_IN_INDIA = 18 * HOUR + 30 * MINUTE

_KRAKEN_HEADER = ["kraken time", "open", "high", "low", "close", "volume", "count"]
_BINANCE_HEADER = ["open time", "open", "high", "low", "close", "volume", "close time", *[""] * 5]


def _kraken_pair(stem: str) -> NamedPair:
    """The pair in a Kraken file name such as `XBTUSD_1440`."""
    match = _KRAKEN.search(stem.upper())
    return _split_pair(match[1], _KRAKEN_QUOTES) if match else NO_PAIR


def _kraken_minutes(stem: str) -> int | None:
    match = _KRAKEN.search(stem.upper())
    known = (1, 5, 15, 30, 60, 240, 720, 1_440, 10_080, 21_600)
    return int(match[2]) if match and int(match[2]) in known else None


def _binance_pair(stem: str) -> NamedPair:
    """The pair in a Binance file name such as `LINKUSDT-1m-2026-02`."""
    match = _BINANCE.search(stem.upper())
    return _split_pair(match[1], _BINANCE_QUOTES) if match else NO_PAIR


def _coingecko_pair(stem: str) -> NamedPair:
    """The pair in a CoinGecko file name such as `btc-usd-max`."""
    match = _COINGECKO.search(stem.upper())
    return (match[1], match[2]) if match else NO_PAIR


def _split_pair(joined: str, quotes: str) -> NamedPair:
    """Split joined symbols into a pair, or give `NO_PAIR` if ambiguous: DOTUSD could be DOT/USD or DO/TUSD."""
    ways = [(joined[: -len(quote)], quote) for quote in quotes.split() if joined[1:].endswith(quote)]
    if len(ways) > 1:
        ways = [way for way in ways if way[0] in _KNOWN_COINS]
    return ways[0] if len(ways) == 1 else NO_PAIR


class _DatedBy(Enum):
    START = auto()
    START_AND_END = auto()
    SNAPSHOT = auto()


@dataclass(frozen=True, slots=True)
class _Vendor:
    """One vendor's layout. `headings` are the heading keys that identify it: the date's, the price's, then others."""

    name: str
    source: str
    headings: str
    dated_by: _DatedBy = _DatedBy.START
    coins: bool = False
    date_order: str | None = None
    pair: Callable[[str], NamedPair] = lambda _: NO_PAIR
    adjustment: Adjustment = Adjustment.NONE


def _investing(keys: str, order: str) -> _Vendor:
    return _Vendor("Investing.com", "investing.com", keys, date_order=order, adjustment=Adjustment.SPLITS)


def _coinmarketcap(keys: str, dated_by: _DatedBy) -> _Vendor:
    return _Vendor("CoinMarketCap", "coinmarketcap", keys, dated_by, coins=True)


_YAHOO = "yahoo"
_YFINANCE_DAYS = "date close stocksplits"
_VENDORS = (
    _Vendor("CoinGecko", "coingecko", "snappedat price", _DatedBy.SNAPSHOT, coins=True, pair=_coingecko_pair),
    _coinmarketcap("timeopen close timeclose", _DatedBy.START_AND_END),
    _coinmarketcap("timeopen priceclose timeclose", _DatedBy.START_AND_END),
    _coinmarketcap("timestamp close name open marketcap", _DatedBy.START),
    _Vendor(
        "Binance",
        "binance",
        "opentime close closetime",
        _DatedBy.START_AND_END,
        coins=True,
        pair=_binance_pair,
    ),
    _Vendor("Kraken", "kraken", "krakentime close", coins=True, pair=_kraken_pair),
    _Vendor("yfinance", _YAHOO, _YFINANCE_DAYS),
    _Vendor("yfinance", _YAHOO, "datetime close stocksplits"),
    _Vendor("yfinance", _YAHOO, "yfinancedate close"),
    _Vendor("Yahoo Finance", _YAHOO, "date close adjclose"),
    _Vendor("Yahoo Finance", _YAHOO, "datetime close adjclose"),
    _investing("date price open high low change", MONTH_FIRST),
    _investing("data ultimo abertura", DAY_FIRST),
    _investing("fecha ultimo apertura", DAY_FIRST),
    _investing("data ultimo apertura", DAY_FIRST),
    _investing("datum zuletzt hoch", DAY_FIRST),
    _investing("date dernier ouv", DAY_FIRST),
)


def vendor_file(table: Table) -> PriceFile | None:
    """Open a table as a known vendor's download, or return None if its header matches no vendor."""
    table = _with_header(table)
    vendor = next((each for each in _VENDORS if set(each.headings.split()) <= set(table.keys)), None)
    if vendor is None:
        return None
    date_key, price_key, *others = (frozenset([key]) for key in vendor.headings.split())
    roles = {"date": (date_key,), "price": (price_key,)}
    date_column, price = (columns.find_column(table, role, roles) for role in roles)
    if date_column is None or price is None:
        return None
    cell = columns.date_cell(table, date_column)
    dates = columns.date_parser(table, cell, lambda: _default_date_order(table, cell, vendor.date_order))
    if vendor.headings == _YFINANCE_DAYS and not table.hints.bars:
        cell = _trading_days(cell, dates)
    name, stamp = _vendor_stamper(table, vendor, cell, dates, others)
    if vendor.source == _YAHOO and _closes_repeat_opens(table, price):
        table.source.warn(
            "Its closes repeat its opens, as Yahoo's currency rates do, so each is really a price from the start "
            "of its day. They are stamped at the day's end all the same."
        )
    # People add a symbol column to keep several downloads in one file. A split then belongs to only one.
    names = name_columns(table, date_column)
    is_one_asset = names.token is None or len(set(table.cells([names.token]))) == 1
    prices = [price_column(table, date_column, price, names, vendor.source)]
    return PriceFile(
        name,
        PriceRows(table, date_column, stamp, prices, refuse_short=True),
        pair=_pair(table, vendor),
        coins=vendor.coins,
        exchange_closes=not vendor.coins,
        adjustment=_adjustment(table, price) if vendor.source == _YAHOO else vendor.adjustment,
        splits=_splits(table, cell, dates) if is_one_asset else {},
    )


def _with_header(table: Table) -> Table:
    """The table with a usable header. Kraken and Binance write none, and yfinance's `download` writes three rows."""
    first = table.sample[0] if table.sample else [""]
    if table.keys[:1] == ["price"] and first[0].lower() == "ticker":
        if len({name for name in first[1:] if name}) > 1:
            raise UnreadableFile(
                "It holds several tickers. Save one a file, or only the closes: data['Close'].to_csv()."
            )
        last = max(
            line for line, cells in islice(table, 2) if cells[0].lower() in ("ticker", "date", "datetime")
        )
        return replace(table, header=["yfinance date", *table.header[1:]], header_line=last)
    if any(table.header) or not any(is_unix_time(cells[0]) for cells in table.sample):
        return table
    width = max(index + 1 for cells in table.sample for index, cell in enumerate(cells) if cell)
    blanks = table.header[width:]
    if width == len(_KRAKEN_HEADER) and not is_unix_time(first[6]):
        return replace(table, header=_KRAKEN_HEADER + blanks)
    if width == len(_BINANCE_HEADER) and any(is_unix_time(cells[6]) for cells in table.sample):
        return replace(table, header=_BINANCE_HEADER + blanks)
    return table


def _vendor_stamper(
    table: Table, vendor: _Vendor, cell: CellGetter, dates: DateParser, others: Sequence[frozenset[str]]
) -> tuple[str, Stamper]:
    if vendor.dated_by is _DatedBy.SNAPSHOT:
        return vendor.name, price_rows.stamper(cell, dates, stamps.snapshot)
    if vendor.dated_by is _DatedBy.START_AND_END:
        end = itemgetter(table.keys.index(min(others[0])))
        return vendor.name, lambda cells: stamps.between(dates.read(cell(cells)), dates.read(end(cells)))
    minutes = _kraken_minutes(table.source.stem) if vendor.source == "kraken" else None
    stated = stamps.Bars(minutes * MINUTE) if minutes else None
    return price_rows.bar_closes(table, vendor.name, cell, dates, stated)


def _trading_days(cell: CellGetter, dates: DateParser) -> CellGetter:
    """Wrap a date cell to give the trading day.

    yfinance dates a day by its exchange's midnight. Converted to another zone, that can show the day before.
    """

    def day(cells: list[str]) -> str:
        with suppress(InvalidInput):  # Reading the row reports this, with its line.
            when = dates.read(cell(cells))
            if isinstance(when, datetime) and not stamps.is_day(when):
                midnight = to_millis(when) + _MOST_AHEAD_OF_UTC
                # New York opens at 13:30 or 14:30 UTC. Of the midnights, only India's is at a half hour.
                is_midnight = midnight % HOUR == 0 or to_millis(when) % DAY == _MIDNIGHT_IN_INDIA
                if is_midnight and midnight % DAY <= _MOST_AHEAD_OF_UTC + _MOST_BEHIND_UTC:
                    return day_of(midnight).isoformat()
        return cell(cells)

    return day


def _default_date_order(table: Table, cell: CellGetter, edition: str | None) -> str | None:
    """The date order of an Investing.com edition, unless only the other order gives evenly spaced bars."""
    if edition is None:
        return None
    # The header alone does not settle it: Britain's edition has the American one.
    other = DAY_FIRST if edition == MONTH_FIRST else MONTH_FIRST

    def makes_bars(order: str) -> bool:
        days = price_rows.sample_dates(table, cell, DateParser(order, None))
        gaps = [b - a for a, b in pairwise(sorted({day.toordinal() for day in days}))]
        return stamps.bars_of_days(days) != stamps.DAILY or max(gaps, default=0) <= _LONGEST_DAILY_GAP

    return other if makes_bars(other) and not makes_bars(edition) else edition


def _pair(table: Table, vendor: _Vendor) -> NamedPair:
    if vendor.source == "coinmarketcap" and "name" in table.keys:
        names = {cells[table.keys.index("name")] for cells in table.sample}
        return "", "USD" if names == {_COINMARKETCAP_USD} else ""
    return vendor.pair(table.source.stem)


def _adjustment(table: Table, price: int) -> Adjustment:
    """What a Yahoo file's prices are adjusted for. yfinance omits `Adj Close` when it puts those figures in `Close`."""
    has_both = "adjclose" in table.keys and table.keys[price] != "adjclose"
    return Adjustment.SPLITS if has_both else Adjustment.DIVIDENDS


def _closes_repeat_opens(table: Table, price: int) -> bool:
    """Whether nearly every close equals its open. Days with one price throughout had no trades, and do not count."""
    if not {"open", "high", "low"} <= set(table.keys):
        return False
    opened, high, low = map(table.keys.index, ("open", "high", "low"))
    moved = [cells[opened] == cells[price] for cells in table.sample if cells[high] != cells[low]]
    return len(moved) >= _FEWEST_DAYS_COMPARED and moved.count(False) <= len(moved) // 10


def _splits(table: Table, cell: CellGetter, dates: DateParser) -> dict[date, Decimal]:
    """The ratios in a `Stock Splits` column, by day. A bad one is never skipped, as it changes every earlier row."""
    if "stocksplits" not in table.keys:
        return {}
    column = table.keys.index("stocksplits")
    numbers = columns.number_parser(table, [column])
    splits = {}
    for line, cells in table:
        text = cells[column]
        if text in ("0", "0.0") or is_missing(text) or isinstance(cells, MalformedRow):
            continue
        with locating_errors(table.source.name, line):
            ratio, unit = numbers.read(text, "Stock Splits")
            if unit or ratio < 0:
                raise invalid("Stock Splits", text, "is not a ratio such as 4 or 0.1")
            if ratio:
                when = dates.read(cell(cells))
                splits[date(when.year, when.month, when.day)] = ratio
    return splits
