"""Parquet files in and out of `convert-file`, `export` and `import`, and progress on a long file."""

import csv
import sys
from datetime import UTC, date, datetime
from decimal import Decimal
from zoneinfo import ZoneInfo

import polars as pl
import pyarrow as pa
import pyarrow.parquet as pq
import pytest

from pricecore.services.transfer import amount_files
from tests.support.rows import row, seed


@pytest.fixture(autouse=True)
def _rates(core, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    seed(
        core,
        row("BTC/EUR", 2, "2024-06-03T00:00Z"),
        row("BTC/EUR", "4.25", "2024-06-03T12:00Z"),
        row("EUR/USD", 3, "2024-06-01"),
    )


def write(**columns):
    pq.write_table(pa.table(columns), "in.parquet")


@pytest.mark.parametrize(
    ("when", "amount", "value"),
    [
        (pa.array([date(2024, 6, 3)]), pa.array([2]), "8.5"),
        (pa.array([datetime(2024, 6, 3, 13, tzinfo=ZoneInfo("Europe/Berlin"))]), pa.array([1.085]), "2.17"),
        (pa.array([datetime(2024, 6, 3, 11, tzinfo=UTC)], pa.timestamp("ns")), pa.array([1e-7]), "0.0000002"),
        (pa.array(["2024-06-03T01:00Z"]), pa.array([Decimal("-0.100")]), "-0.2"),
    ],
)
def test_parquet_cells_are_read_by_their_types(cli, when, amount, value):
    write(date=when, asset=pa.array(["BTC"]).dictionary_encode(), amount=amount)
    assert cli("convert-file", "in.parquet", "--to", "EUR", "--json").json["results"][0]["amount"] == value


def test_parquet_to_parquet_keeps_each_column_as_it_was(cli):
    write(date=[date(2024, 6, 3)] * 2, asset=["BTC", None], amount=[2.0, 1.0], tags=[[1], []])
    assert cli("convert-file", "in.parquet", "--to", "EUR", "-o", "out.parquet").code == 0
    table = pq.read_table("out.parquet")
    assert table.select(range(4)) == pq.read_table("in.parquet")
    noon = datetime(2024, 6, 3, 12, tzinfo=UTC)
    assert [each[4:] for each in pl.read_parquet("out.parquet").rows()] == [
        (Decimal("8.5"), Decimal("4.25"), noon, "direct", "test", False, None),
        (None, None, None, "invalid-input", None, None, "asset '' is missing."),
    ]


def test_numbers_too_long_for_a_decimal_column_stay_exact_as_text(cli, tmp_path):
    (tmp_path / "in.csv").write_text("date,currency,amount,,\n2024-06-03,USD,1,,\n2024-06-03,USD,300,,\n")
    cli("convert-file", "in.csv", "--to", "EUR", "-o", "out.parquet")
    assert pl.read_parquet("out.parquet")["value"].to_list() == ["0." + "3" * 38, "100"]
    cli("convert-file", "in.csv", "--to", "EUR", "--round", "-o", "out.parquet")
    assert pl.read_parquet("out.parquet")["value"].to_list() == [Decimal("0.33"), 100]


def test_prices_exported_as_parquet_import_as_the_same_prices(cli):
    assert cli("export", "-o", "prices.parquet", "--json").json["format"] == "parquet"
    assert sorted(pl.read_parquet("prices.parquet")["price"]) == [2, 3, Decimal("4.25")]
    assert cli("import", "prices.parquet", "--store", "other.db").code == 0
    assert cli("export", "--store", "other.db").out == cli("export").out


def test_a_damaged_file_or_a_missing_extra_is_named_and_nothing_is_written(cli, tmp_path, monkeypatch):
    write(date=["2024-06-03"], asset=["BTC"], amount=[1])
    (tmp_path / "cut.parquet").write_bytes((tmp_path / "in.parquet").read_bytes()[:-20])
    assert "The Parquet file is damaged" in cli("convert-file", "cut.parquet", "--to", "EUR").err
    monkeypatch.setitem(sys.modules, "pyarrow.parquet", None)
    for command in (("convert-file", "in.parquet", "--to", "EUR"), ("export", "-o", "out.parquet")):
        outcome = cli(*command)
        assert (outcome.code, "Install pricecore[frames]" in outcome.err) == (2, True)
    assert not (tmp_path / "out.parquet").exists()


def test_a_long_file_shows_progress_apart_from_its_rows(cli, tmp_path, monkeypatch):
    monkeypatch.setattr(amount_files, "_ROWS_BETWEEN_REPORTS", 2)
    (tmp_path / "in.csv").write_text("date,asset,amount\n" + "2024-06-03,BTC,1\n" * 3)
    outcome = cli("convert-file", "in.csv", "--to", "EUR")
    assert outcome.err.splitlines()[:2] == ["Read 2 rows…", "Wrote 2 of 3 rows…"]
    assert len(list(csv.reader(outcome.out.splitlines()))) == 4
