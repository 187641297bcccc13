"""Questions that price tools get wrong, asked at the command line."""

import os
import subprocess
import sys
from decimal import Decimal

import pytest

from tests.support.rows import row, seed
from tests.support.stack import ROOT

ACME = "private-company:ACME"
SHARE = "public-stock:OCDO:L"


@pytest.fixture
def ask(cli):
    def convert(question, when, *flags):
        answer = cli("convert", *question.split(), "--at", when, *flags, "--json").json
        return answer.get("code") or (
            answer["amount"],
            answer["path"],
            "stale" if answer["stale"] else "fresh",
        )

    return convert


def test_a_stale_direct_price_gives_way_to_fresh_legs_through_a_hub(core, ask):
    seed(core, row("X/Y", 3, "2024-01-01"), row("X/USD", 60, "2024-06-01"), row("Y/USD", 10, "2024-06-01"))
    assert ask("2 X Y", "2024-06-02") == ("12", "one-hop-fiat:USD", "fresh")
    assert ask("2 X Y", "2024-06-02", "--routing", "strict") == ("6", "direct", "stale")


def test_a_fresh_reverse_price_beats_an_old_forward_one(core, ask):
    seed(core, row("GBP/CHF", "1.25", "2021-01-04"), row("CHF/GBP", 1, "2024-06-01"))
    assert ask("80 GBP CHF", "2024-06-02") == ("80", "reverse-direct", "fresh")


def test_todays_tick_beats_a_preferred_close_that_is_months_old(core, ask):
    seed(core, row("BTC/USD", 1, "2024-03-01"), row("BTC/USD", 2, "2024-06-01T09:00Z"))
    assert ask("1 BTC USD", "2024-06-01", "--prefer", "daily") == ("2", "direct", "fresh")
    assert ask("1 BTC USD", "2024-06-01", "--prefer", "daily", "--routing", "strict") == (
        "1",
        "direct",
        "stale",
    )


def test_a_pair_that_stopped_trading_gives_way_before_it_is_stale(core, ask):
    seed(
        core,
        row("BTC/EUR", 8000, "2020-03-05"),
        row("BTC/USD", 5000, "2020-03-12"),
        row("EUR/USD", "1.25", "2020-03-12"),
    )
    assert ask("1 BTC EUR", "2020-03-12") == ("4000", "one-hop-fiat:USD", "fresh")


def test_fiat_goes_through_tether_only_when_every_fiat_path_is_stale(core, ask):
    friday, sunday = "2024-05-31T14:00Z", "2024-06-02T12:00Z"
    seed(
        core,
        row("EUR/USD", "1.25", friday),
        row("EUR/GBP", 1, friday),
        row("USDT/USD", 1, sunday),
        row("USDT/GBP", "0.7", sunday),
    )
    assert ask("1 USD GBP", "2024-06-02") == ("0.8", "one-hop-fiat:EUR", "fresh")
    assert ask("1 USD GBP", "2024-06-02", "--max-age", "36h") == ("0.7", "one-hop-crypto:USDT", "fresh")


def test_a_currency_without_rows_has_no_route(core, cli, monkeypatch):
    monkeypatch.setenv("PRICECORE_PROVIDERS", "ecb")
    seed(core, row("EUR/USD", "1.1", "2024-01-01"))
    outcome = cli("convert", 1000000, "JPY", "USD", "--at", "2024-06-01")
    assert (outcome.code, outcome.out) == (1, "")
    assert outcome.err.splitlines() == [
        "No prices for fiat:JPY at any time.",
        "Try: pricecore backfill fiat:JPY --start 2024-06-01",
        "Or add --fetch to this command.",
    ]


def test_an_old_rate_answers_and_says_it_is_stale(core, cli):
    seed(core, row("EUR/USD", "1.1708", "2020-09-30", source="ecb"))
    outcome = cli("convert", 100, "EUR", "USD", "--at", "2021-01-30")
    assert outcome.code == 0
    assert outcome.out.splitlines() == [
        "100 EUR = 117.08 USD  (STALE)",
        "  at     2021-01-30T23:59:59.999Z",
        "  route  direct",
        "    EUR -> USD  1 EUR = 1.1708 USD  ecb, daily  2020-09-30T23:59:59.999Z  122 days old",
    ]
    assert outcome.err.startswith("Warning: stale. This rests on a price from 2020-09-30, 122 days")


def test_a_question_before_the_first_price_names_that_date(core, cli):
    seed(core, row("X/USD", 10, "2024-03-01"))
    problem = cli("convert", 1, "X", "USD", "--at", "2024-02-15", "--json").json
    assert (problem["code"], problem["status"]) == ("no-route", 404)
    assert problem["detail"].startswith(
        "No price for crypto:X on or before 2024-02-15; its first is 2024-03-01."
    )
    assert problem["missing"] == [{"tokenId": "crypto:X", "firstPriceAt": "2024-03-01T23:59:59.999Z"}]


def test_a_close_is_not_used_before_its_day_ends(core, ask):
    seed(core, row("T/GBP", 3, "2024-06-03T10:00Z"), row("T/GBP", 4, "2024-06-03"))
    assert ask("1000 T GBP", "2024-06-03T10:05Z", "--prefer", "daily") == ("3000", "direct", "fresh")


def test_a_weekend_takes_fridays_rate(core, ask):
    seed(core, row("EUR/USD", "1.0885", "2024-05-31"), row("EUR/USD", "1.0904", "2024-06-03"))
    assert ask("1 EUR USD", "2024-06-02") == ("1.0885", "direct", "fresh")
    assert ask("1 EUR USD", "2024-06-03") == ("1.0904", "direct", "fresh")


def test_a_machine_in_tokyo_gives_the_same_answer(core, cli):
    seed(core, row("EUR/USD", 1, "2024-06-03T03:00Z"), row("EUR/USD", 2, "2024-06-03T20:00Z"))
    environment = {**os.environ, "TZ": "Asia/Tokyo", "PYTHONPATH": str(ROOT / "layers/pricecore")}
    for when in ("2024-06-03", "2024-06-03T04:00"):
        arguments = ["convert", "1", "EUR", "USD", "--at", when, "--json"]
        there = subprocess.check_output(
            [sys.executable, "-m", "pricecore", *arguments], env=environment, text=True
        )
        assert there == cli(*arguments).out


def test_a_tiny_price_is_not_printed_as_zero(core, cli):
    seed(core, row("K/USD", "0.000023", "2024-06-01"))
    assert cli("convert", 1, "K", "USD", "--at", "2024-06-01").out.startswith("1 K = 0.000023 USD\n")


def test_a_london_share_reaches_dollars_through_its_own_currency(core, ask):
    seed(
        core,
        row(f"{SHARE}/GBP", 4, "2024-06-03"),
        row("EUR/GBP", "0.8", "2024-06-03"),
        row("EUR/USD", "1.1", "2024-06-03"),
    )
    assert ask("1 ocdo USD", "2024-06-03") == ("5.5", "two-hop-fiat:GBP-fiat:EUR", "fresh")
    assert ask("1 ocdo USD", "2024-06-03", "--routing", "strict") == "no-route"
    strict = ("--routing", "strict", "--max-depth", 3, "--display-base", "gbp")
    assert ask("1 ocdo USD", "2024-06-03", *strict) == ("5.5", "two-hop-fiat:GBP-fiat:EUR", "fresh")


def test_a_hub_named_three_ways_is_one_hub(core, ask):
    seed(core, row("X/USD", 6, "2024-06-01"), row("Y/USD", 3, "2024-06-01"))
    assert ask("1 X Y", "2024-06-01", "--hubs", "USD,usd,fiat:USD") == ("2", "one-hop-fiat:USD", "fresh")


def test_bitcoin_reaches_sterling_in_four_legs_with_no_peg_assumed(core, ask):
    day = "2024-06-03"
    seed(core, row("BTC/USDT", 60000, day), row("EUR/USD", "1.2", day), row("EUR/GBP", "0.8", day))
    assert ask("1 BTC GBP", day) == "no-route"
    seed(core, row("USDT/USD", "0.99", day))
    assert ask("1 BTC GBP", day) == ("39600", "three-hop-crypto:USDT-fiat:USD-fiat:EUR", "fresh")
    assert ask("1 BTC GBP", day, "--max-depth", 3) == "no-route"


def test_multiplying_first_keeps_round_answers_round(core, ask):
    seed(core, row("BTC/EUR", 57000, "2024-05-31"))
    assert ask("57000 EUR BTC", "2024-06-01") == ("1", "reverse-direct", "fresh")


@pytest.mark.parametrize(("hours", "amount"), [("00:00:00.000", "1"), ("00:00:00.001", "2")])
def test_a_rival_must_be_more_than_a_day_newer(core, ask, hours, amount):
    seed(core, row("X/USD", 1, "2024-06-01T00:00Z"), row("USD/X", "0.5", f"2024-06-02T{hours}Z"))
    assert ask("1 X USD", "2024-06-03")[0] == amount


@pytest.mark.parametrize(
    ("when", "flags", "verdict"),
    [
        ("2024-01-08", (), "fresh"),
        ("2024-01-09T00:00Z", (), "stale"),
        ("2024-02-15", ("--prefer", "daily"), "fresh"),
        ("2024-02-16T00:00Z", ("--prefer", "daily"), "stale"),
        ("2024-01-02T01:30Z", ("--max-age", "90m"), "stale"),
    ],
)
def test_a_price_is_stale_once_it_exceeds_the_cap(core, ask, when, flags, verdict):
    seed(core, row("X/USD", 1, "2024-01-01"))
    assert ask("1 X USD", when, *flags)[2] == verdict


def test_the_caps_are_settings(core, ask, monkeypatch):
    seed(core, row("X/USD", 1, "2024-01-01"))
    monkeypatch.setenv("PRICECORE_MAX_INTRADAY_AGE", "30d")
    monkeypatch.setenv("PRICECORE_MAX_DAILY_AGE", "2d")
    assert ask("1 X USD", "2024-01-20")[2] == "fresh"
    assert ask("1 X USD", "2024-01-20", "--prefer", "daily")[2] == "stale"


def test_paths_that_share_their_oldest_row_compare_by_the_next(core, ask):
    seed(
        core,
        row(f"{ACME}/USD", 10, "2023-01-01"),
        row("USD/CHF", 1, "2023-06-01"),
        row("EUR/USD", 1, "2024-06-03"),
        row("EUR/CHF", 2, "2024-06-03"),
    )
    assert ask("1 ACME CHF", "2024-06-03") == ("20", "two-hop-fiat:USD-fiat:EUR", "stale")


def test_preferring_tx_exact_counts_for_nothing_after_the_transaction(core, ask):
    seed(core, row("X/USD", 1, "2024-06-01T10:00Z", "tx-exact"), row("X/USD", 2, "2024-06-01T11:00Z"))
    assert ask("1 X USD", "2024-06-01T10:00Z", "--prefer", "tx-exact")[0] == "1"
    assert ask("1 X USD", "2024-06-01T12:00Z", "--prefer", "tx-exact")[0] == "2"
    assert ask("1 X USD", "2024-06-01T12:00Z", "--prefer", "tx-exact", "--routing", "strict")[0] == "1"


def test_the_newest_manual_price_supersedes_others_in_any_currency(core, ask):
    seed(
        core,
        row(f"{ACME}/USD", 100, "2024-06-01T10:00Z", origin="manual"),
        row(f"{ACME}/EUR", 200, "2024-06-01T11:00Z", origin="manual"),
        row("EUR/USD", "1.1", "2024-06-01T09:00Z"),
    )
    assert ask("1 ACME USD", "2024-06-01T10:30Z")[0] == "100"
    assert ask("1 ACME USD", "2024-06-01")[0] == "220"


def test_a_zero_is_never_inverted(core, ask, cli):
    seed(
        core,
        row(f"{ACME}/EUR", 9, "2024-05-01", origin="manual"),
        row(f"{ACME}/EUR", 0, "2024-06-01", origin="manual"),
    )
    assert ask("5 ACME EUR", "2024-06-02") == ("0", "direct", "fresh")
    assert "priced at zero since 2024-06-01" in cli("convert", 5, "EUR", "ACME").err


def test_a_dense_table_of_cross_rates_is_searched_in_bounded_work(core, ask):
    coins = [f"C{n}" for n in range(25)]
    seed(core, *(row(f"{a}/{b}", 2, "2024-06-01") for a in coins for b in coins if a != b))
    assert ask("1 C1 C2", "2024-07-01") == ("2", "direct", "stale")


@pytest.mark.parametrize("amount", ["-5", "0", "-0.5"])
def test_negative_and_zero_amounts_convert(core, ask, amount):
    seed(core, row("EUR/USD", 2, "2024-06-01"))
    assert Decimal(ask(f"{amount} EUR USD", "2024-06-01")[0]) == 2 * Decimal(amount)


def test_a_token_is_worth_itself_without_any_price(ask):
    assert ask("1.50 btc crypto:BTC", "2024-06-01") == ("1.5", "identity", "fresh")
