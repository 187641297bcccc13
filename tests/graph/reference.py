"""Routing as docs/conversion.md states it, by brute force over a list of rows, in exact fractions."""

from fractions import Fraction
from itertools import pairwise, permutations

DAY = 86_400_000
RANK = ["daily", "intraday", "tx-exact"]


def answer(rows, source, target, at, *, routing, hubs, max_depth, max_age, prefer_granularity):
    """The legs as (row, inverted), and whether they are stale. None if there is no route."""
    if source == target:
        return [], False
    rows = [row for row in rows if row.timestamp <= at]
    auto = routing == "auto"

    def stale(stamp):
        return at - stamp > max_age

    def beats(rival, choice):
        return auto and (rival - choice > DAY or (stale(choice) and not stale(rival)))

    def first_left(choices, stamp):
        choices = [choice for choice in choices if choice]
        return next((c for c in choices if not any(beats(stamp(other), stamp(c)) for other in choices)), None)

    def superseded(row):
        by_hand = [other.timestamp for other in rows if other.token == row.token and other.origin == "manual"]
        return (
            auto
            and row.token.startswith(("private-company:", "other:"))
            and any(t > row.timestamp for t in by_hand)
        )

    def newest(some):
        return max(some, key=lambda row: (row.timestamp, RANK.index(row.granularity)), default=None)

    def direction(token, base, inverted):
        own = [row for row in rows if (row.token, row.base) == (token, base) and not superseded(row)]
        preferred = [row for row in own if row.granularity == prefer_granularity]
        if auto and prefer_granularity == "tx-exact":
            preferred = [row for row in preferred if row.timestamp == at]
        row = first_left([newest(preferred), newest(own)], lambda row: row.timestamp)
        return (row, inverted) if row and (row.price or not inverted) else None

    def leg(a, b):
        return first_left([direction(a, b, False), direction(b, a, True)], lambda leg: leg[0].timestamp)

    def path_beats(rival, choice):
        theirs, ours = ({row for row, _ in path} for path in (rival, choice))
        while ours and theirs:
            oldest = min(row.timestamp for row in ours | theirs)
            shared = {row for row in ours & theirs if row.timestamp == oldest}
            if not shared:
                return beats(min(row.timestamp for row in theirs), min(row.timestamp for row in ours))
            ours, theirs = ours - shared, theirs - shared
        return False

    def is_stale(path):
        return any(stale(row.timestamp) for row, _ in path)

    stops = list(dict.fromkeys(hubs))
    if auto:
        quoted = {row.base for row in rows if row.token in (source, target) and row.token not in hubs}
        stops += sorted(quoted - set(stops))
    stops = [stop for stop in stops if stop not in (source, target)]
    paths = [[direction(source, target, False)], [direction(target, source, True)]]
    for count in range(1, max_depth if auto else min(max_depth, 3)):
        paths += [
            [leg(a, b) for a, b in pairwise([source, *via, target])] for via in permutations(stops, count)
        ]
    paths = [path for path in paths if all(path)]
    fiat = [path for path in paths if all(token.startswith("fiat:") for row, _ in path for token in row.pair)]
    if auto and not all(map(is_stale, fiat)):
        paths = fiat
    best = next((path for path in paths if not any(path_beats(rival, path) for rival in paths)), None)
    return best and (best, is_stale(best))


def rate(legs):
    result = Fraction(1)
    for row, inverted in legs:
        result *= 1 / Fraction(row.price) if inverted else Fraction(row.price)
    return result
