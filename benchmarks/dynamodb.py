"""Requests, read units and time on DynamoDB: `python -m benchmarks.dynamodb`."""

import tempfile
import time
from collections.abc import Callable
from datetime import date
from pathlib import Path

import boto3

import pricecore
from benchmarks import ecb
from benchmarks.measure import report, side_by_side
from benchmarks.replay import Replay, replaying
from pricecore.domain.builtin import EUR
from pricecore.domain.instants import end_of_day, start_of_day
from pricecore.domain.prices import Granularity, Pair, Price
from pricecore.services.core import Core
from pricecore.services.ledger import write_prices
from pricecore.store import directory

_STORE = "dynamodb://bench"
_ROUND_TRIP_SECONDS = 0.005
_FIRST_DAY, _LAST_DAY, _PAIRS = date(2015, 1, 1), date(2024, 12, 31), 30
_SPAN = start_of_day(_FIRST_DAY), end_of_day(_LAST_DAY)


def main() -> None:
    history = _ten_years()
    with replaying() as replay:
        core = Core.open(_STORE, create_tables=True)
        with pricecore.connect(_STORE) as prices:
            _one_hop(core, prices, replay, history)
            _preload(core, prices, replay, history)


def _ten_years() -> dict[Pair, list[Price]]:
    """The ECB's rates for the 30 currencies that have the most of them in those years."""
    with tempfile.TemporaryDirectory() as folder:
        ecb.load_pricecore(store := Path(folder) / "prices.db")
        core = Core.open(str(store))
        pairs = [Pair(EUR, base) for base in directory.quotes_of(core.store.records, [EUR])[EUR]]
        rows = {pair: list(core.store.prices.between(pair, *_SPAN)) for pair in pairs}
        core.close()
    return dict(sorted(rows.items(), key=lambda entry: -len(entry[1]))[:_PAIRS])


def _one_hop(core: Core, prices: pricecore.Prices, replay: Replay, history: dict[Pair, list[Price]]) -> None:
    write_prices(core, [row for code in ("USD", "JPY") for row in history[Pair(EUR, f"fiat:{code}")][-5:]])

    def convert() -> None:
        assert prices.convert(100, "USD", "JPY", _LAST_DAY).path == "one-hop-fiat:EUR"

    convert()
    replay.delay = 0.05  # Long enough that requests made together are seen to overlap.
    convert()
    trips, requests = replay.round_trips(), len(replay.calls)
    report(
        "DynamoDB, one one-hop conversion",
        f"{trips} round trips, {requests} requests",
        "<= 3, 6",
        trips <= 3 and requests <= 6,
    )
    replay.delay = None


def _preload(core: Core, prices: pricecore.Prices, replay: Replay, history: dict[Pair, list[Price]]) -> None:
    def rows_of(pair: Pair) -> list[Price]:
        return list(core.store.prices.between(pair, *_SPAN, Granularity.DAILY))

    def packed() -> pricecore.PriceLookup:
        return prices.lookup([pair.base for pair in history], _FIRST_DAY, _LAST_DAY)

    def row_by_row() -> object:
        return core.store.map(rows_of, history)

    for pair, rows in history.items():
        # moto's Query scans its whole table, so it holds one pair's rows at a time.
        boto3.client("dynamodb").delete_table(TableName="bench-prices")
        Core.open(_STORE, create_tables=True).close()
        write_prices(core, rows)
        assert rows_of(pair) == rows
    lookup = packed()
    assert all(
        prices.convert(1, *row.pair, _LAST_DAY, lookup=lookup).amount == row.price
        for *_, row in history.values()
    )
    replay.delay = _ROUND_TRIP_SECONDS

    ours, theirs = _usage(replay, packed), _usage(replay, row_by_row)
    times = side_by_side(packed, row_by_row, 3, time.perf_counter)
    count = sum(map(len, history.values()))
    print(f"DynamoDB, preloading {len(history)} pairs x 10 years ({count:,} rows), v. row by row")
    report("  requests", f"{ours[0]} against {theirs[0]}")
    report("  bytes received", f"{ours[1]:,} against {theirs[1]:,}")
    report(
        "  read units",
        f"{ours[2] / theirs[2]:.3f} ({ours[2]:,} against {theirs[2]:,})",
        "<= 0.2",
        ours[2] <= theirs[2] / 5,
    )
    figure = f"{times[0] / times[1]:.3f} ({times[0]:.2f} s against {times[1]:.2f} s)"
    report("  time, at 5 ms a request", figure, "<= 0.2", times[0] <= times[1] / 5)


def _usage(replay: Replay, work: Callable[[], object]) -> tuple[int, int, int]:
    replay.calls.clear()
    work()
    return len(replay.calls), sum(len(body) for _, _, body in replay.calls), replay.read_units()


if __name__ == "__main__":
    main()
