"""The options of an import, the parsing of `--split` and `--per`, and which of them had no effect."""

import re
from collections.abc import Callable, Iterable
from dataclasses import dataclass, field
from decimal import Decimal

from pricecore.domain.decimals import parse_decimal
from pricecore.domain.errors import InvalidInput, invalid
from pricecore.domain.instants import parse_date_or_datetime
from pricecore.domain.ratios.splits import Split
from pricecore.files.hints import Hints

# What is being done, the rows done so far, and how many there are if that is known.
Progress = Callable[[str, int, int | None], None]
PROGRESS_EVERY = 20_000

_RATIO = r"([0-9]{1,9}(?:\.[0-9]{1,9})?)"
_SPLIT = re.compile(rf"([0-9-]{{10}})={_RATIO}(?:[:/]{_RATIO})?")


@dataclass(frozen=True, slots=True)
class ImportOptions:
    """How to import. `splits` is None if `--split` was not given, and empty for `--split none`.

    Each figure is divided by `per`, and then turned over if `invert` is set, unless the file says how it is quoted.
    """

    hints: Hints = field(default_factory=Hints)
    type_id: str | None = None
    source: str | None = None
    # The rate set that takes the rows, if they are not market prices.
    rates: str | None = None
    splits: tuple[Split, ...] | None = None
    invert: bool = False
    per: Decimal | None = None
    force: bool = False
    dry_run: bool = False
    skip_invalid: bool = False
    editor: str = "import"
    progress: Progress = lambda *_: None

    def __post_init__(self) -> None:
        if self.per is not None and parse_decimal(self.per, "--per") <= 0:
            raise invalid("--per", self.per, "is not a positive number such as 100")
        if self.hints.valid and self.rates is None:
            raise InvalidInput("--valid is about a rate set. Name one with --rates.", field="--valid")

    def unused_warnings(self) -> list[str]:
        """A warning for each flag that was given and had no effect. Call it once every file has been read."""
        says_so = "the file says itself how its prices are quoted"
        idle = (
            ("--invert", self.invert, says_so),
            ("--per", self.per, says_so),
            ("--split", self.splits is not None, "the file prices no share"),
            ("--source", self.source and self.rates, "a rate's source is its set"),
            ("--type", self.type_id, "no bare symbol took that type"),
            ("--bars", self.hints.bars, "this layout says itself when each price became known"),
            ("--layout", self.hints.layout, "the file says itself what it holds"),
        )
        used = self.hints.used
        own = [f"{flag} had no effect: {why}." for flag, given, why in idle if given and flag not in used]
        return [*self.hints.unused_warnings(), *own]


def parse_per(text: str | None) -> Decimal | None:
    """Parse `--per`. Commas are refused, since `1,000` could be either 1 or 1000."""
    return None if text is None else parse_decimal(text, "--per")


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
