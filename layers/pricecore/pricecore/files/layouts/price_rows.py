"""Read prices from a table's rows, once its layout has said which column holds what."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from functools import lru_cache
from typing import NamedTuple

from pricecore.domain.errors import InvalidInput, invalid
from pricecore.domain.instants import DAY
from pricecore.files.layouts import stamps
from pricecore.files.layouts.price_file import Label, ParsedPrice
from pricecore.files.layouts.stamps import Bars, Stamp, When
from pricecore.files.parsing import columns
from pricecore.files.parsing.columns import CellGetter
from pricecore.files.parsing.dates import DateParser
from pricecore.files.parsing.numbers import is_missing
from pricecore.files.parsing.rows import MalformedRow
from pricecore.files.parsing.table import Table, is_total
from pricecore.files.problems import NO_PRICE, TOTALS, SkippedRows, UnreadableFile

# Enough dates to show how far apart they are.
_SAMPLE_DATES = 500
# Long tables repeat each date and label many times.
CACHE_SIZE = 16_384

# Gives a row's stamp from its cells.
Stamper = Callable[[list[str]], Stamp]


class PriceColumn(NamedTuple):
    position: int
    label: Callable[[list[str]], Label]


def fixed_column(index: int, label: Label) -> PriceColumn:
    return PriceColumn(index, lambda _: label)


@dataclass(frozen=True)
class PriceRows:
    """Parses a table's rows into prices.

    `refuse_short` refuses rows that are cut short. `refuse_empty` refuses an empty or NaN price, but not N/A.
    """

    table: Table
    stamp: Stamper
    prices: Sequence[PriceColumn]
    refuse_short: bool = False
    refuse_empty: bool = False

    def __call__(self, skips: SkippedRows) -> Iterator[ParsedPrice]:
        read = columns.number_parser(self.table, [column.position for column in self.prices]).read
        for line, cells in self.table.rows(refuse_short=self.refuse_short):
            stamp = self._stamp(line, cells, skips)
            if stamp is None:
                continue
            for index, label_of in self.prices:
                text = cells[index]
                try:
                    if is_missing(text):
                        if self.refuse_empty and text.lower() in ("", "nan"):
                            raise invalid("price", text, "is not a number")
                        skips.by_reason[NO_PRICE] += 1
                        continue
                    price, unit = read(text, "price")
                    label = _with_unit(label_of(cells), unit) if unit else label_of(cells)
                except InvalidInput as error:
                    skips.reject(line, error)
                else:
                    yield line, label, stamp, price

    def labels(self) -> set[Label]:
        found = set()
        for _, cells in self.table:
            for _, label_of in self.prices:
                try:
                    found.add(label_of(cells))
                except InvalidInput:
                    continue  # Reading the row reports this, with its line.
        return found

    def _stamp(self, line: int, cells: list[str], skips: SkippedRows) -> Stamp | None:
        try:
            if isinstance(cells, MalformedRow):
                raise cells.problem
            return self.stamp(cells)
        except InvalidInput as error:
            if is_total(cells) and not isinstance(error, UnreadableFile):
                skips.by_reason[TOTALS] += 1
            else:
                skips.reject(line, error)
            return None


def stamper(
    cell: CellGetter, dates: DateParser, convention: Callable[[When], Stamp], field: str = "date"
) -> Stamper:
    stamp = lru_cache(CACHE_SIZE)(lambda text: convention(dates.read(text, field)))
    return lambda cells: stamp(cell(cells))


def sample_dates(table: Table, cell: CellGetter, dates: DateParser) -> list[When]:
    """Parse a table's first distinct dates. Bad ones are skipped here, and reported later with their line."""
    found: dict[str, When] = {}
    for count, text in enumerate(columns.date_texts(table, cell)):
        if text not in found:
            try:
                found[text] = dates.read(text)
            except InvalidInput:
                if count > _SAMPLE_DATES and not found:
                    break
        if len(found) == _SAMPLE_DATES:
            break
    return list(found.values())


def bar_closes(
    table: Table, name: str, cell: CellGetter, dates: DateParser, stated: Bars | None = None
) -> tuple[str, Stamper]:
    """The layout's name and the stamper, for a table whose dates start bars. `--bars` overrules a `stated` length."""
    given = stamps.parse_bars(table.hints.bars) if table.hints.bars else stated
    bars = given or stamps.infer_bars(sample_dates(table, cell, dates))
    if bars.months or bars.millis > DAY:
        table.source.warn("Its newest bar may have been unfinished at the download. If so, remove that row.")
        if given is None:
            table.source.warn(
                f"Its dates were taken to start {stamps.describe_bars(bars)} bars, so each close is stamped when "
                "its bar ends. If each is the close of the day shown, import with --bars daily instead."
            )
    if bars != stamps.NO_BARS:
        name = f"{name}, {stamps.describe_bars(bars)} bars"
    return name, stamper(cell, dates, _close_rule(bars, inferred=given is None))


def _close_rule(bars: Bars, inferred: bool) -> Callable[[When], Stamp]:
    """The function that stamps a bar's close. Among inferred months, a row not dated the 1st closes its own day."""
    if not inferred or not bars.months:
        return bars.close

    def close(start: When) -> Stamp:
        return (stamps.DAILY if start.day != 1 and stamps.is_day(start) else bars).close(start)

    return close


def _with_unit(label: Label, unit: str) -> Label:
    if label.unit and not label.base:
        label = label._replace(base=label.unit)
    return label._replace(unit=unit)
