"""A batch from a rate set beside the same batch without one: `python -m benchmarks.rate_sets`."""

import tempfile
from functools import partial
from pathlib import Path

import pricecore
from benchmarks import ecb
from benchmarks.measure import report_speedup, side_by_side

_ITEMS = 200_000


def main() -> None:
    with tempfile.TemporaryDirectory() as folder:
        store = Path(folder) / "prices.db"
        ecb.load_pricecore(store)
        questions = ecb.random_questions(ecb.load_currency_converter(), _ITEMS, seed=1)
        with pricecore.connect(store) as prices:
            convert = partial(prices.convert_many, questions)
            for rule in ("day", "day-before", "month-average", "year-average"):
                times = side_by_side(partial(convert, rates="ecb", rate_rule=rule), convert, rounds=3)
                report_speedup(f"convert_many, {_ITEMS:,} items, {rule} v. no set", *times, target=0.5)


if __name__ == "__main__":
    main()
