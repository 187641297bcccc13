"""List the paths that join two tokens, in order of preference. Only pairs that have rows are considered."""

from collections.abc import Iterator, Mapping, Sequence
from itertools import chain, islice
from typing import NamedTuple

from pricecore.domain.instants import Millis
from pricecore.domain.prices import Pair
from pricecore.domain.token_ids import TokenId
from pricecore.graph.book import Bases, PriceBook, first_row_at
from pricecore.graph.options import Options, Routing

# Strict routing passes through two hubs at most.
_STRICT_MAX_DEPTH = 3

# A dense table of cross rates has millions of five-leg paths. Only the most preferred are compared.
MAX_PATHS = 2_000


class Direction(NamedTuple):
    pair: Pair
    inverted: bool


# The ways to get from one token to the next: forward first, then reverse.
Step = tuple[Direction, ...]


class Path(NamedTuple):
    via: tuple[TokenId, ...]
    steps: tuple[Step, ...]
    # For each implied hub on the path (see `Subgraph`): the pairs that imply it, of which one must have a row.
    conditions: tuple[tuple[Pair, ...], ...] = ()


class Subgraph(NamedTuple):
    """The tokens that a conversion may pass through, and the bases of each.

    `implied_hubs` are hubs only because the source or target is quoted in them. Each maps to those pairs.
    """

    hubs: tuple[TokenId, ...]
    bases_by_token: Mapping[TokenId, Bases]
    implied_hubs: Mapping[TokenId, tuple[Pair, ...]]

    def pairs(self) -> dict[Pair, Millis]:
        """Every pair among these tokens, with the time of its first row."""
        return {
            Pair(token, base): first_row_at(bases[base])
            for token, bases in self.bases_by_token.items()
            for base in self.bases_by_token
            if base in bases
        }


def subgraph(book: PriceBook, source: TokenId, target: TokenId, at: Millis, options: Options) -> Subgraph:
    ends = (source, target)
    bases_by_token = dict(book.bases((*ends, *options.hubs)))
    implied_hubs: dict[TokenId, tuple[Pair, ...]] = {}
    if options.routing is Routing.AUTO:
        # The bases of the source and the target become hubs, unless that token is itself a hub.
        for end in (end for end in ends if end not in options.hubs):
            for base, lanes in bases_by_token[end].items():
                if base not in bases_by_token and first_row_at(lanes) <= at:
                    implied_hubs[base] = (*implied_hubs.get(base, ()), Pair(end, base))
        bases_by_token.update(book.bases(implied_hubs))
    hubs = tuple(hub for hub in (*options.hubs, *sorted(implied_hubs)) if hub not in ends)
    return Subgraph(hubs, bases_by_token, implied_hubs)


def find_paths(book: PriceBook, source: TokenId, target: TokenId, at: Millis, options: Options) -> list[Path]:
    """The paths from `source` to `target`: direct, reverse, then via one hub, two and so on, in the hubs' order."""
    graph = subgraph(book, source, target, at, options)
    steps = _steps(graph, at)
    is_auto = options.routing is Routing.AUTO
    depth = options.max_depth if is_auto else min(options.max_depth, _STRICT_MAX_DEPTH)
    distance = _distances(steps, target, graph.hubs)

    def extend(here: TokenId, via: tuple[TokenId, ...], legs_left: int) -> Iterator[tuple[TokenId, ...]]:
        if legs_left == 1:
            yield via
            return
        for hub in graph.hubs:
            if hub in steps[here] and hub not in via and distance.get(hub, depth) < legs_left:
                yield from extend(hub, (*via, hub), legs_left - 1)

    def through(via: tuple[TokenId, ...]) -> Path:
        legs = tuple(steps[a][b] for a, b in zip((source, *via), (*via, target), strict=True))
        return Path(via, legs, tuple(graph.implied_hubs[hub] for hub in via if hub in graph.implied_hubs))

    direct = (Path((), ((direction,),)) for direction in steps[source].get(target, ()))
    indirect = (through(via) for legs in range(2, depth + 1) for via in extend(source, (), legs))
    return list(islice(chain(direct, indirect), MAX_PATHS))


def _steps(graph: Subgraph, at: Millis) -> dict[TokenId, dict[TokenId, Step]]:
    steps: dict[TokenId, dict[TokenId, Step]] = {token: {} for token in graph.bases_by_token}
    pairs = [pair for pair, first in graph.pairs().items() if first <= at]
    for pair in pairs:
        steps[pair.token][pair.base] = (Direction(pair, inverted=False),)
    for pair in pairs:
        steps[pair.base][pair.token] = (*steps[pair.base].get(pair.token, ()), Direction(pair, inverted=True))
    return steps


def _distances(
    steps: Mapping[TokenId, Mapping[TokenId, Step]], target: TokenId, hubs: Sequence[TokenId]
) -> dict[TokenId, int]:
    """The fewest legs from each hub to the target, so that the search never enters a dead end."""
    distance = {target: 0}
    frontier = [target]
    for token in frontier:
        for hub in hubs:
            if hub not in distance and hub in steps[token]:
                distance[hub] = distance[token] + 1
                frontier.append(hub)
    return distance
