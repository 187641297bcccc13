"""Connect's Core market map, as it is published."""

import json
from decimal import Decimal

import pytest

from pricecore.services.indexes import median as median_index
from tests.support.fake_providers import FakeProviders

OURS = ("binance", "coinbase", "kraken", "kucoin", "okx")


@pytest.fixture
def core_map(shared):
    return shared / "data" / "marketmap_connect_core.json"


def our_configs(market):
    return [config for config in market["provider_configs"] if config["name"].split("_")[0] in OURS]


def test_it_is_stored_unchanged_in_a_new_store(core_map, cli):
    assert cli("markets", "set", core_map).code == 0
    shown = cli("markets", "show", "--json").json
    assert shown["markets"] == json.loads(core_map.read_text())["markets"]
    assert shown["tokens"] == {
        name: {"base": f"crypto:{name.removesuffix('/USD')}", "quote": "fiat:USD"}
        for name in shown["markets"]
    }
    assert shown["cycles"] == [["BTC/USD", "ETH/USD", "USDT/USD"]]


def test_one_cold_tick_prices_every_market_that_our_exchanges_can_satisfy(core_map, core, clock, http):
    markets = json.loads(core_map.read_text())["markets"]
    truth = {name: Decimal(number + 2) for number, name in enumerate(markets)} | {"USDT/USD": Decimal("0.5")}
    fake = FakeProviders(clock)
    for name, price in {**truth, "USDC/USD": Decimal(1)}.items():
        for exchange in OURS:
            fake[exchange].price(name.removesuffix("/USD"), "USD", price)
            fake[exchange].price(name.removesuffix("/USD"), "USDT", price * 2)
    fake.kraken.price("WAXL", "USD", truth["AXL/USD"])
    core.providers = fake.providers(*OURS)
    review = http("PUT", "/v1/markets", body=core_map.read_text()).json

    result = median_index.tick(core)

    satisfiable = {
        name for name, m in markets.items() if len(our_configs(m)) >= m["ticker"]["min_provider_count"]
    }
    assert {name: Decimal(found["price"]) for name, found in result["prices"].items()} == {
        name: truth[name] for name in satisfiable
    }
    assert list(result["missing"]) == list(review["unsatisfiable"]) == ["AEVO/USD", "ARKM/USD", "DYM/USD"]


@pytest.mark.parametrize(("rounds", "priced"), [(1, 17), (2, 63)])
def test_rounds_from_cold_go_as_they_do_in_connect(core_map, cli, tmp_path, rounds, priced):
    quotes = {}
    for market in json.loads(core_map.read_text())["markets"].values():
        for config in market["provider_configs"]:
            quotes.setdefault(config["name"], {})[config["off_chain_ticker"]] = "1"
    (file := tmp_path / "quotes.json").write_text(json.dumps(quotes))
    assert (
        len(cli("index", "median", core_map, "--quotes", file, "--rounds", rounds, "--json").json["prices"])
        == priced
    )
