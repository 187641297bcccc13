"""Files that other price tools misread. The clock stands at noon on 2026-06-15."""

import csv
import io

import pytest

from tests.support.rows import row, seed

BTC = ("--token", "BTC", "--base", "USD")


def test_unknown_headings_are_an_error_that_names_the_flags(refusal, load, closes):
    table = "period,nav\n2024-06-03,10.5\n"
    message = refusal(table, *BTC)
    assert "No date or price column" in message
    assert "'period', 'nav'" in message
    assert "--date-column and --price-column" in message
    load(table, *BTC, "--date-column", "period", "--price-column", "NAV")
    assert closes() == {"2024-06-03T23:59:59.999Z": "10.5"}


@pytest.mark.parametrize(("mark", "prices"), [("point", ["12500", "13250"]), ("comma", ["12.5", "13.25"])])
def test_a_decimal_mark_that_nothing_settles_is_asked_for(refusal, load, closes, mark, prices):
    table = 'date,price\n2024-06-03,"12,500"\n2024-06-04,"13,250"\n'
    assert "line 2: price '12,500' may be 12500 or 12.500" in refusal(table, *BTC)
    assert "--decimal-mark" in refusal(table, *BTC, "--skip-invalid")
    load(table, *BTC, "--decimal-mark", mark)
    assert list(closes().values()) == prices


@pytest.mark.parametrize(("order", "first"), [("dmy", "2024-02-01"), ("mdy", "2024-01-02")])
def test_dates_that_fit_both_orders_are_asked_about(refusal, load, closes, order, first):
    table = "date,price\n01/02/2024,10\n03/04/2024,11\n"
    assert "--date-order dmy or --date-order mdy" in refusal(table, *BTC)
    load(table, *BTC, "--date-order", order)
    assert closes()[f"{first}T23:59:59.999Z"] == "10"


def test_amd_may_be_the_share_or_the_dram(refusal, load, stored):
    table = "date,price\n2024-06-03,160\n"
    message = refusal(table, "--token", "AMD")
    assert "Dram" in message
    assert "--type public-stock" in message
    load(table, "--token", "AMD", "--base", "USD", "--type", "public-stock")
    assert stored() == ["public-stock:AMD/fiat:USD 2024-06-03T23:59:59.999Z daily 160 import"]


def test_a_fund_called_usd_is_not_quietly_taken_for_the_dollar(refusal, load):
    flags = ("--base", "EUR", "--type", "public-stock")
    assert "public-stock:USD" in refusal("date,price\n2024-06-03,60\n", "--token", "USD", *flags)
    assert "public-stock:USD" in str(load("date,token,price\n2024-06-03,USD,60\n", *flags))
    assert (
        load("date,price\n2024-06-03,60\n", "--token", "SOL", "--base", "EUR", "--type", "CRYPTO").code == 0
    )


def test_the_length_of_a_unix_time_gives_its_unit(load, closes):
    load("time,price\n1717243200,1\n1717243201500,2\n1717243202250000,3\n1717243203125000000,4\n", *BTC)
    assert closes() == {
        "2024-06-01T12:00:00.000Z": "1",
        "2024-06-01T12:00:01.500Z": "2",
        "2024-06-01T12:00:02.250Z": "3",
        "2024-06-01T12:00:03.125Z": "4",
    }


def test_monthly_bars_dated_the_first_are_stamped_at_the_months_end(load, closes):
    load("date,open,close\n2024-01-01,9,10\n2024-02-01,10,11\n", *BTC)
    assert closes() == {"2024-01-31T23:59:59.999Z": "10", "2024-02-29T23:59:59.999Z": "11"}


@pytest.mark.parametrize("heading", ["close", "price"])
@pytest.mark.parametrize("offset", ["+01:00", "-04:00", "+10:00"])
def test_a_daily_bar_at_local_midnight_is_that_days_close(load, closes, heading, offset):
    table = f"date,{heading}\n2022-06-06 00:00:00{offset},10\n2022-06-07 00:00:00{offset},11\n"
    load(table, "--token", "public-stock:X", "--base", "GBP")
    assert closes() == {"2022-06-06T23:59:59.999Z": "10", "2022-06-07T23:59:59.999Z": "11"}


def test_an_apostrophe_groups_thousands(load, closes):
    load("date,price\n2024-06-03,1'234.50\n", *BTC)
    assert list(closes().values()) == ["1234.5"]


def test_a_token_named_like_a_formula_stays_text_and_round_trips(load, cli, stored, save, tmp_path):
    load("token,base,timestamp,price,source\n=1+1,USD,2024-06-03,5,@SUM(A1)\n", "--type", "other")
    exported = cli("export").out
    assert exported.splitlines()[1] == "other:~3D1~2B1,fiat:USD,2024-06-03T23:59:59.999Z,5,daily,'@SUM(A1)"
    assert stored()[0].endswith(" @SUM(A1)")
    cli("import", save(exported), "--store", tmp_path / "other.db")
    assert cli("export", "--store", tmp_path / "other.db").out == exported


def test_a_formula_in_a_transaction_stays_text_and_a_negative_number_a_number(core, cli, save):
    seed(core, row("BTC/EUR", 100, "2024-06-03"))
    table = "date,asset,amount,=memo\n2024-06-03,BTC,-2,\"-2+cmd|' /C calc'!A0\"\n"
    header, cells = csv.reader(io.StringIO(cli("convert-file", save(table), "--to", "EUR").out))
    assert (header[3], cells[2:5]) == ("'=memo", ["-2", "'-2+cmd|' /C calc'!A0", "-200"])
