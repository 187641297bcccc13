"""The median algorithm, through `pricecore index median`."""

from decimal import localcontext

import pytest

from tests.index.maps import BTC_THREE_WAYS, config, market, market_map

BTC_QUOTES = {"coinbase_ws": {"BTC-USD": "71000", "BTC-USDT": "70000"}, "binance_ws": {"BTCUSDT": "70500"}}


@pytest.fixture
def median(cli, saved):
    def run(markets, quotes, *flags, previous=None):
        before = ["--previous", saved(previous)] if previous else []
        return cli(
            "index",
            "median",
            saved(market_map(*markets)),
            "--quotes",
            saved(quotes),
            *before,
            *flags,
            "--json",
        )

    return run


def prices(outcome):
    return {name: found["price"] for name, found in outcome.json["prices"].items()}


def venues(*quotes, **market_options):
    """X/USD on as many exchanges as there are quotes."""
    configs = [config(f"venue{n}", "X") for n in range(len(quotes))]
    return [market("X/USD", *configs, **market_options)], {
        f"venue{n}": {"X": q} for n, q in enumerate(quotes)
    }


def test_a_round_normalises_by_the_previous_index(median, tmp_path):
    outcome = median(
        [BTC_THREE_WAYS, market("USDT/USD")], BTC_QUOTES, "--rounds", 1, previous={"USDT/USD": "1.05"}
    )
    btc = outcome.json["prices"]["BTC/USD"]
    assert (outcome.code, btc["price"], btc["scaled"]) == (0, "73500", "7350000000000")
    assert [path["price"] for path in btc["paths"]] == ["71000", "73500", "74025"]
    assert btc["spread"].startswith("0.04115646")
    assert not (tmp_path / "prices.db").exists()


def test_a_market_that_fails_loses_its_price_and_gives_the_reason(median):
    outcome = median(
        [BTC_THREE_WAYS, market("USDT/USD")], BTC_QUOTES, "--rounds", 2, previous={"USDT/USD": "1.05"}
    )
    assert (outcome.code, outcome.json["prices"]) == (1, {})
    assert outcome.json["missing"] == {
        "BTC/USD": "has 1 of the 3 provider prices it needs (coinbase_ws BTC-USDT: USDT/USD has no index price; "
        "binance_ws BTCUSDT: USDT/USD has no index price)",
        "USDT/USD": "has 0 of the 1 provider prices it needs (coinbase_ws USDT-USD: no quote)",
    }


def test_a_tick_uses_current_normalisers_not_the_previous_ones(median):
    quotes = {**BTC_QUOTES, "coinbase_ws": {**BTC_QUOTES["coinbase_ws"], "USDT-USD": "1"}}
    outcome = median([BTC_THREE_WAYS, market("USDT/USD")], quotes, previous={"USDT/USD": "1.05"})
    assert prices(outcome) == {"BTC/USD": "70500", "USDT/USD": "1"}


def test_one_cold_tick_prices_a_chain_of_any_length(median):
    chain = [market(f"C{n}/USD", config("v", f"T{n}", by=f"C{n - 1}/USD" if n else None)) for n in range(10)]
    assert prices(median(chain, {"v": {f"T{n}": "2" for n in range(10)}}))["C9/USD"] == "1024"


def test_a_bad_tick_that_a_normaliser_outvotes_does_not_reach_the_market_it_normalises(median):
    btc = market("BTC/USD", config("a", "BTC"), *(config(name, "BTC", by="USDT/USD") for name in "bc"))
    oak = market("OAK/USD", config("a", "OAK"), *(config(name, "OAK", by="BTC/USD") for name in "bc"))
    honest = {"BTC": "50000", "OAK": "0.001"}
    quotes = {"a": {"USDT": "1", "BTC": "5", "OAK": "50"}, "b": honest, "c": honest}
    outcome = median([market("USDT/USD", config("a", "USDT")), btc, oak], quotes)
    assert prices(outcome) == {"USDT/USD": "1", "BTC/USD": "50000", "OAK/USD": "50"}


def test_a_tick_says_how_to_get_one_round_on_the_previous_index(median):
    outcome = median([BTC_THREE_WAYS, market("USDT/USD")], BTC_QUOTES, previous={"USDT/USD": "1.05"})
    assert prices(outcome) == {}
    assert "USDT/USD" in outcome.err and "--rounds 1" in outcome.err


def test_quotes_may_name_an_exchange_without_connects_suffix(median):
    assert prices(median([market("X/USD")], {"coinbase": {"X-USD": "3"}})) == {"X/USD": "3"}


def test_a_cycle_that_no_direct_quote_anchors_gets_no_price(median):
    cycle = [market("A/USD", config("v", "AB", by="B/USD")), market("B/USD", config("v", "BA", by="A/USD"))]
    outcome = median(cycle, {"v": {"AB": "2", "BA": "0.5"}}, previous={"A/USD": "10", "B/USD": "5"})
    assert (prices(outcome), list(outcome.json["missing"])) == ({}, ["A/USD", "B/USD"])


@pytest.mark.parametrize(
    ("quotes", "expected"),
    [
        (["100", "101", "9000000"], "101"),
        (["1", "4", "2", "100"], "3"),
        (["0.1", "0.2"], "0.15"),
        (["7"], "7"),
    ],
)
def test_the_median_ignores_a_bad_tick_and_averages_an_even_middle(median, quotes, expected):
    assert prices(median(*venues(*quotes))) == {"X/USD": expected}


def test_scaled_prices_truncate_whatever_the_callers_precision(median):
    with localcontext(prec=3):
        assert median(*venues("1234.5678", decimals=2)).json["prices"]["X/USD"]["scaled"] == "123456"


def test_an_inverted_quote_is_divided_once(median):
    markets = [
        market("BTC/USD"),
        market("USDT/USD", config("kucoin_ws", "BTC-USDT", by="BTC/USD", invert=True)),
    ]
    outcome = median(markets, {"coinbase_ws": {"BTC-USD": "57000"}, "kucoin_ws": {"BTC-USDT": "57000"}})
    assert prices(outcome)["USDT/USD"] == "1"


@pytest.mark.parametrize("bad", ["0", "-3"])
def test_a_quote_that_is_not_positive_is_dropped_before_inversion(median, bad):
    markets = [market("X/USD", config("v", "A", invert=True), config("v", "B", invert=True))]
    found = median(markets, {"v": {"A": bad, "B": "4"}}).json["prices"]["X/USD"]
    assert found["price"] == "0.25"
    assert found["dropped"] == [{"provider": "v", "ticker": "A", "reason": "the quote is not positive"}]


def test_a_price_that_no_row_could_hold_is_dropped(median):
    markets = [market("A/USD", config("v", "A")), market("B/USD", config("v", "B", by="A/USD"))]
    assert (
        "outside 1e-60 to 1e60" in median(markets, {"v": {"A": "1e40", "B": "1e40"}}).json["missing"]["B/USD"]
    )


def test_a_disabled_market_is_not_priced(median):
    assert median(*venues("5", enabled=False)).json["missing"] == {"X/USD": "the market is disabled"}


@pytest.mark.parametrize(
    ("quotes", "previous", "words"),
    [
        ([], None, "not an object"),
        ({"v": {"X": "NaN"}}, None, "'X' on 'v'"),
        ({}, {"X/USD": "0"}, "not positive"),
    ],
)
def test_malformed_quotes_are_bad_input(median, quotes, previous, words):
    outcome = median([market("X/USD")], quotes, previous=previous)
    assert outcome.code == 2 and words in outcome.json["detail"]
