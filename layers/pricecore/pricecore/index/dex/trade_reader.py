"""Read trades from JSON: one row, a list, `{"trades": […]}`, or a Bitquery reply."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field
from typing import Any, NamedTuple

from pricecore.domain.errors import InvalidInput, invalid, quoted
from pricecore.domain.instants import LATEST, Millis, iso
from pricecore.domain.json_input import members
from pricecore.domain.prices import FUTURE_TOLERANCE
from pricecore.index.dex.bitquery_rows import BitqueryRows
from pricecore.index.dex.config import DexConfig
from pricecore.index.dex.swap_rows import SwapRows
from pricecore.index.dex.trades import Trade

MOST_REFUSALS_LISTED = 1_000
# The keys that may enclose the rows. Each is optional, so a reply may be given whole or from any level down.
_WRAPPERS = ("data", "EVM", "Solana", "DEXTrades", "trades")


def rows_in(document: object) -> list[Any]:
    """Extract a document's rows, unvalidated. A `network` beside `trades` is copied to the rows that name none."""
    if isinstance(document, dict) and document.get("errors") and not document.get("data"):
        raise InvalidInput(f"This is Bitquery's report of a failed query: {quoted(document['errors'])}.")
    inner = document
    for wrapper in _WRAPPERS:
        if isinstance(inner, dict) and wrapper in inner:
            inner = inner[wrapper]
    if inner is document and isinstance(document, dict):
        return [document]
    if not isinstance(inner, list):
        raise InvalidInput('Trades come as a list, as {"trades": […]} or as a Bitquery DEXTrades reply.')
    network = document.get("network") if isinstance(document, dict) else None
    return [{"network": network, **row} if network and isinstance(row, dict) else row for row in inner]


class Refusal(NamedTuple):
    position: int
    reason: str


@dataclass(slots=True)
class TradeCounts:
    """How many rows were read, filtered out (zero amounts, dust, failed transactions) and refused as invalid."""

    rows: int = 0
    filtered: int = 0
    refused: int = 0
    refusals: list[Refusal] = field(default_factory=list)

    def refuse(self, position: int, reason: str) -> None:
        self.refused += 1
        if len(self.refusals) < MOST_REFUSALS_LISTED:
            self.refusals.append(Refusal(position, reason))

    @property
    def all_refused(self) -> bool:
        return 0 < self.refused == self.rows

    def to_json(self) -> dict[str, Any]:
        listed = [refusal._asdict() for refusal in self.refusals]
        return {"filtered": self.filtered, "refusedCount": self.refused, "refused": listed}


class TradeReader:
    """Parses rows into trades. `network` is the default for rows. If `now` is given, future trades are refused."""

    def __init__(self, config: DexConfig, network: str | None = None, now: Millis | None = None) -> None:
        self.counts = TradeCounts()
        self._config = config
        default = None if network is None else config.network(network)
        self._swaps, self._bitquery = SwapRows(config, default), BitqueryRows(config, default)
        self._latest = LATEST if now is None else now + FUTURE_TOLERANCE

    def read(self, rows: Iterable[tuple[int, object]]) -> Iterator[Trade]:
        """Yield the valid trades among (position, row) pairs. A row may be the error from parsing its JSON."""
        for position, row in rows:
            self.counts.rows += 1
            try:
                trade = self._trade(row)
            except InvalidInput as error:
                self.counts.refuse(position, str(error))
                continue
            except RecursionError:  # A value can be shallow enough to parse, yet too deep to quote.
                self.counts.refuse(position, "The trade is nested too deeply.")
                continue
            if trade and trade.is_above_dust(self._config.dust):
                yield trade
            else:
                self.counts.filtered += 1

    def _trade(self, row: object) -> Trade | None:
        if isinstance(row, InvalidInput):
            raise row
        given = members(row, "The trade")
        if "token0" in given or "amount0" in given:
            trade: Trade | None = self._swaps.read(given)
        elif "Trade" in given or "Trade_Buy_Amount" in given:
            trade = self._bitquery.read(given)
        else:
            raise InvalidInput(
                "It is neither a swap row (token0, amount0) nor a Bitquery DEXTrades row (Trade)."
            )
        if trade and trade.time > self._latest:
            raise invalid("time", iso(trade.time), "is more than five minutes in the future")
        return trade
