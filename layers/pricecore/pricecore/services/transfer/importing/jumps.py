"""Prices too far from their neighbours to trust unseen: pence for pounds, a split, a slipped decimal mark."""

from collections.abc import Sequence
from decimal import Decimal

from pricecore.domain.decimals import MONEY
from pricecore.domain.instants import DAY
from pricecore.domain.prices import Origin, Price
from pricecore.services.transfer.importing.report import ImportReport, Jump
from pricecore.store.protocols import PriceStore

# Below the commonest split, two for one, with room for that day's own move.
NEAR_FACTOR = Decimal("1.8")
NEAR = 7 * DAY
# Over longer gaps coins do double, so only an order of magnitude is suspicious.
FAR_FACTOR = Decimal(10)
_MOST_JUMPS_KEPT = 100


class JumpWatch:
    """Sees the rows of each series in order. Its first row is compared with the stored price before it."""

    def __init__(self, prices: PriceStore, report: ImportReport) -> None:
        self._prices = prices
        self._report = report
        self._last: Price | None = None

    def see(self, rows: Sequence[Price], places: Sequence[tuple[int, int]]) -> None:
        """`rows` are of one series, and `places` holds each one's file number and line."""
        before, multiply = self._last, MONEY.multiply
        if before is None or before.pair != rows[0].pair or before.granularity != rows[0].granularity:
            before = self._prices.latest(rows[0].pair, rows[0].timestamp - 1)
        for row, place in zip(rows, places, strict=True):
            if before is not None:
                low, high = (
                    (row.price, before.price) if row.price < before.price else (before.price, row.price)
                )
                factor = NEAR_FACTOR if row.timestamp - before.timestamp <= NEAR else FAR_FACTOR
                if high >= multiply(low, factor) and row.origin is not Origin.MANUAL and low:
                    self._note(before, row, *place)
            before = row
        self._last = before

    def _note(self, before: Price, row: Price, file: int, line: int) -> None:
        report = self._report
        report.jump_count += 1
        if len(report.jumps) < _MOST_JUMPS_KEPT:
            name = report.files[file].file
            report.jumps.append(
                Jump(row.pair, row.timestamp, row.price, before.timestamp, before.price, name, line)
            )
