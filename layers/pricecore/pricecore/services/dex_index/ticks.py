"""A tick: poll the feed, price one minute, and price again the minutes that late trades have changed."""

from collections.abc import Iterable, Sequence
from decimal import Decimal
from typing import Any

from pricecore.domain.builtin import USD
from pricecore.domain.instants import SECOND, Millis, iso
from pricecore.domain.prices import Granularity, Origin, Pair, PriceKey
from pricecore.domain.token_ids import TokenId, is_contract_segment, key_of
from pricecore.index.dex.decay import WINDOW
from pricecore.index.dex.prices import DexIndex
from pricecore.index.dex.report import Report
from pricecore.index.dex.rules import Rules
from pricecore.services.core import Core
from pricecore.services.dex_index.feed import feed_report, poll_feeds
from pricecore.services.dex_index.ingest import trade_retention
from pricecore.services.dex_index.row_tokens import prices_by_token, unpriced_tokens
from pricecore.services.dex_index.stored_index import index_at, tick_time
from pricecore.services.index_rows import DEX_SOURCE, MEDIAN_SOURCE, write_index_rows
from pricecore.services.ledger import commit_prices
from pricecore.services.median_index.ticks import max_price_age
from pricecore.store import dex_ticks
from pricecore.store.dex_trades import summaries_between

# One late trade touches 60 ticks at most. What a run leaves, the next one takes up.
_MOST_REVISIONS = 120
_REVISING_TIME = 15 * SECOND


def tick(core: Core) -> dict[str, Any] | None:
    """None, after one read, if no trade has come in and no pool is configured."""
    at = tick_time(core)
    poll_feeds(core)
    if not core.settings.names("DEX_POOLS") and not dex_ticks.is_in_use(core.store.records):
        return None
    return publish(core, at)


def publish(core: Core, at: Millis) -> dict[str, Any]:
    """Write the rows of the whole minute `at`, from the trades that are stored."""
    rules = Rules(core.settings)
    due = dex_ticks.due_ticks(core.store.records, _MOST_REVISIONS)
    # Noted before the window is read, so that a trade which this tick does not see is sure to mark it.
    # It can be revised only while every trade of its window is certain to be kept.
    dex_ticks.note_tick(core.store, at, revisable_until=at - 2 * WINDOW + trade_retention(core))
    index, prices = _write(core, rules, at)
    deadline = core.now() + _REVISING_TIME
    revised = []
    for minute, mark in due.items():
        if core.now() > deadline:
            break
        if minute != at:
            _write(core, rules, minute)
            revised.append(iso(minute))
        dex_ticks.settle(core.store, mark)
    return {
        **Report(index).whole(),
        "written": sorted(prices),
        "revised": revised,
        "feeds": feed_report(core, at),
    }


def _write(core: Core, rules: Rules, at: Millis) -> tuple[DexIndex, dict[TokenId, Decimal]]:
    index = index_at(core, rules, summaries_between(core.store, at - WINDOW, at), at)
    prices = prices_by_token(core, rules, index)
    for token in _under_the_median(core, list(prices), at):
        del prices[token]
    write_index_rows(core, DEX_SOURCE, at, {Pair(token, USD): price for token, price in prices.items()})
    _withdraw(core, unpriced_tokens(core, rules, index) - prices.keys(), at)
    return index, prices


def _under_the_median(core: Core, tokens: Sequence[TokenId], at: Millis) -> list[TokenId]:
    """The tokens that the median index is pricing. It resists a bad tick, which a pool's last trade does not."""
    age = max_price_age(core.settings)

    def is_covered(token: TokenId) -> bool:
        rows = core.store.prices.between(Pair(token, USD), at - age, at + age, Granularity.INTRADAY)
        return any(row.source == MEDIAN_SOURCE for row in rows)

    listed = [token for token in tokens if not is_contract_segment(key_of(token).segment)]
    return [
        token for token, covered in zip(listed, core.store.map(is_covered, listed), strict=True) if covered
    ]


def _withdraw(core: Core, tokens: Iterable[TokenId], at: Millis) -> None:
    """A late trade can turn a pool round, leaving a token without the price that it was given before."""
    rows = core.store.prices.get_many(PriceKey(token, USD, at, Granularity.INTRADAY) for token in tokens)
    for key, row in rows.items():
        if row.source == DEX_SOURCE and row.origin is Origin.PROVIDER:
            commit_prices(core, [], [], [key])
