"""The DEX algorithm, through `pricecore index dex`."""

import random
from decimal import Decimal, localcontext

import pytest

from tests.index.trades import (
    ASH,
    BASE_USDC,
    BASE_WETH,
    ELM,
    NOON,
    OAK,
    USDC,
    USDT,
    WBTC,
    WETH,
    address,
    agree,
    assert_matches,
    json_lines,
    naive_index,
    random_swaps,
    swap,
    token,
)


def prices(result, kind="tokens"):
    return {each["symbol"]: each["priceUsd"] for each in result[kind]}


def test_a_trade_half_an_hour_old_weighs_half(offline, tmp_path):
    rows = [swap("11:30:00", 2, WETH, 4000, USDC, pool=1), swap("12:00:00", 3, WETH, 6600, USDC, pool=2)]
    (weth,) = offline(rows)["tokens"]
    assert (weth["priceUsd"], weth["volume"]) == ("2150", {"base": "5", "usd": "10600"})
    assert [(pool["pool"], pool["ranking"]) for pool in weth["pools"]] == [
        (address(2), {"position": 1, "weight": "0.75"}),
        (address(1), {"position": 2, "weight": "0.25"}),
    ]
    assert not (tmp_path / "prices.db").exists()


def test_the_window_is_open_at_its_start_and_closed_at_its_end(offline):
    times = {"11:00:00": 1, "11:00:00.001": 10, "12:00:00": 100, "12:00:00.001": 1000}
    (weth,) = offline([swap(time, size, WETH, size, USDC) for time, size in times.items()])["tokens"]
    assert weth["volume"]["base"] == "110"


def test_a_pools_price_is_its_latest_trade_in_chain_order(offline):
    rows = [swap("11:59:00", 50, WETH, 100_000, USDC), swap("11:59:00", 2100, USDC, 1, WETH)]
    assert prices(offline(rows)) == prices(offline(rows[::-1])) == {"WETH": "2100"}


@pytest.mark.parametrize(
    ("weth", "usdc", "price"),
    [("0", "5", "2000"), ("0.00009", "5", "2000"), ("1", "0.000099", "2000"), ("0.0001", "5", "50000")],
)
def test_only_zero_and_dust_on_either_leg_are_filtered(offline, weth, usdc, price):
    rows = [swap("11:50:00", 1, WETH, 2000, USDC), swap("11:55:00", weth, WETH, usdc, USDC)]
    assert prices(offline(rows)) == {"WETH": price}


def test_the_dust_threshold_is_a_setting(offline, monkeypatch):
    monkeypatch.setenv("PRICECORE_DEX_DUST", "0")
    result = offline([swap("11:50:00", "0.00001", WETH, 1, USDC), swap("11:55:00", 0, WETH, 1, USDC)])
    assert (prices(result), result["filtered"]) == ({"WETH": "100000"}, 1)


def test_an_old_trade_is_priced_at_its_quote_tokens_current_price(offline):
    rows = [
        swap("11:10:00", 1, WETH, 2000, USDC),
        swap("11:10:00", 100, OAK, 1, WETH, pool=2),
        swap("11:59:00", 1, WETH, 3000, USDC),
    ]
    result = offline(rows, "--usd", "USDC=0.9")
    assert prices(result) == {"WETH": "2700", "OAK": "27"}
    assert result["tokens"][1]["pools"][0]["volume"] == {"base": "100", "quote": "1", "usd": "2700"}


def test_a_token_blends_only_the_pairs_in_which_it_is_the_base(offline):
    rows = [
        swap("12:00:00", 1, WETH, 2000, USDC, pool=1),
        swap("12:00:00", 30, OAK, 300, USDC, pool=2),
        swap("12:00:00", 10, OAK, "0.1", WETH, pool=3),
    ]
    assert prices(offline(rows)) == {"WETH": "2000", "OAK": "12.5"}


def test_the_token_with_more_stablecoin_volume_is_the_quote(offline):
    between = swap("12:00:00", 1, OAK, 1, ELM, pool=3)
    for much, little in (OAK, ELM), (ELM, OAK):
        rows = [
            swap("12:00:00", 100, much, 1000, USDC, pool=1),
            swap("12:00:00", 1, little, 20, USDC, pool=2),
        ]
        assert prices(offline([*rows, between])) == {much["symbol"]: "10", little["symbol"]: "15"}


def test_without_stablecoin_volume_the_token_that_has_a_price_is_the_quote(offline):
    rows = [
        swap("12:00:00", 1, WETH, 2000, USDC, pool=1),
        swap("12:00:00", 100, ASH, 1, WETH, pool=2),
        swap("12:00:00", 4, OAK, 1, ASH, pool=3),
    ]
    assert prices(offline(rows)) == {"WETH": "2000", "ASH": "20", "OAK": "5"}


def test_a_stablecoin_is_never_assumed_to_be_a_dollar(cli, saved):
    rows = [swap("12:00:00", 1, WETH, 2000, USDT), swap("12:00:00", 1, OAK, 1, WETH, pool=2)]
    outcome = cli("index", "dex", saved(json_lines(rows)), "--at", NOON, "--usd", "USDC=1", "DAI=1", "--json")
    assert (outcome.code, outcome.json["tokens"]) == (1, [])
    assert [each["reason"] for each in outcome.json["leftOut"]] == [
        "USDT has no price; give --usd USDT=…",
        "its quote token, WETH, has no price this hour",
    ]


def test_a_stablecoins_price_is_its_spot_price_whatever_it_traded_at(offline):
    result = offline([swap("12:00:00", 100, USDC, 80, USDT)], "--usd", "USDT=0.999")
    assert prices(result, "currencies") == {"USDC": "1", "USDT": "0.999"}
    assert (prices(result), result["tokens"][0]["pools"][0]["priceUsd"]) == ({"USDC": "1"}, "0.7992")


def test_stablecoins_and_currencies_are_known_by_address_not_by_symbol(offline):
    rows = [
        swap("12:00:00", 1, WETH, 2000, {**USDC, "address": USDC["address"].upper().replace("0X", "0x")}),
        swap("12:00:00", 9, WETH, 9, token("USDC", address(7)), pool=2),
        swap("12:00:00", 900, token("WETH", address(8)), 900, USDC, pool=3),
        swap("12:00:00", 9, WETH, 9, USDC, pool=4, network="base"),
    ]
    assert prices(offline(rows), "currencies") == {"ETH": "2000", "USDC": "1"}


def test_a_currency_blends_its_tokens_across_chains_and_has_no_ranking(offline):
    rows = [
        swap("12:00:00", 1, WETH, 2000, USDC),
        swap("12:00:00", 3, BASE_WETH, 6120, BASE_USDC, network="base"),
        swap("12:00:00", 1, WBTC, 30, WETH, pool=2),
    ]
    result = offline(rows)
    assert prices(result, "currencies") == {"BTC": "60000", "ETH": "2030", "USDC": "1"}
    assert {each["network"]: each["ranking"] for each in result["tokens"] if each["symbol"] == "WETH"} == {
        "base": {"position": 1, "weight": "0.75"},
        "ethereum": {"position": 2, "weight": "0.25"},
    }
    assert not any("ranking" in currency for currency in result["currencies"])


def test_a_chains_coin_is_priced_by_its_wrapper(offline):
    rows = [swap("12:00:00", 1, WETH, 2000, USDC), swap("12:00:00", 100, OAK, 1, token("ETH", "0x"), pool=2)]
    assert prices(offline(rows))["OAK"] == "20"


def test_settings_add_networks_and_assets(offline, monkeypatch):
    monkeypatch.setenv("PRICECORE_DEX_NETWORKS", "linea=59144")
    monkeypatch.setenv(
        "PRICECORE_DEX_ASSETS", f"linea:{OAK['address']}=PYUSD:stable, linea:{ELM['address']}=BTC"
    )
    result = offline([swap("12:00:00", 1, ELM, 50_000, OAK, network="linea")], "--usd", "PYUSD=0.98")
    assert prices(result, "currencies") == {"BTC": "49000", "PYUSD": "0.98"}


@pytest.mark.parametrize(
    ("name", "value"), [("DEX_ASSETS", "ethereum:0x12=BTC"), ("DEX_NETWORKS", "mine=1"), ("DEX_DUST", "-1")]
)
def test_a_bad_setting_is_named(offline, monkeypatch, name, value):
    monkeypatch.setenv(f"PRICECORE_{name}", value)
    assert offline([swap("12:00:00", 1, WETH, 1, USDC)])["field"] == f"PRICECORE_{name}"


@pytest.mark.parametrize("usd", ["USDC", "USDC=0", "WETH=2000"])
def test_usd_takes_only_a_stablecoins_positive_price(offline, usd):
    assert offline([swap("12:00:00", 1, WETH, 1, USDC)], "--usd", usd)["field"] == "--usd"


def test_candles_merge_a_pairs_pools_and_are_closed_on_the_right(offline):
    rows = [
        swap("11:50:00", 1, WETH, 1900, USDC, pool=1),
        swap("11:50:01", 1, WETH, 2000, USDC, pool=2),
        swap("11:51:00", 2200, USDC, 1, WETH, pool=1),
        swap("11:55:00", 1, WETH, 1800, USDC, pool=2),
        swap("11:55:00", 2, WETH, 4100, USDC, pool=1),
        swap("11:56:00", 1, WETH, 2010, USDC, pool=1),
    ]
    (pair,) = offline(rows, "--interval", "5m", "--at", "2026-06-15T11:58:00Z", "--usd", "USDC=0.5")["pairs"]
    assert [(bar["end"][11:16], bar["complete"]) for bar in pair["candles"]] == [
        ("11:50", True),
        ("11:55", True),
        ("12:00", False),
    ]
    middle = pair["candles"][1]
    assert [middle[name] for name in ("open", "high", "low", "close")] == ["2000", "2200", "1800", "2050"]
    assert middle["volume"] == {"base": "5", "quote": "10100", "usd": "5050"}


@pytest.mark.parametrize("at", [NOON, "2026-06-15T11:43:21.987Z"])
def test_random_trades_match_a_naive_reference_in_any_order_and_precision(offline, at):
    rng = random.Random(5)
    rows = random_swaps(rng, 200)
    expected = naive_index(rows, at, "0.9998", ["USDC", "WETH", "OAK"])
    result = offline(rows, "--at", at, "--usd", "USDC=0.9998")
    assert_matches(result["tokens"], expected)
    assert agree(prices(result, "currencies")["ETH"], expected["WETH"]["price"])
    assert 1790 < Decimal(prices(result)["WETH"]) < 2200
    with localcontext(prec=4):
        again = offline(rng.sample(rows * 2, 400), "--at", at, "--usd", "USDC=0.9998")
    assert again["tokens"] == result["tokens"]
