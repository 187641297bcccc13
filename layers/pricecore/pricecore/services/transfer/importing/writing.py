"""Write staged rows in idempotent chunks, so that an interrupted import can be rerun."""

from collections.abc import Iterator, Sequence

from pricecore.domain.instants import DAY, day_start
from pricecore.domain.prices import Origin, Price
from pricecore.services.core import Core
from pricecore.services.prices.gate import IMPORTED, WriteReport, write_prices
from pricecore.services.prices.manual import import_manual_rows
from pricecore.services.transfer.importing.jumps import JumpDetector
from pricecore.services.transfer.importing.options import ImportOptions
from pricecore.services.transfer.importing.report import ImportReport
from pricecore.services.transfer.importing.staging import Staged, Staging

# Large enough that a commit's cost vanishes, and small enough that other writers soon get their turn.
CHUNK_ROWS = 20_000


def write_staged(core: Core, staging: Staging, options: ImportOptions, report: ImportReport) -> None:
    total = sum(file.rows for file in report.files)
    manual: list[Price] = []
    waiting: list[Price] = []
    done = 0
    # An edit removes other rows of its instant, so edits go first and the file's other rows survive.
    for rows in _chunks(core, staging, manual_series(staging), None):
        manual += [row for row in rows if row.origin is Origin.MANUAL]
    report.written += _write_manual(core, manual, options)
    jumps = JumpDetector(core.store.prices, staging, report)
    for rows in _chunks(core, staging, range(len(staging.series)), jumps):
        waiting += [row for row in rows if row.origin is not Origin.MANUAL] if manual else rows
        done += len(rows)
        if len(waiting) >= CHUNK_ROWS or done == total:
            report.written += write_prices(core, waiting, editor=options.editor, dry_run=options.dry_run)
            waiting = []
            options.progress("Comparing" if options.dry_run else "Writing", done, total)


def manual_series(staging: Staging) -> list[int]:
    if all(kind.origin is not Origin.MANUAL for kind in staging.kinds):
        return []
    return sorted(
        {series for series, kind, *_ in staging.extents() if staging.kinds[kind].origin is Origin.MANUAL}
    )


def _chunks(
    core: Core, staging: Staging, numbers: Sequence[int], jumps: JumpDetector | None
) -> Iterator[list[Price]]:
    kinds = staging.kinds
    for number in numbers:
        cursor = staging.rows_of(number)
        while staged := cursor.fetchmany(CHUNK_ROWS):
            rows = staging.to_prices(number, staged)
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
    written = import_manual_rows(core, new, editor=options.editor, reason=IMPORTED, dry_run=options.dry_run)
    written.unchanged += len(rows) - len(new)
    return written
