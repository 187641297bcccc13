"""Workbooks, rounding, and the extension of an output file."""

from datetime import datetime

import pytest
from openpyxl import load_workbook

from tests.support.rows import row, seed

TABLE = "date,asset,amount\n2024-06-03,BTC,1\n"
at = datetime.fromisoformat


@pytest.fixture(autouse=True)
def _prices(core, tmp_path, monkeypatch):
    seed(core, row("BTC/EUR", "100.005", "2024-06-03"), row("EUR/JPY", 150, "2024-06-03"))
    monkeypatch.chdir(tmp_path)


def sheet_rows(name):
    return list(load_workbook(name).active.iter_rows())


def test_a_workbook_has_real_numbers_and_dates_and_its_text_stays_text(cli, save):
    table = (
        "id;date;asset;amount;fee;memo;branch;items;wei amount\n"
        "00123;13.06.2024;BTC;-1.000,5;€1,50;=1+1;0420;3;1234567890123456789\n"
        "124;14.06.2024 10:30 PDT;BTC;2;n/a;#N/A\x01;421;4;1\n"
    )
    assert cli("convert-file", save(table), "--to", "EUR", "-o", "v.xlsx", "--round").code == 0
    _, first, second = sheet_rows("v.xlsx")
    assert [cell.value for cell in first[:12]] == [
        *("00123", at("2024-06-13"), "BTC", -1000.5, 1.5, "=1+1", "0420", 3, "1234567890123456789"),
        *(-100055.0, 100.005, at("2024-06-03T23:59:59.999")),
    ]
    assert (first[5].data_type, second[5].data_type, second[0].value) == ("s", "s", "124")
    assert (first[4].number_format, first[9].number_format) == ('General" €"', "#,##0.00")
    assert (second[1].value, second[1].number_format[-6:]) == (at("2024-06-14T10:30"), '" PDT"')


def test_value_and_export_write_workbooks_too(cli, save):
    cli("value", save("BTC,2\n"), "--in", "EUR", "--at", "2024-06-03", "-o", "v.xlsx")
    assert [cell.value for cell in sheet_rows("v.xlsx")[1][:2]] == [at("2024-06-03T23:59:59.999"), 200.01]
    cli("export", "-o", "e.XLSX")
    cli("import", "e.XLSX", "--store", "other.db")
    assert cli("export", "--store", "other.db").out == cli("export").out


def test_text_too_long_for_a_workbook_is_refused_and_nothing_is_written(cli, save, tmp_path):
    table = f"date,asset,amount,memo\n2024-06-03,BTC,1,{'x' * 40_000}\n"
    outcome = cli("convert-file", save(table), "--to", "EUR", "-o", "v.xlsx")
    assert (outcome.code, "Write a .csv" in outcome.err, (tmp_path / "v.xlsx").exists()) == (2, True, False)


@pytest.mark.parametrize(
    ("amount", "currency", "expected"),
    [
        ("1", "EUR", "100.01"),
        ("-1", "EUR", "-100.01"),
        ("20", "EUR", "2000.10"),
        ("-1e-9", "EUR", "0.00"),
        ("6", "JPY", "90005"),
    ],
)
def test_round_is_half_up_to_the_currencys_decimals(cli, save, amount, currency, expected):
    table = save(f"date,asset,amount\n2024-06-03,BTC,{amount}\n")
    converting = ("convert-file", table, "--to", currency, "--round")
    valuing = ("value", table, "--in", currency, "--at", "2024-06-03", "--round")
    assert cli(*converting).out.splitlines()[1].split(",")[3] == expected
    assert cli(*converting, "--json").json["results"][0]["amount"] == expected
    assert cli(*valuing, "--format", "csv").out.splitlines()[1].split(",")[1] == expected
    assert cli(*valuing, "--json").json["points"][0]["total"] == expected


@pytest.mark.parametrize("name", ["v.xls", "v.ods", "v.pdf", "v.json", "v.csv.gz", "v.xyz"])
def test_an_extension_that_cannot_be_written_is_refused_before_any_work(cli, tmp_path, name):
    for command in (
        ("convert-file", "absent.csv", "--to", "EUR"),
        ("value", "absent.csv", "--in", "EUR"),
        ("export",),
    ):
        outcome = cli(*command, "-o", name)
        assert (outcome.code, "cannot be written" in outcome.err, (tmp_path / name).exists()) == (
            2,
            True,
            False,
        )


@pytest.mark.parametrize(
    ("name", "start"), [("v", "date,"), ("v.txt", "date,"), ("v.2024-06", "date,"), ("v.tsv", "date\t")]
)
def test_a_name_that_promises_no_other_format_gets_text(cli, save, tmp_path, name, start):
    cli("convert-file", save(TABLE), "--to", "EUR", "-o", name)
    assert (tmp_path / name).read_text().startswith(start)


def test_a_named_export_format_goes_under_any_extension_but_another_formats(cli):
    assert cli("export", "--format", "ledger", "-o", "my.prices").code == 0
    assert cli("export", "--format", "ledger", "-o", "my.xlsx").code == 2
