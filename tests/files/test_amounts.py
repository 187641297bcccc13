"""`convert-file` and `value`."""

import pytest

from tests.support.rows import row, seed

ADDED = "value,rate,effectiveAt,path,source,stale,problem"


@pytest.fixture(autouse=True)
def _prices(core):
    seed(
        core,
        row("BTC/USD", 100, "2024-06-03", source="kraken"),
        row("BTC/USD", 50, "2024-06-03T09:00:00Z", source="kraken"),
        row("EUR/USD", "1.25", "2024-06-02", source="ecb"),
        row("GBP/EUR", "1.2", "2024-06-02"),
        row("public-stock:COP/EUR", 90, "2024-06-02"),
    )


@pytest.fixture
def convert(cli, save):
    return lambda table, *flags: cli("convert-file", save(table), "--to", "EUR", *flags)


@pytest.fixture
def values(convert):
    return lambda *arguments: [each.get("amount") for each in convert(*arguments, "--json").json["results"]]


@pytest.mark.both_stores
def test_every_row_and_column_is_kept_and_a_row_with_no_price_is_marked(convert):
    outcome = convert(
        'id,Date,Asset,Amount,memo\n1,2024-06-03,BTC,2,"a, b"\n2,2024-09-01,EUR,-5,\n3,2024-09-01,GBp,250,\n'
        "4,2020-01-01,BTC,1,\n5,2024-06-03,NOPE,1,\n6,2024-06-03,BTC,N/A,\nTotal,,,249,\n"
    )
    lines = outcome.out.splitlines()
    assert lines[:4] == [
        f"id,Date,Asset,Amount,memo,{ADDED}",
        '1,2024-06-03,BTC,2,"a, b",160,80,2024-06-02T23:59:59.999Z,one-hop-fiat:USD,kraken + ecb,false,',
        "2,2024-09-01,EUR,-5,,-5,1,2024-09-01T23:59:59.999Z,identity,,false,",
        "3,2024-09-01,GBp,250,,3,1.2,2024-06-02T23:59:59.999Z,direct,test,true,",
    ]
    assert [line.split(",")[5:9] for line in lines[4:]] == [
        ["", "", "", code] for code in ("no-route", "unknown-token", "invalid-input", "invalid-input")
    ]
    assert (outcome.code, "Valued 3 of 7 rows" in outcome.err, "stale price: 1" in outcome.err) == (
        0,
        True,
        True,
    )


def test_a_file_in_which_nothing_has_a_price_exits_1(convert):
    assert convert("date,asset,amount\n2020-01-01,BTC,1\n").code == 1


def test_an_unreadable_row_stops_the_work_unless_it_is_to_be_marked(convert, values, tmp_path):
    table = "date,asset,amount\n2024-06-03,BTC,1\n2024-06-03,BTC,about 2\n"
    outcome = convert(table, "-o", tmp_path / "out.csv")
    assert (outcome.code, outcome.out, (tmp_path / "out.csv").exists()) == (2, "", False)
    assert "line 3: 'about 2' is marked 'about'" in outcome.err
    assert values(table, "--skip-invalid") == ["80", None]


def test_an_ambiguous_asset_is_asked_about(convert, values):
    table = "date,asset,amount\n2024-06-03,COP,1\n"
    assert "--map 'COP=fiat:COP'" in convert(table, "--skip-invalid").err
    assert values(table, "--map", "cop=public-stock:COP") == values(table, "--type", "public-stock") == ["90"]


def test_a_doubtful_column_is_asked_about_but_a_brokers_are_plain(convert, values):
    table = "date,asset,amount,currency\n2024-06-03,BTC,5,USD\n"
    assert "--token-column currency    (5 USD)" in convert(table).err
    assert values(table, "--token-column", "currency") == ["4"]
    assert values("Date,Symbol,Quantity,Amount,Currency\n2024-06-03,BTC,2,200,USD\n") == ["160"]


@pytest.mark.parametrize(
    ("table", "flags"),
    [
        ("date,amount\n2024-06-03,(5.00)\n", ["--token", "USD"]),
        ("date,amount (USD)\n2024-06-03,5.00-\n", []),
        ("date,amount\n2024-06-03,−5 USD\n", []),
        ("date,amount\n2024-06-03,-$5\n", ["--map", "$=USD"]),
    ],
)
def test_the_asset_may_come_from_a_flag_the_heading_or_the_amount(values, table, flags):
    assert values(table, *flags) == ["-4"]


def test_local_times_and_routing_flags_apply(values):
    table = "date,asset,amount\n2024-06-03 10:00,BTC,1\n"
    assert values(table) == ["40"]
    assert values(table, "--timezone", "Europe/Berlin") == values(table, "--max-depth", 1) == [None]


def test_added_columns_give_way_to_the_files_own_and_can_use_decimal_commas(convert, tmp_path):
    convert("date;asset;amount;Value\n2024-06-03;USD;1,5;x\n", "--semicolons", "-o", tmp_path / "out.csv")
    header, cells = (tmp_path / "out.csv").read_text().splitlines()
    assert header.startswith("date;asset;amount;Value;value_EUR;rate;")
    assert cells.startswith("2024-06-03;USD;1,5;x;1,2;0,8;")


def test_holdings_are_summed_for_a_person_a_program_or_a_spreadsheet(cli, save):
    holdings = save("token,amount\nBTC,10\nbtc,2.5\nEUR,10\nTotal,22.5\n")
    arguments = ("value", holdings, "--in", "EUR", "--start", "2024-06-02", "--end", "2024-06-03")
    points = cli(*arguments, "--json").json["points"]
    assert [(point["total"], point["coverageQuality"]) for point in points] == [
        ("10", "partial"),
        ("1010", "full"),
    ]
    assert cli(*arguments).out.splitlines() == [
        "at                             EUR  coverage",
        "2024-06-02T23:59:59.999Z     10.00  partial   no price: crypto:BTC",
        "2024-06-03T23:59:59.999Z  1,010.00  full",
    ]
    assert (
        cli(*arguments, "--format", "csv").out.splitlines()[2]
        == "2024-06-03T23:59:59.999Z,1010,fiat:EUR,full,,,"
    )


def test_holdings_need_no_header(cli, save):
    outcome = cli("value", save("BTC,1\nUSD,5\n"), "--in", "EUR", "--at", "2024-06-03", "--json")
    assert outcome.json["points"][0]["total"] == "84"


@pytest.mark.parametrize("bad", ["NOPE,1", "BTC,", "BTC,1,000", "BTC,NaN", "BTC 1"])
def test_no_holding_is_ever_left_out_of_a_total_in_silence(cli, save, bad):
    outcome = cli("value", save(f"token,amount\nEUR,1\n{bad}\n"), "--in", "EUR")
    assert (outcome.code, "line 3" in outcome.err) == (2, True)


def test_an_asset_that_type_rules_out_is_not_called_unknown(cli, save):
    outcome = cli("value", save("token,amount\nCOP,1\nBTC,1\n"), "--in", "EUR", "--type", "public-stock")
    assert "line 3: There is no public-stock called 'BTC'" in outcome.err
