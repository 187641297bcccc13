"""Which plan holds for a question, among all that a book in memory covers."""

from bisect import bisect_right
from decimal import Decimal, localcontext

from pricecore.domain.decimals import MONEY
from pricecore.domain.instants import Millis
from pricecore.domain.token_ids import TokenId
from pricecore.graph.conversion import Conversion
from pricecore.graph.memory import MemoryBook, NotLoaded
from pricecore.graph.options import Options
from pricecore.graph.paths import network
from pricecore.graph.plan import Plan, Sweep


class Plans:
    """The plans between two tokens over all the time that a book covers, each made when it is first needed."""

    __slots__ = ("_book", "_ends", "_options", "_plans", "_starts", "last")

    def __init__(self, book: MemoryBook, ends: tuple[TokenId, TokenId], options: Options) -> None:
        """Raises `NotLoaded` if a route might pass through a token that the book does not hold."""
        self._book, self._ends, self._options = book, ends, options
        start, end = book.span(*ends)
        quotes = network(book, *ends, end, options).quotes
        firsts = {
            first
            for bases in quotes.values()
            for base in quotes
            if base in bases
            for first in bases[base].values()
        }
        self._starts = [start, *sorted(first for first in firsts if start < first <= end), end + 1]
        self._plans: dict[int, Plan] = {}
        # Most questions fall after the last lane has begun.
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
        """`convert` at each of some covered instants, by the plans that hold for them in turn."""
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
    """A book under one set of options."""

    def __init__(self, book: MemoryBook, options: Options) -> None:
        self.options = options
        self._book = book
        self._plans: dict[tuple[TokenId, TokenId], Plans] = {}

    def holds(self, token: TokenId) -> bool:
        return token in self._book.tokens

    def plans(self, source: TokenId, target: TokenId) -> Plans:
        ends = source, target
        if ends not in self._plans:
            self._plans[ends] = Plans(self._book, ends, self.options)
        return self._plans[ends]

    def covers(self, source: TokenId, target: TokenId, start: Millis, end: Millis) -> bool:
        try:
            plans = self.plans(source, target)
        except NotLoaded:
            return False
        return plans.covers(start) and plans.covers(end)
