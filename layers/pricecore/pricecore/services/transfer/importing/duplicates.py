"""Two rows for one pair and time. If they differ, only the file's format may pick a winner."""

from collections.abc import Sequence
from decimal import Decimal
from itertools import groupby
from operator import itemgetter

from pricecore.domain.errors import InvalidInput, quoted
from pricecore.domain.instants import Millis, iso
from pricecore.domain.prices import Origin
from pricecore.domain.token_ids import TokenId
from pricecore.files.problems import with_location
from pricecore.services.transfer.importing.report import REPEATED, FileReport
from pricecore.services.transfer.importing.staging import Staged, Staging


def resolve_duplicates(staging: Staging, files: Sequence[FileReport], last_wins: Sequence[bool]) -> None:
    """Leave at most one row a key. With invalid rows skipped, rows that disagree are all skipped."""

    def file_of(row: Staged) -> int:
        return staging.kinds[row[2]].file

    for (series, at), group in groupby(staging.rivals(), itemgetter(0, 1)):
        rows = list(group)
        last_of_file = {file_of(row): row for row in rows}
        standing = [row for row in rows if not last_wins[file_of(row)] or row is last_of_file[file_of(row)]]
        first = standing[0]
        other = next((row for row in standing if Decimal(row[4]) != Decimal(first[4])), None)
        for row in reversed(rows):
            skips = files[file_of(row)].skips
            if other and (row is other or row is first):
                skips.reject(row[3], _disagreement(staging, files, row, first if row is other else other))
            elif row is not first:
                skips.by_reason[REPEATED] += 1
        staging.drop(series, at, None if other else first)
    staging.settle()


def check_manual_rows(staging: Staging, files: Sequence[FileReport], series: Sequence[int]) -> None:
    """A token has one manual price an instant, whatever its currency, so two would undo each other."""
    seen: dict[tuple[TokenId, Millis], Staged] = {}
    for number in series:
        for row in staging.rows_of(number):
            kind = staging.kinds[row[2]]
            key = staging.series[number].pair.token, row[1]
            if kind.origin is Origin.MANUAL and seen.setdefault(key, row) is not row:
                raise with_location(
                    _disagreement(staging, files, row, seen[key]), files[kind.file].file, row[3]
                )


def _disagreement(staging: Staging, files: Sequence[FileReport], row: Staged, rival: Staged) -> InvalidInput:
    series, at, kind, _, price = row
    file, rival_file = staging.kinds[kind].file, staging.kinds[rival[2]].file
    where = f"line {rival[3]}" + ("" if file == rival_file else f" of {files[rival_file].file}")
    return InvalidInput(
        f"price {quoted(price)} for {staging.series[series].pair} at {iso(at)} disagrees with "
        f"{quoted(rival[4])} on {where}. Remove one of them.",
        field="price",
    )
