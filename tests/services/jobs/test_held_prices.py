"""Providers' prices that look wrong are held until another reading, or a person, settles them."""

import pytest

from tests.services.jobs.harness import add, days, prices
from tests.support.rows import row, seed

SHARE = "public-stock:ACME:US"
CRASH = ["30", "17", "1.07", "0.0035", "0.0001"]


def held(cli):
    return [each["price"] for each in cli("prices", "held", "--json").json["prices"]]


@pytest.fixture
def cents(cli, core, fake):
    """A share whose provider changed its unit after three days."""
    fake.use("yahoo")
    add(core, SHARE)
    fake.yahoo.closes("ACME", "USD", days("2026-06-01", 3432, 3423, 3501, 35.35, 34.97, None, None, 34.7))
    return lambda *flags: cli("backfill", SHARE, "--start", "2026-06-01", "--end", "2026-06-08", *flags)


def test_a_shares_next_close_cannot_confirm_a_jump_of_about_100(cli, core, cents):
    for _ in range(2):
        cents("--force")
        assert prices(core, f"{SHARE}/USD") == ["3432", "3423", "3501"]
        assert held(cli) == ["35.35", "34.97", "34.7"]


def test_a_coins_real_crash_is_backfilled_whole(cli, core, fake):
    fake.use("kraken")
    fake.kraken.closes("BTC", "USD", days("2026-06-01", *CRASH))
    cli("backfill", "BTC", "--start", "2026-06-01", "--end", "2026-06-05")
    assert (prices(core, "BTC/USD"), held(cli)) == (CRASH, [])


@pytest.mark.parametrize("crash", [CRASH, ["30", "0.3", "0.003", "0.00003"]])
def test_a_coins_real_crash_is_synced_whole(cli, core, fake, clock, crash):
    fake.use("kraken")
    for price in crash:
        clock.advance("1d")
        fake.kraken.price("BTC", "USD", price)
        cli("sync", "BTC")
    assert (prices(core, "BTC/USD"), held(cli)) == (crash, [])


@pytest.mark.parametrize(("euros", "stored"), [("55000", ["55000"]), ("38000", [])])
def test_a_coins_price_in_euros_is_compared_with_its_price_in_dollars(cli, core, fake, euros, stored):
    fake.use("kraken")
    seed(core, row("EUR/USD", "1.1", "2026-06-12"), row("USDT/USD", 1, "2026-06-14"))
    for base, price in (("USD", 60000), ("USDT", 60050), ("EUR", euros)):
        fake.kraken.price("BTC", base, price)
    outcome = cli("sync", "BTC")
    assert (prices(core, "BTC/USD"), prices(core, "BTC/EUR")) == (["60000"], stored)
    assert ("disagrees with the same coin's price in USD" in outcome.err) == (not stored)


@pytest.mark.parametrize(
    ("yesterday", "stored"), [([], []), ([row("BTC/USD", 59000, "2026-06-14")], ["59000", "60000"])]
)
def test_of_two_prices_that_disagree_only_one_that_kept_its_level_is_stored(
    cli, core, fake, yesterday, stored
):
    fake.use("kraken")
    seed(core, *yesterday)
    fake.kraken.price("BTC", "USD", 60000)
    fake.kraken.price("BTC", "EUR", 9000)
    cli("sync", "BTC")
    assert (prices(core, "BTC/USD"), prices(core, "BTC/EUR")) == (stored, [])


def test_a_rate_that_is_upside_down_is_held_however_often_it_is_repeated(cli, core, fake, clock):
    fake.use("kraken")
    seed(core, row("BTC/EUR", 50000, "2026-06-14"), row("EUR/USD", "1.1", "2026-06-14"))
    fake.kraken.price("BTC", "USD", "0.000018")
    for _ in range(3):
        clock.advance("1h")
        assert "upside down" in cli("sync", "BTC").err
    assert prices(core, "BTC/USD") == []


def test_held_prices_are_accepted_and_rejected_at_the_command_line(cli, core, cents):
    cents()
    assert cli("prices", "reject", SHARE, "--at", "2026-06-04", "--json").json["rejected"] == 1
    cents("--force")
    assert held(cli) == ["34.97", "34.7"]
    assert "Accepted 2 prices." in cli("prices", "accept", "ACME").out
    cents("--force")
    assert (prices(core, f"{SHARE}/USD"), held(cli)) == (["3432", "3423", "3501", "34.97", "34.7"], [])
    assert "No held price matches" in cli("prices", "accept", "ACME").err


@pytest.mark.both_stores
def test_held_prices_are_paged_accepted_and_rejected_over_http(http, core, cents):
    cents()
    first = http("GET", "/v1/held-prices", {"token": "ACME", "limit": 2}).json
    rest = http("GET", "/v1/held-prices", {"token": "ACME", "cursor": first["nextCursor"]}).json
    assert [each["price"] for each in first["prices"] + rest["prices"]] == ["35.35", "34.97", "34.7"]
    assert (
        http("POST", "/v1/held-prices/accept", body={"token": "ACME", "end": "2026-06-04"}).json["accepted"]
        == 1
    )
    assert http("POST", "/v1/held-prices/reject", body={"token": "ACME"}).json["rejected"] == 2
    assert http("POST", "/v1/held-prices/reject", body={"token": "ACME"}).status == 404
    assert prices(core, f"{SHARE}/USD")[3:] == ["35.35"]
