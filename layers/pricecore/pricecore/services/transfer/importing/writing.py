"""Write staged rows in idempotent chunks, so that an interrupted import can be rerun, and report price jumps."""

from collections.abc import Iterator, Sequence
from decimal import Decimal

from pricecore.domain.decimals import MONEY
from pricecore.domain.instants import DAY, day_start
from pricecore.domain.prices import Origin, Price
from pricecore.services.core import Core
from pricecore.services.prices.gate import WriteReport, write_prices
from pricecore.services.prices.manual import import_manual_rows
from pricecore.services.transfer.importing.options import ImportOptions
from pricecore.services.transfer.importing.report import ImportReport, Jump
from pricecore.services.transfer.importing.staging import Staged, Staging
from pricecore.store.protocols import PriceStore

# Large enough that a commit's cost vanishes, and small enough that other writers soon get their turn.
CHUNK_ROWS = 20_000
# Below the commonest split, two for one, with room for that day's own move.
_JUMP_FACTOR = Decimal("1.8")
_SHORT_GAP = 7 * DAY
# Over longer gaps coins do double, so only an order of magnitude is suspicious.
_LONG_GAP_FACTOR = Decimal(10)
_MOST_JUMPS_KEPT = 100


def write_staged(core: Core, staging: Staging, options: ImportOptions, report: ImportReport) -> None:
    total = sum(file.rows for file in report.files)
    manual: list[Price] = []
    waiting: list[Price] = []
    done = 0
    # An edit removes other rows of its instant, so edits go first and the file's other rows survive.
    for rows in _chunks(core, staging, manual_series(staging), None):
        manual += [row for row in rows if row.origin is Origin.MANUAL]
    report.written += _write_manual(core, manual, options)
    for rows in _chunks(core, staging, range(len(staging.series)), _JumpDetector(core.store.prices, report)):
        waiting += [row for row in rows if row.origin is not Origin.MANUAL] if manual else rows
        done += len(rows)
        if len(waiting) >= CHUNK_ROWS or done == total:
            report.written += write_prices(core, waiting, dry_run=options.dry_run)
            waiting = []
            options.progress("Comparing" if options.dry_run else "Writing", done, total)


def manual_series(staging: Staging) -> list[int]:
    if all(kind.origin is not Origin.MANUAL for kind in staging.kinds):
        return []
    return sorted(
        {series for series, kind, *_ in staging.extents() if staging.kinds[kind].origin is Origin.MANUAL}
    )


class _JumpDetector:
    """Reports prices far from the one before, which suggests pence for pounds, a split or a slipped decimal mark."""

    def __init__(self, prices: PriceStore, report: ImportReport) -> None:
        self._prices = prices
        self._report = report
        self._last: Price | None = None

    def check(self, rows: Sequence[Price], places: Sequence[tuple[int, int]]) -> None:
        """Check the next rows of one series, in order. `places` holds each one's file number and line."""
        # A series' first row is compared with the stored price before it.
        before, multiply = self._last, MONEY.multiply
        if before is None or before.pair != rows[0].pair or before.granularity != rows[0].granularity:
            before = self._prices.latest(rows[0].pair, rows[0].timestamp - 1)
        for row, place in zip(rows, places, strict=True):
            if before is not None:
                low, high = (
                    (row.price, before.price) if row.price < before.price else (before.price, row.price)
                )
                factor = _JUMP_FACTOR if row.timestamp - before.timestamp <= _SHORT_GAP else _LONG_GAP_FACTOR
                if high >= multiply(low, factor) and row.origin is not Origin.MANUAL and low:
                    self._record(before, row, *place)
            before = row
        self._last = before

    def _record(self, before: Price, row: Price, file: int, line: int) -> None:
        report = self._report
        report.jump_count += 1
        if len(report.jumps) < _MOST_JUMPS_KEPT:
            name = report.files[file].file
            report.jumps.append(
                Jump(row.pair, row.timestamp, row.price, before.timestamp, before.price, name, line)
            )


def _chunks(
    core: Core, staging: Staging, numbers: Sequence[int], jumps: _JumpDetector | None
) -> Iterator[list[Price]]:
    kinds = staging.kinds
    for number in numbers:
        (token, base), granularity = staging.series[number]
        cursor = staging.rows_of(number)
        while staged := cursor.fetchmany(CHUNK_ROWS):
            rows = [
                Price(token, base, at, granularity, Decimal(price), kinds[kind].source, kinds[kind].origin)
                for _, at, kind, _, price in staged
            ]
            if jumps:
                jumps.check(rows, [(kinds[kind].file, line) for _, _, kind, line, _ in staged])
            yield _with_stored_timestamps(core, staging, staged, rows)


def _with_stored_timestamps(
    core: Core, staging: Staging, staged: list[Staged], rows: list[Price]
) -> list[Price]:
    """Replace each row that had a bare date with the same price as stored that day, if there is one."""
    # A row dated today is stamped with the time of its import, and importing it again must find it there.
    dated = [index for index, row in enumerate(staged) if staging.kinds[row[2]].dated]
    if not dated:
        return rows
    first, last = rows[dated[0]], rows[dated[-1]]
    start = day_start(first.timestamp)
    stored = core.store.prices.between(first.pair, start, last.timestamp, first.granularity)
    newest = {row.timestamp // DAY: row for row in stored}
    taken = {row.timestamp for row in rows}
    for index in dated if newest else ():
        row = rows[index]
        old = newest.get(row.timestamp // DAY)
        if old and old.timestamp not in taken and old == row._replace(timestamp=old.timestamp):
            rows[index] = old
    return rows


def _write_manual(core: Core, rows: list[Price], options: ImportOptions) -> WriteReport:
    stored = core.store.prices.get_many(row.key for row in rows) if rows else {}
    new = [row for row in rows if stored.get(row.key) != row]
    written = import_manual_rows(
        core, new, editor=options.editor, reason="Imported from a file", dry_run=options.dry_run
    )
    written.unchanged += len(rows) - len(new)
    return written
