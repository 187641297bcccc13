"""The nightly run: history for every token, and closes for days that have only ticks."""

import pytest

from pricecore.services.jobs import daily_closes
from pricecore.services.jobs.backfill import nightly as planner
from pricecore.store.records import Key, Record
from tests.services.jobs.harness import add, days, prices, stamped
from tests.support.doors import Context, invoke, sample_event
from tests.support.rows import at, row, seed


@pytest.fixture
def nightly(bus):
    def run(context=None):
        invoke("backfill", sample_event("backfill-nightly"), context)
        bus.drain(context)

    return run


def tick(price, when, pair="FOO/USD", **more):
    return row(pair, price, when, source="median-index", origin="provider", **more)


def closes(core, pair="FOO/USD"):
    return [
        (when[:10], price) for when, price, source in stamped(core, pair) if source.endswith(":last-tick")
    ]


def test_built_in_tokens_get_history_and_unused_currencies_no_cooldown(http, core, fake, nightly, clock):
    fake.use("ecb", "kraken")
    fake.ecb.closes("EUR", "JPY", {"2022-01-03": "130"})
    fake.kraken.closes("BTC", "USD", days("2026-06-13", 10, 11, 12))
    nightly()
    assert (prices(core, "EUR/JPY"), prices(core, "BTC/USD"), len(fake.ecb.calls)) == (
        ["130"],
        ["10", "11"],
        1,
    )
    cooling = [each["tokenId"] for each in http("GET", "/v1/status").json["cooldowns"]["items"]]
    assert cooling == ["crypto:ETH", "crypto:SOL", "crypto:USDC", "crypto:USDT"]

    fake.calls.clear()
    clock.advance("1d")
    nightly()
    assert prices(core, "BTC/USD") == ["10", "11", "12"]
    asked = ["eurofxref-hist-90d.xml", "AssetPairs", "OHLC"]
    assert sorted(call.path.split("/")[-1] for call in fake.calls) == sorted(asked)


def test_a_catalogue_too_large_for_one_invocation_is_still_covered_once(core, fake, nightly, monkeypatch):
    monkeypatch.setattr(planner, "_PAGE", 40)
    fake.use("coingecko")
    for name in ("AAA", "MMM", "ZZZ"):
        add(core, name, coingecko={"id": name.lower()})
        fake.coingecko.closes(name.lower(), "USD", {"2026-06-01": "1"})
    seed(core, tick(2, "2026-06-14T09:00Z", "ZZZ/EUR"), tick(2, "2026-06-14T09:00Z", "ZZY/EUR"))
    nightly(Context(remaining_millis=1))
    assert [prices(core, f"{name}/USD") for name in ("AAA", "MMM", "ZZZ")] == [["1"]] * 3
    charts = [call for call in fake.calls if "market_chart" in call.path]
    assert (closes(core, "ZZZ/EUR"), len(charts)) == ([("2026-06-14", "2")], 3 + 5)


def test_a_missing_key_is_listed_each_night_and_raises_no_alarm(
    http, core, fake, nightly, monkeypatch, capsys
):
    fake.use("finnhub")
    monkeypatch.delenv("PRICECORE_FINNHUB_API_KEY")
    add(core, "public-stock:ACME:US")
    nightly()
    assert http("GET", "/v1/status").json["jobs"]["failed"]["count"] == 1
    assert '"JobsFailed":[1' not in capsys.readouterr().out


def test_an_outage_fails_the_nights_job_without_a_dead_letter(http, fake, bus, nightly, capsys):
    fake.use("kraken")
    fake.kraken.fail(503)
    nightly()
    bus.drain(wait=True)
    assert '"JobsFailed":[1' in capsys.readouterr().out
    assert (http("GET", "/v1/status").json["jobs"]["failed"]["count"], bus.bodies("backfill-dead")) == (1, [])


@pytest.mark.both_stores
def test_each_finished_day_is_closed_by_its_own_last_tick(core, nightly):
    seed(
        core,
        tick(1, "2026-06-10T09:00Z"),
        tick(2, "2026-06-10T17:00Z"),
        tick(3, "2026-06-12T09:00Z"),
        row("FOO/USD", 30, "2026-06-12T20:00Z", "daily"),
        tick(4, "2026-06-13T00:00Z"),
        tick(5, "2026-06-15T09:00Z"),
    )
    nightly()
    assert closes(core) == [("2026-06-10", "2"), ("2026-06-13", "4")]
    assert ("2026-06-10T17:00:00.000Z", "2", "median-index:last-tick") in stamped(core, "FOO/USD")


def test_missed_nights_are_caught_up_and_closes_outlive_their_ticks(core, nightly, clock):
    seed(core, tick(1, "2026-06-14T09:00Z"))
    nightly()
    clock.advance("20d")
    gone = at("2026-07-20")
    seed(core, *(tick(day, f"2026-06-{day}T09:00Z", expires_at=gone) for day in (15, 16, 30)))
    nightly()
    clock.advance("30d")
    nightly()
    assert closes(core) == [
        ("2026-06-14", "1"),
        ("2026-06-15", "15"),
        ("2026-06-16", "16"),
        ("2026-06-30", "30"),
    ]


def test_late_ticks_revise_the_last_close_and_older_imports_get_theirs(core, nightly, clock):
    seed(core, tick(1, "2026-06-14T09:00Z"))
    nightly()
    clock.advance("1d")
    seed(core, tick(2, "2026-06-14T23:59Z"))
    nightly()
    assert closes(core) == [("2026-06-14", "2")]
    seed(core, row("FOO/USD", 3, "2024-01-01T09:00Z"))
    nightly()
    assert closes(core) == [("2024-01-01", "3"), ("2026-06-14", "2")]


@pytest.mark.both_stores
def test_ticks_imported_for_days_already_closed_are_closed_the_next_night(core, nightly):
    seed(core, tick(1, "2026-06-01T09:00Z"), tick(4, "2026-06-14T09:00Z"))
    nightly()
    seed(core, row("FOO/USD", 2, "2026-06-01T17:00Z"), row("FOO/USD", 3, "2026-06-05T09:00Z"))
    nightly()
    assert closes(core) == [("2026-06-01", "2"), ("2026-06-05", "3"), ("2026-06-14", "4")]
    assert list(core.store.records.query("reopened")) == []


def test_a_tick_that_arrives_while_its_day_is_being_closed_is_not_lost(core, nightly, monkeypatch):
    seed(core, tick(1, "2026-06-01T09:00Z"))
    write = daily_closes.write_prices
    with monkeypatch.context() as patch:
        patch.setattr(
            daily_closes,
            "write_prices",
            lambda *given: (seed(core, tick(2, "2026-06-01T17:00Z")), write(*given))[1],
        )
        nightly()
    nightly()
    assert closes(core) == [("2026-06-01", "2")]


def test_an_imported_close_displaces_a_stand_in_at_once(cli, core, nightly):
    seed(core, tick(99, "2026-06-10T15:00Z"))
    nightly()
    seed(core, row("FOO/USD", 100, "2026-06-10T20:00Z", "daily"))
    assert cli("convert", 1, "FOO", "USD", "--at", "2026-06-10", "--json").json["amount"] == "100"


def test_a_stand_in_changes_neither_a_default_answer_nor_its_age(cli, core, nightly):
    seed(core, tick(60_000, "2026-06-14T01:00Z"), row("FOO/USD", 70_000, "2026-06-14T22:00Z", "tx-exact"))
    question = ("convert", 1, "FOO", "USD", "--at", "2026-06-14", "--json")
    before = cli(*question).json
    nightly()
    assert cli(*question).json == before
    for answer in (before, cli(*question, "--prefer", "daily").json):
        assert (answer["amount"], answer["effectiveAt"]) == ("70000", "2026-06-14T22:00:00.000Z")


def test_a_stand_in_stamped_at_the_days_end_is_stamped_again_while_its_tick_lasts(core, nightly):
    copies = [
        row("FOO/USD", price, day, source="median-index:last-tick", origin="provider")
        for price, day in ((5, "2026-06-13"), (6, "2026-06-14"))
    ]
    seed(core, tick(4, "2026-06-13T01:00Z"), tick(6, "2026-06-14T01:00Z"), *copies)
    core.store.records.put_many(
        [Record(Key("closed-until", "crypto:FOO"), {"fiat:USD": "2026-06-14T23:59:59.999Z"})]
    )
    nightly()
    assert [each[:2] for each in stamped(core, "FOO/USD") if each[2].endswith("last-tick")] == [
        ("2026-06-13T23:59:59.999Z", "5"),
        ("2026-06-14T01:00:00.000Z", "6"),
    ]


@pytest.mark.both_stores
def test_a_stand_in_goes_with_the_tick_that_it_copied(core, cli, nightly):
    seed(core, tick(1, "2026-06-14T09:00Z"), tick(2, "2026-06-14T17:00Z"))
    nightly()
    cli(
        "prices",
        "withdraw",
        "FOO",
        "--at",
        "2026-06-14T17:00Z",
        "--source",
        "median-index",
        "--reason",
        "Wrong",
    )
    assert closes(core) == []
    nightly()
    assert closes(core) == [("2026-06-14", "1")]


def test_a_tick_that_is_withdrawn_while_its_day_is_being_closed_leaves_no_stand_in(
    core, cli, nightly, monkeypatch
):
    seed(core, tick(1, "2026-06-14T09:00Z"))
    write = daily_closes.write_prices
    monkeypatch.setattr(
        daily_closes,
        "write_prices",
        lambda *given: (cli("prices", "withdraw", "FOO", "--reason", "Wrong"), write(*given))[1],
    )
    nightly()
    assert closes(core) == []


def test_manual_prices_and_fills_make_no_close(core, nightly):
    manual = row("private-company:ACME/USD", 5, "2026-06-10T09:00Z", origin="manual")
    seed(core, manual, row("FOO/USD", 5, "2026-06-10T09:00Z", "tx-exact"))
    nightly()
    assert closes(core) == closes(core, "private-company:ACME/USD") == []


def test_a_markets_real_close_displaces_a_stand_in(cli, core, fake, nightly):
    share = "public-stock:ACME:US"
    seed(core, tick(99, "2026-06-10T15:00Z", f"{share}/USD"))
    nightly()
    fake.use("yahoo")
    fake.yahoo.closes("ACME", "USD", {"2026-06-10": "100"})
    cli("backfill", share, "--start", "2026-06-10", "--end", "2026-06-10")
    assert cli("convert", 1, share, "USD", "--at", "2026-06-10", "--json").json["amount"] == "100"
