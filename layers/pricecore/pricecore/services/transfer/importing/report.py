"""What an import saw and did."""

from collections.abc import Iterator
from dataclasses import dataclass, field
from decimal import Decimal
from typing import Any, NamedTuple

from pricecore.domain.decimals import plain
from pricecore.domain.instants import Millis, day_of, iso, iso_or_none
from pricecore.domain.prices import Pair
from pricecore.domain.token_ids import TokenId
from pricecore.files.problems import SkippedRows
from pricecore.files.reading import FileReading
from pricecore.services.prices.gate import WriteReport

UNFINISHED = "unfinished"
REPEATED = "repeated"
EXPIRED = "expired"
UNLISTED = "zero before listing"
_MOST_JUMPS_SHOWN = 10


class Quoting(NamedTuple):
    """How one pair's figures were read, which decides what flag could mend them."""

    # The file says which way up they are and for how many units, so no flag changes that.
    stated: bool = False
    # Each price is one divided by the figure.
    reciprocal: bool = False
    base_by_flag: bool = False


@dataclass(slots=True)
class FileReport:
    """What one file held: `rows` prices from `start` to `end`. `tokens` says which token each name became."""

    skips: SkippedRows
    layout: str
    warnings: list[str]
    tokens: dict[str, TokenId] = field(default_factory=dict)
    rows: int = 0
    start: Millis | None = None
    end: Millis | None = None
    reading: FileReading = field(default_factory=FileReading)
    quoting: dict[Pair, Quoting] = field(default_factory=dict)

    @property
    def file(self) -> str:
        return self.skips.file

    def cover(self, rows: int, start: Millis, end: Millis) -> None:
        self.rows += rows
        self.start = start if self.start is None else min(self.start, start)
        self.end = end if self.end is None else max(self.end, end)

    def to_json(self) -> dict[str, Any]:
        return {
            "file": self.file,
            "layout": self.layout,
            "reading": self.reading.to_json(),
            "tokens": self.tokens,
            "rows": self.rows,
            "start": iso_or_none(self.start),
            "end": iso_or_none(self.end),
            "skipped": dict(+self.skips.by_reason),
            "invalid": [
                {"line": error.details["line"], "detail": str(error)} for error in self.skips.problems
            ],
            "warnings": self.warnings,
        }


class Jump(NamedTuple):
    """A price far from the one before it. `file` and `line` are where the imported one of the two stands."""

    pair: Pair
    at: Millis
    price: Decimal
    previous_at: Millis
    previous_price: Decimal
    file: str
    line: int

    def to_json(self) -> dict[str, Any]:
        return {
            "tokenId": self.pair.token,
            "baseTokenId": self.pair.base,
            "timestamp": iso(self.at),
            "price": plain(self.price),
            "previousTimestamp": iso(self.previous_at),
            "previousPrice": plain(self.previous_price),
            "file": self.file,
            "line": self.line,
        }


@dataclass(slots=True)
class ImportReport:
    """An import's result. `jumps` holds the first few of `jump_count`; `restored` counts a backup's other entries."""

    dry_run: bool
    files: list[FileReport] = field(default_factory=list)
    written: WriteReport = field(default_factory=WriteReport)
    new_tokens: list[TokenId] = field(default_factory=list)
    jumps: list[Jump] = field(default_factory=list)
    jump_count: int = 0
    restored: dict[str, int] = field(default_factory=dict)
    change_id: str | None = None

    @property
    def added(self) -> int:
        return self.written.added

    @property
    def changed(self) -> int:
        return self.written.changed

    @property
    def unchanged(self) -> int:
        return self.written.unchanged

    @property
    def skipped(self) -> int:
        return self.written.protected + sum(file.skips.by_reason.total() for file in self.files)

    def to_json(self) -> dict[str, Any]:
        return {
            "dryRun": self.dry_run,
            "added": self.added,
            "changed": self.changed,
            "unchanged": self.unchanged,
            "skipped": self.skipped,
            "protected": self.written.protected,
            "newTokens": self.new_tokens,
            "files": [file.to_json() for file in self.files],
            "jumpCount": self.jump_count,
            "jumps": [jump.to_json() for jump in self.jumps],
            "restored": self.restored,
            "changeId": self.change_id,
        }


def import_warnings(report: ImportReport) -> Iterator[str]:
    for file in report.files:
        yield from (f"{file.file}: {warning}" for warning in file.warnings)
        yield from (f"skipped {problem}" for problem in file.skips.problems)
    for jump in report.jumps[:_MOST_JUMPS_SHOWN]:
        yield (
            f"{jump.file}, line {jump.line}: suspicious jump in {jump.pair}, from {plain(jump.previous_price)} "
            f"on {day_of(jump.previous_at)} to {plain(jump.price)} on {day_of(jump.at)}."
        )
    if report.jump_count > _MOST_JUMPS_SHOWN:
        yield f"{report.jump_count - _MOST_JUMPS_SHOWN:,} more suspicious jumps."
