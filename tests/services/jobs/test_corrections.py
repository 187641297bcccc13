"""What becomes of prices that were fetched under an id that is then changed."""

import pytest

from pricecore.services.jobs.fetching import screening
from pricecore.services.jobs.fetching.corrections import withdraw_corrected
from pricecore.services.jobs.local.schedules import close_days_and_purge
from pricecore.services.jobs.run import Run
from pricecore.services.tokens.editing import edit_token
from tests.services.jobs.harness import add, days, prices, token
from tests.support.rows import row, seed

MAY = ("--start", "2026-05-01", "--end", "2026-05-03")


@pytest.fixture
def coins(fake):
    fake.use("coingecko")
    fake.coingecko.closes("wrong", "USD", days("2026-05-01", 1, 1, 1))
    fake.coingecko.price("wrong", "EUR", 1)
    fake.coingecko.closes("right", "USD", {"2026-05-03": "50"})
    fake.coingecko.price("right", "USD", 51)


@pytest.fixture
def by_symbol(cli, core, fake):
    fake.use("kraken", "coingecko")
    fake.kraken.closes("FOO", "USD", days("2026-05-01", 1, 2, 3))
    add(core, "FOO")
    cli("backfill", "FOO", *MAY)


@pytest.mark.both_stores
def test_a_corrected_id_takes_the_wrong_coins_prices_with_it_and_no_others(cli, core, coins, clock):
    add(core, "FOO", coingecko={"id": "wrong"})
    seed(core, row("FOO/GBP", 40, "2026-05-01", source="coingecko"))
    cli("backfill", "FOO", *MAY), cli("sync", "FOO")
    clock.advance("1d")
    close_days_and_purge(core)
    assert prices(core, "FOO/EUR") == ["1", "1"]
    add(core, "FOO", coingecko={"id": "right"})
    assert "Withdrew" in cli("backfill", "FOO", *MAY).err
    assert [prices(core, f"FOO/{base}") for base in ("USD", "EUR", "GBP")] == [["50"], [], ["40"]]


def test_an_edit_at_the_command_line_withdraws_at_once(cli, core, coins):
    add(core, "FOO", coingecko={"id": "wrong"})
    cli("backfill", "FOO", *MAY)
    assert cli("convert", 1, "FOO", "USD").code == 0
    cli("tokens", "edit", "FOO", "--provider", "coingecko.id=right")
    assert cli("convert", 1, "FOO", "USD").code == 1


def test_the_right_price_is_not_held_back_for_being_far_from_the_wrong_one(cli, core, coins):
    add(core, "FOO", coingecko={"id": "wrong"})
    cli("backfill", "FOO", *MAY)
    add(core, "FOO", coingecko={"id": "right"})
    assert ("Withdrew 3 prices" in cli("sync", "FOO").err, prices(core, "FOO/USD")) == (True, ["51"])


def test_an_edit_over_http_is_enough_and_can_be_undone_the_same_day(core, coins, http, bus):
    add(core, "FOO")
    seen = []
    for entry in ({"id": "right"}, {"id": "wrong"}, {"id": "right"}, None):
        http("PATCH", "/v1/tokens/crypto:FOO", body={"providerMetadata": {"coingecko": entry}})
        bus.drain()
        seen.append(prices(core, "FOO/USD"))
    assert seen == [["50", "51"], ["1", "1", "1"], ["50", "51"], []]


@pytest.mark.parametrize("added", [{"kraken": {"asset": "FOO"}}, {"coingecko": {"id": "foo"}}])
def test_ids_that_enrichment_could_have_added_withdraw_nothing(cli, core, by_symbol, added):
    add(core, "FOO", **added)
    cli("sync", "FOO", "--force")
    assert prices(core, "FOO/USD") == ["1", "2", "3"]


def test_a_forced_backfill_withdraws_what_a_symbol_alone_had_fetched(cli, core, by_symbol):
    add(core, "FOO", coingecko={"id": "foo"})
    cli("sync", "FOO"), cli("backfill", "FOO", *MAY, "--force")
    assert prices(core, "FOO/USD") == []


def test_a_scam_verdict_or_a_provider_out_of_use_withdraws_nothing(cli, core, fake, by_symbol, http):
    http("PATCH", "/v1/tokens/crypto:FOO", body={"isScamProbability": 1})
    assert cli("backfill", "crypto:FOO", *MAY, "--force").code == 1
    fake.use("coingecko")
    cli("backfill", "crypto:FOO", *MAY, "--force")
    assert prices(core, "FOO/USD") == ["1", "2", "3"]


@pytest.mark.parametrize("moment", ["while it asks", "while it writes"])
@pytest.mark.parametrize(
    "command",
    [("sync", "FOO"), ("backfill", "FOO", *MAY), ("backfill", "FOO", "--at", "2026-05-01T12:00:00Z")],
)
def test_a_running_fetch_leaves_nothing_under_an_id_that_was_corrected_meanwhile(
    cli, core, coins, fake, monkeypatch, command, moment
):
    fake.coingecko.tick("wrong", "USD", "2026-05-01T11:59:00Z", 1)
    add(core, "FOO", coingecko={"id": "wrong"})
    owner, name = (fake.coingecko, "handle") if moment == "while it asks" else (screening, "write_fetched")
    proceed, corrected = getattr(owner, name), []

    def correct_first(*arguments, **keywords):
        edit = {"provider_metadata": {"coingecko": {"id": "right"}}}
        corrected.append(edit_token(core, "crypto:FOO", edit, editor="someone").token)
        withdraw_corrected(Run(core, inline=True), corrected[-1:])
        return proceed(*arguments, **keywords)

    monkeypatch.setattr(owner, name, correct_first)
    cli(*command)
    assert corrected
    assert prices(core, "FOO/USD") + prices(core, "FOO/EUR") == []
    cli("backfill", "FOO", *MAY)
    assert prices(core, "FOO/USD") == ["50"]


def test_a_run_that_read_the_token_before_its_correction_does_not_withdraw_the_right_prices(cli, core, coins):
    add(core, "FOO", coingecko={"id": "wrong"})
    outdated = token(core, "FOO")
    add(core, "FOO", coingecko={"id": "right"})
    cli("backfill", "FOO", *MAY)
    withdraw_corrected(Run(core, inline=True), [outdated])
    assert prices(core, "FOO/USD") == ["50"]
