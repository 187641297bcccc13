"""`pricecore convert-file` on the mixed portfolio, as a whole process: `python -m benchmarks.convert_file`."""

import csv
import resource
import tempfile
from pathlib import Path

from benchmarks import mix
from benchmarks.measure import python_process, report_speedup, side_by_side
from pricecore.domain.token_ids import symbol_of

_ROWS = 200_000
_COPY = """
import csv, sys
with open(sys.argv[1], newline="") as source, open(sys.argv[2], "w", newline="") as copy:
    csv.writer(copy).writerows(csv.reader(source))
"""


def main() -> None:
    with tempfile.TemporaryDirectory() as folder:
        store, given, valued, copy = (
            f"{folder}/{name}" for name in ("prices.db", "in.csv", "out.csv", "copy.csv")
        )
        mix.load(Path(store))
        with Path(given).open("w", newline="") as file:
            rows = (
                (f"{at:%FT%TZ}", symbol_of(asset), amount) for amount, asset, _, at in mix.transactions(_ROWS)
            )
            csv.writer(file).writerows([("date", "asset", "amount"), *rows])
        ours = python_process(
            "-m", "pricecore", "convert-file", given, "--to", "GBP", "-o", valued, "--store", store
        )
        times = side_by_side(ours, python_process("-c", _COPY, valued, copy), 3, _children_seconds)
        report_speedup(f"convert-file, {_ROWS:,} rows, v. copying its output", *times, target=0.25)


def _children_seconds() -> float:
    usage = resource.getrusage(resource.RUSAGE_CHILDREN)
    return usage.ru_utime + usage.ru_stime


if __name__ == "__main__":
    main()
