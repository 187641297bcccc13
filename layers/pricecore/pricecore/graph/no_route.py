"""Why a question has no answer, and what to run next."""

from bisect import bisect_left
from collections import defaultdict
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from itertools import pairwise
from typing import NamedTuple

from pricecore.domain.assets.builtin import DEFAULT_HUBS, USD
from pricecore.domain.errors import NoRoute
from pricecore.domain.instants import DAY, Millis, day_of, iso, iso_or_none
from pricecore.domain.prices import Pair
from pricecore.domain.token_ids import CRYPTO, FIAT, MANUAL_TYPES, PUBLIC_STOCK, TokenId, type_of
from pricecore.graph.book import PriceBook, first_row_at
from pricecore.graph.options import MAX_DEPTH, Options
from pricecore.graph.paths import Path, Step, find_paths
from pricecore.graph.routing import choose_route, superseding_row


class _Cause(NamedTuple):
    reason: str
    hint: str


@dataclass(frozen=True, slots=True)
class NoRouteDiagnosis:
    """A question that `find_route` could not answer.

    A batch may have thousands, so the directory alone explains them, unless it lists a path whose rows failed.
    """

    book: PriceBook
    source: TokenId
    target: TokenId
    at: Millis
    options: Options
    now: Millis

    def explain(self) -> NoRoute:
        pairs = _pairs_around(self.book, (self.source, self.target, *self.options.hubs, *DEFAULT_HUBS))
        begun = [pair for pair, first in pairs.items() if first <= self.at]
        paths, lacking = self._paths(self.at), self._lacking(pairs)
        opens = None if paths else self._first_path_at(pairs.values())
        if paths:
            reason, hint = self._blocked(paths[0])
        elif lacking:
            reason, hint = self._unpriced(lacking)
        else:
            reason, hint = self._ruled_out(begun) or self._unconnected(begun, opens)
        details = {
            "from": self.source,
            "to": self.target,
            "at": iso(self.at),
            "missing": [
                {"tokenId": end, "firstPriceAt": iso_or_none(first)} for end, first in lacking.items()
            ],
            "firstRouteAt": iso_or_none(opens),
            "hint": hint,
        }
        return NoRoute(f"{reason}\nTry: {hint}", **details)

    def _paths(self, at: Millis) -> list[Path]:
        return find_paths(self.book, self.source, self.target, at, self.options)

    def _first_path_at(self, firsts: Iterable[Millis]) -> Millis | None:
        later = sorted({first for first in firsts if first > self.at})
        index = bisect_left(later, True, key=lambda at: bool(self._paths(at)))
        return later[index] if index < len(later) else None

    def _lacking(self, pairs: Mapping[Pair, Millis]) -> dict[TokenId, Millis | None]:
        """The ends with no price yet, each with the time of its first. Prices are in dollars, not of them."""
        firsts = {
            end: min((first for pair, first in pairs.items() if end in pair), default=None)
            for end in (self.source, self.target)
            if end != USD
        }
        return {end: first for end, first in firsts.items() if first is None or first > self.at}

    def _unpriced(self, lacking: Mapping[TokenId, Millis | None]) -> _Cause:
        reasons = [
            f"No prices for {end} at any time."
            if first is None
            else f"No price for {end} on or before {_when(self.at, first)}; its first is {_when(first, self.at)}."
            for end, first in lacking.items()
        ]
        # A hub lacks prices in a new store too, but the way out is to price the other end.
        end = min(lacking, key=DEFAULT_HUBS.__contains__)
        return _Cause(" ".join(reasons), self._pricing(end, self.target if end == self.source else USD))

    def _ruled_out(self, begun: list[Pair]) -> _Cause | None:
        """Prices do join the ends, by a chain that these options do not allow."""
        chain = _chains(self.source, begun).get(self.target)
        if chain is None or len(chain) > MAX_DEPTH:
            return None
        via = chain[:-1]
        hubs = "" if set(via) <= set(DEFAULT_HUBS) else f" --hubs {','.join(via)}"
        return _Cause(
            f"These options allow no route from {self.source} to {self.target}, "
            f"but prices join them through {', '.join(via)}.",
            self._asking(self.source, self.target) + hubs,
        )

    def _unconnected(self, begun: list[Pair], opens: Millis | None) -> _Cause:
        """What needs a price is the end that is cut off from the dollar, or the currency that it is quoted in."""
        end = self.target if USD in _chains(self.source, begun) and self.target != USD else self.source
        link = next((pair.base for pair in begun if pair.token == end and pair.base != USD), end)
        reason = f"No chain of prices joins {self.source} to {self.target} by {_when(self.at, opens)}."
        if opens is not None:
            reason += f" The first route opens on {_when(opens, self.at)}."
        if link != end:
            reason += f" {end} is priced in {link}, which needs a price of its own."
        return _Cause(reason, self._pricing(link, USD, base_matters=True))

    def _blocked(self, path: Path) -> _Cause:
        """The directory lists this path, so one of its legs has no row that may be used."""
        legs = zip(pairwise((self.source, *path.via, self.target)), path.steps, strict=True)
        failed = (
            step
            for ends, step in legs
            if choose_route(self.book, *ends, [Path((), (step,))], self.at, self.options) is None
        )
        if step := next(failed, None):
            return self._unusable(step)
        for pairs in path.conditions:
            if not any(self.book.latest(pair, self.at) for pair in pairs):
                return self._gone(pairs[0])
        return _Cause(
            "A price arrived while this was being answered.", self._asking(self.source, self.target)
        )

    def _unusable(self, step: Step) -> _Cause:
        for pair, inverted in step:
            row = self.book.latest(pair, self.at)
            manual = superseding_row(self.book, pair, self.at, self.options)
            if manual and (row is None or row.timestamp < manual.timestamp):
                row = manual
            if row and inverted and not row.price:
                return _Cause(
                    f"{row.token} has been priced at zero since {day_of(row.timestamp)}, "
                    "and a zero is never inverted.",
                    self._pricing(row.token, row.base),
                )
            if row and row.base != pair.base:
                return _Cause(
                    f"The manual price of {row.token} in {row.base} on {day_of(row.timestamp)} supersedes its "
                    f"prices in {pair.base}, and no route leads on from {row.base}.",
                    self._asking(row.base, pair.base),
                )
        return self._gone(step[0].pair)

    def _gone(self, pair: Pair) -> _Cause:
        return _Cause(
            f"No price for {pair.token} in {pair.base} on or before {iso(self.at)} is stored now. "
            "Index ticks expire, and a correction can remove a price.",
            self._pricing(*pair, base_matters=True),
        )

    def _pricing(self, token: TokenId, base: TokenId, *, base_matters: bool = False) -> str:
        """The command that gives a token a price by the time asked for."""
        if type_of(token) in MANUAL_TYPES:
            when = f" --at {self._time()}" if self.at < self.now else ""
            return f"pricecore prices set {token} PRICE {base}{when}"
        if type_of(token) not in (FIAT, CRYPTO, PUBLIC_STOCK):
            return f"pricecore import FILE --token {token} --base {base}"
        last_closed_day = day_of(min(self.at, self.now) - DAY + 1)
        return (
            f"pricecore backfill {token}{f' --base {base}' if base_matters else ''} --start {last_closed_day}"
        )

    def _asking(self, source: TokenId, target: TokenId) -> str:
        return f"pricecore convert 1 {source} {target} --at {self._time()}"

    def _time(self) -> str:
        return str(day_of(self.at)) if self.at % DAY == DAY - 1 else iso(self.at)


def _pairs_around(book: PriceBook, tokens: Iterable[TokenId]) -> dict[Pair, Millis]:
    """The pairs of these tokens, of the currencies they are quoted in, and so on, with their first times."""
    bases_by_token = dict(book.bases(tokens))
    for _ in range(MAX_DEPTH):
        bases_by_token |= book.bases(
            [base for bases in bases_by_token.values() for base in bases if base not in bases_by_token]
        )
    return {
        Pair(token, base): first_row_at(lanes)
        for token in bases_by_token
        for base, lanes in bases_by_token[token].items()
    }


def _chains(start: TokenId, pairs: Iterable[Pair]) -> dict[TokenId, tuple[TokenId, ...]]:
    """For each token that the pairs lead to, the stops on a shortest way there, itself included."""
    neighbours = defaultdict(list)
    for token, base in pairs:
        neighbours[token].append(base)
        neighbours[base].append(token)
    chains: dict[TokenId, tuple[TokenId, ...]] = {start: ()}
    frontier = [start]
    for token in frontier:
        for other in neighbours[token]:
            if other not in chains:
                chains[other] = (*chains[token], other)
                frontier.append(other)
    return chains


def _when(instant: Millis, beside: Millis | None) -> str:
    """The date, or the whole instant where the date would not tell it from the other."""
    return iso(instant) if beside is not None and instant // DAY == beside // DAY else str(day_of(instant))
