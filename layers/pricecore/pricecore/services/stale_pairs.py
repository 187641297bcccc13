"""Pairs whose newest price a conversion would flag as stale, where the token has no fresher one."""

from collections.abc import Iterable
from itertools import chain, islice
from typing import NamedTuple

from pricecore.domain.prices import Pair, Price
from pricecore.domain.token_ids import FIAT, TokenId, type_of
from pricecore.graph.book import Quotes
from pricecore.services.core import Core
from pricecore.services.options import default_max_age
from pricecore.store import directory
from pricecore.store.stale_flags import flag_pairs, flagged_pairs
from pricecore.store.tokens import get_tokens

# Each costs a query.
MOST_PAIRS_CHECKED = 200


class StalePairs(NamedTuple):
    """Each stale pair's newest row, oldest first. `complete` if every pair in the store was looked at."""

    newest: list[Price]
    complete: bool


def find_stale(core: Core) -> StalePairs:
    """In a large store, the pairs that the nightly run flagged are the ones looked at first."""
    records = core.store.records
    first = list(islice(directory.all_pairs(records), MOST_PAIRS_CHECKED + 1))
    complete = len(first) <= MOST_PAIRS_CHECKED
    flagged = () if complete else islice(flagged_pairs(records), MOST_PAIRS_CHECKED)
    rows = _stale(core, list(dict.fromkeys(chain(flagged, first)))[:MOST_PAIRS_CHECKED])
    tokens = get_tokens(records, {side for row in rows for side in row.pair})
    left_out = {token.id for token in tokens.values() if not token.is_included}
    newest = [row for row in rows if left_out.isdisjoint(row.pair)]
    return StalePairs(sorted(newest, key=lambda row: (row.timestamp, row.pair)), complete)


def flag_stale(core: Core, token: TokenId, quotes: Quotes) -> None:
    rows = _stale(core, [Pair(token, base) for base in quotes])
    flag_pairs(core.store, (row.pair for row in rows), core.now())


def _stale(core: Core, pairs: Iterable[Pair]) -> list[Price]:
    now = core.now()
    cap = default_max_age(None, core.settings)
    newest = core.store.map(lambda pair: core.store.prices.latest(pair, now), pairs)
    rows = [row for row in newest if row]
    # Old history in a second currency is no trouble for a token that is fresh in another. Currencies differ:
    # each of the euro's pairs is the price of another one.
    fresh = {row.token for row in rows if now - row.timestamp <= cap and type_of(row.token) != FIAT}
    return [row for row in rows if now - row.timestamp > cap and row.token not in fresh]
