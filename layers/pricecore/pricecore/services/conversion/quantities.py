"""How splits change the quantity that is held, for a valuation that says when its quantities were counted."""

from bisect import bisect_left
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from datetime import tzinfo
from decimal import Decimal
from itertools import chain, pairwise, repeat

from pricecore.domain.instants import LATEST, Millis
from pricecore.domain.ratios.history import Ratios
from pricecore.domain.ratios.splits import Split
from pricecore.domain.token_ids import TokenId
from pricecore.graph.conversion import apply_prices


def splits_of_holding(ratios_of: Callable[[TokenId], Ratios], token: TokenId) -> list[Split]:
    """A token's splits, oldest first. Those from before a rename count under either name."""
    splits = list(ratios_of(token).splits)
    # Each name, with the instant before which it is the same asset as the token.
    names = {token: LATEST}
    for name in (queue := [token]):
        ratios = ratios_of(name)
        for link in (link for link in (*ratios.links, *ratios.predecessors) if link.is_successor):
            if (other := link.base if link.token == name else link.token) not in names:
                names[other] = min(names[name], link.since)
                queue.append(other)
                earlier = [each for each in ratios_of(other).splits if each.at < names[other]]
                splits += [each for each in earlier if not any(map(each.is_same_as, splits))]
    return sorted(splits)


def quantities(
    amount: Decimal, splits: Sequence[Split], held_at: Millis, zone: tzinfo, instants: Sequence[Millis]
) -> Iterable[Decimal]:
    """What `amount`, as counted at `held_at`, is at each of these sorted instants."""
    passed = sum(split.starts(zone) <= held_at for split in splits)

    def after(count: int) -> Decimal:
        is_earlier = count < passed
        between = splits[count:passed] if is_earlier else splits[passed:count]
        factors = (
            each for split in between for each in ((split.new, is_earlier), (split.old, not is_earlier))
        )
        return apply_prices(amount, factors)

    cuts = [0, *(bisect_left(instants, split.starts(zone)) for split in splits), len(instants)]
    return chain.from_iterable(
        repeat(after(count), stop - start) for count, (start, stop) in enumerate(pairwise(cuts))
    )


def crossing_warnings(
    splits: Mapping[TokenId, Sequence[Split]], start: Millis, end: Millis, zone: tzinfo
) -> Iterator[str]:
    """Warn of each holding whose quantity cannot be right both at `start` and at `end`."""
    for token, own in splits.items():
        if crossed := [str(split) for split in own if start < split.starts(zone) <= end]:
            yield (
                f"{token} had a {' and a '.join(crossed)}, so the total jumps there. "
                "Say on which date these quantities were held, with --held-at (heldAt, held_at)."
            )
