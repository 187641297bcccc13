"""A table gives the same result however it was saved, through each of the three commands."""

import pytest

from tests.support.rows import row, seed

BTC = ("--token", "BTC", "--base", "USD")
CLEAN = "date,asset,{0},memo\n2024-06-03,BTC,1234.5,café\n2024-06-14,ETH,2.25,tea\n"


def semicolons(text):
    return text.replace(",", ";")


FORMS = {
    "utf-8 mark": lambda text: text.encode("utf-8-sig"),
    "utf-16": lambda text: text.replace(",", "\t").encode("utf-16"),
    "utf-16 unmarked": lambda text: text.encode("utf-16-be"),
    "windows-1252": lambda text: text.replace("\n", "\r\n").encode("cp1252"),
    "old mac": lambda text: text.replace("\n", "\r"),
    "german": lambda text: semicolons(text).replace(".", ",").replace("1234", "1.234"),
    "french": lambda text: "sep=;\n" + semicolons(text).replace(".", ",").replace("1234", "1\u202f234"),
    "thousands": lambda text: text.replace("1234.5", '"1,234.5"'),
    "day first": lambda text: text.replace("2024-06-03", "3/6/2024").replace("2024-06-14", "14/6/2024"),
    "letter case": lambda text: text.swapcase(),
    "title": lambda text: "Prices, June,,\nCurrency:,USD\nDate:,2024-07-01\n\n" + text,
    "period": lambda text: "Period,2024-06-01,2024-06-30\n" + text,
    "blank rows": lambda text: text.replace("\n", "\n,,,\n  \n"),
    "spaces": lambda text: text.replace(",", " , "),
    "trailing separator": lambda text: text.replace("\n", ",\n"),
    "joined": lambda text: text.replace("é\n", "é\n\ufeff" + text.splitlines()[0] + "\n"),
    "fenced": lambda text: f"```csv\n{text}```\n",
}


@pytest.mark.parametrize("form", FORMS.values(), ids=FORMS)
def test_prices_transactions_and_holdings_read_alike(load, closes, cli, save, core, form):
    load(form(CLEAN.format("price")), "--base", "USD")
    assert closes() == {"2024-06-03T23:59:59.999Z": "1234.5", "2024-06-14T23:59:59.999Z": "2.25"}
    seed(core, row("BTC/USD", 2, "2024-06-03"), row("ETH/USD", 4, "2024-06-14"))
    amounts = save(form(CLEAN.format("amount")))
    results = cli("convert-file", amounts, "--to", "USD", "--json").json["results"]
    assert [result["amount"] for result in results] == ["2469", "9"]
    assert cli("value", amounts, "--in", "USD", "--json").json["points"][0]["total"] == "2478"


def test_dates_in_other_spellings(load, closes):
    days = """2024/1/2|20240103|4 Jan 2024|Jan 5, 2024|06-JAN-24|Sunday, January 7th, 2024|8. Januar 2024|
        9 de enero de 2024|2024年1月10日|45302|12.01.2024|13.01.2024|１４/０１/２０２４"""
    load(
        "date;price\n"
        + "".join(f"{day.strip()};{number}\n" for number, day in enumerate(days.split("|"), 2)),
        *BTC,
    )
    assert closes() == {f"2024-01-{day:02}T23:59:59.999Z": str(day) for day in range(2, 15)}


def test_times_in_other_spellings(load, closes):
    times = """2024-06-03 14:30|2024-06-03T14:30:00Z|2024-06-03T20:00:00+0530|2024-06-03 14:30:00 UTC|
        Jun 3, 2024 2:30 PM|Mon, 03 Jun 2024 16:30:00 GMT+2|45446.604166667|1717425000.0"""
    assert load("date;price\n" + "".join(f"{time.strip()};5\n" for time in times.split("|")), *BTC).code == 0
    assert closes() == {"2024-06-03T14:30:00.000Z": "5"}


@pytest.mark.parametrize(
    ("cells", "prices"),
    [
        (["12,500", "1,5"], ["12.5", "1.5"]),
        (["12,500", "1,000,000"], ["12500", "1000000"]),
        (["1.085", "0.125"], ["1.085", "0.125"]),
        (["1,23,456.5", "1.5E-3", "$5", "6 USD", "７.５"], ["123456.5", "0.0015", "5", "6", "7.5"]),
    ],
)
def test_any_one_cell_can_settle_the_decimal_mark(load, closes, cells, prices):
    load("date;price\n" + "".join(f"2024-06-1{day};{cell}\n" for day, cell in enumerate(cells)), *BTC)
    assert list(closes().values()) == prices


def test_three_decimals_are_ordinary_between_commas_and_a_question_between_semicolons(load, refusal, closes):
    assert "--decimal-mark" in refusal("date;price\n2024-06-03;12.500\n", *BTC)
    load("date,price\n2024-06-03,12.500\n", *BTC)
    assert list(closes().values()) == ["12.5"]


@pytest.mark.parametrize(
    ("rows", "message"),
    [
        ("2024-06-03;1,5\n2024-06-04;2.5", "line 3: price '2.5' and '1,5' use different decimal marks"),
        (
            "13/06/2024;1\n06/14/2024;2",
            "line 3: date '06/14/2024' and '13/06/2024' put day and month in different",
        ),
        ("24-06-03;1", "may start or end with its year"),
    ],
)
def test_a_file_that_contradicts_itself_is_refused_even_when_skipping(refusal, rows, message):
    assert message in refusal(f"date;price\n{rows}\n", *BTC, "--skip-invalid")


def test_another_code_page_must_be_named(refusal, load, stored):
    content = "token,base,timestamp,price\nother:ЗОЛОТО,USD,2024-06-03,5\n".encode("cp1251")
    assert "line 2: This is not UTF-8 or Windows-1252 text" in refusal(content)
    load(content, "--encoding", "cp1251")
    assert stored()[0].startswith("other:ЗОЛОТО/")


def test_a_date_and_a_time_in_two_columns_are_joined(load, closes):
    load("Date,Time,Price\n2024-06-03,14:30,5\nTotal,,5\n", *BTC, "--timezone", "Europe/Berlin")
    assert closes() == {"2024-06-03T12:30:00.000Z": "5"}
