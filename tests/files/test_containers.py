"""Gzipped files, old workbooks, and cells that say there is no figure."""

import gzip
import io
from datetime import date, datetime

import pytest
import xlwt

PRICES = b"token,base,timestamp,price\nBTC,USD,2024-06-03,100.5\n"
CLOSES = {"2024-06-03T23:59:59.999Z": "100.5"}


def test_a_gzip_is_read_as_the_file_in_it(load, closes):
    load(gzip.compress(PRICES), name="prices.csv.gz")
    assert closes() == CLOSES


def test_a_gzipped_files_name_still_names_its_pair(load, stored):
    load(gzip.compress(b"1717372800,1,2,1,2,5,5\n1717459200,2,3,2,3,5,5\n"), name="XBTUSD_1440.csv.gz")
    assert stored()[0].startswith("crypto:BTC/fiat:USD 2024-06-03T23:59:59.999Z daily 2 ")


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        (gzip.compress(bytes(17 << 20)), "unpacks to over 200 times its size"),
        (gzip.compress(PRICES)[:-9], "Cannot read it"),
        (gzip.compress(gzip.compress(PRICES)), "gzipped twice"),
    ],
    ids=["too dense", "cut short", "twice"],
)
def test_a_bad_gzip_is_refused(refusal, content, cause):
    assert cause in refusal(content)


def test_an_xls_workbook_gives_its_numbers_dates_and_times(load, closes):
    book, stream = xlwt.Workbook(), io.BytesIO()
    book.add_sheet("Notes").write(0, 0, "Prices follow")
    sheet = book.add_sheet("Prices")
    for column, heading in enumerate(["Date", "Price"]):
        sheet.write(0, column, heading)
    sheet.write(1, 0, date(2024, 6, 3), xlwt.easyxf(num_format_str="dd/mm/yyyy"))
    sheet.write(1, 1, 100.5)
    sheet.write(2, 0, datetime.fromisoformat("2024-06-04T09:30"), xlwt.easyxf(num_format_str="d/m/yy hh:mm"))
    sheet.write(2, 1, 101)
    book.save(stream)
    load(stream.getvalue(), "--token", "BTC", "--base", "USD", name="prices.xls")
    assert closes() == CLOSES | {"2024-06-04T09:30:00.000Z": "101"}


@pytest.mark.parametrize("gap", ["ND", "n.d.", "N.A.", "N/D", "..", "#NV"])
def test_a_publishers_mark_for_no_figure_is_a_missing_price(load, closes, gap):
    load(f"Date,Price\n2024-06-03,100.5\n2024-06-04,{gap}\n", "--token", "BTC", "--base", "USD")
    assert closes() == CLOSES
