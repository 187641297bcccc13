"""Read the tables that only a rate set can hold: HMRC's, the US Treasury's, and those dated by period."""

import re
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass, replace
from datetime import date
from typing import Any

from pricecore.domain.decimals import ONE, parse_decimal
from pricecore.domain.errors import InvalidInput, invalid
from pricecore.domain.json_input import parse_json
from pricecore.domain.rate_sets import PublishedRate, Validity, treasury_rate
from pricecore.files.hints import Hints
from pricecore.files.parsing import columns
from pricecore.files.parsing.dates import DAY_FIRST, MONTH_FIRST, DateParser
from pricecore.files.parsing.input_files import InputFile
from pricecore.files.parsing.months import month_number
from pricecore.files.parsing.rows import MalformedRow, Row
from pricecore.files.parsing.table import Table, first_line, read_table
from pricecore.files.parsing.text import Text
from pricecore.files.problems import UnreadableFile

HMRC, TREASURY = "hmrc", "us-treasury"

_LONGEST_DOCUMENT = 32_000_000
_HMRC_NAME = re.compile(r"(average|spot)_csv_(\d{4})-(\d\d?)")
_MONTH = re.compile(r"(\d{4})[-/.M](\d\d?)|(\d\d?)[-/.](\d{4})|([^\W\d_]{3,10})\.?[- ](\d{4})")
_QUARTER = re.compile(r"(\d{4})[- ]?Q([1-4])|Q([1-4])[- ](\d{4})", re.IGNORECASE)
_YEAR = re.compile(r"(?:19|20)\d\d")

Fields = dict[str, str]


@dataclass(frozen=True, slots=True)
class RateDownload:
    """A publisher's download. `rate` reads one of `records`, and gives None for a row that names no known currency.

    `rate_set` is the built-in set whose rates these are, if any is.
    """

    layout: str
    rate_set: str | None
    records: Iterable[tuple[int, Fields | InvalidInput]]
    rate: Callable[[Fields], PublishedRate | None]


def rate_download(source: InputFile, hints: Hints) -> RateDownload | None:
    """The file as one of HMRC's or the Treasury's downloads, or None if it is neither."""
    if not source.is_workbook:
        text = Text(source, hints.encoding, used=hints.used)
        if (first := first_line(text)).startswith("<"):
            return RateDownload("HMRC monthly rates", HMRC, _hmrc_xml(_whole(text)), _hmrc_rate)
        if (
            first.startswith("{")
            and "country_currency_desc" in (document := _whole(text))
            and '"data"' in document
        ):
            return RateDownload("US Treasury", TREASURY, _treasury_json(document), _treasury_rate)
    try:
        table = read_table(source, hints)
    except InvalidInput:
        return None  # It may be a journal. If not, the other layouts say what is wrong.
    keys = set(map(_key, table.header))
    if {"recorddate", "exchangerate"} <= keys and keys & {
        "countrycurrencydesc",
        "countrycurrencydescription",
    }:
        return RateDownload("US Treasury", TREASURY, _records(table), _treasury_rate)
    if not {"currencycode", "currencyunitsper1"} <= keys:
        return None
    if {"startdate", "enddate"} <= keys:
        return RateDownload("HMRC monthly rates", HMRC, _records(table), _hmrc_rate)
    first_day, last_day = _hmrc_period(source, hints)
    period = {"startdate": str(first_day), "enddate": str(last_day)}
    return RateDownload("HMRC yearly rates", None, _records(table), lambda row: _hmrc_rate(row | period))


def with_period_dates(table: Table) -> Table:
    """The table with its column of periods (`2024-06`, `2024-Q2`, `2024`), if it has one, turned into first days."""
    if table.hints.valid is None or table.hints.valid == Validity.DAY:
        return table
    validity, flagged = Validity(table.hints.valid), columns.flagged_column(table, "date")
    candidates = range(len(table.header)) if flagged is None else [flagged]
    first = table.sample[0] if table.sample else []
    column = next((at for at in candidates if first and _period_start(first[at], validity)), None)
    if column is None and flagged is None:
        column = next((at for at, key in enumerate(table.keys) if key in ("period", validity)), None)
    if column is None:
        return table

    def rows() -> Iterator[Row]:
        for line, cells in table.raw_rows():
            if (
                type(cells) is list
                and column < len(cells)
                and (day := _period_start(cells[column], validity))
            ):
                cells = [*cells[:column], str(day), *cells[column + 1 :]]
            yield line, cells

    hints = replace(table.hints, columns={**table.hints.columns, "date": str(column + 1)})
    return replace(table, raw_rows=rows, hints=hints)


def _period_start(text: str, validity: Validity) -> date | None:
    year, month = 0, None
    if validity is Validity.YEAR and _YEAR.fullmatch(text):
        year, month = int(text), 1
    elif validity is Validity.QUARTER and (match := _QUARTER.fullmatch(text)):
        year, month = int(match[1] or match[4]), 3 * int(match[2] or match[3]) - 2
    elif validity is Validity.MONTH and (match := _MONTH.fullmatch(text)):
        year = int(match[1] or match[4] or match[6])
        month = month_number(match[5].lower(), bool) if match[5] else int(match[2] or match[3])
    return date(year, month, 1) if month and month <= 12 and _YEAR.fullmatch(str(year)) else None


def _key(heading: str) -> str:
    return re.sub("[^a-z0-9]", "", heading.lower())


def _whole(text: Text) -> str:
    lines, length = [], 0
    for line in text:
        if (length := length + len(line)) > _LONGEST_DOCUMENT:
            raise UnreadableFile(f"It is over {_LONGEST_DOCUMENT:,} characters. Download it as CSV instead.")
        lines.append(line)
    return "".join(lines)


def _records(table: Table) -> Iterator[tuple[int, Fields | InvalidInput]]:
    keys = list(map(_key, table.header))
    for line, cells in table.rows(refuse_short=True):
        yield line, cells.problem if isinstance(cells, MalformedRow) else dict(zip(keys, cells, strict=True))


def _day(text: str, order: str) -> date:
    when = DateParser(order, None).read(text)
    return date(when.year, when.month, when.day)


def _hmrc_xml(document: str) -> list[tuple[int, Fields]]:
    from defusedxml import ElementTree

    try:
        root = ElementTree.fromstring(document.strip())
    except (ElementTree.ParseError, ValueError) as error:
        raise UnreadableFile(f"It is not valid XML: {error}.") from None
    start, _, end = root.get("Period", "").partition(" to ")
    if root.tag != "exchangeRateMonthList" or not end:
        raise UnreadableFile("The only XML that is read is HMRC's monthly list. Download this table as CSV.")
    rows = ((each.findtext("currencyCode", ""), each.findtext("rateNew", "")) for each in root)
    return [
        (number, {"currencycode": code, "currencyunitsper1": rate, "startdate": start, "enddate": end})
        for number, (code, rate) in enumerate(rows, 1)
    ]


def _hmrc_period(source: InputFile, hints: Hints) -> tuple[date, date]:
    """The days of one of HMRC's tables that has no dates: a year's averages, or one day's spot rates."""
    if hints.date:
        hints.used.add("--date")
        return Validity(hints.valid or Validity.DAY).period(_day(hints.date, hints.date_order or DAY_FIRST))
    named = _HMRC_NAME.match(source.stem.lower())
    if not named or not (month := _period_start(f"{named[2]}-{named[3]}", Validity.MONTH)):
        raise UnreadableFile(
            "It does not say which days it is for. Give them, as in --date 2025-12-31 --valid year."
        )
    last = Validity.MONTH.period(month)[1]
    return last if named[1] == "spot" else date(last.year - (last.month < 12), last.month % 12 + 1, 1), last


def _hmrc_rate(row: Fields) -> PublishedRate | None:
    code = row["currencycode"].strip().upper()
    first, last = _day(row["startdate"], DAY_FIRST), _day(row["enddate"], DAY_FIRST)
    if last < first:
        raise invalid("end date", row["enddate"], "is before the start date")
    return PublishedRate("GBP", code, first, parse_decimal(row["currencyunitsper1"], "rate"), last)


def _treasury_json(document: str) -> list[tuple[int, Fields]]:
    reply: Any = parse_json(document, "It")
    rows = reply.get("data")
    if not isinstance(rows, list) or not all(isinstance(row, dict) for row in rows):
        raise UnreadableFile("It is not the Treasury's list of rates.")
    return [
        (number, {_key(name): str(cell) for name, cell in row.items()}) for number, row in enumerate(rows, 1)
    ]


def _treasury_rate(row: Fields) -> PublishedRate | None:
    recorded = _day(row.get("recorddate", ""), MONTH_FIRST)
    effective = _day(row["effectivedate"], MONTH_FIRST) if row.get("effectivedate") else recorded
    label = row.get("countrycurrencydesc") or row.get("countrycurrencydescription", "")
    # A row that is not to be used may have no figure.
    rate = treasury_rate(label, recorded, effective, ONE)
    return rate and rate._replace(price=parse_decimal(row.get("exchangerate"), "rate"))
