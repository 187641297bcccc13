"""How `convert-file` and `value` understand a table's columns, and that the flags they suggest work."""

import csv
import io
import re
import shlex
from decimal import Decimal

import pytest

from tests.files.exports import HOLDINGS, TRANSACTIONS
from tests.support.rows import row, seed

PRICES = {"USD": 1, "EUR": "1.25", "GBP": "1.5", "BTC": 64000, "ETH": 3000, "AAPL": 200}


@pytest.fixture(autouse=True)
def _prices(core, clock):
    ids = {"AAPL": "public-stock:AAPL"}
    seed(core, *(row(f"{ids.get(name, name)}/USD", PRICES[name], "2020-01-01") for name in list(PRICES)[1:]))


@pytest.fixture
def convert(cli, save):
    return lambda table, *flags: cli("convert-file", save(table), "--to", "USD", *flags)


@pytest.fixture
def read(convert):
    """What each row was taken to say, worked back from its value, as `25 USD 03T10:00:00; -`."""

    def said(result):
        if "amount" not in result:
            return "-"
        symbol = result["from"].split(":")[1]
        amount = (Decimal(result["amount"]) / Decimal(PRICES[symbol])).normalize()
        at = result["at"].removesuffix("T23:59:59.999Z").removeprefix("2024-06-")
        return f"{amount:f} {symbol} {re.sub(r'[.][0-9]+Z', '', at)}"

    def run(table, *flags):
        outcome = convert(table, *flags, "--json")
        assert "results" in outcome.json, outcome.json["detail"]
        return "; ".join(map(said, outcome.json["results"]))

    return run


@pytest.fixture
def value(cli, save):
    return lambda table, *flags: cli("value", save(table), "--in", "USD", "--at", "2024-06-03", *flags)


@pytest.fixture
def total(value):
    def run(table, *flags):
        document = value(table, *flags, "--json").json
        assert "points" in document, document["detail"]
        return document["points"][0]["total"]

    return run


def suggested(outcome):
    """The flags on each line of a question, as a shell would pass them."""
    assert (outcome.code, outcome.out) == (2, "")
    return [
        shlex.split(line.split("    (")[0]) for line in outcome.err.splitlines() if line.startswith("  --")
    ]


def as_a_spreadsheet_saves(table):
    rows = list(csv.reader(io.StringIO(table), delimiter=";" if table.count(";") > 5 else ","))
    stream, width = io.StringIO(), max(map(len, rows))
    csv.writer(stream, delimiter="\t").writerows(cells + [""] * (width - len(cells)) for cells in rows)
    return stream.getvalue().encode("utf-16")


@pytest.mark.parametrize(("table", "expected"), TRANSACTIONS.values(), ids=TRANSACTIONS)
def test_an_export_is_read_unaided_however_it_was_saved(read, table, expected):
    assert read(table) == read(as_a_spreadsheet_saves(table)) == expected


@pytest.mark.parametrize(("table", "cash"), HOLDINGS.values(), ids=HOLDINGS)
def test_a_brokers_positions_are_summed_without_their_totals_or_lots(total, table, cash):
    assert total(table) == total(as_a_spreadsheet_saves(table)) == str(2000 + cash)


@pytest.mark.parametrize(
    ("table", "flags", "expected"),
    [
        ("Date,Currency,Gross,Balance|2024-06-03,USD,25.00,900.00", "", "25 USD 03"),
        ("Date,Description,Debit,Credit,Balance,Currency|2024-06-03,Rent,800,,4200,USD", "", "-800 USD 03"),
        ("Date,Quantity,Unit price,Net Amount,Currency|2024-06-03,10,20.00,-200.00,USD", "", "-200 USD 03"),
        (
            "Date,Ticker,Total,Currency (Total)|2024-06-03,AAPL,50.00,EUR",
            "--amount-column Total",
            "50 EUR 03",
        ),
        ("Date,Ticker,Total,Currency (Total)|2024-06-03,AAPL,50.00,EUR", "", "50 EUR 03"),
        (
            "Date,Symbol,Amount|2024-06-03,AAPL,5|2024-06-03,,6",
            "--amount-column Amount --token USD",
            "5 USD 03; 6 USD 03",
        ),
        ("Date,Symbol,Amount|2024-06-03,BTC,5|2024-06-03,,6", "--token USD", "5 BTC 03; 6 USD 03"),
        ("Date,Symbol,Amount (EUR)|2024-06-03,AAPL,5", "", "5 EUR 03"),
        (
            "Date,Asset,Amount|2024-06-03,XXBT,1|2024-06-03,XETH,1|2024-06-03,ZEUR,1",
            "",
            "1 BTC 03; 1 ETH 03; 1 EUR 03",
        ),
        ("Date,Amount,Price,Total,Currency|2024-06-03,10,20,200,USD", "", "200 USD 03"),
        ("Date,Quantity,Price,Currency|2024-06-03,10,20,USD", "--token AAPL", "10 AAPL 03"),
        ("Date,Currency,Quantity|2024-06-03,EUR,10", "", "10 EUR 03"),
        ("Date,Currency,Quantity,Price|2024-06-03,BTC,2,60000", "", "2 BTC 03"),
        ("Date,Coin,Total|2024-06-03,BTC,2", "--amount-column Total", "2 BTC 03"),
        ("Date,Market,Asset,Amount,Volume|2024-06-03,Kraken,BTC,2,9000", "", "2 BTC 03"),
        ("Date,Symbol,Volume,Price,Amount|2024-06-03,AAPL,2,190,380", "", "2 AAPL 03"),
        ("Date,Quantity,Price|2024-06-03,10,1.1", "--amount-column Quantity --token EUR", "10 EUR 03"),
        ("2024-06-30,BTC,1", "--timezone Australia/Sydney", "1 BTC 30T13:59:59"),
        ("2024-06-03,5,EUR|2024-06-03,2,BTC", "", "5 EUR 03; 2 BTC 03"),
        ("Date,Amount,Foreign Spend Amount,Currency|2024-06-03,5,6,EUR", "--token GBP", "5 GBP 03"),
        ("Date,Currency,Balance|2024-06-03,EUR,900", "", "900 EUR 03"),
        ("Date,Currency,Xyz,Balance|2024-06-03,USD,5,105|2024-06-04,USD,-7,98", "", "5 USD 03; -7 USD 04"),
        (
            "Date,Currency,Value,Total|2024-06-03,USD,5,105|2024-06-04,USD,1,106|2024-06-05,USD,2,108",
            "",
            "5 USD 03; 1 USD 04; 2 USD 05",
        ),
        (
            "Date,Debit,Credit|2024-06-03,8,0|2024-06-03,9,1|2024-06-03,-2,",
            "--token USD",
            "-8 USD 03; -8 USD 03; 2 USD 03",
        ),
        ("Date,Debit,Credit|2024-06-03,8,|2024-06-03,,-3", "--token USD", "-8 USD 03; 3 USD 03"),
        (
            "Date,A,B|2024-06-03,8,|2024-06-03,,3",
            "--token USD --debit-column A --credit-column B",
            "-8 USD 03; 3 USD 03",
        ),
        ("Date,Type,Amount|2024-06-03,DEBIT,8|2024-06-03,CREDIT,3", "--token USD", "-8 USD 03; 3 USD 03"),
        ("Date,Type,Amount|2024-06-03,DEBIT,-8|2024-06-03,CREDIT,3", "--token USD", "-8 USD 03; 3 USD 03"),
        ("Date,Amount|2024-06-03,8.00 DR|2024-06-03,3.00 CR", "--token USD", "-8 USD 03; 3 USD 03"),
        ("Date,Fee,Currency,Amount,Currency|2024-06-03,1,USD,5,EUR", "", "5 EUR 03"),
        ("Date,Currency,Fee,Currency,Amount|2024-06-03,USD,1,EUR,5", "", "5 EUR 03"),
        ("Fecha;Concepto;Cargo;Abono;Saldo;Divisa|03.06.2024;Luz;8,5;;91,5;EUR", "", "-8.5 EUR 03"),
        ("Data operazione;Uscite;Entrate;Valuta|2024-06-03;;8,5;EUR", "", "8.5 EUR 03"),
        ("Asset,Amount|BTC,2", "--date 2024-06-03", "2 BTC 03"),
        ("Date,Ticker,Shares,Price,Total,Currency|2024-06-03,NOPE,2,10,-20,USD", "", "-20 USD 03"),
        ("Date,Ticker,Shares,Price|2024-06-03,AMD,2,150|2024-06-03,AAPL,1,190", "", "-; 1 AAPL 03"),
        ("Date,Ticker,ISIN,Shares|2024-06-03,ETH,US0000000001,2", "", "-"),
    ],
)
def test_a_column_is_read_as_what_it_means(read, table, flags, expected):
    assert read(table.replace("|", "\n"), *flags.split()) == expected


@pytest.mark.parametrize(
    ("table", "readings"),
    [
        ("Date,Currency,Gross,Fee,Net|2024-06-03,USD,25,-1,24", ["25 USD 03", "24 USD 03"]),
        ("Date,Asset,Amount,Currency|2024-06-03,BTC,5,EUR", ["5 BTC 03", "5 EUR 03"]),
        ("Date,Type,Symbol,Amount|2024-06-03,Dividend,AAPL,5", ["5 AAPL 03", "5 GBP 03"]),
        ("Date,Type,Symbol,Amount|2024-06-03,Stock purchase,AAPL,-5", ["-5 AAPL 03", "-5 GBP 03"]),
        ("Date,Amount,Original Amount,Currency|2024-06-03,5,6,EUR", ["5 EUR 03", "5 GBP 03", "6 EUR 03"]),
        ("Date,Amount,Balance|2024-06-03,5,900", ["5 GBP 03"]),
        ("Date,Paid out,Paid in|2024-06-03,5,|2024-06-03,,6", ["-5 GBP 03; 6 GBP 03"]),
        ("Date,Currency,Tip's worth,Balance|2024-06-03,EUR,5,900", ["5 EUR 03"]),
        ("Date,Name,Quantity,Price,Currency|2024-06-03,BTC,5,9,EUR", ["5 BTC 03", "5 ETH 03"]),
        ("Date,Coin,Total|2024-06-03,BTC,5", ["5 BTC 03", "5 GBP 03"]),
        ("Date,Symbol,Ticker,Quantity|2024-06-03,BTC,AAPL,5", ["5 BTC 03", "5 AAPL 03"]),
        ("Trade Date,Transaction Date,Amount (EUR)|2024-06-03,2024-06-04,5", ["5 EUR 03", "5 EUR 04"]),
        ("Date,Amount,Amount,Currency|2024-06-03,5,6,EUR", ["5 EUR 03", "6 EUR 03"]),
        (
            "Date,Sent Amount,Sent Currency,Received Amount,Received Currency|2024-06-03,600,EUR,0.01,BTC",
            ["600 EUR 03", "0.01 BTC 03"],
        ),
        (
            "Date,Asset,Amount|2024-06-03,BTC,1||Date,Debit,Currency|2024-06-03,2,EUR",
            ["1 BTC 03", "-2 EUR 03"],
        ),
    ],
)
def test_where_two_readings_remain_each_is_listed_with_flags_that_select_it(convert, read, table, readings):
    table, filled_in = table.replace("|", "\n"), {"CURRENCY": "GBP", "ASSET": "ETH"}
    options = [[filled_in.get(word, word) for word in flags] for flags in suggested(convert(table))]
    assert [read(table, *flags) for flags in options] == readings


@pytest.mark.parametrize("other", ["Balance", "Fee", "Unit price", "Exchange rate", "Order ID"])
def test_a_number_that_is_not_an_amount_is_neither_valued_nor_suggested(convert, other):
    assert suggested(convert(f"Date,Description,{other},Currency\n2024-06-03,Rent,4200,USD\n")) == []


@pytest.mark.parametrize(
    ("export", "flags", "expected"),
    [
        ("Schwab", None, "2.5 USD 03; -1900 USD 04; -"),
        ("Swissquote", None, "-1335 USD 03T15:40:00; 1.5 USD 04T12:00:00; -20 GBP 05T12:00:00"),
        ("Kraken trades", None, "600 EUR 03T10:00:00; 6000 USD 04T10:00:00"),
        ("Coinbase", None, "609 EUR 03T10:00:00"),
        ("IBKR activity", ["--section", "dividends"], "2.5 USD 14; -"),
        ("DEGIRO account", ["--amount-column", "Balance"], "1.75 USD 04T07:30:00; 900 EUR 03T09:00:00"),
    ],
)
def test_the_other_reading_of_a_statement_is_named_and_works(convert, read, export, flags, expected):
    table = TRANSACTIONS[export][0]
    flags = flags or shlex.split(re.search(r"instead, give (.+)\.\n", convert(table).err)[1])
    assert read(table, *flags) == expected


def test_a_pair_that_splits_two_ways_is_settled_by_the_tokens_or_a_map(convert, read):
    table = "Date,Pair,Price,Vol\n2024-06-03,BTCTUSD,1,2\n2024-06-03,XYZTUSD,1,3\n"
    assert "--map 'XYZTUSD=XYZ/TUSD' or --map 'XYZTUSD=XYZT/USD'" in convert(table).err
    assert read(table, "--map", "XYZTUSD=ETH/USD") == "2 BTC 03; 3 ETH 03"


def test_a_quantity_held_is_never_taken_for_its_prices_currency(value, total):
    table = "Name,ISIN,Quantity,Price,Currency\nWidget,XS0000000009,10,194,USD\n"
    by_name, by_isin, by_token = suggested(value(table))
    assert "--map 'XS0000000009=TYPE:SYMBOL'" in value(table, *by_isin).err
    assert total(table, *by_isin, "--map", "XS0000000009=AAPL") == "2000"
    assert total(table, *by_name, "--map", "Widget=AAPL") == total(table, *by_token[:-1], "AAPL") == "2000"


@pytest.mark.parametrize(
    ("table", "expected"),
    [
        ("Symbol,Quantity,Market Value\nAAPL,10,$1940\nAccount Total,--,$2440\n", "2000"),
        ("Account,Currency,Balance\nCurrent,EUR,8\nTotal,EUR,8\n", "10"),
        ("Name,Symbol,Quantity\nTotal,AAPL,1\nTotal,,1\n", "200"),
    ],
)
def test_a_total_row_is_skipped_and_reported(value, total, table, expected):
    assert (total(table), "Line 3 is a total and was left out" in value(table).err) == (expected, True)


@pytest.mark.parametrize(
    ("columns", "cells", "flags", "expected"),
    [
        ("Date,Time,TimeZone", "2024-06-03,08:57:01,America/Los_Angeles", "", "03T15:57:01"),
        ("Date,Time,TimeZone", "2024-06-03,08:57:01,PDT", "--timezone Asia/Tokyo", "03T15:57:01"),
        ("Date,Time,Time zone", "2024-06-03,08:57:01,GMT-07:00", "", "03T15:57:01"),
        ("Date,Time,Time zone", "2024-06-03,08:57:01,Lunar", "--timezone +02:00", "03T06:57:01"),
        ("Date,Time zone", "2024-06-03,Asia/Tokyo", "", "03T14:59:59"),
        ("Date", "2024-06-03 08:57:01 EDT", "", "03T12:57:01"),
        ("Date,Time (CET)", "2024-06-03,08:57:01", "", "03T06:57:01"),
        ("Date (Asia/Tokyo)", "2024-06-03 09:00", "", "03T00:00:00"),
        ("Date (UTC)", "2024-06-03 09:00", "--timezone Asia/Tokyo", "03T09:00:00"),
        ("Date", "2024-06-30", "--timezone Australia/Sydney", "30T13:59:59"),
        ("Date", "2026-06-15", "--timezone America/New_York", "2026-06-15T12:00:00"),
        ("datetime,time", "2024-06-03T07:00:00Z,09:00:00", "", "03T07:00:00"),
        ("Date,Time", "2024-06-03 00:00:00,09:00:00", "", "03T09:00:00"),
        ("Date", "07/15/2024 as of 07/12/2024", "--date-order mdy", "2024-07-12"),
        ("Date", "07/15/2024 as of 07/12/2024", "", "2024-07-12"),
        ("Date,Time", "45446,09:00:00", "", "03T09:00:00"),
        ("Date", "13/06/24", "", "13"),
    ],
)
def test_a_row_is_dated_by_its_time_and_zone(read, columns, cells, flags, expected):
    assert read(f"{columns},Currency,Amount\n{cells},USD,5\n", *flags.split()) == f"5 USD {expected}"


@pytest.mark.parametrize(
    ("dates", "flags", "readings"),
    [
        ("2024-06-03 12:00 IST", "", ["03T06:30:00", "03T11:00:00", "03T10:00:00"]),
        ("2024-10-27 02:30", "--timezone Europe/Berlin", ["2024-10-27T00:30:00", "2024-10-27T01:30:00"]),
        ("2024-03-31 02:30", "--timezone Europe/Berlin", ["2024-03-31T00:30:00", "2024-03-31T01:30:00"]),
        ("24/06/23|24/06/24", "", ["2023-06-24", "23"]),
        ("24-06-21", "", ["2021-06-24", "21"]),
        ("03/06/2024", "", ["03", "2024-03-06"]),
    ],
)
def test_a_time_with_several_meanings_asks_and_each_flag_gives_one(convert, read, dates, flags, readings):
    table = "Date,Currency,Amount\n" + "".join(f"{each},USD,5\n" for each in dates.split("|"))
    outcome = convert(table, *flags.split())
    offers = re.findall(r"(--(?:timezone|dst|date-order)) ([\w/]+)", outcome.err)
    assert outcome.code == 2
    assert [read(table, *flags.split(), *offer).split(";")[0][6:] for offer in offers] == readings


def test_years_that_may_come_first_are_asked_about_but_not_a_run_of_days(convert, read):
    table = "Date,Currency,Amount\n{},USD,1000\n{},USD,1000\n"
    assert "--date-order ymd for 2024-06-03" in convert(table.format("24/06/03", "24/06/04")).err
    assert read(table.format("23/06/24", "24/06/24")) == "1000 USD 23; 1000 USD 24"


def test_both_commands_say_how_they_read_the_file(convert, value):
    table = "Date,Currency,Gross,Balance\n2024-06-03,USD,25.00,900.00\n"
    assert convert(table, "--timezone", "Asia/Tokyo").err.splitlines()[1:4] == [
        "  columns  date: Date, amount: Gross, token: Currency",
        "  zone     Asia/Tokyo",
        "  reads    line 2: 25.00 USD on 2024-06-03",
    ]
    assert convert(table, "--json").json["reading"]["example"] == "line 2: 25.00 USD on 2024-06-03"
    assert "  reads    line 2: 2 BTC" in value("Coin,Balance\nBTC,2\n").err
    assert value("Coin,Balance\nBTC,2\n", "--json").json["reading"]["columns"] == {
        "amount": "Balance",
        "token": "Coin",
    }


def test_a_payment_that_failed_is_pointed_out(convert):
    outcome = convert("Date,Amount (EUR),Status\n2024-06-03,5,Paid\n2024-06-03,5,Failed\n")
    assert "Line 3 has the status 'Failed'" in outcome.err


@pytest.mark.parametrize(
    "flags",
    """--encoding cp1251|--sheet A|--section 1|--decimal-mark comma|--date-order dmy|--timezone Asia/Tokyo|--dst later
    |--date 2024-06-03|--map X=BTC|--token ETH|--type crypto""".split("|"),  # noqa: SIM905
)
def test_a_flag_that_had_no_effect_gets_a_warning(convert, flags):
    outcome = convert("date,asset,amount\n2024-06-03T10:00Z,crypto:BTC,2\n", *flags.split())
    assert re.findall(r"(--[\w-]+)(?: X)? had no effect", outcome.err) == flags.split()[:1]


def test_flags_that_had_an_effect_get_none(convert):
    flags = "--encoding cp1251 --decimal-mark comma --date-order dmy --timezone Asia/Tokyo --map б=BTC"
    flags += " --amount-column 3"
    outcome = convert("date;asset;n\n03/06/2024;б;1,500\n".encode("cp1251"), *flags.split())
    assert (outcome.code, "no effect" in outcome.err) == (0, False)


TRADES_BOTH_WAYS = """Date,Type,In/Out,Amount Fiat,Fiat,Amount Asset,Asset
2024-06-03,buy,outgoing,600,EUR,0.01,BTC
2024-06-04,sell,incoming,300,EUR,0.1,ETH
2024-06-05,withdrawal,outgoing,200,EUR,-,EUR
"""


def test_a_trades_asset_and_its_money_keep_their_own_units_and_signs(read):
    assert read(TRADES_BOTH_WAYS) == "0.01 BTC 03; -0.1 ETH 04; -200 EUR 05"
    assert read(TRADES_BOTH_WAYS, "--amount-column", "Amount Fiat") == "-600 EUR 03; 300 EUR 04; -200 EUR 05"


def test_a_sum_that_is_a_count_times_a_price_is_not_taken_for_coins(convert):
    table = "Date,Coin,Lot,Price,Total\n2024-06-03,BTC,2,60000,120000\n"
    assert "Nothing says which currency" in convert(table, "--amount-column", "Total").err


def test_a_quantity_that_details_an_amount_is_offered(convert, read):
    table = "Date,Currency,Amount,Asset Price,Asset Amount\n2024-06-03,USD,-$600,$60000,0.01 BTC\n"
    flags = shlex.split(re.search(r"instead, give (.+)\.\n", convert(table).err)[1])
    assert (read(table), read(table, *flags)) == ("-600 USD 03", "0.01 BTC 03")


def test_an_empty_column_is_not_offered_as_the_sums(convert):
    table = "time,pair,price,cost,vol,net\n2024-06-03,BTC/EUR,60000,600,0.01,\n"
    assert "instead, give --amount-column cost." in convert(table).err


@pytest.mark.parametrize("heading", ["Oorspr bedrag", "Foreign amount", "Value"])
def test_a_payment_abroad_does_not_make_a_banks_amounts_quantities(read, heading):
    table = f"Munt,Datum,Bedrag,Info,{heading},Koers\nEUR,2024-06-03,-92,a,100,1.0870\nEUR,2024-06-04,5,b,,\n"
    table += "EUR,2024-06-05,7,c,,\n"
    assert read(table) == "-92 EUR 03; 5 EUR 04; 7 EUR 05"


@pytest.mark.parametrize(
    "table",
    [
        "Date,Ut fra konto,Inn på konto|2024-06-03,8,|2024-06-04,,3",
        "Date,Deposit Amt.,Withdrawal Amt.|2024-06-03,0,8|2024-06-04,3,0",
        "Date,Jóváírás,Terhelés|2024-06-03,,-8|2024-06-04,3,",
        "Date,Tulo,Meno,Saldo|2024-06-03,,8,92|2024-06-04,3,,95",
    ],
)
def test_two_columns_that_take_turns_are_a_debit_and_a_credit(read, table):
    assert read(table.replace("|", "\n"), "--token", "EUR") == "-8 EUR 03; 3 EUR 04"


def test_where_nothing_shows_which_of_two_columns_goes_out_both_ways_are_offered(convert, read):
    table = "Date,Meno,Tulo,Currency\n2024-06-03,8,,EUR\n2024-06-04,,3,EUR\n"
    readings = [read(table, *flags) for flags in suggested(convert(table))]
    assert readings == ["-8 EUR 03; 3 EUR 04", "8 EUR 03; -3 EUR 04"]


def test_account_numbers_are_not_offered_as_amounts(convert):
    table = "Date,Xyz,Protiúčet,Banka,Currency\n2024-06-03,8.50,123456789,0800,EUR\n"
    assert suggested(convert(table)) == [["--amount-column", "Xyz"]]


@pytest.mark.parametrize(
    ("symbol", "cells", "expected"),
    [
        ("AAPL 06/21/2024 180.00 C", "1,0.4,39", "39 USD 03"),
        ("AAPL 21JUN24 180 P", "1,0.4,39", "39 USD 03"),
        ("AAPL  240621C00180000", "1,0.4,39", "39 USD 03"),
        ("GBP.USD", "-1000,1.27,1270", "-1000 GBP 03"),
        ("GBP.USD", "0.1,1.27,12700", "-"),
    ],
)
def test_options_and_currency_trades_among_shares_are_valued(read, symbol, cells, expected):
    table = f"Date,Currency,Symbol,Quantity,Price,Proceeds\n2024-06-03,USD,{symbol},{cells}\n"
    assert read(f"{table}2024-06-04,USD,AAPL,2,190,-380\n") == f"{expected}; 2 AAPL 04"


def test_a_currency_under_its_label_a_pending_row_and_a_closing_balance_are_understood(read):
    table = (
        "#Waluta;\nEUR;\n\n#Data operacji;#Opis;#Kwota;#Saldo\nPending;a;-1,00;\n2024-06-03;b;-2,50;7,50\n"
    )
    assert read(f"{table};;#Saldo końcowe;7,50 EUR\n") == "-; -2.5 EUR 03; -"


def test_a_row_that_cannot_be_read_names_the_flag_that_passes_it(convert, read):
    table = "Date,Amount (EUR)\nsoon,1\n2024-06-03,2\n"
    assert "give --skip-invalid" in convert(table).err
    assert read(table, "--skip-invalid") == "-; 2 EUR 03"


def test_an_amount_takes_the_currency_under_its_heading_and_not_the_balances(read):
    assert read("Date,Change,,Balance,\n2024-06-03,USD,5,EUR,90\n") == "5 USD 03"


@pytest.mark.parametrize("flags", ["", "--amount-column Aantal --token-column Symbool/ISIN"])
def test_cash_is_held_in_its_own_currency(total, flags):
    table = "Product,Symbool/ISIN,Aantal,Slotkoers,Lokale waarde,,Waarde in EUR\n"
    table += "CASH & CASH FUND (USD),,,,USD,100,92\nWidget,XS0000000009,2,190,USD,380,350\n"
    assert total(table, "--map", "XS0000000009=AAPL", *flags.split()) == "500"


def test_a_month_that_polish_and_croatian_share_needs_another_to_show_the_language(convert, read):
    table = "Date,Amount (EUR)\n3 lip 2024,1\n"
    assert convert(table).code == 2
    assert read(f"{table}4 cze 2024,2\n") == "1 EUR 2024-07-03; 2 EUR 04"


def test_an_amount_times_a_price_is_a_quantity_though_the_total_is_a_local_one(read):
    table = "Date,Name,Amount,Price,Local value,Currency\n2024-06-03,Widget,10,20,200,USD\n"
    assert read(table) == "200 USD 03"


@pytest.mark.parametrize(("last", "is_noted"), [("00:00:00", True), ("09:00:00", False)])
def test_dates_that_a_program_gave_a_time_of_midnight_are_pointed_out(convert, last, is_noted):
    table = f"Date,Amount (EUR)\n2024-06-03 00:00:00,1\n2024-06-04 {last},2\n"
    assert ("valued at the start of its day" in convert(table).err) == is_noted
