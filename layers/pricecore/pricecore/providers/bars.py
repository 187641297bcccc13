"""Daily bars of shares and funds, and which of them record no trade."""

import re
from collections.abc import Sequence
from datetime import date
from decimal import Decimal
from typing import NamedTuple

from pricecore.domain.instants import DAY

# Bars are fetched from this long before the first one wanted, so that it has one to be compared with.
LEAD_IN = 10 * DAY

# Nasdaq gives US mutual funds five letters, of which the last is X.
_US_FUND_TICKER = re.compile("[A-Z]{4}X")


class Bar(NamedTuple):
    """One day's close. `no_volume` is true if the provider gave a volume, and it was zero."""

    day: date
    close: Decimal
    no_volume: bool = False


def is_fund(ticker: str, bars: Sequence[Bar]) -> bool:
    """Whether bars are a fund's values rather than trades: none has volume, and yet they move or the ticker says so."""
    moves = len({bar.close for bar in bars}) > 1
    return all(bar.no_volume for bar in bars) and (moves or bool(_US_FUND_TICKER.fullmatch(ticker)))


def traded(bars: Sequence[Bar]) -> list[Bar]:
    """A share's bars, oldest first, without those that only repeat the last close on a day with no volume."""
    return [
        bar
        for index, bar in enumerate(bars)
        if not (index and bar.no_volume and bar.close == bars[index - 1].close)
    ]
