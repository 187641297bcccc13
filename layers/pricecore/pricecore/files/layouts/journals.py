"""Read prices from plain-text accounting journals: `P` lines of ledger and hledger, and `price` lines of Beancount."""

import re
from collections.abc import Iterator
from decimal import Decimal
from functools import cache, lru_cache
from itertools import islice

from pricecore.domain.errors import InvalidInput, quoted
from pricecore.files.hints import Hints
from pricecore.files.layouts import stamps
from pricecore.files.layouts.price_file import Label, ParsedPrice, PriceFile
from pricecore.files.layouts.price_rows import CACHE_SIZE
from pricecore.files.layouts.stamps import Stamp
from pricecore.files.parsing.dates import DateParser
from pricecore.files.parsing.numbers import COMMA, POINT, NumberParser
from pricecore.files.parsing.text import Text, plain_characters
from pricecore.files.problems import SkippedRows, UnreadableFile
from pricecore.files.reading import FileReading

LEDGER, BEANCOUNT = "ledger", "beancount"
# Comments that our exports write, so that importing one finds the same tokens and sources.
ID_COMMENT = "; pricecore token:"
SOURCE_COMMENT = "; pricecore source:"

_SUFFIXES = (".ledger", ".journal", ".hledger", ".j", ".dat", ".db", ".bean", ".beancount")
# A file with any other suffix counts as a journal only if it has a price within this many lines.
_LINES_SEARCHED = 1_000
_LONGEST_PRICE_LINE = 1_000

_STARTS = {
    LEDGER: re.compile(r"P[ \t]+[0-9]"),
    BEANCOUNT: re.compile(r"[0-9][0-9/.-]{5,9}[ \t]+price[ \t]"),
}
_COMMODITY = r'"[^"]+"|[^\s"\d.,+\-;]+'
_LINES = {
    LEDGER: re.compile(
        rf"""P\s+(?P<date>\S+(?:\s+\d\d?:\d\d(?::\d\d)?(?:[+-]\d{{4}})?)?)\s+(?P<token>"[^"]+"|[^\s"]+)\s+
        (?P<before>{_COMMODITY})?\s*(?P<number>[+-]?[.,]?\d[\d.,]*(?:[ ']\d[\d.,]*)*(?:[eE][+-]?\d+)?)
        \s*(?P<after>{_COMMODITY})?\s*(?P<comment>;.*)?""",
        re.VERBOSE,
    ),
    BEANCOUNT: re.compile(
        r"""(?P<date>\S+)\s+price\s+(?P<token>\S+)\s+(?P<before>)(?P<number>[^\s;]+)\s+(?P<after>[^\s;]+)
        \s*(?P<comment>;.*)?""",
        re.VERBOSE,
    ),
}
_BLOCK_COMMENT = re.compile(r"(end )?(?:comment|test)\b")
_DECIMAL_MARK = re.compile(r"decimal-mark\s+([.,])")
_STYLE = re.compile(
    rf"(?P<kind>commodity|format|D)\s+(?P<before>{_COMMODITY})?\s*-?(?P<number>\d[\d., ]*)(?P<after>{_COMMODITY})?"
)
_ONE_SEPARATOR = re.compile(r"[+-]?\d+[.,]\d+")
# The key under which a `D` directive's mark is kept. It serves every commodity that has none of its own.
_ANY_COMMODITY = "*"


def journal_file(text: Text, hints: Hints) -> PriceFile | None:
    """Open text as a ledger or Beancount journal, or return None if it has no price lines."""
    lines = text if text.source.name.lower().endswith(_SUFFIXES) else islice(text, _LINES_SEARCHED)
    kinds = (kind for line in lines for kind, start in _STARTS.items() if start.match(line.lstrip()))
    kind = next(kinds, None)
    if kind is None:
        return None
    journal = _Journal(text, hints, kind)
    return PriceFile(
        kind, journal, last_wins=True, ids=journal.ids, one_token_per_name=True, means_zeros=True
    )


class _Journal:
    def __init__(self, text: Text, hints: Hints, kind: str) -> None:
        self._text = text
        self._kind = kind
        self._hints = hints
        self._mark = hints.decimal_mark or (POINT if kind == BEANCOUNT else None)
        self._has_times = False
        self.ids: dict[str, str] = {}
        self._dates = DateParser(
            hints.date_order,
            hints.timezone,
            lambda: (each["date"] for each in self._matches()),
            used=hints.used,
            dst=hints.dst,
        )
        # This first pass also applies the directives, wherever in the file they are.
        self._labels = {Label(match["token"].strip('"'), _base(match), "", "") for match in self._matches()}

    def labels(self) -> set[Label]:
        return self._labels

    def reading(self) -> FileReading:
        return FileReading(timezone=(self._has_times and self._hints.timezone) or "UTC")

    def __call__(self, skips: SkippedRows) -> Iterator[ParsedPrice]:
        stamp, numbers = lru_cache(CACHE_SIZE)(self._stamp), cache(self._numbers)
        declared: dict[str, str] = {}
        for number, line, match in self._price_lines(declared):
            try:
                if match is None or (match["before"] and match["after"]):
                    raise InvalidInput(f"{quoted(line)} is not a price line that {self._kind} would write.")
                base = _base(match)
                # As in hledger, a commodity's format decides only a number that could be read either way.
                mark = declared.get(base) or declared.get(_ANY_COMMODITY)
                if mark and not self._mark and _ONE_SEPARATOR.fullmatch(match["number"]):
                    price, unit = _as_declared(match["number"], mark, base), ""
                else:
                    price, unit = numbers(base).read(match["number"], "price")
                label = Label(match["token"].strip('"'), base, unit, self._source(match["comment"]))
                parsed = number, label, stamp(match["date"]), price
            except InvalidInput as error:
                skips.reject(number, error)
            else:
                yield parsed

    def _price_lines(self, declared: dict[str, str]) -> Iterator[tuple[int, str, re.Match[str] | None]]:
        """Yield each price line's number, text and regex match. Directives on other lines are applied on the way.

        `declared` gains each commodity's decimal mark as its directive is passed.
        """
        start, pattern, in_comment = _STARTS[self._kind], _LINES[self._kind], False
        for number, raw in enumerate(self._text, 1):
            line = plain_characters(raw.strip())
            if self._kind == LEDGER and (block := _BLOCK_COMMENT.match(raw)):
                in_comment = not block[1]
            elif in_comment:
                continue
            elif start.match(line):
                yield number, line, _match(pattern, line)
            elif (style := _STYLE.match(line)) and (mark := _decimal_mark(style["number"].strip())):
                declared[_ANY_COMMODITY if style["kind"] == "D" else _base(style)] = mark
            else:
                self._apply_directive(line)

    def _apply_directive(self, line: str) -> None:
        if line.startswith(ID_COMMENT):
            name, _, token = line.removeprefix(ID_COMMENT).rpartition("=")
            self.ids[name.strip().strip('"')] = token.strip()
        elif mark := _DECIMAL_MARK.match(line):
            self._mark = self._mark or mark[1]
        elif line.startswith(("include ", "!include ")):
            self._text.source.warn("It includes other files, which were not read. Name them too.")

    def _matches(self) -> Iterator[re.Match[str]]:
        return (match for _, _, match in self._price_lines({}) if match)

    def _numbers(self, base: str) -> NumberParser:
        """The number parser for one base. A journal may write euros with a decimal comma and dollars with a point."""

        def all_cells() -> Iterator[str]:
            return (match["number"] for match in self._matches() if _base(match) == base)

        return NumberParser(self._mark, all_cells, point_is_usual=True, used=self._hints.used)

    def _stamp(self, text: str) -> Stamp:
        # pricehist writes 00:00:00 beside a day's close, and hledger ignores the time.
        stamp = stamps.as_day(self._dates.read(text))
        self._has_times |= not stamp.dated
        return stamp

    def _source(self, comment: str | None) -> str:
        if comment and comment.startswith(SOURCE_COMMENT):
            return comment.removeprefix(SOURCE_COMMENT).strip()
        return self._kind


def _match(pattern: re.Pattern[str], line: str) -> re.Match[str] | None:
    match = pattern.fullmatch(" ".join(line.split())[:_LONGEST_PRICE_LINE])
    # Only a comment may be cut off.
    return match if match and (match["comment"] or len(match[0]) < _LONGEST_PRICE_LINE) else None


def _decimal_mark(sample: str) -> str | None:
    """The decimal mark of a directive's sample amount: its last separator, unless that one groups thousands."""
    marks = [character for character in sample if character in (POINT, COMMA)]
    if marks and marks.count(marks[-1]) > 1:
        return POINT if marks[-1] == COMMA else COMMA
    return marks[-1] if marks else None


def _as_declared(number: str, mark: str, base: str) -> Decimal:
    try:
        return NumberParser(mark, tuple, point_is_usual=True).read(number, "price")[0]
    except InvalidInput as error:
        other = "point" if mark == COMMA else "comma"
        raise UnreadableFile(
            f"{error} A directive declares that mark for {quoted(base)}. Correct it, or give --decimal-mark {other}."
        ) from None


def _base(match: re.Match[str]) -> str:
    return (match["before"] or match["after"] or "").strip('"')
