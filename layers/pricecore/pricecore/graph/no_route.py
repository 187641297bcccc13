"""Why a question has no answer, and what to run next."""

from bisect import bisect_left
from dataclasses import replace

from pricecore.domain.errors import NoRoute
from pricecore.domain.instants import DAY, LATEST, Millis, day_of, iso
from pricecore.domain.token_ids import MANUAL_TYPES, TokenId, type_of
from pricecore.graph.book import Book
from pricecore.graph.options import MAX_DEPTH, Options, Routing
from pricecore.graph.paths import find_paths, network
from pricecore.graph.routing import find_route


def explain_no_route(book: Book, source: TokenId, target: TokenId, at: Millis, options: Options) -> NoRoute:
    """The error for a question that `find_route` could not answer."""
    widest = replace(options, routing=Routing.AUTO, max_depth=MAX_DEPTH)
    pairs = network(book, source, target, LATEST, widest).pairs()
    firsts = {
        end: min((t for pair, t in pairs.items() if end in pair), default=None) for end in (source, target)
    }
    lacking = {end: first for end, first in firsts.items() if first is None or first > at}
    # A hub lacks prices in a new store too, but the way out is to price the other end.
    lacking = {end: first for end, first in lacking.items() if end not in options.hubs} or lacking

    later = sorted({first for first in pairs.values() if first > at})
    index = bisect_left(later, True, key=lambda t: bool(find_paths(book, source, target, t, options)))
    opens = later[index] if index < len(later) and not find_paths(book, source, target, at, options) else None

    if lacking:
        reason = " ".join(_lacks(end, first, at) for end, first in lacking.items())
        end = next(iter(lacking))
        hint = _way_out(end, target if end == source else source, at)
    else:
        reason, hint = _unconnected(book, source, target, at, options, widest, opens)
    details = {
        "from": source,
        "to": target,
        "at": iso(at),
        "missing": [
            {"tokenId": end, "firstPriceAt": None if first is None else iso(first)}
            for end, first in lacking.items()
        ],
        "firstRouteAt": None if opens is None else iso(opens),
        "hint": hint,
    }
    return NoRoute(f"{reason}\nTry: {hint}", **details)


def _lacks(end: TokenId, first: Millis | None, at: Millis) -> str:
    if first is None:
        return f"No prices for {end} at any time."
    return f"No price for {end} on or before {_when(at, first)}; its first is {_when(first, at)}."


def _unconnected(
    book: Book,
    source: TokenId,
    target: TokenId,
    at: Millis,
    options: Options,
    widest: Options,
    opens: Millis | None,
) -> tuple[str, str]:
    """Both ends have prices by `at`, yet no route joins them."""
    if wider := find_route(book, source, target, at, widest):
        return (
            f"No route from {source} to {target} within these options; auto routing finds {wider.name}.",
            f"pricecore convert 1 {source} {target} --at {iso(at)} --routing auto --max-depth {MAX_DEPTH}",
        )
    back = find_route(book, target, source, at, widest)
    if zero := next((leg.row for leg in (back.legs if back else ()) if not leg.row.price), None):
        return (
            f"{zero.token} has been priced at zero since {day_of(zero.timestamp)}, and a zero is never inverted.",
            _way_out(zero.token, zero.base, at),
        )
    hubs = ", ".join(options.hubs) or "none"
    reason = f"{source} and {target} have prices by {day_of(at)}, but no chain of them meets (hubs: {hubs})."
    if opens is not None:
        reason += f" The first does on {_when(opens, at)}."
    end, other = (target, source) if source in options.hubs else (source, target)
    return reason, _way_out(end, other, at, base_matters=True)


def _way_out(token: TokenId, other: TokenId, at: Millis, *, base_matters: bool = False) -> str:
    if type_of(token) in MANUAL_TYPES:
        return f"pricecore prices set {token} PRICE {other} --at {day_of(at)}"
    base = f" --base {other}" if base_matters else ""
    last_closed_day = day_of(at - DAY + 1)
    return f"pricecore backfill {token}{base} --start {last_closed_day}"


def _when(instant: Millis, beside: Millis) -> str:
    """The date, or the whole instant where the date would not tell it from the other."""
    return iso(instant) if instant // DAY == beside // DAY else str(day_of(instant))
