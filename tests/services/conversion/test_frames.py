"""`convert_frame` on each library's tables. tests/graph/test_properties.py holds its answers to single ones."""

import re
import subprocess
import sys
import warnings
from datetime import UTC, date, datetime
from decimal import Decimal
from zoneinfo import ZoneInfo

import narwhals as nw
import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
import pytest

import pricecore
from tests.support.rows import row, seed
from tests.support.template import ROOT

every_library = pytest.mark.parametrize("make", [pd.DataFrame, pl.DataFrame, pa.table])
ADDED = ["value", "rate", "effective_at", "path", "stale", "problem"]
NOON = datetime(2024, 6, 3, 12, tzinfo=UTC)


@pytest.fixture
def prices(core, location):
    seed(
        core,
        row("BTC/GBP", 2, "2024-06-03T00:00Z"),
        row("BTC/GBP", 4, "2024-06-03T12:00Z"),
        row("BTC/GBP", 8, "2024-06-03"),
        row("EUR/GBP", "0.3", "2024-06-01"),
    )
    with pricecore.connect(location) as opened:
        yield opened


def cells(table, name):
    column = nw.from_native(table)[name]
    return [None if null else value for value, null in zip(column.to_list(), column.is_null(), strict=True)]


def trades(make, size=1, **columns):
    return make({"amount": [1.0] * size, "asset": ["BTC"] * size, "date": [NOON] * size, **columns})


@every_library
def test_the_same_kind_of_table_comes_back_in_order_with_six_columns_more(prices, make):
    table = trades(make, 3, amount=[3, 250, -1], asset=["btc", "GBp", "crypto:BTC"], note=["a", "b", "c"])
    valued = prices.convert_frame(table, "GBP")
    assert type(valued) is type(table)
    assert nw.from_native(valued).columns == ["amount", "asset", "date", "note", *ADDED]
    assert nw.from_native(table).columns == ["amount", "asset", "date", "note"]
    assert cells(valued, "amount") == [3, 250, -1]
    assert cells(valued, "value") == [12, 2.5, -4]
    assert [cells(valued, name)[0] for name in ADDED[1:]] == [4, NOON, "direct", False, None]


@every_library
@pytest.mark.parametrize(
    ("times", "values"),
    [
        ([datetime(2024, 6, 3, 11, 59, 59, 999_999), datetime(2024, 6, 3, 12)], [2, 4]),  # noqa: DTZ001
        ([datetime(2024, 6, 3, hour, tzinfo=ZoneInfo("Europe/Berlin")) for hour in (13, 14)], [2, 4]),
        ([date(2024, 6, 3), date(2024, 6, 2)], [8, None]),
        (["2024-06-03", "2024-06-03T13:00+02:00"], [8, 2]),
        ([NOON, None], [4, None]),
        ([None, None], [None, None]),
        ([1, 2], [None, None]),
    ],
)
def test_times_are_read_as_they_are_singly_but_none_is_not_now(prices, make, times, values):
    assert cells(prices.convert_frame(trades(make, 2, date=times), "GBP"), "value") == values


@pytest.mark.parametrize("unit", ["s", "ms", "us", "ns"])
def test_a_time_may_be_in_any_unit(prices, unit):
    table = trades(pa.table, date=pa.array([NOON], pa.timestamp(unit, "Asia/Tokyo")))
    assert cells(prices.convert_frame(table, "GBP"), "value") == [4]


def test_many_rows_may_span_thousands_of_years(prices):
    times = [datetime(9000, 1, 1, tzinfo=UTC), NOON, datetime(1100, 1, 1, tzinfo=UTC)] * 10_000
    assert (
        cells(prices.convert_frame(trades(pl.DataFrame, len(times), date=times), "GBP"), "value")
        == [8, 4, None] * 10_000
    )


@every_library
@pytest.mark.parametrize("exact", [False, True])
def test_a_bad_row_is_marked_and_the_rest_are_answered(prices, make, exact):
    amounts, assets = (
        [None, float("inf"), 1e70, 1, 1, 1, 0.5],
        ["BTC", "BTC", "BTC", None, "NOPE", "JPY", "BTC"],
    )
    table = trades(make, 7, amount=[amount and float(amount) for amount in amounts], asset=assets)
    valued = prices.convert_frame(table, "GBP", exact=exact)
    for name in ADDED[:-1]:
        assert [cell is None for cell in cells(valued, name)] == [True] * 6 + [False]
    assert [problem and problem[:26] for problem in cells(valued, "problem")] == [
        "The column 'amount' is emp",
        "amount 'inf' is not a deci",
        "amount '1e+70' is out of r",
        "The column 'asset' is empt",
        "Unknown token 'NOPE'. Add ",
        "No route from fiat:JPY to ",
        None,
    ]


def test_a_pandas_table_keeps_its_index_and_may_mix_types_in_a_column(prices):
    columns = {
        "amount": [Decimal("1.5"), "2", 3, [], 1],
        "asset": ["BTC", "BTC", "BTC", "BTC", ["BTC"]],
        "date": [date(2024, 6, 3), NOON, "2024-06-03T01:00", NOON, NOON],
    }
    valued = prices.convert_frame(pd.DataFrame(columns, index=[4, 4, 0, 2, 1]), "GBP")
    assert (list(valued.index), cells(valued, "value")) == ([4, 4, 0, 2, 1], [12, 8, 6, None, None])
    assert cells(valued, "path") == ["direct"] * 3 + [None] * 2


@every_library
def test_tokens_and_targets_may_be_categorical_columns(prices, make):
    table = nw.from_native(
        trades(make, 4, asset=["BTC", "BTC", "GBP", None], wanted=["GBP", None, "BTC", "EUR"])
    )
    table = table.with_columns(nw.col("asset", "wanted").cast(nw.Categorical)).to_native()
    assert cells(prices.convert_frame(table, "wanted"), "value") == [4, None, 0.25, None]


@every_library
def test_exact_values_have_every_digit(prices, make):
    valued = prices.convert_frame(trades(make, 2, amount=[0.1, 3.0], asset=["GBP", "GBp"]), "EUR", exact=True)
    assert cells(valued, "value") == [Decimal("0." + "3" * 38), Decimal("0.1")]


@every_library
@pytest.mark.parametrize("exact", [False, True])
@pytest.mark.parametrize("width", [np.float16, np.float32, np.float64])
def test_a_float_of_any_width_counts_as_the_digits_that_it_prints_as(prices, make, exact, width):
    table = trades(make, 3, amount=np.array([0.1, np.nan, np.inf], width))
    valued = prices.convert_frame(table, "GBP", exact=exact)
    assert cells(valued, "value") == [Decimal("0.4") if exact else 0.4, None, None]


@every_library
def test_only_a_column_of_midnights_with_no_zone_gets_a_warning(prices, make):
    midnight = datetime(2024, 6, 3)  # noqa: DTZ001
    with pytest.warns(UserWarning, match="Every time in the column 'date' is midnight") as caught:
        valued = prices.convert_frame(trades(make, 2, date=[midnight, None]), "GBP")
    assert (cells(valued, "value"), caught[0].filename) == ([2, None], __file__)
    with warnings.catch_warnings(action="error"):
        for times in ([midnight, midnight.replace(hour=1)], [midnight.replace(tzinfo=UTC)] * 2):
            prices.convert_frame(trades(make, 2, date=times), "GBP")


def test_a_time_too_large_for_milliseconds_does_not_wrap_into_range(prices):
    times = pa.array([2**62 + int(NOON.timestamp())], pa.timestamp("s"))
    valued = prices.convert_frame(trades(pa.table, date=times), "GBP")
    assert cells(valued, "problem") == ["at is outside the years 1000 to 9998."]


def test_pandas_columns_may_be_numbered(prices):
    table = pd.DataFrame([[3, "BTC", NOON]])
    assert list(prices.convert_frame(table, "GBP", amount=0, token=1, at=2)["value"]) == [12]


def test_pandas_types_do_not_depend_on_which_rows_have_a_problem(prices):
    good, bad = (prices.convert_frame(trades(pd.DataFrame, asset=[name]), "GBP") for name in ("BTC", "NOPE"))
    assert dict(good.dtypes) == dict(bad.dtypes)


@every_library
def test_an_empty_table_has_the_columns_of_a_full_one(prices, make):
    table = nw.from_native(trades(make))
    full, empty = (prices.convert_frame(one.to_native(), "GBP") for one in (table, table.head(0)))
    assert (nw.from_native(empty).schema, len(empty)) == (nw.from_native(full).schema, 0)


@pytest.mark.parametrize(
    ("table", "arguments", "message"),
    [
        ([], {}, "is not a pandas, Polars or PyArrow table"),
        (trades(pl.LazyFrame), {}, "table in memory, but a LazyFrame; collect it first"),
        (pd.Series([1]), {}, "table in memory, but a Series"),
        (pd.DataFrame(columns=["x", "x"]), {}, "needs a different name for each column"),
        (trades(pd.DataFrame).set_index("date"), {}, "at 'date' is in the index; .* reset_index"),
        (trades(pl.DataFrame), {"at": "when"}, "at 'when' is not one of the columns"),
        (trades(pl.DataFrame, rate=[1]), {}, "'rate' is a column already"),
        (trades(pl.DataFrame, GBP=["EUR"]), {}, "is both a column and a token; .* write fiat:GBP"),
        (trades(pl.DataFrame), {"to": "NOPE"}, "Unknown token 'NOPE'"),
    ],
)
def test_a_table_that_cannot_be_read_as_asked_is_refused(prices, table, arguments, message):
    with pytest.raises(pricecore.InvalidInput, match=message):
        prices.convert_frame(table, **{"to": "GBP", **arguments})


def test_no_frame_library_is_imported_until_a_frame_is_converted():
    program = "import sys, pricecore.cli.main, pricecore.api.pricing; print(*sys.modules)"
    imported = subprocess.run(
        [sys.executable, "-c", program], capture_output=True, text=True, check=True
    ).stdout
    assert not {"narwhals", "numpy", "pyarrow"} & set(imported.split())


def test_the_manuals_dask_recipe_runs_on_a_local_cluster(core):
    from distributed import Client, LocalCluster

    seed(core, row("USD/JPY", "156.88", "2024-06-03"), row("GBP/JPY", 200, "2024-06-03"))
    [recipe] = re.findall(
        r"```python\n(import dask\n.*?)```", (ROOT / "docs/python.md").read_text(), re.DOTALL
    )
    # Over TCP, so that everything is pickled, and in this process, where no socket can leave loopback.
    addresses = {
        "host": "127.0.0.1",
        "dashboard_address": "127.0.0.1:0",
        "worker_dashboard_address": "127.0.0.1:0",
    }
    with LocalCluster(n_workers=2, processes=False, protocol="tcp", **addresses) as cluster, Client(cluster):
        exec(recipe, names := {"__name__": "recipe"})
    assert list(names["valued"]["value"]) == [15688, 500]
