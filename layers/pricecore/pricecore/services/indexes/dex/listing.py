"""List the DEX index's pairs, tokens and currencies at one minute, filtered and paged. It writes nothing."""

from collections.abc import Callable, Mapping
from functools import cached_property
from typing import Any, NamedTuple, TypeVar

from pricecore.domain.errors import invalid
from pricecore.domain.instants import iso
from pricecore.domain.json_input import whole_number
from pricecore.domain.token_ids import symbol_of
from pricecore.index.dex.candles import candles_start, parse_interval
from pricecore.index.dex.config import Asset, DexConfig
from pricecore.index.dex.prices import DexIndex
from pricecore.index.dex.report import CandleBuilder, DexReport, Positions, is_kept
from pricecore.index.dex.summaries import MinuteSummary
from pricecore.index.dex.window import WINDOW
from pricecore.services.core import Core
from pricecore.services.indexes.dex.feed import feed_report
from pricecore.services.indexes.dex.stored_index import index_at, tick_time
from pricecore.services.paging import read_cursor, take_page
from pricecore.store.repositories.dex_trades import summaries_between

_T = TypeVar("_T")


class Filter(NamedTuple):
    """A listing's filters, unparsed. `token` is an address or a symbol, and positions are lists such as `1,2,3`."""

    network: str | None = None
    token: str | None = None
    position: str | None = None
    pool_position: str | None = None


class DexListing:
    """One page of the DEX index at one minute. The cursor holds that minute, so that all pages show the same one."""

    def __init__(
        self, core: Core, at: str | None, wanted: Filter, limit: int | None, cursor: str | None
    ) -> None:
        self._core = core
        self._config = DexConfig(core.settings)
        self._network = None if wanted.network is None else self._config.network(wanted.network).name
        self._token = wanted.token
        self._positions = _positions(wanted.position, "position")
        self._pool_positions = _positions(wanted.pool_position, "poolPosition")
        self._limit = limit
        resumed = read_cursor(
            cursor, lambda minute, last: (tick_time(core, minute), whole_number(last, "cursor"))
        )
        self._at, self._skipped = resumed or (tick_time(core, at), 0)

    def pairs(self, interval: str) -> dict[str, Any]:
        length = parse_interval(interval)
        earlier = summaries_between(self._core.store, candles_start(self._at, length), self._at - WINDOW)
        charts = CandleBuilder(earlier + self._summaries, self._at, length)
        found = [
            (token, pair)
            for token, _, _ in self._index.tokens
            for pair in token.pairs
            if self._is_wanted(token.asset)
            and is_kept(pair, self._positions)
            and any(is_kept(pool, self._pool_positions) for pool in pair.part.pools)
        ]
        return self._page("pairs", found, lambda each: self._report.pair(*each, charts))

    def tokens(self) -> dict[str, Any]:
        ranked = (token for token in self._index.tokens if is_kept(token, self._positions))
        found = [token for token in ranked if self._is_wanted(token.part.asset)]
        return self._page("tokens", found, self._report.token)

    def currencies(self, name: str | None) -> dict[str, Any]:
        found = [
            currency
            for currency in self._index.currencies
            if name is None or name.upper() in (currency.id.upper(), symbol_of(currency.id))
        ]
        return self._page("currencies", found, self._report.currency)

    @cached_property
    def _summaries(self) -> list[MinuteSummary]:
        return summaries_between(self._core.store, self._at - WINDOW, self._at)

    @cached_property
    def _index(self) -> DexIndex:
        return index_at(self._core, self._config, self._summaries, self._at)

    @cached_property
    def _report(self) -> DexReport:
        return DexReport(self._index, self._pool_positions)

    def _is_wanted(self, asset: Asset) -> bool:
        if self._network not in (None, asset.network):
            return False
        if self._token is None or self._token == asset.address:
            return True
        return self._token.lower() in (asset.address, self._index.symbols[asset].lower())

    def _page(self, name: str, found: list[_T], render: Callable[[_T], Mapping[str, Any]]) -> dict[str, Any]:
        numbered = list(enumerate(found, 1))[self._skipped :]
        page = take_page(numbered, self._limit, lambda each: [iso(self._at), str(each[0])])
        left_out = [each for each in self._index.left_out if self._is_wanted(each.asset)]
        return {
            "at": iso(self._at),
            **page.to_json(name, lambda each: render(each[1])),
            "leftOut": [self._report.left_out(each) for each in left_out],
            "feeds": feed_report(self._core, self._at),
        }


def _positions(text: str | None, field: str) -> Positions:
    if text is None:
        return None
    positions = {whole_number(part.strip(), field) for part in text.split(",")}
    if 0 in positions:
        raise invalid(field, text, "holds 0; positions start at 1")
    return positions
