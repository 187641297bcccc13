"""The routing rules: which row, direction and path a conversion uses. They live here and nowhere else."""

from collections.abc import Iterable, Iterator, Sequence
from typing import NamedTuple

from pricecore.domain.instants import DAY, EARLIEST, LATEST, Millis
from pricecore.domain.prices import Granularity, Origin, Pair, Price
from pricecore.domain.token_ids import FIAT, MANUAL_TYPES, TokenId, type_of
from pricecore.graph.book import PriceBook, RowQuery, lanes_started_by
from pricecore.graph.conversion import Leg, Route
from pricecore.graph.options import Options, Routing
from pricecore.graph.paths import Path, Step, find_paths

# In auto routing, how much newer a less preferred choice must be to win.
NEWER_BY = DAY

FOREVER = LATEST - EARLIEST

Legs = tuple[Leg, ...]


class PreferredRoute(NamedTuple):
    """The (query, inverted) legs that routing tries first. They win if no row is older than `unbeatable_age`."""

    legs: tuple[tuple[RowQuery, bool], ...]
    unbeatable_age: Millis


def find_route(
    book: PriceBook, source: TokenId, target: TokenId, at: Millis, options: Options
) -> Route | None:
    """The route that prices `source` in `target`, from rows stamped at or before `at`."""
    if source == target:
        return Route(source, target, (), stale=False)
    return choose_route(book, source, target, find_paths(book, source, target, at, options), at, options)


def choose_route(
    book: PriceBook, source: TokenId, target: TokenId, paths: Sequence[Path], at: Millis, options: Options
) -> Route | None:
    """The best route along any of `paths`, or None if none has usable rows. For a caller that has the paths already."""
    selector = _RouteSelector(book, at, options)
    fiat_paths = _fiat_paths(source, target, paths, options)
    legs = selector.best_of(fiat_paths) if fiat_paths else None
    if legs is None or selector.is_stale(legs):
        legs = selector.best_of(paths)
    return None if legs is None else Route(source, target, legs, selector.is_stale(legs))


def preferred_route(
    book: PriceBook, source: TokenId, target: TokenId, paths: Sequence[Path], at: Millis, options: Options
) -> PreferredRoute | None:
    """The route that `choose_route` picks unless a rival is much newer, or None if that cannot be told in advance.

    Bulk conversion uses it to skip comparing routes. Like `paths`, it is valid until another lane gets its first row.
    """
    group = _fiat_paths(source, target, paths, options) or paths
    if not group:
        return None
    path = group[0]
    pairs = [step[0].pair for step in path.steps]
    lanes = [lanes_started_by(book.bases([a])[a][b], at) for a, b in pairs]
    if (
        any(type_of(pair.token) in MANUAL_TYPES for pair in pairs)
        or any(condition[0] not in pairs for condition in path.conditions)
        or (options.prefer is Granularity.TX_EXACT and any(options.prefer in started for started in lanes))
    ):
        return None
    queries = [
        (pair, options.prefer if options.prefer in started else None)
        for pair, started in zip(pairs, lanes, strict=True)
    ]
    has_rivals = (
        len(group) > 1
        or any(len(step) > 1 for step in path.steps)
        or any(options.prefer in started and len(started) > 1 for started in lanes)
    )
    # If it is the only fiat path, the other paths are tried only once it is stale.
    age = unbeatable_age(options) if has_rivals else options.max_age if len(paths) > 1 else FOREVER
    return PreferredRoute(tuple(zip(queries, (step[0].inverted for step in path.steps), strict=True)), age)


def _fiat_paths(source: TokenId, target: TokenId, paths: Sequence[Path], options: Options) -> list[Path]:
    """The all-fiat paths between two fiat currencies. Auto routing leaves them only if none has a fresh route."""
    if options.routing is Routing.STRICT or not type_of(source) == type_of(target) == FIAT:
        return []
    return [path for path in paths if all(type_of(hub) == FIAT for hub in path.via)]


def unbeatable_age(options: Options) -> Millis:
    """The age up to which a preferred row or route wins whatever its rivals are, so that they need not be read."""
    return FOREVER if options.routing is Routing.STRICT else min(NEWER_BY, options.max_age)


def superseding_row(book: PriceBook, pair: Pair, at: Millis, options: Options) -> Price | None:
    """The newest manual price of a manually priced token, in any base. It supersedes the token's older rows."""
    newest = None
    for other, lane in _manual_queries(book, pair, options):
        row = book.latest(other, at, lane)
        if row and (newest is None or row.timestamp > newest.timestamp):
            newest = row
    return newest


def _manual_queries(book: PriceBook, pair: Pair, options: Options) -> list[RowQuery]:
    if options.routing is Routing.STRICT or type_of(pair.token) not in MANUAL_TYPES:
        return []
    return [(Pair(pair.token, base), Origin.MANUAL) for base in book.bases([pair.token])[pair.token]]


class _RouteSelector:
    """Picks the rows, directions and path of one conversion: each time, the first that no rival outdates."""

    def __init__(self, book: PriceBook, at: Millis, options: Options) -> None:
        self._book = book
        self._at = at
        self._options = options
        self._fresh_from = at - options.max_age
        self._unbeatable_from = at - unbeatable_age(options)
        self._legs: dict[Step, Leg | None] = {}

    def is_stale(self, legs: Legs) -> bool:
        return _oldest(legs) < self._fresh_from

    def best_of(self, paths: Sequence[Path]) -> Legs | None:
        self._prefetch(paths[:1], likely=paths)
        resolved = ((path, legs) for path in paths if (legs := self._resolve(path)))
        first_path, first = next(resolved, (None, None))
        if first_path is None or first is None or self._is_unbeatable(first_path, first, paths):
            return first
        self._prefetch(paths)
        choices = [first, *(legs for _, legs in resolved)]
        rivals = sorted(choices, key=_oldest, reverse=True)  # The likeliest to win a comparison come first.
        return next(legs for legs in choices if not any(self._outdates_path(rival, legs) for rival in rivals))

    def _is_unbeatable(self, path: Path, legs: Legs, rivals: Sequence[Path]) -> bool:
        """Whether no rival path can outdate this one: true if every rival shares each of its old legs."""
        steps = zip(path.steps, legs, strict=True)
        old = [step for step, leg in steps if leg.row.timestamp < self._unbeatable_from]
        return all(step in rival.steps for step in old for rival in rivals)

    def _outdates(self, rival: Millis, choice: Millis) -> bool:
        """Whether a rival's timestamp beats the preferred choice's: it is much newer, or it alone is fresh."""
        return rival - choice > NEWER_BY or choice < self._fresh_from <= rival

    def _outdates_path(self, rival: Legs, choice: Legs) -> bool:
        """`_outdates` for two routes, by their oldest legs. A row that is the oldest of both is set aside first."""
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
        """The leg for one step: the forward pair, unless the reverse outdates it. A zero is never inverted."""
        choice = None
        for pair, inverted in step:
            manual = superseding_row(self._book, pair, self._at, self._options)
            row = self._row(pair, manual.timestamp if manual else EARLIEST)
            if row is None or (inverted and not row.price):
                continue
            if choice is None or self._outdates(row.timestamp, choice.row.timestamp):
                choice = Leg(row, inverted)
            if choice.row.timestamp >= self._unbeatable_from:
                break
        return choice

    def _row(self, pair: Pair, not_before: Millis = EARLIEST) -> Price | None:
        """A pair's row of the preferred granularity, or its newest row if that outdates it or there is none."""
        preferred = self._preferred_row(pair)
        if preferred and preferred.timestamp < not_before:
            preferred = None
        if preferred and preferred.timestamp >= self._unbeatable_from:
            return preferred
        newest = self._book.latest(pair, self._at)
        if newest is None or newest.timestamp < not_before:
            return None
        if preferred and not self._outdates(newest.timestamp, preferred.timestamp):
            return preferred
        return newest

    def _preferred_row(self, pair: Pair) -> Price | None:
        prefer = self._options.prefer
        row = self._book.latest(pair, self._at, prefer) if prefer else None
        # A tx-exact row is the price of one transaction, so auto prefers it only at its own instant.
        if row and prefer is Granularity.TX_EXACT and self._options.routing is Routing.AUTO:
            return row if row.timestamp == self._at else None
        return row

    def _prefetch(self, paths: Sequence[Path], likely: Sequence[Path] = ()) -> None:
        """Prefetch the paths' rows in two round trips at most: the preferred, then the newest where those are old."""
        self._book.prefetch(self._at, self._preferred_queries(paths), self._preferred_queries(likely))
        if self._options.prefer:
            self._book.prefetch(self._at, self._newest_queries(paths))

    def _preferred_queries(self, paths: Iterable[Path]) -> Iterator[RowQuery]:
        for pair in _pairs_of(paths):
            yield pair, self._options.prefer
            yield from _manual_queries(self._book, pair, self._options)

    def _newest_queries(self, paths: Iterable[Path]) -> Iterator[RowQuery]:
        for pair in _pairs_of(paths):
            preferred = self._preferred_row(pair)
            if preferred is None or preferred.timestamp < self._unbeatable_from:
                yield pair, None


def _pairs_of(paths: Iterable[Path]) -> Iterable[Pair]:
    return dict.fromkeys(pair for path in paths for step in path.steps for pair, _ in step)


def _oldest(legs: Legs) -> Millis:
    return min([leg.row.timestamp for leg in legs])
