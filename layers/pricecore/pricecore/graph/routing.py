"""The routing rules: which row, direction and path answer a question. They live here and nowhere else."""

from collections.abc import Iterable, Iterator, Sequence
from typing import NamedTuple

from pricecore.domain.instants import DAY, EARLIEST, LATEST, Millis
from pricecore.domain.prices import Granularity, Origin, Pair, Price
from pricecore.domain.token_ids import FIAT, MANUAL_TYPES, TokenId, type_of
from pricecore.graph.book import Book, Read
from pricecore.graph.conversion import Leg, Route
from pricecore.graph.options import Options, Routing
from pricecore.graph.paths import Path, Step, find_paths

# In auto routing, how much newer a less preferred choice must be to win.
NEWER_BY = DAY

FOREVER = LATEST - EARLIEST

Legs = tuple[Leg, ...]


def find_route(book: Book, source: TokenId, target: TokenId, at: Millis, options: Options) -> Route | None:
    """The route that prices `source` in `target`, from rows stamped at or before `at`."""
    if source == target:
        return Route(source, target, (), stale=False)
    return choose_route(book, source, target, find_paths(book, source, target, at, options), at, options)


def choose_route(
    book: Book, source: TokenId, target: TokenId, paths: Sequence[Path], at: Millis, options: Options
) -> Route | None:
    """The second half of `find_route`, for a caller that already has the paths."""
    chooser = _Chooser(book, at, options)
    fiat_paths = _paths_tried_first(source, target, paths, options)
    legs = chooser.best_of(fiat_paths) if fiat_paths else None
    if legs is None or chooser.is_stale(legs):
        legs = chooser.best_of(paths)
    return None if legs is None else Route(source, target, legs, chooser.is_stale(legs))


class Favourite(NamedTuple):
    """The rows that a question looks at first. They win whenever none is older than `unbeatable_age`."""

    legs: tuple[tuple[Read, bool], ...]
    unbeatable_age: Millis


def favourite(
    book: Book, source: TokenId, target: TokenId, paths: Sequence[Path], at: Millis, options: Options
) -> Favourite | None:
    """What `choose_route` will pick unless a rival is much newer, or None if it always has more to weigh.

    This lets bulk work skip the weighing. It holds for as long as no lane begins, as `paths` does.
    """
    group = _paths_tried_first(source, target, paths, options) or paths
    if not group:
        return None
    path = group[0]
    pairs = [step[0].pair for step in path.steps]
    lanes = [{lane for lane, first in book.quotes([a])[a][b].items() if first <= at} for a, b in pairs]
    if (
        any(type_of(pair.token) in MANUAL_TYPES for pair in pairs)
        or any(condition[0] not in pairs for condition in path.conditions)
        or (options.prefer is Granularity.TX_EXACT and any(options.prefer in begun for begun in lanes))
    ):
        return None
    reads = [
        (pair, options.prefer if options.prefer in begun else None)
        for pair, begun in zip(pairs, lanes, strict=True)
    ]
    has_rivals = (
        len(group) > 1
        or any(len(step) > 1 for step in path.steps)
        or any(options.prefer in begun and len(begun) > 1 for begun in lanes)
    )
    # With no rival in its group, only going stale can bring in the paths outside it.
    age = _unbeatable_age(options) if has_rivals else options.max_age if len(paths) > 1 else FOREVER
    return Favourite(tuple(zip(reads, (step[0].inverted for step in path.steps), strict=True)), age)


def _paths_tried_first(
    source: TokenId, target: TokenId, paths: Sequence[Path], options: Options
) -> list[Path]:
    """Between two fiat currencies, other paths count only if all of these are stale."""
    if options.routing is Routing.STRICT or not type_of(source) == type_of(target) == FIAT:
        return []
    return [path for path in paths if all(type_of(hub) == FIAT for hub in path.via)]


def _unbeatable_age(options: Options) -> Millis:
    """A choice no older than this cannot be passed over, so its rivals need not be read."""
    return FOREVER if options.routing is Routing.STRICT else min(NEWER_BY, options.max_age)


def _is_superseded_by_hand(pair: Pair, options: Options) -> bool:
    """Whether a manual price in another currency can cancel this pair's rows."""
    return options.routing is Routing.AUTO and type_of(pair.token) in MANUAL_TYPES


class _Chooser:
    """The choices of one question. At each level, the first choice that is not passed over wins."""

    def __init__(self, book: Book, at: Millis, options: Options) -> None:
        self._book = book
        self._at = at
        self._options = options
        self._fresh_from = at - options.max_age
        self._unbeatable_from = at - _unbeatable_age(options)
        self._legs: dict[Step, Leg | None] = {}

    def is_stale(self, legs: Legs) -> bool:
        return _oldest(legs) < self._fresh_from

    def best_of(self, paths: Sequence[Path]) -> Legs | None:
        self._book.prefetch(self._at, self._first_reads(paths[:1]), self._all_reads(paths))
        resolved = (legs for path in paths if (legs := self._resolve(path)))
        first = next(resolved, None)
        if first is None or _oldest(first) >= self._unbeatable_from:
            return first
        self._book.prefetch(self._at, self._all_reads(paths))
        choices = [first, *resolved]
        rivals = sorted(choices, key=_oldest, reverse=True)  # The likeliest to win a comparison come first.
        return next(legs for legs in choices if not any(self._outdates_path(rival, legs) for rival in rivals))

    def _outdates(self, rival: Millis, choice: Millis) -> bool:
        return rival - choice > NEWER_BY or choice < self._fresh_from <= rival

    def _outdates_path(self, rival: Legs, choice: Legs) -> bool:
        """Paths compare by their oldest leg, and where that is the same row, by the next oldest."""
        ours, theirs = [leg.row for leg in choice], [leg.row for leg in rival]
        while ours and theirs:
            our_oldest = min(row.timestamp for row in ours)
            their_oldest = min(row.timestamp for row in theirs)
            shared = [row for row in ours if row.timestamp == our_oldest == their_oldest and row in theirs]
            if not shared:
                return self._outdates(their_oldest, our_oldest)
            ours.remove(shared[0])
            theirs.remove(shared[0])
        return False

    def _resolve(self, path: Path) -> Legs | None:
        legs = []
        for step in path.steps:
            if step not in self._legs:
                self._legs[step] = self._leg(step)
            if (leg := self._legs[step]) is None:
                return None
            legs.append(leg)
        if all(any(map(self._row, pairs)) for pairs in path.conditions):
            return tuple(legs)
        return None

    def _leg(self, step: Step) -> Leg | None:
        """Forward, then reverse. A zero is never inverted."""
        choice = None
        for pair, inverted in step:
            row = self._row(pair, self._superseded_before(pair))
            if row is None or (inverted and not row.price):
                continue
            if choice is None or self._outdates(row.timestamp, choice.row.timestamp):
                choice = Leg(row, inverted)
            if choice.row.timestamp >= self._unbeatable_from:
                break
        return choice

    def _row(self, pair: Pair, not_before: Millis = EARLIEST) -> Price | None:
        """The preferred granularity, then the newest row."""
        preferred = self._preferred_row(pair)
        if preferred and preferred.timestamp < not_before:
            preferred = None
        if preferred and preferred.timestamp >= self._unbeatable_from:
            return preferred
        newest = self._book.latest(pair, self._at)
        if newest is None or newest.timestamp < not_before:
            return None
        return (
            preferred if preferred and not self._outdates(newest.timestamp, preferred.timestamp) else newest
        )

    def _preferred_row(self, pair: Pair) -> Price | None:
        prefer = self._options.prefer
        row = self._book.latest(pair, self._at, prefer) if prefer else None
        # A tx-exact row is the price of one transaction, so auto prefers it only at its own instant.
        if row and prefer is Granularity.TX_EXACT and self._options.routing is Routing.AUTO:
            return row if row.timestamp == self._at else None
        return row

    def _superseded_before(self, pair: Pair) -> Millis:
        """A private asset's newest manual price supersedes older prices in any currency."""
        if not _is_superseded_by_hand(pair, self._options):
            return EARLIEST
        rows = (self._book.latest(other, self._at, lane) for other, lane in self._manual_reads(pair))
        return max((row.timestamp for row in rows if row), default=EARLIEST)

    def _manual_reads(self, pair: Pair) -> Iterator[Read]:
        if _is_superseded_by_hand(pair, self._options):
            for base in self._book.quotes([pair.token])[pair.token]:
                yield Pair(pair.token, base), Origin.MANUAL

    def _first_reads(self, paths: Iterable[Path]) -> Iterator[Read]:
        for path in paths:
            for step in path.steps:
                yield step[0].pair, self._options.prefer
                yield from self._manual_reads(step[0].pair)

    def _all_reads(self, paths: Iterable[Path]) -> Iterator[Read]:
        for step in dict.fromkeys(step for path in paths for step in path.steps):
            for pair, _ in step:
                yield from ((pair, self._options.prefer), (pair, None), *self._manual_reads(pair))


def _oldest(legs: Legs) -> Millis:
    return min([leg.row.timestamp for leg in legs])
