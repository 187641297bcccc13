"""Notice an exchange rate of the wrong order of magnitude, where the store has nothing to compare it with."""

from collections.abc import Sequence
from datetime import date

from pricecore.domain.decimals import plain
from pricecore.domain.instants import day_of
from pricecore.domain.prices import Price
from pricecore.domain.token_ids import FIAT, symbol_of

# Roughly the fewest and the most of each currency that a dollar has bought since then. They never price anything.
_SINCE = date(2005, 1, 1)
_RANGES = """USD 1 1, EUR 0.6 1.1, GBP 0.45 1, CHF 0.7 1.4, JPY 75 170, CAD 0.9 1.5, AUD 0.9 1.8, NZD 1.1 2.1,
    SEK 5.8 12, NOK 4.9 12, DKK 4.6 8, ISK 58 150, CZK 14 26, PLN 2 5.1, HUF 140 450, RON 2.2 5.2, CNY 6 8.3,
    HKD 7.7 7.9, SGD 1.2 1.7, INR 39 100, KRW 900 1600, THB 28 43, IDR 8400 18000, PHP 40 62, MYR 2.9 4.8,
    ILS 2.9 4.8, BRL 1.5 6.4, MXN 9.8 26, ZAR 5.6 20, TRY 1.1 60, RUB 23 140, UAH 4.5 50"""
_PER_DOLLAR = {
    f"{FIAT}:{code}": (float(low), float(high)) for code, low, high in map(str.split, _RANGES.split(","))
}
# Room for what the coming years bring.
_MARGIN = 2


def unusual_rate(rows: Sequence[Price]) -> str | None:
    """A warning if all of these rows of one pair are far outside the range that its two currencies have kept to."""
    recent = [row for row in rows if day_of(row.timestamp) >= _SINCE]
    if not recent or not all(side in _PER_DOLLAR for side in recent[0].pair):
        return None
    first = recent[0]
    (token_low, token_high), (base_low, base_high) = (_PER_DOLLAR[side] for side in first.pair)
    low, high = base_low / token_high / _MARGIN, base_high / token_low * _MARGIN
    if any(low <= float(row.price) <= high for row in recent):
        return None
    token, base = map(symbol_of, first.pair)
    return (
        f"1 {token} = {plain(first.price)} {base} is far from any rate since {_SINCE.year}. If it is misread, undo "
        "this import. Give --invert for rates that are upside down, or --per 100 for prices of 100 units. "
        f"Among other currencies, write the units in the file, as in '100 {token}'."
    )
