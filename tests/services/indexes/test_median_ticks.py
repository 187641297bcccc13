"""The median index on a store: the schedule, the rows and the routes."""

from threading import Barrier

import pytest

from pricecore.api.catalog.markets import ConnectPrices, IndexPrices
from pricecore.services.indexes import median as median_index
from tests.index.maps import BTC_THREE_WAYS, config, market, market_map
from tests.support.doors import invoke, sample_event
from tests.support.rows import row, seed

USDT = market("USDT/USD", config("coinbase_api", "USDT-USD"), decimals=6)


@pytest.fixture
def quoted(fake, http):
    fake.coinbase.price("BTC", "USD", "71000")
    fake.coinbase.price("BTC", "USDT", "70000")
    fake.coinbase.price("USDT", "USD", "1.05")
    fake.binance.price("BTC", "USDT", "70500")
    assert http("PUT", "/v1/markets", body=market_map(BTC_THREE_WAYS, USDT)).status == 200
    return fake


def connect(http):
    return http("GET", "/connect/oracle/v2/prices").json


@pytest.mark.both_stores
def test_the_schedule_prices_the_map_for_convert_and_for_connects_clients(quoted, http, monkeypatch):
    with quoted.serve():
        for name, value in quoted.environment("coinbase", "binance").items():
            monkeypatch.setenv(name, value)
        assert invoke("median_index", sample_event("median_index-schedule")) == {"priced": 2, "missing": 0}
    answer = http("GET", "/v1/convert", {"amount": 2, "from": "BTC", "to": "USD"}).json
    (leg,) = answer["legs"]
    assert (answer["amount"], leg["source"], leg["granularity"]) == ("147000", "median-index", "intraday")
    served = IndexPrices.model_validate(http("GET", "/v1/index/prices").json)
    assert [path.price for path in served.prices["BTC/USD"].paths] == ["71000", "73500", "74025"]
    assert ConnectPrices.model_validate(connect(http)).model_dump() == {
        "prices": {"BTC/USD": "7350000000000", "USDT/USD": "1050000"},
        "timestamp": "2026-06-15T12:00:00.000Z",
        "version": "pricecore",
    }


def test_without_a_map_there_is_nothing_to_do(fake, core, http, cli):
    assert (median_index.tick(core), fake.calls) == (None, [])
    assert connect(http)["prices"] == {}
    outcome = cli("index", "run")
    assert outcome.code == 1 and "pricecore markets set" in outcome.out


def test_the_exchanges_are_asked_in_bulk_and_all_at_the_same_time(quoted, core):
    median_index.tick(core)  # Reads the exchanges' listings, which are kept.
    quoted.calls.clear()
    both_asked = Barrier(2, timeout=10)
    for exchange in quoted.coinbase, quoted.binance:
        exchange.handle = lambda call, each=exchange, answer=exchange.handle: (
            each.calls or both_asked.wait(),
            answer(call),
        )[1]
    assert len(median_index.tick(core)["prices"]) == 2
    assert sorted(call.provider for call in quoted.calls) == ["binance", "binance", "coinbase"]


def test_a_throttled_exchange_costs_only_its_paths_and_is_rested(quoted, core, clock):
    quoted.binance.fail(429, headers={"Retry-After": "90"})
    result = median_index.tick(core)
    assert list(result["prices"]) == ["USDT/USD"]
    assert "binance_ws BTCUSDT: binance is throttling requests" in result["missing"]["BTC/USD"]
    quoted.binance.recover()
    clock.advance("1m")
    assert "BTC/USD" in median_index.tick(core)["missing"]
    assert len(quoted.binance.calls) == 1
    clock.advance("1m")
    assert "BTC/USD" in median_index.tick(core)["prices"]


@pytest.mark.parametrize(("stamp", "priced"), [("11:58:00.000", True), ("11:57:59.999", False)])
def test_a_quote_counts_up_to_exactly_the_maximum_age(fake, core, http, stamp, priced):
    fake.okx.price("BTC", "USDT", "70500", at=f"2026-06-15T{stamp}Z")
    http("PUT", "/v1/markets", body=market_map(market("BTC/USDT", config("okx_ws", "BTC-USDT"))))
    assert ("BTC/USDT" in median_index.tick(core)["prices"]) is priced


def test_neither_route_serves_an_expired_price(quoted, core, http, clock):
    median_index.tick(core)
    clock.advance("2m")
    assert len(connect(http)["prices"]) == 2
    clock.advance("1s")
    served = http("GET", "/v1/index/prices").json
    assert connect(http)["prices"] == served["prices"] == {}
    assert served["missing"]["BTC/USD"].startswith("expired")


def test_a_market_that_fails_is_no_longer_served(quoted, core, http, clock):
    median_index.tick(core)
    quoted.binance.fail(503)
    clock.advance("1m")
    median_index.tick(core)
    assert list(connect(http)["prices"]) == ["USDT/USD"]


def test_a_price_is_not_served_under_a_map_that_scales_it_otherwise(quoted, core, http):
    median_index.tick(core)
    http("PUT", "/v1/markets", body=market_map(market("USDT/USD", decimals=9)))
    assert connect(http)["prices"] == {}


def test_connect_is_never_told_that_a_price_is_zero(fake, core, http):
    fake.coinbase.price("OAK", "USD", "0.004")
    http("PUT", "/v1/markets", body=market_map(market("OAK/USD", decimals=2)))
    assert median_index.tick(core)["prices"]["OAK/USD"]["price"] == "0.004"
    assert connect(http)["prices"] == {}


def test_a_slow_tick_does_not_replace_a_later_one(quoted, core, http, clock):
    clock.advance("1m")
    median_index.tick(core)
    clock.set("2026-06-15T12:00:30Z")
    median_index.tick(core)
    assert connect(http)["timestamp"] == "2026-06-15T12:01:00.000Z"


def next_prices(core, clock, after="1m"):
    clock.advance(after)
    return {name: found["price"] for name, found in median_index.tick(core)["prices"].items()}


@pytest.mark.parametrize(("after", "kept"), [("1m", True), ("2m", True), ("121s", False)])
def test_markets_that_normalise_each_other_outlive_a_missing_direct_quote(
    quoted, core, http, clock, after, kept
):
    quoted.kraken.price("USDT", "USD", "1.05")
    tether = market(
        "USDT/USD",
        config("coinbase_ws", "USDT-USD"),
        config("kraken_api", "USDTUSD"),
        config("binance_ws", "BTCUSDT", by="BTC/USD", invert=True),
        minimum=2,
    )
    quoted.binance.price("BTC", "USDT", "70000")
    http("PUT", "/v1/markets", body=market_map(BTC_THREE_WAYS, tether))
    both = {"BTC/USD": "73500", "USDT/USD": "1.05"}
    assert next_prices(core, clock) == both
    quoted.kraken.fail(503)
    assert [next_prices(core, clock, after) for _ in range(3)] == [both if kept else {}] * 3


def test_a_normaliser_that_loses_its_quote_serves_for_one_more_tick(quoted, core, clock):
    median_index.tick(core)
    quoted.coinbase.price("USDT", "USD", "0")
    quoted.coinbase.price("BTC", "USDT", "70200")
    assert [next_prices(core, clock) for _ in range(2)] == [{"BTC/USD": "73710"}, {}]


@pytest.mark.parametrize("minimum", [1, 2])
def test_a_cycle_gets_no_price_once_no_direct_quote_anchors_it(quoted, core, http, clock, minimum):
    quoted.kraken.price("USDT", "USD", "1.05")
    bitcoin = market("BTC/USD", config("coinbase_ws", "BTC-USDT", by="USDT/USD"))
    tether = market(
        "USDT/USD",
        config("coinbase_ws", "USDT-USD"),
        config("kraken_api", "USDTUSD"),
        config("coinbase_ws", "BTC-USDT", by="BTC/USD", invert=True),
        minimum=minimum,
    )
    http("PUT", "/v1/markets", body=market_map(bitcoin, tether))
    assert len(next_prices(core, clock)) == 2
    quoted.coinbase.price("USDT", "USD", "0")
    quoted.kraken.fail(503)
    assert next_prices(core, clock) == {}


def test_a_tick_for_another_map_is_no_starting_point(quoted, core, http, clock):
    median_index.tick(core)
    http(
        "PUT",
        "/v1/markets",
        body=market_map(BTC_THREE_WAYS, market("USDT/USD", config("okx_ws", "USDT-USD"))),
    )
    assert next_prices(core, clock) == {}


@pytest.mark.parametrize(("quote", "looks"), [("0.0004", "upside down"), ("2500000", "1000 times too high")])
def test_a_price_that_the_store_shows_to_be_misread_is_not_written(fake, core, http, clock, quote, looks):
    seed(core, row("ETH/USD", 2450, "2026-06-14"))
    fake.coinbase.price("ETH", "USD", quote)
    http("PUT", "/v1/markets", body=market_map(market("ETH/USD", config("coinbase_api", "ETH-USD"))))
    for _ in range(2):
        assert f"looks {looks}" in median_index.tick(core)["missing"]["ETH/USD"]
        clock.advance("1m")
    assert http("GET", "/v1/convert", {"amount": 1, "from": "ETH", "to": "USD"}).json["amount"] == "2450"


def test_the_rows_of_a_wrong_map_do_not_block_the_mended_one(fake, core, http, clock):
    fake.coinbase.price("ETH", "USD", "2500")
    for invert, price in (True, "0.0004"), (False, "2500"):
        feed = config("coinbase_api", "ETH-USD") | {"invert": invert}
        http("PUT", "/v1/markets", body=market_map(market("ETH/USD", feed)))
        assert median_index.tick(core)["prices"]["ETH/USD"]["price"] == price
        clock.advance("1m")
