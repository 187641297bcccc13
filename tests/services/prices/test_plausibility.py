"""Prices that look misread are refused when a person gives them, with a flag that mends them."""

import re
import shlex

import pytest

from tests.support.rows import row, seed

SHARE = "public-stock:SHEL:L"


@pytest.fixture(autouse=True)
def _rates(core):
    seed(
        core,
        *(
            row(f"EUR/{code}", rate, "2024-06-03T14:00Z", "daily", "ecb", "provider")
            for code, rate in (("USD", "1.0842"), ("JPY", "170.09"), ("GBP", "0.85"), ("PLN", "4.28"))
        ),
        row(f"{SHARE}/GBP", "27.5", "2024-05-31"),
        row("BTC/USD", 68000, "2024-06-02"),
    )


@pytest.fixture
def load(cli, tmp_path):
    def run(text, *flags):
        (path := tmp_path / "prices.csv").write_text(text)
        return cli("import", path, *flags)

    return run


@pytest.mark.parametrize(
    ("price", "token", "base", "figures", "hint"),
    [
        ("1.0842", "USD", "EUR", "1 USD = 1.0842 EUR on 2024-06-03, where the store has 0.9223", "--invert"),
        ("157", "JPY", "USD", "where the store has 0.006374 USD", "--invert"),
        ("0.0000147", "BTC", "USD", "upside down", "--invert"),
        ("2.51", "JPY", "PLN", "100 times too high", "--per 100"),
        ("25.1", "JPY", "PLN", "1000 times too high", "--per 1000"),
        ("2750", SHARE, "GBP", "100 times too high", "--per 100, or --base GBp"),
        ("27.6", SHARE, "GBp", "100 times too low", "--base GBP"),
    ],
)
def test_a_misread_file_is_refused_with_both_figures_and_a_flag(load, cli, price, token, base, figures, hint):
    before = cli("export").out
    outcome = load(f"2024-06-03,{price}", "--token", token, "--base", base)
    assert (outcome.code, figures in outcome.err, hint in outcome.err) == (2, True, True), outcome.err
    assert cli("export").out == before
    forced = load(f"2024-06-03,{price}", "--token", token, "--base", base, "--force")
    assert (forced.code, "because of --force" in forced.err) == (0, True)


def test_following_the_hint_about_pence_gives_pounds(load, cli):
    hint = re.search(r"--base \w+", load("2024-06-03,2750", "--token", SHARE, "--base", "GBP").err)[0]
    assert load("2024-06-03,2750", "--token", SHARE, *shlex.split(hint)).code == 0
    assert cli("convert", 1, SHARE, "GBP", "--json").json["amount"] == "27.5"


def test_where_the_inverse_and_100_times_fit_alike_both_flags_are_offered(core, load):
    seed(core, row("EUR/NOK", 10, "2024-06-03T14:00Z", "daily"))
    message = load("2024-06-03,10.02", "--token", "NOK", "--base", "EUR").err
    assert "--invert if each figure is how many NOK one EUR buys" in message
    assert "--per 100 if it is the price of 100 NOK" in message


def test_no_flag_is_promised_for_a_file_whose_other_pairs_are_right(load):
    outcome = load("token,base,timestamp,price\nUSD,EUR,2024-06-03,1.0842\nGBP,EUR,2024-06-03,1.176\n")
    assert (outcome.code, "--invert" in outcome.err, "a file of its own" in outcome.err) == (2, False, True)


def test_a_file_that_mends_stored_prices_is_judged_by_the_other_routes(load):
    assert load("2024-06-03,157", "--token", "JPY", "--base", "USD", "--force").code == 0
    assert load("2024-06-03,0.00637", "--token", "JPY", "--base", "USD").code == 0


def test_a_rate_that_crosses_parity_is_not_upside_down(core, load):
    seed(core, row("EUR/CHF", "1.01", "2022-06-29"), row("EUR/CHF", "0.97", "2022-08-01"))
    assert load("2022-06-30,0.99", "--token", "EUR", "--base", "CHF").code == 0
    assert load("2022-10-03,1.03", "--token", "EUR", "--base", "CHF").code == 0


@pytest.mark.parametrize("first", [0, 3])
def test_a_coins_real_crash_is_imported_whole(load, core, cli, first):
    closes = [f"2022-05-{10 + day},{price}\n" for day, price in enumerate((30, 17, 1.07, 0.0107, 0.0001))]
    for part in filter(None, (closes[:first], closes[first:])):
        assert load("".join(part), "--token", "crypto:MOON", "--base", "USD").code == 0
    assert len(cli("prices", "list", "MOON", "--json").json["prices"]) == 5


def test_a_price_far_from_the_same_days_answer_gets_a_warning(load):
    outcome = load("2024-06-03,0.3", "--token", "USD", "--base", "GBP")
    assert (outcome.code, "far from the stored prices" in outcome.err) == (0, True)


def test_a_split_that_was_undone_is_no_jump(load):
    days = "Date,Close,Stock Splits\n2020-08-28,124.8,0\n2020-08-31,129.0,4\n"
    flags = ("--token", "public-stock:AAPL:US", "--base", "USD", "--json")
    assert load(days, *flags).json["jumpCount"] == 0
    assert load("2021-08-27,499\n2021-08-30,129\n", *flags).json["jumpCount"] == 1


@pytest.mark.both_stores
def test_http_refuses_the_same_and_takes_force(http):
    prices = [{"tokenId": "USD", "baseTokenId": "EUR", "price": "1.0842", "timestamp": "2024-06-03"}]
    refused = http("POST", "/v1/prices", body={"prices": prices})
    assert (refused.status, refused.json["code"], refused.json["inverted"]) == (
        422,
        "implausible-price",
        True,
    )
    assert http("POST", "/v1/prices", body={"prices": prices, "force": True}).json["added"] == 1


def test_http_warns_of_the_jumps_that_import_does(http):
    prices = [{"tokenId": SHARE, "baseTokenId": "GBP", "price": "6", "timestamp": "2024-06-03"}]
    assert "suspicious jump to 6" in http("POST", "/v1/prices", body={"prices": prices}).json["warnings"][0]


def test_every_door_refuses_a_transactions_price_with_only_a_date(load, http):
    outcome = load("token,base,timestamp,price,granularity\nBTC,USD,2024-06-03,68000,tx-exact\n")
    given = {
        "tokenId": "BTC",
        "baseTokenId": "USD",
        "price": 1,
        "timestamp": "2024-06-03",
        "granularity": "tx-exact",
    }
    reply = http("POST", "/v1/prices", body={"prices": [given]})
    assert (outcome.code, reply.status) == (2, 422)
    assert "needs its instant" in outcome.err and "needs its instant" in reply.json["detail"]


@pytest.mark.both_stores
def test_an_imported_price_of_a_private_asset_is_logged_as_an_edit(load, cli, tmp_path):
    cli("prices", "set", "private-company:ACME", 10, "USD", "--at", "2024-06-02")
    for _ in range(2):
        assert load("2024-06-02,12\n2024-06-03,15\n", "--token", "ACME", "--base", "USD").code == 0
    edits = cli("prices", "edits", "ACME", "--json").json["edits"]
    assert [(edit["previousPrice"], edit["newPrice"]) for edit in edits] == [(None, "10"), ("10", "15")]
    assert cli("convert", 1, "ACME", "USD", "--json").json["amount"] == "15"
    backup, copy = tmp_path / "backup.jsonl", ("--store", tmp_path / "copy.db")
    cli("export", "-o", backup)
    assert cli("import", backup, *copy).code == 0
    assert cli("prices", "edits", "ACME", "--json", *copy).json["edits"] == edits


def test_a_price_in_a_private_asset_is_refused_because_it_would_price_it_unaudited(load):
    outcome = load("2024-06-03,5", "--token", "BTC", "--base", "private-company:ACME")
    assert (outcome.code, "every change is audited" in outcome.err) == (2, True)
