"""Whether incoming prices are believable, by the same measures for every writer. Nothing here writes.

A *jump* is a large move from the pair's previous price, and an *outlier* a far larger one. A *misreading* is a run
of rows that are upside down, or in the wrong unit, beside what the store already answers.
"""

import math
from collections.abc import Iterable, Sequence
from dataclasses import replace
from decimal import Decimal
from typing import Any, NamedTuple

from pricecore.domain.decimals import MONEY, ONE, plain, rounded_text
from pricecore.domain.errors import InvalidInput
from pricecore.domain.instants import DAY, Millis, day_of, iso
from pricecore.domain.prices import Origin, Pair, Price
from pricecore.domain.ratios.splits import Split, as_traded
from pricecore.domain.token_ids import CRYPTO, FIAT, MANUAL_TYPES, symbol_of, type_of
from pricecore.graph.links import LinksAt, with_fixed_ratios
from pricecore.graph.options import Options, Routing
from pricecore.graph.paths import find_paths
from pricecore.graph.routing import choose_route
from pricecore.store.book import StoreBook

WEEK = 7 * DAY
# Below the commonest split, two for one, with room for that day's own move.
_JUMP = Decimal("1.8")
# Over longer gaps coins do double, so only an order of magnitude is a jump.
_JUMP_AFTER_A_WEEK = Decimal(10)
# Pence read as pounds are 100 times off. A real move this large between two readings is very rare.
_OUTLIER = 20
SAMPLE_SIZE = 5
# Minor units, prices in percent, and rates quoted for 100 or 1,000. Banks also quote currencies for 10 or 10,000.
_UNIT_FACTORS = (100, 1_000)
_CURRENCY_UNIT_FACTORS = (10, 100, 1_000, 10_000)
_ABOUT = math.log(1.3)
# A stored price says nothing about a row that is further from it than this. Coins move too fast for more than a week.
_LONGEST_AGE = 366 * DAY
# How far a currency, and anything else, can really move in a day. It grows with the square root of the time.
_CURRENCY_DAILY_MOVE, _OTHER_DAILY_MOVE = math.log(1.03), math.log(2)


class ImplausiblePrice(InvalidInput):
    """Prices that a person gave look misread. `force` stores them anyway."""

    code = "implausible-price"
    title = "Implausible price"


class Comparison(NamedTuple):
    """An incoming row, and the price that the store gives for the same pair, as known at `known_at`."""

    row: Price
    expected: Decimal
    known_at: Millis

    @property
    def age(self) -> Millis:
        return abs(self.row.timestamp - self.known_at)

    @property
    def log_ratio(self) -> float:
        return math.log(self.row.price) - math.log(self.expected)

    def __str__(self) -> str:
        row, (token, base) = self.row, map(symbol_of, self.row.pair)
        return (
            f"1 {token} = {plain(row.price)} {base} on {day_of(row.timestamp)}, "
            f"where the store has {rounded_text(self.expected, 4)} {base} on {day_of(self.known_at)}"
        )

    def to_json(self) -> dict[str, Any]:
        return {
            "price": self.row.to_json(),
            "storedPrice": plain(self.expected),
            "storedAt": iso(self.known_at),
        }


class Misreading(NamedTuple):
    """The rows are the inverse of what the store answers, or `factor` times it. Both are set where either fits."""

    example: Comparison
    inverted: bool
    factor: Decimal | None

    def __str__(self) -> str:
        looks = ["upside down"] if self.inverted else []
        if self.factor:
            times, way = (self.factor, "high") if self.factor > 1 else (MONEY.divide(ONE, self.factor), "low")
            looks.append(f"{plain(times)} times too {way}")
        return f"{self.example.row.pair} looks {' or '.join(looks)}: {self.example}"

    def advice(self, to_invert: str, to_scale: str) -> str:
        """The caller's remedy for the fault, or both remedies with what tells the two faults apart."""
        if not (self.inverted and self.factor):
            return f"{to_invert if self.inverted else to_scale}."
        token, base = map(symbol_of, self.example.row.pair)
        return (
            f"{to_invert} if each figure is how many {token} one {base} buys. "
            f"{to_scale} if it is the price of {plain(self.factor)} {token}."
        )

    def refusal(self, advice: str, force: str) -> ImplausiblePrice:
        """The error for a person. `advice` says how to mend the rows, and `force` how to store them as they are."""
        kind = {"inverted": self.inverted, "factor": self.factor and plain(self.factor)}
        message = f"{self}. {advice} If these prices are right as they stand, {force}. Nothing was written."
        return ImplausiblePrice(message, field="price", **self.example.to_json(), **kind)


def is_jump(before: Price, row: Price, splits: Sequence[Split] = ()) -> bool:
    """Whether a row has moved suspiciously far from an earlier one of its pair, allowing for `splits` between them."""
    earlier, later = before.price, row.price
    if splits:
        later = as_traded(
            later, day_of(before.timestamp), (s for s in splits if s.day <= day_of(row.timestamp))
        )
    low, high = (earlier, later) if earlier < later else (later, earlier)
    factor = _JUMP if row.timestamp - before.timestamp <= WEEK else _JUMP_AFTER_A_WEEK
    return high >= MONEY.multiply(low, factor) and bool(low) and row.origin is not Origin.MANUAL


def is_outlier(one: Price, other: Price) -> bool:
    """Whether two rows of a pair are too far apart for both to be believed without more evidence."""
    low, high = sorted((one.price, other.price))
    return high >= MONEY.multiply(low, _OUTLIER)


def is_unit_change(before: Price, row: Price) -> bool:
    """Whether a share or a currency has moved by about 100 or 1,000 times, which only a coin can really do."""
    if type_of(row.token) == CRYPTO or not before.price:
        return False
    comparison = Comparison(row, before.price, before.timestamp)
    return comparison.age <= _LONGEST_AGE and _unit_factor(comparison, _UNIT_FACTORS) is not None


def sample(rows: Sequence[Price]) -> list[Price]:
    """A few rows spread from the first to the last, which stand for all in `compare`."""
    return [rows[index] for index in sample_positions(len(rows))]


def sample_positions(count: int) -> list[int]:
    return sorted({step * (count - 1) // (SAMPLE_SIZE - 1) for step in range(SAMPLE_SIZE)}) if count else []


def compare(book: StoreBook, rows: Iterable[Price]) -> list[Comparison]:
    """Each row beside what the store answers at about its time. Rows for which it has no answer are left out."""
    found = (_compare(book, row) for row in rows if row.price and type_of(row.token) not in MANUAL_TYPES)
    return [
        each for each in found if each and each.age <= (WEEK if _has_coin(each.row.pair) else _LONGEST_AGE)
    ]


def misreading(comparisons: Sequence[Comparison]) -> Misreading | None:
    """How one pair's rows were misread, if all of these comparisons point the same way."""
    if not comparisons:
        return None
    pair = comparisons[0].row.pair
    is_exchange_rate = type_of(pair.token) == type_of(pair.base) == FIAT
    # Near parity a rate and its inverse are alike, so such rows say nothing either way.
    daily_move = _CURRENCY_DAILY_MOVE if is_exchange_rate else _OTHER_DAILY_MOVE
    telling = [
        each for each in comparisons if 2 * abs(math.log(each.expected)) > _real_move(each, daily_move)
    ]
    inverted = bool(telling) and all(_is_inverse(each, daily_move) for each in telling)
    factors = {
        _unit_factor(each, _CURRENCY_UNIT_FACTORS if is_exchange_rate else _UNIT_FACTORS)
        for each in comparisons
    }
    factor = factors.pop()
    if factors or (factor and _may_be_a_crash(comparisons, factor)):
        factor = None
    if inverted and factor:
        # A rate near 0.1 has an inverse that is also about 100 times it. Keep only a reading that fits far better.
        noise = daily_move / 3
        as_inverse = max(noise, *map(_distance_from_inverse, comparisons))
        as_scaled = max(noise, *(abs(each.log_ratio - math.log(factor)) for each in comparisons))
        inverted, factor = as_inverse < 4 * as_scaled, factor if as_scaled < 4 * as_inverse else None
    return Misreading((telling or comparisons)[0], inverted, factor) if inverted or factor else None


def disagreement(comparisons: Sequence[Comparison]) -> Comparison | None:
    """An example, if every row is a jump away from what the store answers for the same day."""
    same_day = [each for each in comparisons if each.age < DAY]
    is_far = all(abs(each.log_ratio) >= math.log(_JUMP) for each in same_day)
    return same_day[0] if same_day and is_far else None


def _compare(book: StoreBook, row: Price) -> Comparison | None:
    """Other routes come first, since the pair's own rows may be the very mistake that is being mended."""
    found, options = [], Options(max_age=_LONGEST_AGE)
    for at in (row.timestamp, row.timestamp + WEEK):
        if LinksAt(book, at, options).replacing(row.pair):  # An old ticker may be another asset's by now.
            options = replace(options, routing=Routing.STRICT)
        paths = find_paths(book, row.token, row.base, at, options)
        own = [path for path in paths if path.steps and path.steps[0][0].pair == row.pair]
        for group in ([path for path in paths if path not in own], own):
            route = choose_route(book, row.token, row.base, group, at, options) if group else None
            route = route and with_fixed_ratios(book, row.token, row.base, route, at, options)
            if route and (expected := route.apply(ONE)):
                found.append(Comparison(row, expected, route.effective_at(at)))
                if found[-1].age <= WEEK:
                    return found[-1]
    return min(found, key=lambda each: each.age, default=None)


def _real_move(comparison: Comparison, daily_move: float) -> float:
    return daily_move * math.sqrt(max(1, comparison.age / DAY))


def _is_inverse(comparison: Comparison, daily_move: float) -> bool:
    """Whether the row is much nearer the inverse of the expected price than that price itself."""
    from_inverse = _distance_from_inverse(comparison)
    from_expected = abs(comparison.log_ratio)
    return from_inverse < min(from_expected / 3, 2 * _ABOUT) and from_expected > _real_move(
        comparison, daily_move
    )


def _distance_from_inverse(comparison: Comparison) -> float:
    return abs(math.log(comparison.row.price) + math.log(comparison.expected))


def _unit_factor(comparison: Comparison, factors: Iterable[int]) -> Decimal | None:
    ratio = comparison.log_ratio
    factor = next((each for each in factors if abs(abs(ratio) - math.log(each)) <= _ABOUT), None)
    return None if factor is None else Decimal(factor) if ratio > 0 else MONEY.divide(ONE, factor)


def _may_be_a_crash(comparisons: Sequence[Comparison], factor: Decimal) -> bool:
    """Whether a coin may simply have lost that much since the last price that the store knows."""
    pair = comparisons[0].row.pair
    fell = type_of(pair.token if factor < 1 else pair.base) == CRYPTO
    last_known = max(each.known_at for each in comparisons)
    return fell and last_known < min(each.row.timestamp for each in comparisons)


def _has_coin(pair: Pair) -> bool:
    return CRYPTO in map(type_of, pair)
