"""Poll GeckoTerminal for the configured pools' trades, store the new ones, and record gaps in what was read."""

import hashlib
import logging
from collections.abc import Callable, Iterable, Iterator
from dataclasses import replace
from functools import partial
from typing import Any, TypeVar

from pricecore.domain.errors import invalid
from pricecore.domain.instants import SECOND, Millis, iso, iso_or_none
from pricecore.domain.prices import FUTURE_TOLERANCE
from pricecore.index.dex.config import Asset, DexConfig
from pricecore.index.dex.decay import WINDOW
from pricecore.index.dex.summaries import by_pool_minute
from pricecore.providers.outcomes import Found, Outcome, Unavailable
from pricecore.providers.sources import geckoterminal
from pricecore.providers.sources.geckoterminal import PoolLabels, Swap
from pricecore.providers.transport.http import Http
from pricecore.services import provider_health
from pricecore.services.core import Core
from pricecore.services.indexes.dex.intake import expiry, ingest
from pricecore.store.repositories.dex_feeds import FeedState, Gap, PolledPool, feed_states, put_feed_state

_T = TypeVar("_T")
_log = logging.getLogger(__name__)

# GeckoTerminal allows few calls a minute. Pools that a tick has no time for go first in the next.
_POLLING_TIME = 25 * SECOND
_GAPS_KEPT = 100


class _PollFailed(Exception):
    pass


def poll_feeds(core: Core) -> None:
    """Poll the configured pools, least recently polled first. One pool's failure does not stop the others."""
    if not core.settings.dex_pools:
        return
    config = DexConfig(core.settings)
    stored = feed_states(core.store.records)
    states = {pool: stored.get(pool, FeedState()) for pool in _configured_pools(core, config)}
    deadline = core.now() + _POLLING_TIME
    for pool in sorted(states, key=lambda pool: states[pool].asked_at or 0):
        if core.now() > deadline or provider_health.resting(core, geckoterminal.NAME):
            break
        try:
            state = _Poll(core, config, pool, states[pool]).run()
        except _PollFailed as failure:
            _log.warning("Pool %s on %s was not read: %s", pool.address, pool.network, failure)
            state = replace(states[pool], error=str(failure))
        put_feed_state(core.store, pool, replace(state, asked_at=core.now()), expiry(core))


def feed_report(core: Core, at: Millis) -> list[dict[str, Any]]:
    """Each polled pool, with the spans of the hour before `at` in which its trades may have been missed."""
    return [
        {
            "network": pool.network,
            "pool": pool.address,
            "readAt": iso_or_none(state.read_at),
            "error": state.error,
            "missed": [gap.to_json() for gap in state.gaps if gap.end > at - WINDOW and gap.start < at],
        }
        for pool, state in feed_states(core.store.records).items()
    ]


def _configured_pools(core: Core, config: DexConfig) -> list[PolledPool]:
    pools = []
    for entry in core.settings.dex_pools or []:
        name, colon, address = entry.partition(":")
        if not colon:
            raise invalid("PRICECORE_DEX_POOLS", entry, "is not NETWORK:POOL_ADDRESS")
        network = config.network(name, "PRICECORE_DEX_POOLS")
        pools.append(PolledPool(network.name, network.pool_address(address, "PRICECORE_DEX_POOLS")))
    return list(dict.fromkeys(pools))


class _Poll:
    """One poll of one pool. `before` is the state that the previous poll left."""

    def __init__(self, core: Core, config: DexConfig, pool: PolledPool, before: FeedState) -> None:
        self._core = core
        self._config = config
        self._network = config.networks[pool.network]
        self._pool = pool.address
        self._before = before

    def run(self) -> FeedState:
        """Fetch and store the pool's new trades, and return the feed's new state."""
        # The caller saves that state afterwards, so a crash in between only repeats trades.
        page = self._ask(partial(geckoterminal.latest_trades, network=self._network, pool=self._pool))
        if not isinstance(page, Found):
            raise _PollFailed(f"{geckoterminal.NAME} {page.reason}")
        now = self._core.now()
        swaps = {_swap_id(swap): swap for swap in page.value.swaps if swap.time <= now + FUTURE_TOLERANCE}
        new = [swaps[swap_id] for swap_id in swaps.keys() - set(self._before.seen)]
        labels = self._labels({token for swap in new for token in swap.tokens})
        trades = (labels.trade(self._network, self._pool, swap) for swap in new)
        ingest(
            self._core, by_pool_minute(trade for trade in trades if trade.is_above_dust(self._config.dust))
        )
        unreadable = page.value.unreadable + len({*map(_swap_id, page.value.swaps)} - swaps.keys())
        gaps = self._gaps(swaps.values(), is_full=page.value.is_full, overlaps=len(new) < len(swaps))
        return FeedState(
            read_at=now,
            newest_trade_at=max((swap.time for swap in swaps.values()), default=None),
            seen=tuple(swaps),
            symbols=labels.symbols,
            protocol=labels.protocol,
            gaps=(*self._before.gaps, *gaps)[-_GAPS_KEPT:],
            error=f"{unreadable} of the last reply's trades could not be read" if unreadable else None,
        )

    def _gaps(self, swaps: Iterable[Swap], *, is_full: bool, overlaps: bool) -> Iterator[Gap]:
        """Yield the span in which trades may have been missed, if the reply shares no trade with the last one."""
        now, before = self._core.now(), self._before
        start = before.newest_trade_at or before.read_at or now - WINDOW
        if is_full:
            end = min((swap.time for swap in swaps), default=now)
        else:
            start, end = before.read_at or start, now - geckoterminal.DEPTH
        if not overlaps and start <= end:
            _log.warning("Missed trades of pool %s between %s and %s", self._pool, iso(start), iso(end))
            yield Gap(start, end)

    def _labels(self, tokens: set[str]) -> PoolLabels:
        """The pool's protocol and these tokens' symbols, asking the provider for any that are not known."""
        # A symbol ends up in its token's id, so the poll fails, and the trades wait, while it cannot be asked for.
        symbols, protocol = dict(self._before.symbols), self._before.protocol
        for token in sorted(tokens - symbols.keys()):
            if known := self._config.known.get(Asset(self._network.name, token)):
                symbols[token] = known.symbol or ""
            if symbols.get(token):
                continue
            call = partial(geckoterminal.pool_labels, network=self._network, pool=self._pool, token=token)
            match self._ask(call):
                case Found(labels):
                    symbols, protocol = {**symbols, **labels.symbols}, protocol or labels.protocol
                case Unavailable(rest_provider=True, reason=reason):
                    raise _PollFailed(f"{geckoterminal.NAME} {reason}")
                case _:
                    symbols[token] = ""
        return PoolLabels(symbols, protocol)

    def _ask(self, call: Callable[[Http], Outcome[_T]]) -> Outcome[_T]:
        http = self._core.providers.http(geckoterminal.NAME)
        if http is None:
            raise _PollFailed(f"{geckoterminal.NAME} is not in PRICECORE_PROVIDERS")
        return provider_health.ask(self._core, geckoterminal.NAME, lambda: call(http))


def _swap_id(swap: Swap) -> str:
    return hashlib.sha256(f"{swap.block} {swap.transaction} {swap.position}".encode()).hexdigest()[:12]
