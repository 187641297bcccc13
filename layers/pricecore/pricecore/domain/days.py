"""Sets of UTC days."""

import re
from collections.abc import Iterable
from dataclasses import dataclass
from datetime import date
from itertools import pairwise

from pricecore.domain.instants import DAY, Millis, day_of, start_of_day


@dataclass(frozen=True, slots=True)
class Days:
    """A set of UTC days, as a bitmask: bit n is the nth day after 1 January 1970. No provider's history is older."""

    bits: int = 0

    @staticmethod
    def between(start: Millis, end: Millis) -> "Days":
        """The days from that of `start` to that of `end`, inclusive."""
        first, last = max(start // DAY, 0), end // DAY
        return Days((1 << last + 1) - (1 << first) if first <= last else 0)

    @staticmethod
    def of(instants: Iterable[Millis]) -> "Days":
        return Days(sum(1 << day for day in {instant // DAY for instant in instants if instant >= 0}))

    @staticmethod
    def union(sets: Iterable["Days"]) -> "Days":
        total = Days()
        for days in sets:
            total |= days
        return total

    def __or__(self, other: "Days") -> "Days":
        return Days(self.bits | other.bits)

    def __and__(self, other: "Days") -> "Days":
        return Days(self.bits & other.bits)

    def __sub__(self, other: "Days") -> "Days":
        return Days(self.bits & ~other.bits)

    def __len__(self) -> int:
        return self.bits.bit_count()

    def __contains__(self, instant: Millis) -> bool:
        return instant >= 0 and bool(self.bits >> instant // DAY & 1)

    def runs(self, bridging: int = 0) -> list[tuple[Millis, Millis]]:
        """The first and last millisecond of each stretch of days. Gaps of up to `bridging` days do not split one."""
        stretches = re.finditer(f"1+(?:0{{0,{bridging}}}1+)*", format(self.bits, "b")[::-1])
        return [(stretch.start() * DAY, stretch.end() * DAY - 1) for stretch in stretches]

    def encode(self) -> str:
        """The set as text: its first day, then stretch and gap lengths. `2024-06-03 5 2 5` is two working weeks."""
        edges = [edge for start, end in self.runs() for edge in (start, end + 1)]
        lengths = (str((later - earlier) // DAY) for earlier, later in pairwise(edges))
        return " ".join([str(day_of(edges[0])), *lengths]) if edges else ""

    @staticmethod
    def decode(text: str) -> "Days":
        if not text:
            return Days()
        first, *lengths = text.split()
        edge, days = start_of_day(date.fromisoformat(first)), Days()
        for index, length in enumerate(lengths):
            start, edge = edge, edge + int(length) * DAY
            if index % 2 == 0:
                day_of(edge)  # Refuses a length that runs past the calendar, before it is allocated.
                days |= Days.between(start, edge - 1)
        return days
