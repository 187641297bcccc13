"""Where a table's dates leave their meaning open, the import says what it assumed."""

import pytest

BTC = ("--token", "BTC", "--base", "USD")
END = "T23:59:59.999Z"


@pytest.mark.parametrize(
    ("heading", "dates", "first", "flag"),
    [
        ("close", ["2024-01-01", "2024-06-01", "2025-03-01"], "2024-01-01", "--bars monthly"),
        ("close", ["2024-01-01", "2024-02-01"], "2024-01-31", "--bars daily"),
        ("close", ["2024-06-03", "2024-06-10", "2024-06-17"], "2024-06-09", "--bars daily"),
        ("price", ["2024-06-03 00:00:00 UTC", "2024-06-04 00:00:00 UTC"], "2024-06-03", "--bars none"),
    ],
)
def test_a_guess_names_the_flag_that_overrules_it(load, closes, heading, dates, first, flag):
    outcome = load("\n".join([f"date,{heading}", *(f"{date},5" for date in dates)]), *BTC)
    assert (min(closes()), flag in outcome.err) == (first + END, True)


@pytest.mark.parametrize(("high", "warned"), [("1.2", True), ("1.1", False)])
def test_yahoo_closes_that_are_really_opens_are_pointed_out(load, high, warned):
    rows = (f"2024-06-0{day},1.1,{high},1.1,1.1,1.1,0" for day in range(3, 8))
    outcome = load("\n".join(["Date,Open,High,Low,Close,Adj Close,Volume", *rows]), *BTC)
    assert ("start of its day" in outcome.err) == warned


def test_a_date_and_a_price_need_no_header(load, closes):
    load("2024-06-03;1,5\n2024-06-04;2\n", *BTC)
    assert closes() == {f"2024-06-03{END}": "1.5", f"2024-06-04{END}": "2"}
