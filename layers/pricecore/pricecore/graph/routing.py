"""The routing rules: which row, direction and path a conversion uses. They live here and in `links`.

Bulk work learns these rules by tracing them (see `bulk.tracing`). So they may compare instants and shift them by a
duration, but not subtract one from another, and each comparison that they can do without makes bulk work faster.
"""

from collections.abc import Iterable, Iterator, Sequence
from itertools import chain

from pricecore.domain.instants import DAY, EARLIEST, LATEST, Millis
from pricecore.domain.prices import Granularity, Origin, Pair, Price
from pricecore.domain.token_ids import FIAT, MANUAL_TYPES, TokenId, type_of
from pricecore.graph.book import PriceBook, RowQuery, lanes_started_by
from pricecore.graph.conversion import Leg, Route
from pricecore.graph.links import LinksAt, with_fixed_ratios
from pricecore.graph.options import Options, Routing
from pricecore.graph.paths import Path, Step, find_paths
from pricecore.graph.rate_sets.routing import CurrentRates, paths_within_set

# In auto routing, how much newer a less preferred choice must be to win.
NEWER_BY = DAY

_FOREVER = LATEST - EARLIEST

Legs = tuple[Leg, ...]


def find_route(
    book: PriceBook, source: TokenId, target: TokenId, at: Millis, options: Options
) -> Route | None:
    """The route that prices `source` in `target`, from rows stamped at or before `at`."""
    if source == target:
        return Route(source, target, (), stale=False)
    route = _under_any_name(book, source, target, at, options)
    return route and with_fixed_ratios(book, source, target, route, at, options)


def _under_any_name(
    book: PriceBook, source: TokenId, target: TokenId, at: Millis, options: Options
) -> Route | None:
    """The route by each token's own prices or, where that is missing or stale, a newer one by its other names'."""
    links = LinksAt(book, at, options)
    own = _between_roots(book, source, target, at, options, links)
    if (own and not own.stale) or not links.could_borrow():
        return own
    other = _between_roots(book, source, target, at, options, LinksAt(book, at, options, borrowing=True))
    if own and other and other.stale and (options.rates or other.effective_at(at) <= own.effective_at(at)):
        return own
    return other or own


def _between_roots(
    book: PriceBook, source: TokenId, target: TokenId, at: Millis, options: Options, links: LinksAt
) -> Route | None:
    seen = CurrentRates(book) if options.rates else book
    paths = find_paths(seen, source, target, at, options, links)
    source, target = links.root(source), links.root(target)
    if options.rates is None:
        return choose_route(book, source, target, paths, at, options)
    route = choose_route(seen, source, target, paths_within_set(source, target, paths), at, options)
    return route and CurrentRates.cite(route)


def choose_route(
    book: PriceBook, source: TokenId, target: TokenId, paths: Sequence[Path], at: Millis, options: Options
) -> Route | None:
    """The best route along any of `paths`, or None if none has usable rows. `with_fixed_ratios` completes it."""
    if paths and not paths[0].steps:
        return Route(source, target, (), stale=False)
    selector = _RouteSelector(book, at, options)
    fiat_paths = _fiat_paths(source, target, paths, options)
    legs = selector.best_of(fiat_paths) if fiat_paths else None
    if legs is None or (len(paths) > len(fiat_paths) and selector.is_stale(legs)):
        legs = selector.best_of(paths)
    return None if legs is None else Route(source, target, legs, selector.is_stale(legs))


def _fiat_paths(source: TokenId, target: TokenId, paths: Sequence[Path], options: Options) -> list[Path]:
    """The all-fiat paths between two fiat currencies. Auto routing leaves them only if none has a fresh route."""
    if options.routing is Routing.STRICT or not type_of(source) == type_of(target) == FIAT:
        return []
    return [path for path in paths if all(type_of(hub) == FIAT for hub in path.via)]


def unbeatable_age(options: Options) -> Millis:
    """The age up to which a preferred row or route wins whatever its rivals are, so that they need not be read."""
    return _FOREVER if options.routing is Routing.STRICT else min(NEWER_BY, options.max_age)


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
        return any(leg.row.timestamp < self._fresh_from for leg in legs)

    def best_of(self, paths: Sequence[Path]) -> Legs | None:
        self._prefetch(paths[:1], likely=paths)
        resolved = ((path, legs) for path in paths if (legs := self._resolve(path)))
        first_path, first = next(resolved, (None, None))
        if first_path is None or first is None or self._is_unbeatable(first_path, first, paths):
            return first
        self._prefetch(paths)
        choices = [first, *(legs for _, legs in resolved)]
        winner: Legs | None = first
        for legs in choices:
            # A rival that outdated one choice is the likeliest to outdate the next.
            rivals = chain([winner or first], choices)
            if not (winner := next((rival for rival in rivals if self._outdates_path(rival, legs)), None)):
                break
        return legs

    def _is_unbeatable(self, path: Path, legs: Legs, rivals: Sequence[Path]) -> bool:
        """Whether no rival path can outdate this one: true if each leg is shared by every rival, or is recent."""
        return all(
            all(step in rival.steps for rival in rivals) or leg.row.timestamp >= self._unbeatable_from
            for step, leg in zip(path.steps, legs, strict=True)
        )

    def _outdates(self, rival: Millis, choice: Millis) -> bool:
        """Whether a rival's timestamp beats the preferred choice's: it is much newer, or it alone is fresh."""
        return rival > choice + NEWER_BY or choice < self._fresh_from <= rival

    def _outdates_path(self, rival: Legs, choice: Legs) -> bool:
        """`_outdates` for two routes, by their oldest legs. A row that is the oldest of both is set aside first."""
        ours, theirs = [leg.row for leg in choice], [leg.row for leg in rival]
        old = [row.timestamp for row in ours if row not in theirs and row.timestamp < self._unbeatable_from]
        if not old:
            return False
        oldest = min(old)
        return all(
            (row in ours and row.timestamp <= oldest) or self._outdates(row.timestamp, oldest)
            for row in theirs
        )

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
        for pair, inverted, until in step:
            if choice and choice.row.timestamp >= self._unbeatable_from:
                break
            manual = superseding_row(self._book, pair, self._at, self._options)
            row = self._row(pair, manual.timestamp if manual else None)
            if row is None or (inverted and not row.price) or (until is not None and row.timestamp >= until):
                continue
            if choice is None or self._outdates(row.timestamp, choice.row.timestamp):
                choice = Leg(row, inverted)
        return choice

    def _row(self, pair: Pair, not_before: Millis | None = None) -> Price | None:
        """A pair's row of the preferred granularity, or its newest row if that outdates it or there is none."""
        preferred = self._preferred_row(pair)
        if preferred and not_before is not None and preferred.timestamp < not_before:
            preferred = None
        if preferred and preferred.timestamp >= self._unbeatable_from:
            return preferred
        newest = self._book.latest(pair, self._at)
        if newest is None or (not_before is not None and newest.timestamp < not_before):
            return None
        if preferred and not self._outdates(newest.timestamp, preferred.timestamp):
            return preferred
        return newest

    def _preferred_row(self, pair: Pair) -> Price | None:
        prefer = self._options.prefer
        if not prefer or lanes_started_by(
            self._book.bases([pair.token])[pair.token][pair.base], self._at
        ) == [prefer]:
            return None  # With no other kind of row, there is nothing to prefer it to.
        row = self._book.latest(pair, self._at, prefer)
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
    return dict.fromkeys(pair for path in paths for step in path.steps for pair, *_ in step)
