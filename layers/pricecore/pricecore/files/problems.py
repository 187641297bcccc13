"""Errors that name a file and line, and the count of rows that were skipped."""

from collections import Counter
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field

from pricecore.domain.errors import AmbiguousToken, InvalidInput, TooLarge

_MOST_PROBLEMS_KEPT = 20

INVALID = "invalid"
NO_PRICE = "no price"
TOTALS = "totals"


class UnreadableFile(InvalidInput):
    """The file as a whole is ambiguous or cannot be read, so skipping a row would not help."""


def with_location(error: InvalidInput, file: str, line: int | None = None) -> InvalidInput:
    """A copy of the error that names the file and line. One that already names a file is returned as it is."""
    if "file" in error.details:
        return error
    if line is None:
        return type(error)(f"{file}: {error}", **error.details, file=file)
    return type(error)(f"{file}, line {line}: {error}", **error.details, file=file, line=line)


@contextmanager
def locating_errors(file: str, line: int | None = None) -> Iterator[None]:
    """Add the file and line to any `InvalidInput` raised inside the block."""
    try:
        yield
    except InvalidInput as error:
        raise with_location(error, file, line) from None


@dataclass(slots=True)
class SkippedRows:
    """The rows of one file that were skipped, by reason, and the first few that were invalid.

    `advice` ends the error of a row that could have been skipped, unless that error names a flag of its own.
    """

    file: str
    skip_invalid: bool = False
    advice: str = field(default="", kw_only=True)
    by_reason: Counter[str] = field(default_factory=Counter)
    problems: list[InvalidInput] = field(default_factory=list)

    def reject(self, line: int, error: InvalidInput) -> None:
        """Count a bad row, or raise its error if bad rows are not to be skipped."""
        error = with_location(error, self.file, line)
        if isinstance(error, UnreadableFile | AmbiguousToken | TooLarge):
            raise error from None
        if not self.skip_invalid:
            is_advised = self.advice and " --" not in str(error)
            raise type(error)(f"{error} {self.advice}", **error.details) if is_advised else error from None
        self.by_reason[INVALID] += 1
        if len(self.problems) < _MOST_PROBLEMS_KEPT:
            self.problems.append(error)
