"""A `no-route` error gives the true cause, and a command that removes it."""

import pytest

from pricecore.store.sqlite.prices import SqlitePrices
from tests.support.rows import row, seed

ACME = "private-company:ACME"
DAY = "2024-06-03"


@pytest.fixture
def why(cli, monkeypatch):
    monkeypatch.setenv("PRICECORE_PROVIDERS", "ecb,coinbase")

    def ask(question, *flags, when=DAY):
        problem = cli("convert", 1, *question.split(), "--at", when, *flags, "--json").json
        assert problem["code"] == "no-route"
        return problem

    return ask


@pytest.mark.parametrize(
    ("pairs", "question", "flags", "via"),
    [
        ("X/USD Y/USD", "X Y", ("--max-depth", 1), "fiat:USD"),
        ("EUR/USD EUR/JPY", "JPY USD", ("--hubs", "USDT"), "fiat:EUR"),
        ("X/GBP EUR/GBP", "X EUR", ("--routing", "strict"), "fiat:GBP"),
        ("X/BTC BTC/GBP EUR/GBP", "X EUR", (), "crypto:BTC, fiat:GBP"),
        ("EUR/GBP GBP/CHF", "EUR CHF", (), "fiat:GBP"),
    ],
)
def test_a_chain_that_the_options_rule_out_is_offered(core, cli, why, pairs, question, flags, via):
    seed(core, *(row(pair, 2, DAY) for pair in pairs.split()))
    problem = why(question, *flags)
    assert f"prices join them through {via}.\n" in problem["detail"]
    assert problem["missing"] == []
    assert cli(*problem["hint"].split()[1:]).code == 0


@pytest.mark.parametrize(
    ("pairs", "question", "link"),
    [
        ("BTC/USDT X/USD", "BTC USD", "crypto:USDT"),
        ("BTC/USDT X/USD", "USD BTC", "crypto:USDT"),
        ("BTC/USDT EUR/USD EUR/GBP", "GBP BTC", "crypto:USDT"),
        ("public-stock:OCDO:L/GBP", "OCDO USD", "fiat:GBP"),
        (f"{ACME}/CHF EUR/USD", "ACME EUR", "fiat:CHF"),
    ],
)
def test_the_missing_link_is_what_needs_a_price(core, why, pairs, question, link):
    seed(core, *(row(pair, 2, DAY) for pair in pairs.split()))
    problem = why(question)
    assert f"is priced in {link}, which needs a price of its own" in problem["detail"]
    assert problem["hint"] == f"pricecore backfill {link} --base fiat:USD --start {DAY}"


def test_the_day_on_which_the_missing_link_begins_is_given(core, why):
    seed(core, row("X/USD", 6, "2024-01-01"), row("Y/EUR", 3, "2024-01-01"), row("EUR/USD", 1, "2024-05-01"))
    problem = why("X Y", when="2024-02-01")
    assert problem["firstRouteAt"] == "2024-05-01T23:59:59.999Z"
    assert "The first route opens on 2024-05-01" in problem["detail"]


def test_a_new_store_is_not_told_to_price_the_dollar(why):
    assert why("USD EUR")["hint"] == f"pricecore backfill fiat:EUR --start {DAY}"


def test_a_backfill_is_never_suggested_for_the_future(why):
    assert why("SOL USD", when="2030-01-01")["hint"] == "pricecore backfill crypto:SOL --start 2026-06-14"


@pytest.mark.parametrize("when", [DAY, f"{DAY}T10:00Z", "2026-06-15", "2030-01-01"])
def test_the_suggested_manual_price_is_in_time_for_the_question(cli, why, when):
    cli("tokens", "add", "ACME", "--type", "private-company")
    assert cli(*why("ACME EUR", when=when)["hint"].replace("PRICE", "7").split()[1:]).code == 0
    assert cli("convert", 1, "ACME", "EUR", "--at", when, "--json").json["amount"] == "7"


def test_a_type_that_no_provider_prices_is_told_to_import(cli, why):
    cli("token-types", "add", "wine", "--name", "Wine")
    cli("tokens", "add", "PETRUS", "--type", "wine")
    assert why("PETRUS EUR")["hint"] == "pricecore import FILE --token wine:PETRUS --base fiat:EUR"


@pytest.mark.parametrize(("older", "question"), [(100, "ACME USD"), (0, "USD ACME")])
def test_a_superseded_price_is_named_as_the_cause(core, why, older, question):
    seed(
        core,
        row(f"{ACME}/USD", older, "2024-05-01", origin="manual"),
        row(f"{ACME}/EUR", 200, "2024-06-01", origin="manual"),
    )
    assert "in fiat:EUR on 2024-06-01 supersedes its prices in fiat:USD" in why(question)["detail"]


def test_expired_ticks_are_named_as_the_cause(core, clock, why):
    seed(core, row("X/USD", 1, f"{DAY}T10:00Z", expires_at=clock() + 1))
    clock.advance("1s")
    assert "is stored now. Index ticks expire" in why("X USD")["detail"]


def test_a_batch_explains_its_failures_without_reading_rows(core, http, monkeypatch):
    seed(core, row("X/GBP", 2, DAY), row("EUR/GBP", 2, DAY))
    monkeypatch.setattr(SqlitePrices, "latest", lambda *_: pytest.fail("a row was read"))
    monkeypatch.setattr(SqlitePrices, "daily_history", lambda *_: [])
    body = {"items": [{"amount": 1, "from": "X", "to": "EUR", "at": DAY}], "routing": "strict"}
    assert http("POST", "/v1/convert", body=body).json["results"][0]["code"] == "no-route"
