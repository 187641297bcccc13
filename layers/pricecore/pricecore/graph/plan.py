"""The part of routing that bulk work need do only once: the paths between two tokens."""

from bisect import bisect_right
from collections.abc import Iterable
from decimal import Decimal
from itertools import repeat
from operator import mul, truediv
from typing import NamedTuple

from pricecore.domain.decimals import MONEY, ZERO
from pricecore.domain.instants import DAY, Millis
from pricecore.domain.token_ids import TokenId
from pricecore.graph.column import Column
from pricecore.graph.conversion import Conversion, Route
from pricecore.graph.memory import MemoryBook
from pricecore.graph.options import Options
from pricecore.graph.paths import find_paths
from pricecore.graph.routing import choose_route, favourite

_multiply, _divide = MONEY.multiply, MONEY.divide

# Each leg's column, and whether it is inverted.
_Legs = tuple[tuple[Column, bool], ...]


class Sweep(NamedTuple):
    """An amount's worth at each of a range of instants. It is zero at the `unpriced` ones."""

    amounts: list[Decimal]
    stale: list[Millis]
    unpriced: list[Millis]


class Plan:
    """One question's paths from `start` to `end`, a stretch in which no lane begins and so they hold.

    Where routing's favourite rows are recent enough to be unbeatable, the amount is computed straight from
    their columns, in the order of `Route.apply`. Every other case, and every explanation, is `choose_route`'s.
    """

    __slots__ = ("_book", "_ends", "_legs", "_options", "_paths", "_unbeatable_age", "end", "start")

    def __init__(
        self, book: MemoryBook, ends: tuple[TokenId, TokenId], options: Options, start: Millis, end: Millis
    ) -> None:
        self._book, self._ends, self._options = book, ends, options
        self.start, self.end = start, end
        self._paths = find_paths(book, *ends, start, options) if ends[0] != ends[1] else []
        self._legs: _Legs | None = () if ends[0] == ends[1] else None
        self._unbeatable_age = 0
        if first := favourite(book, *ends, self._paths, start, options):
            legs = [
                (column, inverted)
                for read, inverted in first.legs
                if (column := book.column(read, start, end))
            ]
            if len(legs) == len(first.legs) and all(column.latest(start) for column, _ in legs):
                self._legs, self._unbeatable_age = tuple(legs), first.unbeatable_age

    def convert(self, amount: Decimal, at: Millis) -> Conversion | None:
        if self._legs is None:
            return self._weigh(amount, at)
        day, oldest = at // DAY, at - self._unbeatable_age
        result, divisor = amount, None
        for column, inverted in self._legs:
            index = day - column.first_day
            if 0 <= index < len(column.day_stamps) and (stamp := column.day_stamps[index]) <= at:
                price = column.day_prices[index]
            else:
                index = bisect_right(column.stamps, at) - 1
                stamp, price = column.stamps[index], column.prices[index]
            if stamp < oldest:
                return self._weigh(amount, at)
            if not inverted:
                result = _multiply(result, price)
            else:
                divisor = price if divisor is None else _multiply(divisor, price)
        return Conversion(result if divisor is None else _divide(result, divisor), at, self)

    def sweep(self, amount: Decimal, instants: range) -> Sweep:
        """`convert` at each instant, a column at a time. The caller makes `MONEY` the current context."""
        if self._legs is None and not self._paths:
            return Sweep([ZERO] * len(instants), stale=[], unpriced=list(instants))
        if self._legs is None:
            contested, sweep = set(instants), Sweep([ZERO] * len(instants), stale=[], unpriced=[])
        else:
            contested = _older_than(self._unbeatable_age, self._legs, instants)
            stale = _older_than(self._options.max_age, self._legs, instants) - contested
            sweep = Sweep(_along(self._legs, amount, instants), list(stale), unpriced=[])
        for at in contested:
            route = self._route(at)
            sweep.amounts[instants.index(at)] = ZERO if route is None else route.apply(amount)
            if route is None or route.stale:
                (sweep.unpriced if route is None else sweep.stale).append(at)
        return sweep

    def route_at(self, at: Millis) -> Route:
        route = self._route(at)
        assert route is not None, "a plan explains only the conversions that it made"
        return route

    def _weigh(self, amount: Decimal, at: Millis) -> Conversion | None:
        route = self._route(at)
        return None if route is None else Conversion(route.apply(amount), at, route)

    def _route(self, at: Millis) -> Route | None:
        if self._ends[0] == self._ends[1]:
            return Route(*self._ends, (), stale=False)
        return choose_route(self._book, *self._ends, self._paths, at, self._options)


def _along(legs: _Legs, amount: Decimal, instants: range) -> list[Decimal]:
    results: Iterable[Decimal] = repeat(amount, len(instants))
    divisors: Iterable[Decimal] | None = None
    for column, inverted in legs:
        prices = column.sample(instants)
        if not inverted:
            results = map(mul, results, prices)
        else:
            divisors = prices if divisors is None else map(mul, divisors, prices)
    return list(results if divisors is None else map(truediv, results, divisors))


def _older_than(age: Millis, legs: _Legs, instants: range) -> set[Millis]:
    return {at for column, _ in legs for at in column.older_than(age, instants)}
