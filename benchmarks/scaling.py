"""Time and memory at ten times the size, each in a process of its own: `python -m benchmarks.scaling`."""

import multiprocessing
import resource
import sys
import tempfile
import tracemalloc
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path

import pricecore
from benchmarks import ecb
from benchmarks.measure import report, seconds

_SIZES = (100_000, 1_000_000)
_MEGABYTE = 2**20 if sys.platform == "darwin" else 2**10


def main() -> None:
    with tempfile.TemporaryDirectory() as folder:
        store = Path(folder) / "prices.db"
        # A child starts with its parent's peak memory, so the parent stays small.
        with ProcessPoolExecutor(1, multiprocessing.get_context("spawn"), max_tasks_per_child=1) as pool:
            pool.submit(ecb.load_pricecore, store).result()
            small, large = (pool.submit(_convert, store, size).result() for size in _SIZES)
    time_ratio, memory_ratio = large[0] / small[0], large[1] / small[1]
    report(
        "convert_many at ten times the size: time",
        f"{time_ratio:.1f}x ({large[0]:.2f} s)",
        "<= 11x",
        time_ratio <= 11,
    )
    report(
        "  memory that the call allocates",
        f"{memory_ratio:.1f}x ({large[1]:.0f} MB)",
        "<= 11x",
        memory_ratio <= 11,
    )
    report(
        "  peak of the whole process, with its million items",
        f"{large[2]:.0f} MB",
        "<= 512 MB",
        large[2] <= 512,
    )


def _convert(store: Path, size: int) -> tuple[float, float, float]:
    """Seconds, the megabytes that the call allocates, and the process's peak megabytes."""
    peer = ecb.load_currency_converter()
    with pricecore.connect(store) as prices:
        lookup = prices.lookup(peer.currencies)
        prices.convert_many(ecb.random_questions(peer, 20_000, seed=0), lookup=lookup)
        questions = ecb.random_questions(peer, size, seed=3)

        def convert() -> object:
            return sum(result.amount for result in prices.convert_many(questions, lookup=lookup))

        taken = min(seconds(convert) for _ in range(3))
        peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / _MEGABYTE
        tracemalloc.start()
        convert()
    return taken, tracemalloc.get_traced_memory()[1] / 2**20, peak


if __name__ == "__main__":
    main()
