"""The options of an import, and the parsing of `--split`."""

import re
from collections.abc import Callable, Iterable
from dataclasses import dataclass, field
from decimal import Decimal

from pricecore.domain.errors import invalid
from pricecore.domain.instants import parse_date_or_datetime
from pricecore.domain.splits import Split
from pricecore.files.hints import Hints

# What is being done, the rows done so far, and how many there are if that is known.
Progress = Callable[[str, int, int | None], None]
PROGRESS_EVERY = 20_000

_RATIO = r"([0-9]{1,9}(?:\.[0-9]{1,9})?)"
_SPLIT = re.compile(rf"([0-9-]{{10}})={_RATIO}(?:[:/]{_RATIO})?")


@dataclass(frozen=True, slots=True)
class ImportOptions:
    """How to import. `splits` is None if `--split` was not given, and empty for `--split none`."""

    hints: Hints = field(default_factory=Hints)
    type_id: str | None = None
    source: str | None = None
    splits: tuple[Split, ...] | None = None
    invert: bool = False
    per: Decimal | None = None
    force: bool = False
    dry_run: bool = False
    skip_invalid: bool = False
    editor: str = "import"
    progress: Progress = lambda *_: None


def parse_splits(texts: Iterable[str]) -> tuple[Split, ...] | None:
    """Parse `--split` values. `2020-08-31=4:1` means one share traded as four from that day; `none`, no splits."""
    given = [text.strip() for text in texts]
    return tuple(_split(text) for text in given if text.lower() != "none") if given else None


def _split(text: str) -> Split:
    match = _SPLIT.fullmatch(text)
    new, old = (Decimal(match[2]), Decimal(match[3] or 1)) if match else (Decimal(0), Decimal(0))
    if not match or not new or not old:
        raise invalid("--split", text, "is not DATE=NEW:OLD, such as 2020-08-31=4:1, or the word none")
    return Split(parse_date_or_datetime(match[1], "--split"), new, old)
