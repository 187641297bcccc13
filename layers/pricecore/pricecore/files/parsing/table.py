"""Read delimited text, JSON Lines, Parquet or a workbook as a `Table`, finding its delimiter and its header."""

import re
from collections import Counter
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property, partial
from itertools import islice

from pricecore.domain.errors import InvalidInput, quoted
from pricecore.files.hints import Hints
from pricecore.files.parsing import headings
from pricecore.files.parsing.dates import is_date
from pricecore.files.parsing.input_files import InputFile
from pricecore.files.parsing.numbers import is_number
from pricecore.files.parsing.parquet import parquet_header, parquet_rows
from pricecore.files.parsing.rows import (
    DELIMITERS,
    FENCE,
    MalformedRow,
    Row,
    delimited_rows,
    json_fields,
    json_rows,
)
from pricecore.files.parsing.text import Text
from pricecore.files.problems import UnreadableFile, with_location

# The header and the delimiter must show within this many rows that are not blank.
_SAMPLE_ROWS = 60
_HEADINGS_SEARCHED = 200
# How many rows above the header may hold dates or numbers, such as the period that an export covers.
_MOST_DETAIL_ROWS = 5
_EXCEL_SEPARATOR = re.compile(r'"?sep=([^\w"\r\n])"?\s*', re.IGNORECASE)
_TOTAL = re.compile(r"(?:grand |sub-?)?totals?:?|sum:?|summe:?|gesamt:?", re.IGNORECASE)


@dataclass(frozen=True)
class Table:
    """A file's header and rows of text. Each iteration reads the rows below the header afresh, padded to its width.

    `header` is all blank where the file has none, and `delimiter` is None where it is not delimited text.
    """

    source: InputFile
    hints: Hints
    header: list[str]
    header_line: int
    delimiter: str | None
    raw_rows: Callable[[], Iterator[Row]]

    @cached_property
    def keys(self) -> list[str]:
        return [headings.split_unit(heading)[0] for heading in self.header]

    @cached_property
    def sample(self) -> list[list[str]]:
        return [cells for _, cells in islice(self, _SAMPLE_ROWS) if not isinstance(cells, MalformedRow)]

    def __iter__(self) -> Iterator[Row]:
        return self.rows()

    def rows(self, *, refuse_short: bool = False) -> Iterator[Row]:
        """Yield the rows below the header. With `refuse_short`, one that ends too soon is malformed, not padded."""
        header, width = self.header, len(self.header)
        named = max((index + 1 for index, heading in enumerate(header) if heading), default=width)
        for line, cells in self.raw_rows():
            if line <= self.header_line:
                continue
            if len(cells) == width:
                if cells != header and any(cells):
                    yield line, cells
            elif isinstance(cells, MalformedRow):
                yield line, MalformedRow([""] * width, cells.problem)
            elif _has_content(cells):
                yield line, self._fitted(cells, named, refuse_short)

    def cells(self, columns: Sequence[int]) -> Iterator[str]:
        return (
            cells[column] for _, cells in self if not isinstance(cells, MalformedRow) for column in columns
        )

    def _fitted(self, cells: list[str], named: int, refuse_short: bool) -> list[str]:
        width = len(self.header)
        fitted = (cells + [""] * width)[:width]
        if self.delimiter is None:
            return fitted
        if len(cells) > width and any(cells[named:]):
            reason = f"A value that holds {self.delimiter!r} needs quotation marks."
        elif refuse_short and len(cells) < named:
            reason = "The file may have been cut short."
        else:
            return fitted
        row = quoted(self.delimiter.join(cells))
        problem = InvalidInput(f"{row} has {len(cells)} cells for {named} columns. {reason}")
        return MalformedRow(fitted, problem)


def read_table(source: InputFile, hints: Hints, more_headings: frozenset[str] = frozenset()) -> Table:
    """Open a file as a table. `more_headings` are keys, besides the usual ones, that can show its delimiter."""
    flagged = {headings.heading_key(name) for name in hints.columns.values() if not name.isdigit()}
    names = headings.KNOWN | flagged
    if source.is_parquet:
        return Table(source, hints, parquet_header(source), 0, None, partial(parquet_rows, source))
    if source.is_workbook:
        from pricecore.files.parsing.workbook import workbook_rows

        hints.used.add("--sheet")
        return _table(source, hints, names, None, partial(workbook_rows, source, hints.sheet))
    text = Text(source, hints.encoding, used=hints.used)
    first = first_line(text)
    if first.startswith(("{", "[{")) or first == "[":
        fields = json_fields(text)
        return Table(source, hints, fields, 0, None, partial(json_rows, text, fields))
    declared = _EXCEL_SEPARATOR.fullmatch(first)
    delimiter = (
        declared[1]
        if declared
        else max(DELIMITERS, key=lambda mark: _delimiter_score(text, mark, names | more_headings))
    )
    return _table(source, hints, names, delimiter, partial(delimited_rows, text, delimiter))


def first_line(text: Text) -> str:
    lines = (line.strip() for line in text)
    return next((line for line in lines if line and not line.startswith((FENCE, "#", "//"))), "")


def is_total(cells: Iterable[str]) -> bool:
    """Whether a row is a total: its first cell of text is "Total", "Sum" or the like."""
    return _TOTAL.fullmatch(next((cell for cell in cells if cell and not is_number(cell)), "")) is not None


def _table(
    source: InputFile,
    hints: Hints,
    names: frozenset[str],
    delimiter: str | None,
    raw_rows: Callable[[], Iterator[Row]],
) -> Table:
    sample = list(islice((row for row in raw_rows() if _has_content(row[1])), _SAMPLE_ROWS))
    if not sample:
        raise with_location(UnreadableFile("The file is empty."), source.name)
    if found := _header_below_details(sample, names) or _header(sample, names):
        line, header = found
        # A sheet's rows end at their last value, so a column with no heading shows only further down.
        width = max(len(cells) for _, cells in sample) if delimiter is None else 0
        return Table(source, hints, header + [""] * (width - len(header)), line, delimiter, raw_rows)
    width = _usual_width(sample)[0]
    line, cells = sample[0]
    is_title = sum(map(bool, cells)) == 1 < width and not _count_figures(cells)
    return Table(source, hints, [""] * width, line if is_title else 0, delimiter, raw_rows)


def _has_content(cells: list[str]) -> bool:
    if len(cells) == 1:
        return bool(cells[0].strip("\x1a")) and not cells[0].lower().startswith((FENCE, "# ", "sep="))
    return any(cells)


def _delimiter_score(text: Text, delimiter: str, names: frozenset[str]) -> tuple[int, int]:
    """Score a delimiter on the start of a file: the known headings it yields, then the rows of equal width."""
    sample: list[Row] = []
    try:
        for row in islice((row for row in delimited_rows(text, delimiter) if any(row[1])), _SAMPLE_ROWS):
            sample.append(row)
    except UnreadableFile:
        pass  # Either this is the wrong delimiter, or reading the table will report it.
    split = [row for row in sample if len(row[1]) > 1]
    return max((_known_headings(cells, names) for _, cells in split), default=0), _usual_width(split)[1]


def _usual_width(sample: list[Row]) -> tuple[int, int]:
    counts = Counter(len(cells) for _, cells in sample)
    return max(counts.items(), key=lambda entry: (entry[1], entry[0]), default=(0, 0))


def _header(sample: list[Row], names: frozenset[str]) -> Row | None:
    """The likeliest header above the first row of data. Titles and export details may come before it."""
    best, best_score, figures_above = None, (0, 0), 0
    for line, cells in sample:
        known, figures = _known_headings(cells, names), _count_figures(cells)
        # Tokyo's tickers are numbers, so a wide table's header may hold figures beside its date heading.
        if figures and (not known or any(map(is_date, cells))):
            figures_above += 1
            if figures > 1 or best_score[0] > 1:
                break
        elif known or not figures_above:
            score = (known, sum(map(bool, cells)))
            if score > best_score and (known or score[1] > 1):
                best, best_score = (line, cells), score
    return best


def _header_below_details(sample: list[Row], names: frozenset[str]) -> Row | None:
    """Find a header below a few rows of export details, which hold figures but are too narrow to be data."""
    details: list[int] = []
    for line, cells in sample:
        filled = sum(map(bool, cells))
        if _count_figures(cells):
            details.append(filled)
        elif _known_headings(cells, names) > 1:
            return (line, cells) if 0 < len(details) <= _MOST_DETAIL_ROWS and max(details) < filled else None
    return None


def _known_headings(cells: list[str], names: frozenset[str]) -> int:
    keys = {headings.split_unit(cell)[0] for cell in cells[:_HEADINGS_SEARCHED] if cell}
    return len(keys & names)


def _count_figures(cells: list[str]) -> int:
    """How many cells are numbers or dates, counting no further than two."""
    return len(list(islice((cell for cell in cells if is_number(cell) or is_date(cell)), 2)))
