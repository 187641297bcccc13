"""Units and directions that a table only implies are read, asked about or warned of. `⏎` ends a line."""

import pytest

D = "2024-06-13"
SHELL = "--token public-stock:SHEL:L"
SDMX = "BASE_CURRENCY,COUNTER_CURRENCY,UNIT_MULT,TIME_PERIOD,OBS_VALUE"
INDIA = "Date,USD,GBP,EURO,YEN"
TWO_CURRENCIES = f"date,base,currency,rate ⏎ {D},USD,JPY,157"


def lines(table):
    return table.replace(" ⏎ ", "\n")


@pytest.mark.parametrize(
    ("table", "flags", "pair", "price"),
    [
        (f"{SDMX} ⏎ JPY,ILS,2,{D},2.36", "", "fiat:JPY/fiat:ILS", "0.0236"),
        (f"Date,XUDLJYS ⏎ {D},200", "", "fiat:GBP/fiat:JPY", "200"),
        (f"Tarih,TP DK JPY A YTL ⏎ {D},20.5", "", "fiat:JPY/fiat:TRY", "0.205"),
        ("VALUTA;KURTYP;TID;INDHOLD ⏎ USD;KBH;2024M06D13;691,69", "", "fiat:USD/fiat:DKK", "6.9169"),
        (f"{INDIA} ⏎ {D},83,106,89,53.1", "--base INR", "fiat:JPY/fiat:INR", "0.531"),
        (f"Date,USD,JPY ⏎ Mennyiség,1,100 ⏎ {D},367,233", "--base HUF", "fiat:JPY/fiat:HUF", "2.33"),
        (
            f"Date,Rate ⏎ Last update,2024/06/17 ⏎ {D},157",
            "--token USD --base JPY",
            "fiat:USD/fiat:JPY",
            "157",
        ),
        ("Date,USD/BRL ⏎ 13062024,5.39", "", "fiat:USD/fiat:BRL", "5.39"),
        (f"date,base,JPY,GBP ⏎ {D},USD,157,0.78", "--token USD", "fiat:USD/fiat:JPY", "157"),
        (TWO_CURRENCIES, "--token-column 2 --base-column 3", "fiat:USD/fiat:JPY", "157"),
        (f"Date,Price ⏎ {D},2750p", SHELL, "public-stock:SHEL:L/fiat:GBP", "27.5"),
        (f"Date,Price (p) ⏎ {D},2750", SHELL, "public-stock:SHEL:L/fiat:GBP", "27.5"),
        (f"Date,Price (cents) ⏎ {D},450", "--token other:OAT --base USD", "other:OAT/fiat:USD", "4.5"),
        (f"Date,Price (cents) ⏎ {D},450", "--token other:OAT --base ZAc", "other:OAT/fiat:ZAR", "4.5"),
        (f"Date,OAT (c),RYE (c) ⏎ {D},450,9", "--type other --base USD", "other:OAT/fiat:USD", "4.5"),
    ],
)
def test_implied_units_are_applied(load, stored, table, flags, pair, price):
    outcome = load(lines(table), *flags.split())
    assert outcome.json["files"][0]["warnings"] == []
    assert f"{pair} {D}T23:59:59.999Z daily {price} import" in stored()


@pytest.mark.parametrize(
    ("table", "flags", "advice"),
    [
        (TWO_CURRENCIES, "", "one 'base' buys, give --token-column 2 --base-column 3"),
        (f"Date,UNIT_MULT,Rate ⏎ {D},2,2.36", "--token JPY --base ILS", "--units-column 2"),
        (f"Date,Price ⏎ {D},2750", SHELL, "--base GBp for pence"),
        ("VALUTA;KURTYP;TID;INDHOLD ⏎ USD;LOI;2024M06D13;99,5", "", "Download only"),
        ("Date,EUR/CHF ⏎ 2024-05,0.98", "", "is a month"),
    ],
)
def test_what_is_left_open_is_asked(refusal, table, flags, advice):
    assert advice in refusal(lines(table), *flags.split())


@pytest.mark.parametrize(
    ("table", "flags", "warning"),
    [
        (f"Date,Rate ⏎ {D},157", "--token JPY --base USD", "1 JPY = 157 USD is far from any rate"),
        (f"Date,USD,SEK ⏎ {D},10.6,101", "--base NOK", "1 SEK = 101 NOK is far from any rate"),
        (f"Date,Price ⏎ {D},2750", f"{SHELL} --base GBP", "give --base GBp"),
    ],
)
def test_a_likely_misreading_is_warned_of_in_an_empty_store(load, table, flags, warning):
    [given] = load(lines(table), *flags.split()).json["files"][0]["warnings"]
    assert warning in given


def test_a_new_share_under_two_spellings_of_its_market_is_one_token(load):
    rows = (
        f"{name},USD,2024-06-1{day},5"
        for day, name in enumerate(("public-stock:ACME:NASDAQ", "public-stock:ACME:US", "ACME"))
    )
    outcome = load("\n".join(("token,base,timestamp,price", *rows)))
    assert outcome.json["newTokens"] == ["public-stock:ACME:US"]


def test_a_journal_takes_the_repeated_hour_that_dst_names(load, closes):
    load(
        "P 2024-10-27 02:30:00 BTC 5 USD\n", "--timezone", "Europe/Berlin", "--dst", "later", name="a.ledger"
    )
    assert closes() == {"2024-10-27T01:30:00.000Z": "5"}
