"""`pricecore status`, `GET /v1/status` and the metrics."""

import json

import pytest

from pricecore.api.catalog.status import Status
from pricecore.services.jobs import status
from tests.services.jobs.harness import add, days
from tests.support.doors import HttpReply, invoke, sample_event
from tests.support.rows import row, seed


@pytest.fixture
def troubled(cli, core, fake):
    fake.use("coingecko", "finnhub", "ecb")
    seed(
        core,
        row("OLD/USD", 7, "2026-01-01"),
        row("NEW/USD", 7, "2026-06-09"),
        row("OFF/USD", 7, "2026-01-01"),
    )
    add(core, "OFF", active=False), add(core, "FOO", coingecko={"id": "foo"})
    fake.coingecko.closes("bitcoin", "USD", days("2026-06-10", 525, 5.26, 524))
    fake.finnhub.fail(429)
    cli("backfill", "BTC", "FOO", add(core, "public-stock:ACME:US"), "--start", "2026-06-10")


def test_status_names_each_kind_of_trouble(cli, troubled):
    lines = [" ".join(line.split()) for line in cli("status").out.splitlines()]
    assert lines[3:15] == [
        "Providers",
        "coingecko ok last answered 2026-06-15T12:00:00.000Z",
        "finnhub resting is throttling requests (HTTP 429), until 2026-06-15T12:01:00.000Z",
        "ecb ok last answered 2026-06-15T12:00:00.000Z",
        "",
        "Stale pairs: 1",
        "crypto:OLD 7 fiat:USD at 2026-01-01T23:59:59.999Z from test",
        "Cooldowns: 1",
        "crypto:FOO until 2026-06-22T12:00:00.000Z",
        "Held prices: 1",
        "crypto:BTC: 5.26 fiat:USD at 2026-06-11T23:59:59.999Z from coingecko is held back; its neighbour is 525",
        "Active jobs: none",
    ]
    assert (lines[15], lines[-1]) == ("Failed jobs: 1", "Try: pricecore retry")


def test_old_history_beside_a_fresh_price_is_not_stale_but_a_currency_is(http, core):
    old, fresh = "2026-01-01", "2026-06-14"
    seed(
        core,
        row("BTC/USDT", 1, old),
        row("BTC/USD", 1, fresh),
        row("EUR/JPY", 1, old),
        row("EUR/USD", 1, fresh),
    )
    assert [each["baseTokenId"] for each in http("GET", "/v1/status").json["stalePairs"]["items"]] == [
        "fiat:JPY"
    ]


def test_a_provider_without_its_key_needs_setup(cli, core, fake, monkeypatch):
    fake.use("finnhub")
    monkeypatch.delenv("PRICECORE_FINNHUB_API_KEY")
    assert cli("sync", add(core, "public-stock:ACME:US")).code == 1
    assert cli("status", "--json").json["providers"][0]["state"] == "needs-setup"


def test_http_gives_the_same_in_its_schema_and_asks_no_provider(cli, fake, troubled):
    fake.calls.clear()
    document = HttpReply.of(invoke("catalog", sample_event("catalog-status"))).json
    Status.model_validate(document)
    assert (document, fake.calls) == (cli("status", "--json").json, [])


def test_each_scheduled_sync_emits_the_same_as_metrics(fake, troubled, capsys):
    fake.ecb.price("EUR", "JPY", 160)
    invoke("provider_sync", sample_event("provider_sync-schedule"))
    metrics = {}
    for line in map(json.loads, capsys.readouterr().out.splitlines()):
        metrics |= {
            each["Name"]: line[each["Name"]][0] for each in line["_aws"]["CloudWatchMetrics"][0]["Metrics"]
        }
    ones = "ProvidersDown StalePairs Cooldowns HeldPrices FailedJobs SyncRuns TokensPriced PricesWritten"
    assert metrics == dict.fromkeys(ones.split(), 1) | {
        "ActiveJobs": 0,
        "DeadMessages": 0,
        "RateSetsBehind": 0,
    }


def test_a_large_store_is_sampled_and_the_nightly_run_points_out_what_to_look_at(
    http, core, bus, monkeypatch
):
    monkeypatch.setattr(status, "MOST_PAIRS_CHECKED", 25)
    seed(core, *(row(f"A{n}/USD", 1, "2026-06-14") for n in range(30)))
    seed(core, *(row(f"Z{n}/USD", 1, "2026-01-01") for n in range(30)))
    assert http("GET", "/v1/status").json["stalePairs"] == {"count": 0, "complete": False, "items": []}
    invoke("backfill", sample_event("backfill-nightly"))
    bus.drain()
    stale = http("GET", "/v1/status").json["stalePairs"]
    assert (stale["count"], stale["complete"], len(stale["items"])) == (25, False, 20)


@pytest.mark.parametrize(("history", "down"), [("no key", 0), ("bad key", 1), ("lost key", 1)])
def test_a_provider_that_nobody_set_up_is_not_down(cli, core, fake, monkeypatch, capsys, history, down):
    fake.use("tiingo")
    if history == "lost key":
        cli("sync", add(core, "public-stock:OLD:US"))
    if history == "bad key":
        fake.tiingo.fail(401)
    else:
        monkeypatch.delenv("PRICECORE_TIINGO_API_KEY")
    cli("sync", add(core, "public-stock:ACME:US"))
    invoke("provider_sync", sample_event("provider_sync-schedule"))
    lines = map(json.loads, capsys.readouterr().out.splitlines())
    assert [line["ProvidersDown"] for line in lines if "ProvidersDown" in line] == [[down]]


def test_a_new_shares_history_that_lacks_a_key_sets_off_no_alarm(cli, fake, bus, monkeypatch, capsys):
    fake.use("tiingo")
    monkeypatch.delenv("PRICECORE_TIINGO_API_KEY")
    cli("tokens", "add", "ACME", "--type", "public-stock", "--segment", "US")
    bus.drain()
    assert "JobsFailed" not in capsys.readouterr().out
    assert cli("status", "--json").json["jobs"]["failed"]["count"] == 1
