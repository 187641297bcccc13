"""Each layout's prices and stamps, on small files written for these tests."""

import io
import json
import os
import zipfile
from datetime import date, datetime

import pytest
from openpyxl import Workbook

from pricecore.domain.assets.currencies import ECB_CURRENCIES
from tests.support.rows import at

BTC = ("--token", "BTC", "--base", "USD")
SHARE = ("--token", "public-stock:ACME", "--base", "USD")
YAHOO = "Date,Open,High,Low,Close,Adj Close,Volume"
INVESTING = '"Date","Price","Open","High","Low","Vol.","Change %"'
END = "T23:59:59.999Z"


def yahoo(*days):
    return "\n".join([YAHOO, *(f"{day},1,1,1,{close},1,0" for day, close in days)])


def investing(*days):
    return "\n".join([INVESTING, *(f'"{day}","{price}","1.5","","","","1.20%"' for day, price in days)])


def test_ecb_rates_price_the_euro_at_four_in_frankfurt(load, stored):
    packed = io.BytesIO()
    with zipfile.ZipFile(packed, "w") as archive:
        archive.writestr("rates.csv", "Date,USD,JPY,RON,\n2024-06-03,1.1,N/A,5,\n2024-01-03,1.2,150,N/A,\n")
        archive.writestr("__MACOSX/._rates.csv", b"\0\5")
    assert load(packed.getvalue(), "--type", "crypto", name="rates.zip").json["skipped"] == 2
    assert stored() == [
        "fiat:EUR/fiat:JPY 2024-01-03T15:00:00.000Z daily 150 ecb",
        "fiat:EUR/fiat:RON 2024-06-03T14:00:00.000Z daily 5 ecb",
        "fiat:EUR/fiat:USD 2024-01-03T15:00:00.000Z daily 1.2 ecb",
        "fiat:EUR/fiat:USD 2024-06-03T14:00:00.000Z daily 1.1 ecb",
    ]


@pytest.mark.parametrize(
    ("flags", "pair"), [(("--layout", "ecb"), "fiat:EUR/fiat:CHF"), (("--base", "PLN"), "fiat:CHF/fiat:PLN")]
)
def test_a_table_of_currencies_must_say_which_way_up_it_is(refusal, load, stored, flags, pair):
    table = "Date,CHF,GBP\n2024-06-03,4.4,5.1\n"
    assert "--layout ecb" in refusal(table)
    load(table, *flags)
    assert stored()[0].startswith(pair)


def test_a_wide_table_has_a_column_an_asset(load, stored):
    table = "date,BTC,ETH/EUR,7203,Remarks\n2024-06-03,100,,20,checked\n2024-06-04,N/A,5,null,\n"
    report = load(table, "--base", "USD", "--type", "crypto", "--map", "7203=public-stock:7203:T").json
    assert stored() == [
        f"crypto:BTC/fiat:USD 2024-06-03{END} daily 100 import",
        f"crypto:ETH/fiat:EUR 2024-06-04{END} daily 5 import",
        f"public-stock:7203:T/fiat:USD 2024-06-03{END} daily 20 import",
    ]
    assert report["files"][0]["warnings"] == ["The column 'Remarks' holds no prices and was left out."]


def test_a_coingecko_midnight_is_the_close_of_the_day_before(load, stored):
    table = "snapped_at,price,market_cap,total_volume\n2024-06-03 00:00:00 UTC,7,0,0\n2024-06-03 09:30:00 UTC,8,0,0"
    load(table, name="uni-eur-max.csv")
    assert stored() == [
        f"crypto:UNI/fiat:EUR 2024-06-02{END} daily 7 coingecko",
        "crypto:UNI/fiat:EUR 2024-06-03T09:30:00.000Z intraday 8 coingecko",
    ]


@pytest.mark.parametrize(
    "table",
    [
        'timeOpen;timeClose;name;open;close\n"2024-06-03T00:00:00.000Z";"2024-06-03T23:59:59.999Z";"2781";1;2.5',
        "timeOpen;timeClose;name;priceOpen;priceClose\n1717372800000;1717459199999;2781;1;2,5",
        'name;open;high;low;close;volume;marketCap;timestamp\n"2781";1;3;1;2.5;0;0;"2024-06-03T00:00:00.000Z"',
    ],
)
def test_a_coinmarketcap_close_belongs_to_the_end_of_its_bar(load, stored, table):
    load(table, "--token", "BTC")
    assert stored() == [f"crypto:BTC/fiat:USD 2024-06-03{END} daily 2.5 coinmarketcap"]


@pytest.mark.parametrize(
    ("name", "expected"),
    [
        ("XBTUSD_1440.csv", f"crypto:BTC/fiat:USD 2024-06-03{END} daily"),
        ("XDGXBT_60.csv", "crypto:DOGE/crypto:BTC 2024-06-03T00:59:59.999Z intraday"),
        ("DOTUSD_10080.csv", f"crypto:DOT/fiat:USD 2024-06-09{END} daily"),
        ("GBPUSD_1.csv", "fiat:GBP/fiat:USD 2024-06-03T00:00:59.999Z intraday"),
    ],
)
def test_kraken_names_the_pair_and_the_bars_length_in_the_files_name(load, stored, name, expected):
    load("1717372800,1,3,1,2.5,10,4\n", name=name)
    assert stored() == [f"{expected} 2.5 kraken"]


def test_a_renamed_kraken_file_needs_flags_and_shows_its_length_by_its_gaps(refusal, load, closes):
    table = "1717372800,1,3,1,2,10,4\n1717373100,1,3,1,3,10,4\n1717374000,1,3,1,2,10,4\n"
    assert "--token BTC, and its currency, as in --base USD" in refusal(table)
    load(table, *BTC)
    assert list(closes()) == [f"2024-06-03T00:{minute}:59.999Z" for minute in ("04", "09", "24")]


@pytest.mark.parametrize(
    "times", [("1735689600000", "1735689659999"), ("1735689600000000", "1735689659999999")]
)
def test_a_binance_close_belongs_to_its_close_time_and_usdt_is_not_usd(load, stored, times):
    load(f"{times[0]},1,3,1,2.125,9,{times[1]},9,4,1,1,0\n", name="ARBUSDT-1m-2025-01.csv")
    assert stored() == ["crypto:ARB/crypto:USDT 2025-01-01T00:00:59.999Z intraday 2.125 binance"]


def test_a_file_name_that_splits_two_ways_is_not_used(refusal):
    assert "--token" in refusal(
        "1735689600000,1,3,1,2,9,1735689659999,9,4,1,1,0\n", name="DOTUSD-1m-2025-01.csv"
    )


@pytest.mark.parametrize(
    ("table", "expected"),
    [
        (investing(("01/03/2024", "1,234.5"), ("01/02/2024", "1,200")), {"01-02": "1200", "01-03": "1234.5"}),
        (investing(("03/01/2024", 9), ("02/01/2024", 8), ("31/12/2023", 7)), {"01-03": "9"}),
        (investing(("04/06/2024", 9), ("03/06/2024", 8)), {"06-03": "8", "06-04": "9"}),
        (investing(("Feb 04, 2024", 9), ("Jan 28, 2024", 8), ("Jan 21, 2024", 7)), {"02-10": "9"}),
        (
            '"Data","Último","Abertura","Var%"\n"01.03.2024","5,010","5","1,2%"\n"01.02.2024","4,970","5",""',
            {"03-31": "5.01"},
        ),
    ],
)
def test_investing_com_dates_follow_the_edition_unless_the_file_shows_otherwise(
    load, closes, table, expected
):
    load(table, *BTC)
    assert {day: closes().get(f"2024-{day}{END}") for day in expected} == expected


def test_pricehist_calls_the_priced_asset_base(load, stored):
    load(
        "date;base;quote;amount;source;type\n2024/06/03;EUR;AUD;1,6;ecb;reference\n2024/06/03;BTC;EUR;6.100,5;bank;close"
    )
    assert stored() == [
        f"crypto:BTC/fiat:EUR 2024-06-03{END} daily 6100.5 bank",
        "fiat:EUR/fiat:AUD 2024-06-03T14:00:00.000Z daily 1.6 ecb",
    ]


def test_yahoo_closes_are_marked_adjusted_in_every_answer(load, cli):
    outcome = load(yahoo(("2024-06-03", 75), ("2024-06-04", "null")), *SHARE)
    assert "--split" in outcome.err
    assert "yahoo-adjusted" in cli("convert", 1, "ACME", "USD", "--at", "2024-06-04").out


@pytest.mark.parametrize(
    ("splits", "prices"),
    [(["2024-06-04=4:1"], [300, 76]), (["2024-06-04=4", "2025-01-01=1:10"], [30, 7.6]), (["none"], [75, 76])],
)
def test_splits_given_by_flag_are_undone(load, stored, splits, prices):
    load(yahoo(("2024-06-03", 75), ("2024-06-04", 76)), *SHARE, *(f"--split={split}" for split in splits))
    assert [row.split()[3:] for row in stored()] == [[str(price), "yahoo"] for price in prices]


@pytest.mark.parametrize(("adjusted", "source"), [("Adj Close", "yahoo"), ("Other", "yahoo-adjusted")])
def test_splits_in_a_yfinance_file_are_undone_once_but_dividends_cannot_be(load, stored, adjusted, source):
    table = f"Date,Close,{adjusted},Stock Splits\n2024-06-04 00:00:00-04:00,76,1,4.0\n2024-06-03 00:00:00-04:00,75,1,0"
    load(table, *SHARE, "--split", "2024-06-04=4:1")
    load(table, *SHARE)
    assert [row.split()[3:] for row in stored()] == [["300", source], ["76", source]]


def test_yfinance_download_has_three_header_rows(load, stored):
    load(
        "Price,Close,High,Low,Open\nTicker,BTC-USD,BTC-USD,BTC-USD,BTC-USD\nDate,,,,\n2024-06-03,5,6,4,4\n",
        *BTC,
    )
    assert stored() == [f"crypto:BTC/fiat:USD 2024-06-03{END} daily 5 yahoo"]


def test_a_listed_share_closes_with_its_exchange_and_pence_become_pounds(load, closes):
    load(yahoo(("2024-06-03", "243.08")), "--token", "public-stock:ACME:L", "--base", "GBp")
    assert closes() == {"2024-06-03T15:30:00.000Z": "2.4308"}


def test_a_coins_local_day_ends_at_local_midnight(load, closes):
    load("date,close\n2024-06-03 00:00:00-04:00,5\n", *BTC)
    assert closes() == {"2024-06-04T03:59:59.999Z": "5"}


def test_an_unfinished_close_is_skipped_and_a_future_one_refused(load, refusal, closes):
    report = load(yahoo(("2026-06-12", 4), ("2026-06-14", 5), ("2026-06-15", 6)), *BTC).json
    assert (report["files"][0]["skipped"], max(closes())) == ({"unfinished": 1}, f"2026-06-14{END}")
    assert "future" in refusal(yahoo(("2026-06-17", 6)), *BTC)


def test_a_bar_that_was_open_when_the_file_was_saved_is_skipped(cli, save, closes):
    path = save(yahoo(("2024-04-01", 4), ("2024-05-01", 5), ("2024-06-01", 6)))
    os.utime(path, (0, at("2024-06-10") // 1000))
    cli("import", path, *BTC)
    assert closes() == {f"2024-04-30{END}": "4", f"2024-05-31{END}": "5"}


def test_daily_bars_at_another_hour_may_be_dated_by_either_end(refusal, load, closes):
    table = "date,open,close\n2024-06-03 16:00,1,2\n2024-06-04 16:00,2,3\n"
    assert "--bars none" in refusal(table, *BTC)
    load(table, *BTC, "--bars", "none", "--timezone", "America/New_York")
    assert closes() == {"2024-06-03T20:00:00.000Z": "2", "2024-06-04T20:00:00.000Z": "3"}


def test_plain_prices_on_the_first_of_each_month_stay_there_with_a_warning(load, closes):
    assert "--bars monthly" in load("date,price\n2024-01-01,1\n2024-02-01,1\n2024-03-01,1\n", *BTC).err
    assert min(closes()) == f"2024-01-01{END}"


def test_ledger_lines_in_all_their_spellings(load, stored):
    journal = """; rates
2024-06-01 lunch
    expenses  $5
    assets
P 2024/06/03 00:00:00 € $1.6
P 2024-06-03 10:30:00 "MY FUND" 1.234,50 EUR ; a note
P 2024.06.04 GOLD $3,100.00
P 2024.06.04 GOLD 3200
comment
P 2024-06-05 GOLD $1
end comment
P 2024-06-05 GOLD 250 GBp
"""
    load(journal, "--base", "AUD", "--type", "other", name="books.txt")
    assert stored() == [
        f"fiat:EUR/fiat:AUD 2024-06-03{END} daily 1.6 ledger",
        f"other:GOLD/fiat:AUD 2024-06-04{END} daily 3200 ledger",
        f"other:GOLD/fiat:GBP 2024-06-05{END} daily 2.5 ledger",
        "other:MY~20FUND/fiat:EUR 2024-06-03T10:30:00.000Z intraday 1234.5 ledger",
    ]


def test_a_dollar_sign_must_be_settled_and_cannot_be_the_euro(refusal, load, stored):
    assert "--map '$=USD'" in refusal("P 2024-06-03 BTC $5\n")
    assert "marked '$', but the row is in fiat:EUR" in refusal("P 2024-06-03 BTC $5\n", "--base", "EUR")
    load("P 2024-06-03 BTC $5\n", "--map", "$=CAD")
    assert stored()[0].startswith("crypto:BTC/fiat:CAD")


def test_beancount_keeps_the_last_price_of_a_day_and_its_currencies_stay_currencies(load, stored):
    journal = """2024-01-01 open Assets:Cash
2024-06-03 price VWRL  1,000.50 GBP
2024-06-03 price VWRL  1,001 GBP ; corrected
2024-06-03 price GBP   1.25 USD
"""
    load(journal, "--type", "public-stock", name="main.bean")
    assert stored() == [
        f"fiat:GBP/fiat:USD 2024-06-03{END} daily 1.25 beancount",
        f"public-stock:VWRL/fiat:GBP 2024-06-03{END} daily 1001 beancount",
    ]


def test_json_lines_keep_every_digit(load, stored):
    first = '{"token": "BTC", "base": "USD", "timestamp": 1717243200, "price": 0.10000000000000000001}'
    second = {
        "tokenId": "x",
        "price": "2",
        "token": "ETH",
        "base": "USD",
        "timestamp": "2024-06-03",
        "source": "mine",
    }
    load(f"{first}\n\n{json.dumps(second)}\n", name="prices.jsonl")
    assert stored() == [
        "crypto:BTC/fiat:USD 2024-06-01T12:00:00.000Z intraday 0.10000000000000000001 import",
        f"crypto:ETH/fiat:USD 2024-06-03{END} daily 2 mine",
    ]


def test_a_workbook_has_typed_dates_and_numbers(load, closes, tmp_path):
    book = Workbook()
    for cells in (
        ["My prices"],
        [],
        ["Date", "Price (USD)"],
        [date(2024, 6, 3), 1.085],
        [datetime.fromisoformat("2024-06-04T09:30"), "1,5"],
    ):
        book.active.append(cells)
    book.create_sheet("Cover", 0).append(["hello"])
    book.create_sheet("More").append(["BTC", 1])
    book.save(tmp_path / "book.xlsx")
    outcome = load((tmp_path / "book.xlsx").read_bytes(), "--token", "BTC", name="prices.xlsx")
    assert closes() == {f"2024-06-03{END}": "1.085", "2024-06-04T09:30:00.000Z": "1.5"}
    assert "--sheet" in outcome.err


def test_a_table_with_no_header_takes_column_numbers(load, closes):
    load("1717243200,61000.5,0.2\n", *BTC, "--date-column", "1", "--price-column", "2")
    assert closes() == {"2024-06-01T12:00:00.000Z": "61000.5"}


def test_a_flag_that_the_file_overrules_is_reported(load, stored):
    outcome = load("date,symbol,currency,price\n2024-06-03,ETH,EUR,5\n", *BTC)
    assert stored()[0].startswith("crypto:ETH/fiat:EUR")
    assert "--token was not used" in outcome.err
    assert "--base was not used" in outcome.err


def test_a_vendors_rows_with_symbols_added_keep_its_conventions_and_share_no_split(load, stored):
    header = "Ticker,Currency,Date,Close,Adj Close,Stock Splits\n"
    load(header + "A,USD,2024-06-04,5,5,4\nB,GBp,2024-06-03,500,500,0\n", "--type", "public-stock")
    assert stored() == [
        f"public-stock:A/fiat:USD 2024-06-04{END} daily 5 yahoo-adjusted",
        f"public-stock:B/fiat:GBP 2024-06-03{END} daily 5 yahoo-adjusted",
    ]


def test_a_ticker_that_is_also_a_heading_is_an_asset_among_other_tickers(load, refusal):
    flags = ("--base", "USD", "--type", "public-stock")
    assert "--layout wide" in refusal("date,AAPL,volume\n2024-06-03,1,2\n", *flags)
    assert load("date,AAPL,LOW\n2024-06-03,1,2\n", *flags).json["added"] == 2


def test_base_eur_does_not_turn_the_ecbs_rates_upside_down(load, refusal, stored):
    assert "--layout ecb" in refusal("Date,USD,JPY,\n2024-06-03,1.1,150,\n", "--base", "EUR")
    load(
        f"Date,{','.join(sorted(ECB_CURRENCIES))}\n2024-06-03{',2' * len(ECB_CURRENCIES)}\n", "--base", "EUR"
    )
    assert stored()[0].startswith("fiat:EUR/fiat:AUD")


@pytest.mark.parametrize(
    "midnight", ["2024-06-02 23:00:00+00:00", "2024-06-02T18:30:00Z", "2024-06-03 04:00:00Z"]
)
def test_a_yfinance_midnight_converted_to_utc_is_still_its_trading_day(load, closes, midnight):
    load(f"Date,Close,Adj Close,Stock Splits\n{midnight},5,5,0\n", *SHARE)
    assert closes() == {f"2024-06-03{END}": "5"}


def test_an_ecb_source_does_not_make_currencies_of_other_names(refusal):
    assert "Unknown token 'EUR.'" in refusal(
        "date,base,quote,amount,source,type\n2024-06-03,EUR.,AUD,2,ecb,reference"
    )
