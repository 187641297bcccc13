"""A hint is a promise: each flag that a refused import names gives the right value. `⏎` ends a line."""

import shlex

import pytest

from tests.support.rows import row, seed

D = "2024-06-03"
BTC = "--token BTC --base USD"
ACME = "public-stock:ACME"

# The file, the flags that are refused, words of the hint, the flags that follow it, and a conversion afterwards.
HINTS = [
    (f"{D},1.0842", "--token USD --base EUR", "Give --invert", "+--invert", "100 USD EUR 92.23"),
    (f"{D},157", "--token JPY --base USD", "Give --invert", "+--invert", "10000 JPY USD 63.69"),
    (f"date,USD/EUR ⏎ {D},1.0842", "", "Give --invert", "+--invert", "100 USD EUR 92.23"),
    (
        f"{D},1.08",
        "--token EUR --base USD --invert",
        "Leave out --invert",
        "--token EUR --base USD",
        "1 EUR USD 1.08",
    ),
    (f"{D},0.64", "--token JPY --base USD", "Give --per 100.", "+--per 100", "100 JPY USD 0.64"),
    (f"{D},1.57", "--token USD --base JPY", "Give --per 0.01.", "+--per 0.01", "1 USD JPY 157"),
    (f"{D},15700", "--token JPY --base USD --invert", "Give --per 100.", "+--per 100", "1 USD JPY 157"),
    (f"{D},4", f"--token {ACME} --base GBP --invert", "Give --per 100.", "+--per 100", "1 ACME GBP 25"),
    (
        f"{D},26",
        f"--token {ACME} --base GBP --per 100",
        "Leave out --per",
        f"--token {ACME} --base GBP",
        "1 ACME GBP 26",
    ),
    (f"{D},2600", f"--token {ACME} --base GBP", "--base GBp", "+--base GBp", "1 ACME GBP 26"),
    (f"{D},26", f"--token {ACME} --base GBp", "give --base GBP", "+--base GBP", "1 ACME GBP 26"),
    (
        f"date,currency,price ⏎ {D},GBP,2600",
        f"--token {ACME} --base GBP",
        "--per 100.",
        "+--per 100",
        "1 ACME GBP 26",
    ),
    (f"{D},0.26", f"--token {ACME} --base GBP", "give --force", "+--force", "1 ACME GBP 0.26"),
    (
        f"date,Price in pence ⏎ {D},2600",
        f"--token {ACME} --base GBP",
        "--base GBp",
        "+--base GBp",
        "1 ACME GBP 26",
    ),
    (f"{D},¥7.2", "--token CNY --base USD", "give --invert", "+--invert", "1 USD CNY 7.2"),
    (f"{D},5", "", "--token BTC, and its currency, as in --base USD", BTC, "1 BTC USD 5"),
    (f"date,100HUF ⏎ {D},1.1", "", "--base", "--base PLN", "1000 HUF PLN 11"),
    (
        f"date,SERIES7 ⏎ {D},1.27",
        "",
        "--price-column",
        "--price-column 2 --token GBP --base USD",
        "1 GBP USD 1.27",
    ),
    (f"date,NEW ⏎ {D},5", "--base USD", "--type crypto", "+--type crypto", "1 NEW USD 5"),
    (f"date,symbol,price ⏎ {D},NEW,5", "--base USD", "--map 'NEW=", "+--map NEW=other:ART", "1 ART USD 5"),
    (f"date,symbol,price ⏎ {D},AMD,5", "--base USD", "--type fiat", "+--type fiat", "1 fiat:AMD USD 5"),
    (f"Date,CHF,NOK ⏎ {D},0.97,11", "", "--layout ecb", "--layout ecb", "1 EUR NOK 11"),
    (
        f"Date,CHF,NOK ⏎ {D},4.4,0.37",
        "",
        "--layout wide and --base",
        "--layout wide --base PLN",
        "1 CHF PLN 4.4",
    ),
    (f"Date,CHF,NOK ⏎ {D},0.6,7", "", "only --token", "--token AUD", "1 AUD NOK 7"),
    (f"Date,Currency,Rate ⏎ {D},CHF,4.4 ⏎ {D},NOK,0.37", "", "give --base", "--base PLN", "1 CHF PLN 4.4"),
    (f"Date,Currency,Rate ⏎ {D},CHF,0.6 ⏎ {D},NOK,7", "", "give --token", "--token AUD", "1 AUD NOK 7"),
    (
        f"date,CHF/GBP ⏎ {D},1.15",
        "--token GBP --base CHF",
        "--token CHF --base GBP --invert",
        "--token CHF --base GBP --invert",
        "1 GBP CHF 1.15",
    ),
    (f"date,BTC,volume ⏎ {D},5,9", "--base USD", "--layout wide", "+--layout wide", "1 BTC USD 5"),
    (f"date,bid,ask ⏎ {D},4,5", BTC, "--price-column", "+--price-column ask", "1 BTC USD 5"),
    (
        f"Date,USD (AM),USD (PM) ⏎ {D},4,5",
        "--token XAU --type fiat --base USD",
        "--price-column",
        "+--price-column 3",
        "1 XAU USD 5",
    ),
    (f"a,b,price ⏎ x,{D},5", BTC, "--date-column", "+--date-column b", "1 BTC USD 5"),
    ("symbol,price ⏎ BTC,5", "--base USD", "with --date.", f"+--date {D}", "1 BTC USD 5"),
    (f"date,units,price ⏎ {D},100,500", BTC, "--units-column 2", "+--units-column 2", "1 BTC USD 5"),
    (f"date,units,price ⏎ {D},100,500", BTC, "--per 1", "+--per 1", "1 BTC USD 500"),
    (
        f"Date,Currency,Factor,Rate ⏎ {D},HUF,100,1.1",
        "--base PLN",
        "--units-column 3",
        "+--units-column 3",
        "100 HUF PLN 1.1",
    ),
    (
        f"Fund,NAV,Date ⏎ ART,5,{D}",
        "--base USD --type other",
        "--token-column",
        "+--token-column Fund",
        "1 ART USD 5",
    ),
    (f"Date,CHF ⏎ {D},5", BTC, "give --base CHF", "+--base CHF", "1 BTC CHF 5"),
    ("03/06/2024,5", BTC, "--date-order dmy", "+--date-order dmy", "1 BTC USD 5"),
    (f"{D};1,250", BTC, "--decimal-mark comma", "+--decimal-mark comma", "1 BTC USD 1.25"),
    (
        f"commodity 1.000,00 EUR ⏎ P {D} BTC 1.25 EUR",
        "",
        "--decimal-mark point",
        "--decimal-mark point",
        "1 BTC EUR 1.25",
    ),
    (f"P {D} BTC $5", "", "--map '$=USD'", "--map '$=USD'", "1 BTC USD 5"),
    (f"{D},5 ⏎ 2024-06-04,0", BTC, "--skip-invalid", "+--skip-invalid", "1 BTC USD 5"),
    (f"date,open,close ⏎ {D} 16:00,1,5", BTC, "--bars none", "+--bars none", "1 BTC USD 5"),
]


@pytest.fixture(autouse=True)
def market(core):
    noon = f"{D}T12:00Z"
    rates = (("EUR/USD", "1.0842"), ("EUR/JPY", "170.22"), (f"{ACME}/GBP", "25.5"))
    seed(core, *(row(pair, price, noon, "daily") for pair, price in rates))


@pytest.mark.parametrize(("table", "refused", "hint", "followed", "conversion"), HINTS)
def test_following_a_hint_gives_the_right_value(
    refusal, load, cli, table, refused, hint, followed, conversion
):
    table = table.replace(" ⏎ ", "\n")
    assert hint in refusal(table, *shlex.split(refused))
    report = load(table, *shlex.split(followed.replace("+", f"{refused} ", 1))).json
    assert set(report["newTokens"]) <= {"crypto:NEW", "other:ART"}
    *question, amount = conversion.split()
    assert round(float(cli("convert", *question, "--at", D, "--json").json["amount"]), 2) == float(amount)


def test_no_flag_is_promised_where_it_would_also_change_pairs_that_the_store_cannot_judge(refusal):
    message = refusal(f"date,JPY,NOK\n{D},0.64,0.095", "--base", "USD")
    assert ("--per" in message, "a file of its own" in message) == (False, True)


def test_no_flag_is_promised_where_the_file_states_its_own_units(refusal):
    message = refusal(f"date,1 JPY\n{D},0.64", "--base", "USD")
    assert ("--per" in message, "The file itself says" in message) == (False, True)


def test_the_feds_rates_can_be_stamped_on_their_own_days(load, cli):
    table = "DATE,DEXSZUS\n2024-06-03,0.9\n2024-06-04,0.89\n"
    assert "--bars daily" in load(table).err
    load(table, "--bars", "daily")
    assert cli("convert", 1, "USD", "CHF", "--at", D, "--json").json["amount"] == "0.9"
