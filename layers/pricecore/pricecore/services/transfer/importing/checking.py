"""Turn one file's quotes into checked rows: named, stamped, scaled, and as they were traded."""

from collections.abc import Iterator
from decimal import Decimal
from functools import lru_cache

from pricecore.domain.assets.venues import SHARE_CLOSE_DELAY
from pricecore.domain.errors import InvalidInput
from pricecore.domain.instants import DAY, Millis, day_of
from pricecore.domain.prices import Granularity, Price, check_price
from pricecore.domain.splits import as_traded
from pricecore.files.layouts.price_file import Label, PriceFile
from pricecore.files.layouts.price_rows import CACHE_SIZE
from pricecore.files.layouts.stamps import Stamp
from pricecore.services.transfer.importing.options import PROGRESS_EVERY, Progress
from pricecore.services.transfer.importing.report import UNFINISHED, FileReport
from pricecore.services.transfer.importing.staging import RowOrigin, SeriesKey, Staged, Staging
from pricecore.services.transfer.importing.targets import Target, Targets


class FileCheck:
    """`saved_at` is when the file was last written, if that is known."""

    def __init__(
        self, number: int, targets: Targets, staging: Staging, now: Millis, saved_at: Millis | None
    ) -> None:
        self._number = number
        self._targets = targets
        self._staging = staging
        self._now = now
        self._saved_at = now if saved_at is None else saved_at

    def rows(self, file: PriceFile, report: FileReport, progress: Progress) -> Iterator[Staged]:
        place = lru_cache(CACHE_SIZE)(self._place)
        for count, (line, label, stamp, price) in enumerate(file.rows(report.skips), 1):
            try:
                target, series, kind = place(label, stamp.granularity, stamp.dated)
                at = stamp.at if stamp.opened is None and not stamp.dated else self._known_at(stamp, target)
                if at is None:
                    report.skips.by_reason[UNFINISHED] += 1
                    continue
                price = _as_paid(price, stamp, target) if target.unit.minor or target.splits else price
                token, base = target.pair
                row = Price(token, base, at, stamp.granularity, price, target.source, target.origin)
                check_price(row, self._now)
                yield series, at, kind, line, str(price)
            except InvalidInput as error:
                report.skips.reject(line, error)
            if not count % PROGRESS_EVERY:
                progress(f"Checking {report.file}", count, None)

    def _place(self, label: Label, granularity: Granularity, dated: bool) -> tuple[Target, int, int]:
        target = self._targets.resolve(label)
        kind = RowOrigin(self._number, target.source, target.origin, dated)
        return target, *self._staging.numbers(SeriesKey(target.pair, granularity), kind)

    def _known_at(self, stamp: Stamp, target: Target) -> Millis | None:
        """None for a bar that had not closed, either by now or when the file was saved."""
        at, now = stamp.at, self._now
        if stamp.opened is None:
            return now if at - DAY < now <= at else at
        final = at
        if target.venue and stamp.granularity is Granularity.DAILY and (at + 1) % DAY == 0:
            at = target.venue.close_of(day_of(at))
            final = at + SHARE_CLOSE_DELAY
        elif target.trades_all_day and stamp.local_end:
            at = final = stamp.local_end
        return None if stamp.opened <= now < final or stamp.opened <= self._saved_at < final else at


def _as_paid(price: Decimal, stamp: Stamp, target: Target) -> Decimal:
    return as_traded(target.unit.scale(price), day_of(stamp.at), target.splits)
