"""An adapter does without an endpoint that it only likes to have, and never makes a miss of its absence."""

import pytest

from tests.support.fake_providers_cases import Bench, kind, rows, token

BTC = token("crypto:BTC")
LISTINGS = {"coinbase": "/products", "binance": "/exchangeInfo", "okx": "/instruments", "kucoin": "/symbols"}


@pytest.mark.parametrize("name", LISTINGS)
def test_without_its_listing_an_exchange_is_asked_by_market_id(name):
    bench = Bench()
    bench[name].reply(LISTINGS[name], "", 404)
    bench[name].price("BTC", "USDT", "7")
    bench[name].closes("BTC", "USDT", {"2024-06-01": "5"})
    bench[name].tick("BTC", "USDT", "2024-06-04T14:59:10Z", "6")
    answers = (
        bench.daily(name, BTC, "2024-06-01", "2024-06-03"),
        bench.price_at(name, BTC, "2024-06-04T15:00:00Z"),
        bench.current(name, BTC),
    )
    assert [" ".join(row.split()[:2]) for each in answers for row in rows(each)] == [
        f"BTC/USDT {n}" for n in "567"
    ]
    assert len(bench.adapter(name).quotes(["BTC-USDT", "BTCUSDT"]).value) == 1
    assert kind(bench.daily(name, token("crypto:ETH"), "2024-06-01", "2024-06-03")) == "Unavailable"


def test_binances_btc_in_busd_is_not_taken_for_btcb_in_usd():
    bench = Bench()
    bench.binance.reply("/exchangeInfo", "", 404)
    bench.binance.price("BTC", "BUSD", "7")
    assert kind(bench.current("binance", token("crypto:BTCB"))) == "NoData"


def test_kraken_needs_its_listing_and_says_so():
    bench = Bench()
    bench.kraken.price("BTC", "USD", "7")
    bench.kraken.reply("/AssetPairs", "", 404)
    answers = bench.current("kraken", BTC), bench.adapter("kraken").quotes(["XXBTZUSD"])
    assert {answer.reason for answer in answers} == {"does not serve /0/public/AssetPairs"}


def test_without_its_undocumented_batch_coinbase_is_asked_product_by_product():
    bench = Bench()
    bench.coinbase.price("BTC", "USD", "7")
    bench.coinbase.reply("/stats", {"message": "NotFound"}, 404)
    bench.coinbase.reply(
        "/BTC-USD/ticker", {"price": "8", "volume": "1", "time": "2024-06-05T09:00:00.123000000Z"}
    )
    assert rows(bench.current("coinbase", BTC)) == ["BTC/USD 8 2024-06-05T09:00:00.123Z"]


def test_without_its_short_file_the_ecbs_long_one_is_read():
    bench = Bench()
    bench.ecb.closes("EUR", "GBP", {"2024-06-03": "0.85"})
    bench.ecb.reply("-90d.xml", "", 404)
    assert rows(bench.daily("ecb", token("fiat:GBP"), "2024-06-03", "2024-06-03")) == [
        "EUR/GBP 0.85 2024-06-03T14:00:00.000Z"
    ]
