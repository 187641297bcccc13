"""`PriceFile`, the common form that every layout of price file is read into. Names are not yet resolved to tokens."""

from collections.abc import Collection, Iterator, Mapping
from dataclasses import dataclass, field
from datetime import date
from decimal import Decimal
from enum import Enum, auto
from typing import NamedTuple, Protocol

from pricecore.files.layouts.stamps import Stamp
from pricecore.files.problems import SkippedRows
from pricecore.files.reading import FileReading


class Label(NamedTuple):
    """What a price is of, as the file spells it. `unit` is a sign or code by the price or heading. Any may be blank.

    `per` is how many of the token the figure is the price of, if the file says.
    """

    token: str
    base: str
    unit: str
    source: str
    per: Decimal | None = None


# A line number, what is priced, when that became known, and the price.
ParsedPrice = tuple[int, Label, Stamp, Decimal]


class RowReader(Protocol):
    def __call__(self, skips: SkippedRows) -> Iterator[ParsedPrice]: ...

    def labels(self) -> Collection[Label]:
        """The file's distinct labels, found without parsing dates or numbers."""

    def reading(self) -> FileReading:
        """Which columns are read, and the zone of the times in them."""


class Adjustment(Enum):
    """What a vendor has adjusted a share's past prices for."""

    NONE = auto()
    SPLITS = auto()
    # Dividends too, by a vendor that offers no other prices.
    SPLITS_AND_DIVIDENDS = auto()
    DIVIDENDS = auto()


@dataclass(frozen=True, slots=True)
class PriceFile:
    layout: str
    rows: RowReader
    # The token and base that the name of the file suggests, where its rows name neither.
    pair: tuple[str, str] = ("", "")
    # The vendor lists coins, so a bare symbol needs no type.
    coins: bool = False
    # Daily closes are a stock exchange's, so each became known when that exchange closed.
    exchange_closes: bool = False
    # Of two prices for one pair and time, the format says that the later line counts.
    last_wins: bool = False
    adjustment: Adjustment = Adjustment.NONE
    # Stock splits: from each day on, one share trades as this many.
    splits: Mapping[date, Decimal] = field(default_factory=dict)
    # Names that the file itself ties to a token id.
    ids: Mapping[str, str] = field(default_factory=dict)
    # A name means the same token whether it is being priced or is the base, as in a journal.
    one_token_per_name: bool = False
    # Each column is an asset, named by its heading.
    is_wide: bool = False
    # A zero was written on purpose, and never pads an asset that has no prices.
    means_zeros: bool = False
    # The zone of the publisher whose time of release stamps the rows.
    zone: str | None = None
