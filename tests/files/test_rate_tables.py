"""Price tables are read the right way up and per one unit, whatever their headings. `⏎` ends a line."""

from datetime import date

import pytest

from pricecore.domain.assets.publishers import FED
from pricecore.domain.instants import iso
from pricecore.files.hints import Hints
from pricecore.files.layouts.detection import read_price_file
from pricecore.files.parsing.input_files import only_file
from pricecore.files.problems import SkippedRows

D = "2024-06-03"
BTC = "--token BTC --base USD"
BOND = "--token other:BOND --base EUR"
SHARE = "--token public-stock:ACME --base USD"
NBP = "data;1USD;100JPY;nr tabeli;pełny numer tabeli ⏎ ;dolar;jen ⏎ 20240603;3,94;2,51;106;106/A/NBP/2024"
CNB = "03.06.2024 #106 ⏎ země|měna|množství|kód|kurz ⏎ Japonsko|jen|100|JPY|14,500 ⏎ země|jiné|množství|kód|poměr"


@pytest.fixture
def run(load):
    return lambda table, flags="", **name: load(table.replace(" ⏎ ", "\n"), *flags.split(), **name)


@pytest.mark.parametrize(
    ("table", "flags", "expected"),
    [
        ("Title,A$1=USD ⏎ Units,USD ⏎ 03-Jun-2024,0.6646", "", "AUD/USD 0.6646"),
        ("Title,A$1=USD ⏎ Units,USD ⏎ 03-Jun-2024,0.6646", "--token USD --base AUD", "AUD/USD 0.6646"),
        ("Title,A$1=USD ⏎ Units,USD ⏎ 03-Jun-2024,0.6646", "--layout ecb", "AUD/USD 0.6646"),
        ("data;1USD;100JPY ⏎ 20240603;3,9400;2,5100", "--base PLN", "JPY/PLN 0.0251, USD/PLN 3.94"),
        (f"date,JPY (100),EUR1 ⏎ {D},0.57,0.97", "--base CHF", "EUR/CHF 0.97, JPY/CHF 0.0057"),
        (f"date,USD,JPY ⏎ Units,1,100 ⏎ {D},3.94,2.51", "--base PLN", "JPY/PLN 0.0251, USD/PLN 3.94"),
        (f"date,USD,JPY ⏎ {D},3.94,2.51 ⏎ Units,1,100", "--base PLN", "JPY/PLN 0.0251, USD/PLN 3.94"),
        (f"date,EURUSD,USDJPY=X,Volume ⏎ {D},1.08,157,9", "", "EUR/USD 1.08, USD/JPY 157"),
        (f"date,USD/EUR ⏎ {D},0.92", "", "USD/EUR 0.92"),
        (f"date,CHF/100 JPY,100 SEK = CHF ⏎ {D},0.57,8.5", "", "JPY/CHF 0.0057, SEK/CHF 0.085"),
        (f"date,Rate (USD per EUR) ⏎ {D},1.08", "", "EUR/USD 1.08"),
        (f"date,Price (USD/BTC) ⏎ {D},67000", "", "BTC/USD 67000"),
        (f"date,rate ⏎ ,JPY per USD ⏎ {D},157", "", "USD/JPY 157"),
        (f"date,Units per £1 ⏎ {D},1.27", "--token USD --base GBP", "GBP/USD 1.27"),
        ("Code,Currency units per £1,£ per unit ⏎ JPY,199.5,0.005", f"--date {D}", "GBP/JPY 199.5"),
        (f"Currency units per £1 ⏎ Date,USD,JPY ⏎ {D},1.27,199", "--base GBP", "GBP/JPY 199, GBP/USD 1.27"),
        (f"Date,Currency,Units,Rate ⏎ {D},JPY,100,2.51", "--base PLN", "JPY/PLN 0.0251"),
        (f"Date,Currency,Rate ⏎ {D},100 JPY,2.51", "--base PLN", "JPY/PLN 0.0251"),
        (f"Datum;Serie;Värde ⏎ {D};100 JPY;6,7", "--base SEK", "JPY/SEK 0.067"),
        (
            f"Date,Currency,Unit,Rate ⏎ {D},JPY,100 units,2.5 ⏎ {D},USD,1,4",
            "--token PLN",
            "JPY/PLN 0.025, USD/PLN 4",
        ),
        (f"Date,Currency,Rate ⏎ {D},USD,4 ⏎ {D},EUR,5", "--token USD --base PLN", "EUR/PLN 5, USD/PLN 4"),
        (f"Date,USD ⏎ Units,per GBP ⏎ {D},1.27", "", "GBP/USD 1.27"),
        (f"Date,USD per gram ⏎ {D},100", "--token fiat:XAU --base USD", "XAU/USD 3110.34768"),
        (f"Date,Currency,Amount,Rate ⏎ {D},EUR,100,5 ⏎ {D},USD,37,4", "--base PLN", "EUR/PLN 5, USD/PLN 4"),
        (f"title,a$1=usd ⏎ Note 1,a text ⏎ {D},0.66", "", "AUD/USD 0.66"),
        (
            f"Date;Code;Amount;Rate ⏎ {D};JPY;1E+02;2,5 ⏎ {D};USD;1.0;4,0",
            "--base PLN",
            "JPY/PLN 0.025, USD/PLN 4",
        ),
        (f"Date,Pair,Rate ⏎ {D},EURUSD,1.08", "", "EUR/USD 1.08"),
        (f"Date,From,To,Amount,Rate ⏎ {D},JPY,PLN,100,2.51", "", "JPY/PLN 0.0251"),
        (f"BASE_CUR;QUOTE_CUR;UNIT_MULT;TIME_PERIOD;OBS_VALUE ⏎ SEK;NOK;2;{D};99,9", "", "SEK/NOK 0.999"),
        (f",BBEX3.D.USD.EUR.BB.AC.000,FLAGS_1 ⏎ Decimals,4, ⏎ unit,USD, ⏎ {D},1.08,", "", "EUR/USD 1.08"),
        (f"date,price ⏎ {D},97.25%", BOND, "BOND/EUR 0.9725"),
        (f"date,price ⏎ {D},97.25%", f"{BOND} --per 100", "BOND/EUR 0.9725"),
        (f"Datum;Kurs in % ⏎ {D};97,25", BOND, "BOND/EUR 0.9725"),
        (f"date,Price (% of par),Yield ⏎ {D},97.25,4.1", BOND, "BOND/EUR 0.9725"),
        (f"date,Price per 100 ⏎ {D},97.25", BOND, "BOND/EUR 0.9725"),
        (f"date,symbol,quantity,price ⏎ {D},BTC,100,5", "--base USD", "BTC/USD 5"),
        (f"date,Anything at all ⏎ {D},5", BTC, "BTC/USD 5"),
        (f"Tag,USD ⏎ {D},5", BTC, "BTC/USD 5"),
        (f"Date,USD,EUR ⏎ {D},5,4", "--token BTC", "BTC/EUR 4, BTC/USD 5"),
        (f"Fund Code,Name,NAV,Date ⏎ 1001,A,10.5,{D}", "--type other --base INR", "1001/INR 10.5"),
        (f"date,VOD ⏎ ,GBp ⏎ {D},75", "--type public-stock", "VOD/GBP 0.75"),
        (f"{D},157", "--token JPY --base USD --invert", "USD/JPY 157"),
        (f"{D},15700", "--token JPY --base USD --invert --per 100", "USD/JPY 157"),
        (f"{D},2", "--token JPY --base GBp --invert", "GBP/JPY 200"),
        (f"{D},0.00002", f"{BTC} --invert", "BTC/USD 50000"),
        (f"{D},0.002", f"{BTC} --invert --per 100", "BTC/USD 50000"),
        (f"{D},5", f"{BTC} --per 0.01", "BTC/USD 500"),
        ("symbol,price ⏎ BTC,5 ⏎ Total,5", f"--base USD --date {D}", "BTC/USD 5"),
    ],
)
def test_a_table_is_stored_as_prices_of_one_unit(run, stored, table, flags, expected):
    assert run(table, flags).code == 0
    rows = [row.split() for row in stored()]
    names = ("/".join(side.split(":")[1] for side in row[0].split("/")) for row in rows)
    assert ", ".join(f"{name} {row[3]}" for name, row in zip(names, rows, strict=True)) == expected
    assert {(row[1], row[4]) for row in rows} == {(f"{D}T23:59:59.999Z", "import")}


@pytest.mark.parametrize(
    ("table", "expected"),
    [
        (
            "Title,A$1=USD,An index ⏎ Units,USD,Index ⏎ Series ID,FXRUSD,FXRTWI ⏎ 03-Jun-2024,0.66,60.1",
            "fiat:AUD/fiat:USD 2024-06-03T06:00:00.000Z daily 0.66 rba",
        ),
        (NBP, "fiat:JPY/fiat:PLN 2024-06-03T10:15:00.000Z daily 0.0251 nbp"),
        (CNB, "fiat:JPY/fiat:CZK 2024-06-03T12:30:00.000Z daily 0.145 cnb"),
        (
            f"SERIES ⏎ id,label,description ⏎ FXUSDCAD,USD/CAD,Dollar ⏎ OBSERVATIONS ⏎ date,FXUSDCAD ⏎ {D},1.36",
            "fiat:USD/fiat:CAD 2024-06-03T20:30:00.000Z daily 1.36 boc",
        ),
        (f"observation_date,DEXCHUS ⏎ {D},7.24", "fiat:USD/fiat:CNY 2024-06-10T20:15:00.000Z daily 7.24 fed"),
        (
            "Unit:,Currency:_Per_GBP ⏎ Multiplier:,0.01 ⏎ Time Period,RXI$US_N.B.UK ⏎ 2005-06-03,1.81 ⏎ 2005-06-06,ND",
            "fiat:GBP/fiat:USD 2005-06-03T16:00:00.000Z daily 1.81 fed",
        ),
        (
            f"KEY,CURRENCY,CURRENCY_DENOM,TIME_PERIOD,OBS_VALUE ⏎ EXR.D.USD.EUR.SP00.A,USD,EUR,{D},1.08",
            "fiat:EUR/fiat:USD 2024-06-03T14:00:00.000Z daily 1.08 ecb",
        ),
    ],
)
def test_a_central_banks_table_is_stamped_at_its_release_and_no_flag_turns_it_over(
    run, stored, table, expected
):
    assert run(table).code == 0
    assert run(table, "--invert --per 100").json["changed"] == 0
    assert stored()[0] == expected


@pytest.mark.parametrize(
    ("day", "released"),
    [("2024-06-07", "2024-06-10T20:15:00.004Z"), ("2024-05-24", "2024-05-28T20:15:00.004Z")],
)
def test_the_fed_releases_a_week_on_the_next_monday_that_is_no_holiday(day, released):
    assert iso(FED.known_at(date.fromisoformat(day))) == released


@pytest.mark.parametrize(("table", "number"), [(NBP, "106/A/NBP/2024"), (CNB, "106")])
def test_a_parsed_rate_keeps_its_day_and_its_tables_number(save, table, number):
    file = read_price_file(only_file(save(table.replace(" ⏎ ", "\n"))), Hints())
    _, _, stamp, _ = next(file.rows(SkippedRows("")))
    assert (stamp.day, stamp.table_number) == (date(2024, 6, 3), number)


@pytest.mark.parametrize(
    ("table", "flags", "cause"),
    [
        (f"Date,USD,JPY ⏎ {D},1.27,199", "", "Its columns are currencies"),
        (f"Date,USD,JPY, ⏎ {D},0.66,104,", "", "Its columns are currencies"),
        (f"{D},5", f"{BTC} --source ecb", "The ECB publishes no rate"),
        ("date,FXMUSDCAD ⏎ 2024-06-01,1.37", "", "averages"),
        ("DATE,DEXJPUS ⏎ 2024-04-01,153 ⏎ 2024-05-01,155 ⏎ 2024-06-01,157", "", "averages"),
        (f"date,SERIES7 ⏎ {D},1.27", "--type fiat --base USD", "not a currency's code"),
        (f"Scheme Code,Date ⏎ 1001,{D}", BTC, "No price column"),
        (
            f"Scheme,Name,Wert,Date ⏎ 1001,A,5.1,{D} ⏎ 1002,B,6,2024-06-04",
            "--base INR --type other",
            "No price column",
        ),
        ("Currency,2024-06-03,2024-06-04 ⏎ Euro,0.82,0.83", "", "Transpose"),
        (f"Date,Currency,Units,Rate ⏎ {D},JPY,100,2.5 ⏎ {D},USD,?,4", "--base PLN", "line 3: units '?'"),
        (
            f"Date,Code,Amount,Rate ⏎ {D},JPY,100,2 ⏎ {D},USD,1,4 ⏎ {D},EUR,5,20",
            "--base PLN",
            "--units-column 3",
        ),
        (f"Code,Wert,Date ⏎ 1001,5.5,{D}", f"{BTC} --price-column Code", "holds codes"),
        (
            f"date,1 USD,1 EUR ⏎ {D},4,5 ⏎ date,1 EUR,1 USD ⏎ 2024-06-04,5,4",
            "--base PLN --skip-invalid",
            "Split",
        ),
        (f"date,100JPY ⏎ {D},2.51 ⏎ Units,1000", "--base PLN", "is for 1000 units"),
        (f"date,price ⏎ {D},5 ⏎ soon,6", BTC, "'soon' is not a date"),
        (f"date,price ⏎ {D},5 ⏎ 2024-06-04;6", BTC, "is not a date"),
        (f"date,price ⏎ {D},5 ⏎ 2024-06-04,0", BTC, "line 3: price '0' is not positive"),
        (f"{D},5", f"{BTC} --per 0", "--per '0' is not a positive number"),
        (f"{D},5", f"{BTC} --per 1,000", "--per '1,000' is not a decimal number"),
        ("symbol,price ⏎ BTC,5", "--base USD --date soon", "--date 'soon'"),
    ],
)
def test_a_table_that_cannot_be_trusted_is_refused(refusal, table, flags, cause):
    assert cause in refusal(table.replace(" ⏎ ", "\n"), *flags.split())


def test_rows_that_are_not_prices_are_skipped_and_counted(run):
    table = (
        "date,BTC,ETH ⏎ Unit,USD,USD ⏎ Second quarter 2024 ⏎ 2024-06-05,7,2 ⏎ 2024-06-04,ND,0 ⏎ "
        f"{D},5,0.00 ⏎ Source: a vendor, with thanks, and more, besides"
    )
    (file,) = run(table).json["files"]
    assert (file["rows"], file["skipped"]) == (
        3,
        {"headings and notes": 3, "no price": 1, "zero before listing": 2},
    )


def test_our_csv_takes_a_no_break_space_in_a_source_and_skips_a_blank_price(run, stored):
    report = run(f"token,base,timestamp,price,source ⏎ BTC,USD,{D},5,my\u00a0bank ⏎ ETH,USD,{D},,x").json
    assert (report["skipped"], stored()) == (1, [f"crypto:BTC/fiat:USD {D}T23:59:59.999Z daily 5 my bank"])


@pytest.mark.parametrize(
    ("journal", "price"),
    [
        (f"commodity 1.000,00 EUR ⏎ P {D} BTC 1.250 EUR", "1250"),
        (f"commodity EUR ⏎   format 1.000,00 EUR ⏎ P {D} BTC 1.250 EUR", "1250"),
        (f"commodity €1,000.00 ⏎ P {D} BTC €1,250", "1250"),
        (f"D 1.000,00 EUR ⏎ P {D} BTC 1.250 EUR", "1250"),
        (f"commodity 1.000,00 USD ⏎ P {D} BTC 1.250 EUR", "1.25"),
        (f"P {D} BTC 1.250 EUR ⏎ commodity 1.000,00 EUR", "1.25"),
        (f"decimal-mark . ⏎ commodity 1.000,00 EUR ⏎ P {D} BTC 1.250 EUR", "1.25"),
    ],
)
def test_a_journals_commodity_format_decides_the_numbers_below_it(run, closes, journal, price):
    run(journal)
    assert list(closes().values()) == [price]


@pytest.mark.parametrize(
    ("name", "header", "close", "source"),
    [
        ("acme_us_d.csv", "Date,Open,High,Low,Close,Volume", "75", "stooq"),
        ("prices.csv", "Date,Close/Last,Volume,Open,High,Low", "75", "nasdaq"),
        ("prices.csv", "Date,Open,High,Low,Close,Volume", "75.1234", "import"),
    ],
)
def test_adjusted_bars_are_marked_until_split_says(run, stored, name, header, close, source):
    table = " ⏎ ".join([header, *(f"2024-06-0{day}{f',{close}' * 5}" for day in range(3, 8))])
    assert "--split" in run(table, SHARE, name=name).err
    assert stored()[0].endswith(f" {close} {source}-adjusted")
    run(table, f"{SHARE} --split none", name=name)
    assert stored()[0].endswith(f" {close} {source}")


def test_the_reading_gives_the_columns_the_zone_and_one_row(run):
    reading = run(CNB).json["files"][0]["reading"]
    assert reading["columns"] == {"price": "kurz", "token": "kód", "units": "množství"}
    assert (reading["timezone"], reading["example"]) == ("Europe/Prague", "1 JPY = 0.145 CZK on 2024-06-03")
    reading = run(f"time,price ⏎ {D} 09:00,5", f"{BTC} --timezone Asia/Tokyo").json["files"][0]["reading"]
    assert (reading["timezone"], reading["example"]) == ("Asia/Tokyo", f"1 BTC = 5 USD at {D}T00:00:00.000Z")


@pytest.mark.parametrize(
    "flag",
    ["--invert", "--per 10", "--split none", "--type other", "--bars daily", "--layout wide", f"--date {D}"],
)
def test_a_flag_that_had_no_effect_is_reported(run, flag):
    assert f"{flag.split()[0]} had no effect" in run(f"date,FXUSDCAD ⏎ {D},1.36", flag).err


def test_flags_that_had_an_effect_are_not(run):
    flags = (
        "--type other --base EUR --invert --per 10 --split none --bars daily --layout wide --date-order dmy"
    )
    assert run("date,ART ⏎ 03/06/2024,4", flags).json["files"][0]["warnings"] == []
