"""Routing plans for bulk conversion: find the paths between two tokens once, and reuse them for many instants."""

from bisect import bisect_right
from collections.abc import Iterable
from decimal import Decimal, localcontext
from itertools import repeat
from operator import mul, truediv
from typing import NamedTuple

from pricecore.domain.decimals import MONEY, ZERO
from pricecore.domain.instants import DAY, Millis
from pricecore.domain.token_ids import TokenId
from pricecore.graph.bulk.memory_book import Column, MemoryBook, NotLoaded
from pricecore.graph.conversion import Conversion, Route, RouteSource, apply_prices
from pricecore.graph.options import Options
from pricecore.graph.paths import find_paths, subgraph
from pricecore.graph.routing import FOREVER, choose_route, preferred_route

_multiply, _divide = MONEY.multiply, MONEY.divide
_DAY_END = DAY - 1

Answer = tuple[Decimal, RouteSource]

# Each leg's column, and whether it is inverted.
_Legs = tuple[tuple[Column, bool], ...]


class Sweep(NamedTuple):
    """One amount converted at each of a range of instants. The result is zero at the `unpriced` ones."""

    amounts: list[Decimal]
    stale: list[Millis]
    unpriced: list[Millis]


class Plan:
    """Converts between two tokens from `start` to `end`, a period in which no lane starts, so the paths are fixed.

    Where the preferred route's rows are recent enough to be unbeatable, the amount is computed straight from their
    columns, in the same order as `apply_prices`. `choose_route` handles every other case, and explains each result.
    """

    def __init__(
        self, book: MemoryBook, ends: tuple[TokenId, TokenId], options: Options, start: Millis, end: Millis
    ) -> None:
        self._book, self._ends, self._options = book, ends, options
        self.start, self.end = start, end
        self._paths = find_paths(book, *ends, start, options) if ends[0] != ends[1] else []
        self._legs, self._unbeatable_age = self._preferred_columns()
        self._has_rivals = self._unbeatable_age < FOREVER
        columns = [column for column, _ in self._legs or ()]
        self._day_legs = [
            (c.first_day, c.day_stamps, c.day_prices, inverted) for c, inverted in self._legs or ()
        ]
        # The period in which every leg has its day indexed. It is empty where there is no preferred route.
        self._indexed_from = max([start, *(column.first_day * DAY for column in columns)])
        self._indexed_to = min([end, *(column.last_day * DAY + DAY - 1 for column in columns)])
        if self._legs is None:
            self._indexed_to = start - 1

    @property
    def preferred_legs(self) -> tuple[_Legs, Millis]:
        """The preferred route's legs, and the age up to which they win outright. No legs if there is no such route."""
        return self._legs or (), self._unbeatable_age

    def convert_by_day_index(self, amount: Decimal, at: Millis) -> Decimal | None:
        """Convert by the rows in force at the end of `at`'s day. None if they may not be the ones routing picks."""
        if not self._indexed_from <= at <= self._indexed_to:
            return None
        day, divisor = at // DAY, None
        check = self._has_rivals or at % DAY != _DAY_END
        for first_day, stamps, prices, inverted in self._day_legs:
            if check and not 0 <= at - stamps[day - first_day] <= self._unbeatable_age:
                return None
            if not inverted:
                amount = _multiply(amount, prices[day - first_day])
            elif divisor is None:
                divisor = prices[day - first_day]
            else:
                divisor = _multiply(divisor, prices[day - first_day])
        return amount if divisor is None else _divide(amount, divisor)

    def convert(self, amount: Decimal, at: Millis) -> Answer | None:
        """The converted amount and the source of its route, or None if there is no route."""
        if (result := self.convert_by_day_index(amount, at)) is not None:
            return result, self
        if self._legs is not None:
            rows = [
                (column, bisect_right(column.stamps, at) - 1, inverted) for column, inverted in self._legs
            ]
            if all(at - column.stamps[index] <= self._unbeatable_age for column, index, _ in rows):
                prices = [(column.prices[index], inverted) for column, index, inverted in rows]
                return apply_prices(amount, prices), self
        route = self._route(at)
        return None if route is None else (route.apply(amount), route)

    def sweep(self, amount: Decimal, instants: range) -> Sweep:
        """Convert one amount at each instant, a column at a time. The caller must make `MONEY` the current context."""
        if self._legs is None and not self._paths:
            return Sweep([ZERO] * len(instants), stale=[], unpriced=list(instants))
        if self._legs is None:
            contested, sweep = set(instants), Sweep([ZERO] * len(instants), stale=[], unpriced=[])
        else:
            contested = _older_than(self._unbeatable_age, self._legs, instants)
            stale = _older_than(self._options.max_age, self._legs, instants) - contested
            sweep = Sweep(_convert_along(self._legs, amount, instants), list(stale), unpriced=[])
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

    def _preferred_columns(self) -> tuple[_Legs | None, Millis]:
        if self._ends[0] == self._ends[1]:
            return (), FOREVER
        route = preferred_route(self._book, *self._ends, self._paths, self.start, self._options)
        if route is None:
            return None, 0
        legs = []
        for query, inverted in route.legs:
            column = self._book.column(query, self.start, self.end)
            if not (column and column.latest(self.start)):
                return None, 0
            legs.append((column, inverted))
        return tuple(legs), route.unbeatable_age

    def _route(self, at: Millis) -> Route | None:
        if self._ends[0] == self._ends[1]:
            return Route(*self._ends, (), stale=False)
        return choose_route(self._book, *self._ends, self._paths, at, self._options)


def _convert_along(legs: _Legs, amount: Decimal, instants: range) -> list[Decimal]:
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


class PairPlans:
    """The plans between two tokens, one for each period in the book's span. Each is built when first needed."""

    __slots__ = ("_book", "_ends", "_options", "_plans", "_starts", "last")

    def __init__(self, book: MemoryBook, ends: tuple[TokenId, TokenId], options: Options) -> None:
        """Raises `NotLoaded` if a route might pass through a token that the book does not hold."""
        self._book, self._ends, self._options = book, ends, options
        start, end = book.span(*ends)
        bases_by_token = subgraph(book, *ends, end, options).bases_by_token
        firsts = {
            first
            for bases in bases_by_token.values()
            for base in bases_by_token
            if base in bases
            for first in bases[base].values()
        }
        self._starts = [start, *sorted(first for first in firsts if start < first <= end), end + 1]
        self._plans: dict[int, Plan] = {}
        # Most conversions fall in the last period, after every lane has started.
        self.last = self.at(end)

    def at(self, at: Millis) -> Plan:
        if not self.covers(at):
            raise NotLoaded(at)
        index = bisect_right(self._starts, at)
        if index not in self._plans:
            start, following = self._starts[index - 1 : index + 1]
            self._plans[index] = Plan(self._book, self._ends, self._options, start, following - 1)
        return self._plans[index]

    def convert(self, amount: Decimal, at: Millis) -> Conversion | None:
        answer = self.at(at).convert(amount, at)
        return answer and Conversion(answer[0], at, answer[1])

    def covers(self, at: Millis) -> bool:
        return self._starts[0] <= at < self._starts[-1]

    def sweep(self, amount: Decimal, instants: range) -> Sweep:
        """Convert one amount at each instant, by the plan for its period. `covers` must be true of every instant."""
        whole = Sweep([], [], [])
        with localcontext(MONEY):
            while instants:
                plan = self.at(instants[0])
                count = bisect_right(instants, plan.end)
                part = plan.sweep(amount, instants[:count])
                whole.amounts.extend(part.amounts)
                whole.stale.extend(part.stale)
                whole.unpriced.extend(part.unpriced)
                instants = instants[count:]
        return whole


class Planner:
    """Builds and caches the `PairPlans` of any two tokens, for one `MemoryBook` and one set of options."""

    def __init__(self, book: MemoryBook, options: Options) -> None:
        self.options = options
        self._book = book
        self._plans: dict[tuple[TokenId, TokenId], PairPlans] = {}

    def has_token(self, token: TokenId) -> bool:
        return token in self._book.tokens

    def plans(self, source: TokenId, target: TokenId) -> PairPlans:
        ends = source, target
        if ends not in self._plans:
            self._plans[ends] = PairPlans(self._book, ends, self.options)
        return self._plans[ends]

    def covers(self, source: TokenId, target: TokenId, start: Millis, end: Millis) -> bool:
        try:
            plans = self.plans(source, target)
        except NotLoaded:
            return False
        return plans.covers(start) and plans.covers(end)
