"""Bulk conversion of a mixed portfolio, each time with a fresh lookup: `python -m benchmarks.portfolio`."""

import multiprocessing
import os
import resource
import sys
import tempfile
from collections.abc import Callable
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path

os.environ["POLARS_MAX_THREADS"] = "1"  # Read when Polars is imported.

import numpy as np
import polars as pl

import pricecore
from benchmarks import ecb, mix
from benchmarks.measure import report, report_speedup, seconds, side_by_side
from pricecore.domain.instants import DAY

_ROUNDS = 4
_MEGABYTE = 2**20 if sys.platform == "darwin" else 2**10


def main() -> None:
    with tempfile.TemporaryDirectory() as folder:
        store = Path(folder) / "prices.db"
        mix.load(store)
        # A child starts with its parent's peak memory, so this comes first.
        with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as pool:
            small, half, large, peak = pool.submit(_growth, store).result()
        report("convert_frame, 1, 5 and 10 million rows", f"{small:.2f} s, {half:.2f} s, {large:.2f} s")
        report("  at ten times the size", f"{large / small:.1f}x", "<= 12x", large <= 12 * small)
        report("  peak of the whole process", f"{peak:.0f} MB", "<= 2 GB", peak <= 2_000)
        with pricecore.connect(store) as prices:
            frames(prices)
            batches(prices)


def frames(prices: pricecore.Prices) -> None:
    frame, rates = _frame(1_000_000), _rates()
    ours = _with_fresh_lookups(prices, lambda lookup: prices.convert_frame(frame, "GBP", lookup=lookup))
    if not np.allclose(ours()["value"], _polars_joins(frame, rates)["value"], rtol=1e-12, atol=0):
        raise SystemExit("The answers differ, so their times mean nothing.")
    times = side_by_side(ours, lambda: _polars_joins(frame, rates), _ROUNDS)
    report_speedup("convert_frame, a million rows, v. Polars' joins", *times, target=1)
    report(
        "  with no lookup, loading included", f"{seconds(lambda: prices.convert_frame(frame, 'GBP')):.3f} s"
    )


def batches(prices: pricecore.Prices) -> None:
    items, peer = mix.transactions(200_000), ecb.load_currency_converter()
    questions = ecb.random_questions(peer, len(items), seed=2)
    if list(prices.convert_many(items[:500])) != [prices.convert(*item) for item in items[:500]]:
        raise SystemExit("The batch's answers differ from single ones.")
    ours = _with_fresh_lookups(
        prices, lambda lookup: [one.amount for one in prices.convert_many(items, lookup=lookup)]
    )
    times = side_by_side(ours, lambda: [peer.convert(*question) for question in questions], _ROUNDS)
    report_speedup("convert_many, 200,000 instants, v. CurrencyConverter", *times, target=1)


def _with_fresh_lookups(prices: pricecore.Prices, work: Callable) -> Callable:
    """`work`, given a lookup that has not been used before each time that it is called."""
    lookups = [prices.lookup([*mix.ASSETS, mix.GBP]) for _ in range(_ROUNDS + 1)]
    unused = iter(lookups)
    return lambda: work(next(unused))


def _growth(store: Path) -> tuple[float, ...]:
    """The seconds that one, five and ten million rows take, and the peak megabytes."""
    with pricecore.connect(store) as prices:

        def timed(size: int) -> float:
            frame, lookup = _frame(size), prices.lookup([*mix.ASSETS, mix.GBP])
            return seconds(lambda: prices.convert_frame(frame, "GBP", lookup=lookup))

        times = [min(timed(millions * 10**6) for _ in range(2)) for millions in (1, 5, 10)]
    return *times, resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / _MEGABYTE


def _frame(size: int) -> pl.DataFrame:
    chance, span = np.random.default_rng(3), mix.seconds_range()
    instants = span.start + span.step * chance.integers(len(span), size=size)
    return pl.DataFrame(
        {
            "amount": chance.integers(1, 10**8, size) / 100,
            "asset": pl.Series(mix.ASSETS).gather(chance.integers(len(mix.ASSETS), size=size)),
            "date": pl.Series(instants).cast(pl.Datetime("ms", "UTC")),
        }
    )


def _rates() -> dict[str, pl.DataFrame]:
    """The tables that `_polars_joins` joins, sorted. Making them is loading, which is not timed."""
    rows = [(row.token, row.base, row.timestamp, float(row.price)) for row in mix.rows()]
    table = pl.DataFrame(rows, ["token", "base", "t", "price"], orient="row").sort("t")
    token, base = pl.col("token"), pl.col("base")

    def pair(name: str, ends: tuple[str, str]) -> pl.DataFrame:
        return table.filter(token == ends[0], base == ends[1]).select(
            "t", **{name: "price", f"{name}_at": "t"}
        )

    in_dollars = table.filter(base == mix.USD, token != mix.EUR).select(
        "t", asset=token, own="price", own_at="t"
    )
    per_euro = table.filter(token == mix.EUR).select("t", asset=base, own=1 / pl.col("price"), own_at="t")
    return {
        "own": pl.concat([in_dollars, per_euro]).sort("t"),
        "usd": pair("usd", (mix.EUR, mix.USD)),
        "gbp": pair("gbp", (mix.EUR, mix.GBP)),
        "peg": pair("peg", (mix.USDT, mix.USD)),
        "tick": pair("tick", (mix.USDT, mix.EUR)),
    }


def _polars_joins(frame: pl.DataFrame, rates: dict[str, pl.DataFrame]) -> pl.DataFrame:
    """The same values in the same order, by hand: one as-of join for each leg, and this data's one choice of route."""
    joined = frame.lazy().with_row_index().with_columns(t=pl.col("date").dt.epoch("ms")).sort("t")
    for name, table in rates.items():
        joined = joined.join_asof(
            table.lazy(), on="t", by="asset" if name == "own" else None, check_sortedness=False
        )
    asset, own, own_at, usd_at = pl.col("asset"), pl.col("own"), pl.col("own_at"), pl.col("usd_at")
    by_tether = (pl.min_horizontal("peg_at", "tick_at") > usd_at + DAY) & (
        (own_at > usd_at + DAY) | (own_at <= usd_at)
    )
    dollar = pl.when(by_tether).then(pl.col("tick") / pl.col("peg")).otherwise(1 / pl.col("usd"))
    euros = (
        pl.when(asset == mix.EUR).then(1).when(asset.is_in(mix.CURRENCIES)).then(own).otherwise(own * dollar)
    )
    valued = joined.select("index", value=pl.col("amount") * euros * pl.col("gbp")).sort("index").collect()
    return frame.with_columns(valued["value"])


if __name__ == "__main__":
    main()
