"""Minute rows expire. The daily close that the nightly run takes from them does not."""

import pytest

from pricecore.services.indexes import dex as dex_index
from pricecore.services.indexes import median as median_index
from tests.index.maps import market, market_map
from tests.index.trades import USDC, WETH, swap
from tests.support.doors import invoke, sample_event
from tests.support.rows import at, row, seed


@pytest.fixture
def ticked(fake, core, http, dollar):
    fake.coinbase.price("BTC", "USD", "70000")
    http("PUT", "/v1/markets", body=market_map(market("BTC/USD")))
    http("POST", "/v1/trades", body=[swap("11:59:00", 1, WETH, 2000, USDC)])

    def tick():
        median_index.tick(core)
        dex_index.tick(core)

    return tick


def rows(http):
    found = http("GET", "/v1/prices").json["prices"]
    return sorted(
        (each["source"], each["granularity"], each["price"]) for each in found if "index" in each["source"]
    )


def run_the_night(stack):
    invoke("backfill", sample_event("backfill-nightly"))
    while (event := stack.receive("backfill"))["Records"]:
        assert invoke("backfill", event) == {"batchItemFailures": []}


def test_a_past_day_that_is_priced_after_its_night_still_gets_its_close(stack, core, http, clock):
    seed(core, row("USDC/USD", 1, "2026-06-01"))
    for day, price in ("2026-06-02", 2000), ("2026-06-03", 2100):
        dex_index.handle(core, swap(f"{day}T11:59:00Z", 1, WETH, price, USDC))
        dex_index.publish(core, at(f"{day}T12:00:00Z"))
        run_the_night(stack)
    clock.advance("31d")
    question = {"amount": 1, "from": "ETH", "to": "USD", "at": "2026-06-03"}
    assert http("GET", "/v1/convert", question).json["amount"] == "2100"


def test_the_daily_close_outlives_the_minute_rows(stack, ticked, http, clock):
    ticked()
    clock.set("2026-06-16T02:00:00Z")
    run_the_night(stack)
    clock.set("2026-07-15T11:59:59Z")
    assert len(rows(http)) == 6
    clock.advance("1s")
    assert rows(http) == [
        ("dex-index:last-tick", "daily", "2000"),
        ("dex-index:last-tick", "daily", "2000"),
        ("median-index:last-tick", "daily", "70000"),
    ]
    question = {"amount": 1, "from": "BTC", "to": "WETH", "at": "2026-06-15"}
    assert http("GET", "/v1/convert", question).json["amount"] == "35"


def test_how_long_minute_rows_last_is_a_setting(ticked, http, clock, monkeypatch):
    monkeypatch.setenv("PRICECORE_INDEX_RETENTION", "3d")
    ticked()
    clock.advance("71h")
    assert len(rows(http)) == 3
    clock.advance("1h")
    assert rows(http) == []


def test_rows_may_not_be_set_to_expire_before_their_close_is_written(ticked, cli, monkeypatch):
    monkeypatch.setenv("PRICECORE_INDEX_RETENTION", "12h")
    outcome = cli("index", "run")
    assert outcome.code == 2 and "PRICECORE_INDEX_RETENTION '12h' is under 2d" in outcome.err
