"""A price is judged by what its provider's reply says about it."""

import pytest

from tests.services.jobs.harness import add, days, prices, stamped
from tests.support.fake_providers_cases import Bench, kind, token

BTC = token("crypto:BTC")


@pytest.mark.parametrize("name", ["kraken", "okx", "kucoin", "binance"])
@pytest.mark.parametrize(
    ("last", "bid", "ask", "doubt"),
    [
        ("49", "70.20", "71.47", "last traded at 49, far under the bid of 70.2"),
        ("80", "70", "71", "last traded at 80, far over the ask of 71"),
        ("70", "50", "100", "is too thin, with a bid of 50 and an ask of 100"),
        ("70", "0", "71", "has no bid or no ask"),
        ("69", "70", "71", None),
        ("72", "70", "71", None),
        ("70", "", "", None),
    ],
)
def test_a_last_trade_is_a_price_only_near_a_usable_bid_and_ask(name, last, bid, ask, doubt):
    bench = Bench()
    bench[name].price("BTC", "USDT", last)
    bench[name].book("BTC", "USDT", bid, ask)
    outcome, market = bench.current(name, BTC), bench[name].market_id("BTC", "USDT")
    assert outcome.reason == f"has no current price ({market} {doubt})" if doubt else kind(outcome) == "Found"
    assert list(bench.adapter(name).quotes([market]).value) == ([] if doubt else [market])


def test_a_market_with_no_trades_has_no_price():
    bench = Bench()
    bench.kraken.price("BTC", "USD", "1")
    bench.kraken.reply("Ticker", {"error": [], "result": {"XXBTZUSD": {"c": ["9", "1"], "t": [0, 0]}}})
    assert "no trade in 24 hours" in bench.current("kraken", BTC).reason


def test_coinbases_single_ticker_is_judged_too():
    bench = Bench()
    bench.coinbase.price("BTC", "USD", "1")
    bench.coinbase.reply("/products/stats", "No such path", 404)
    bench.coinbase.reply("/ticker", {"price": "49", "bid": "70", "ask": "71", "time": "2024-06-05T11:59:00Z"})
    assert "under the bid" in bench.current("coinbase", BTC).reason


def test_binance_without_its_books_still_has_prices():
    bench = Bench()
    bench.binance.price("BTC", "USDT", "70")
    bench.binance.reply("bookTicker", "No such path", 404)
    assert kind(bench.current("binance", BTC)) == "Found"


@pytest.mark.parametrize(
    ("instrument", "volume", "before", "outcome"),
    [
        ("EQUITY", 0, 12, "NoData"),
        ("EQUITY", 0, None, "NoData"),
        ("ETF", 0, 12, "NoData"),
        ("EQUITY", 5, 12, "Found"),
        ("ETF", 0, 11, "Found"),
        ("MUTUALFUND", 0, 12, "Found"),
    ],
)
def test_a_halted_shares_repeated_close_is_not_a_current_price(instrument, volume, before, outcome):
    bench = Bench()
    meta = {"currency": "USD", "instrumentType": instrument, "chartPreviousClose": before}
    meta |= {"regularMarketPrice": 12, "regularMarketTime": bench.yahoo.clock() // 1000}
    result = {"meta": meta, "indicators": {"quote": [{"volume": [volume]}]}}
    bench.yahoo.reply("ACME", {"chart": {"result": [result]}})
    assert kind(bench.current("yahoo", token("public-stock:ACME:US"))) == outcome


@pytest.mark.parametrize("symbol", ["700", "0700", "00700"])
def test_yahoo_is_asked_for_a_hong_kong_share_by_four_digits(symbol):
    bench = Bench()
    bench.yahoo.price("0700.HK", "HKD", "380")
    assert kind(bench.current("yahoo", token(f"public-stock:{symbol}:HK"))) == "Found"


def test_the_next_provider_is_asked_for_a_price_that_the_market_has_left(cli, core, fake):
    fake.use("kraken", "coinbase")
    fake.kraken.price("SOL", "USD", "49")
    fake.kraken.book("SOL", "USD", "70.20", "71.47")
    fake.coinbase.price("SOL", "USD", "70.9")
    cli("sync", "SOL")
    assert [each[1:] for each in stamped(core, "SOL/USD")] == [("70.9", "coinbase")]


def test_defillamas_low_confidence_is_named_each_time_and_not_remembered_as_no_closes(cli, core, fake):
    fake.use("defillama")
    add(core, "FOO", coingecko={"id": "foo"})
    fake.defillama.price("coingecko:foo", "USD", "2")
    fake.defillama.closes("coingecko:foo", "USD", days("2026-05-01", 1, 2))
    fake.defillama.tick("coingecko:foo", "USD", "2026-05-01T11:59:00Z", 1)
    fake.defillama.coin("coingecko:foo", "FOO", confidence=0.7)
    history = ("backfill", "FOO", "--start", "2026-05-01", "--end", "2026-05-02")
    for command in (("sync", "FOO"), ("backfill", "FOO", "--at", "2026-05-01T12:00:00Z"), history, history):
        assert "confidence in this coin's price at 0.7, under the 0.8 needed" in cli(*command, "--json").out
    fake.defillama.coin("coingecko:foo", "FOO", confidence=0.99)
    cli(*history)
    assert prices(core, "FOO/USD") == ["1", "2"]


def test_low_confidence_starts_no_cooldown_and_a_way_out_is_named(cli, core, fake):
    fake.use("coingecko", "defillama")
    add(core, "FOO", coingecko={"id": "foo"})
    fake.defillama.closes("coingecko:foo", "USD", days("2026-05-01", 1, 2))
    fake.defillama.coin("coingecko:foo", "FOO", confidence=0.7)
    history = ("backfill", "FOO", "--start", "2026-05-01", "--end", "2026-05-02")
    assert "import a file" in cli(*history).err
    fake.defillama.coin("coingecko:foo", "FOO", confidence=0.99)
    cli(*history)
    assert prices(core, "FOO/USD") == ["1", "2"]
