from decimal import Decimal

import pytest

from pricecore.domain.instants import HOUR, MINUTE
from pricecore.domain.prices import Granularity
from pricecore.providers.outcomes import Found, NoData
from pricecore.providers.protocols import Quote
from tests.support.fake_providers_base import millis
from tests.support.fake_providers_cases import EUR, HUBS, USD, Bench, every_day, kind, rows, span, token

EXCHANGES = ("kraken", "coinbase", "binance", "kucoin", "okx")
BTC, ETH = token("crypto:BTC"), token("crypto:ETH")
NOW = "2024-06-05T12:00:00.000Z"
CONTRACT = {"chainId": 1, "contractAddress": "0x" + "ab" * 20}

each_exchange = pytest.mark.parametrize("name", EXCHANGES)


@pytest.fixture
def bench():
    return Bench(NOW)


@each_exchange
def test_a_coin_is_priced_in_each_wanted_currency_that_it_is_quoted_in(bench, name):
    bench[name].price("BTC", "USDT", "70000.123456789012345678")
    bench[name].price("BTC", "EUR", "64000")
    bench[name].price("BTC", "GBP", "55000")
    outcome = bench.current(name, BTC)
    assert rows(outcome) == [f"BTC/USDT 70000.123456789012345678 {NOW}", f"BTC/EUR 64000 {NOW}"]
    assert {(row.source, row.granularity) for row in outcome.value} == {(name, Granularity.INTRADAY)}


@each_exchange
def test_one_unknown_symbol_does_not_fail_the_batch(bench, name):
    bench[name].price("BTC", "USD", "70000")
    bench[name].price("ETH", "GBP", "3000")
    outcomes = bench.adapter(name).current([token("crypto:NOPE"), BTC, ETH], HUBS)
    assert [kind(outcome) for outcome in outcomes.values()] == ["NoData", "Found", "NotCovered"]
    assert len(bench.calls) == 2 + (name == "binance")  # The listing, every price, and its books.


def test_one_unreadable_ticker_does_not_fail_the_batch(bench):
    bench.kraken.price("BTC", "USD", "1")
    bench.kraken.price("ETH", "USD", "1")
    bench.kraken.reply("Ticker", {"error": [], "result": {"XXBTZUSD": {"c": "9"}, "XETHZUSD": {"c": ["3"]}}})
    outcomes = bench.adapter("kraken").current([BTC, ETH], HUBS)
    assert [kind(outcome) for outcome in outcomes.values()] == ["Unavailable", "Found"]
    assert list(bench.adapter("kraken").quotes(["XXBTZUSD", "XETHZUSD"]).value) == ["XETHZUSD"]


@each_exchange
def test_a_delisted_pair_at_zero_or_frozen_is_not_a_price(bench, name):
    bench[name].price("BTC", "USD", "0")
    bench[name].price("ETH", "USD", "1234")
    bench[name].delist("ETH", "USD")
    assert [kind(bench.current(name, coin)) for coin in (BTC, ETH)] == ["NoData", "NoData"]


def test_a_listed_pair_with_no_trade_in_a_day_is_frozen(bench):
    bench.kucoin.price("BTC", "USDT", "1")
    idle = {"symbol": "BTC-USDT", "last": "70000", "vol": "0"}
    bench.kucoin.reply("allTickers", {"code": "200000", "data": {"ticker": [idle]}})
    assert kind(bench.current("kucoin", BTC)) == "NoData"


@each_exchange
def test_the_listing_is_read_once_an_hour(bench, name):
    assert kind(bench.current(name, ETH)) == "NoData"
    bench[name].price("ETH", "USD", "3000")
    assert kind(bench.current(name, ETH)) == "NoData"
    bench.now += HOUR
    assert kind(bench.current(name, ETH)) == "Found"


@pytest.mark.parametrize(
    ("asset", "covered"),
    [
        (token("crypto:BLK"), True),
        (token("public-stock:BLK:US"), False),
        (token("private-company:META"), False),
        (token("fiat:GBP"), False),
        (token("crypto:EUR"), False),
        (token("crypto:LUNA"), False),
        (token("crypto:BLK", scam=0.5), False),
        (token("crypto:USDT:evm-1-0x" + "ab" * 20, coingecko={"id": "tether"}), False),
        (token("crypto:PEPE", etherscan=CONTRACT), False),
        (token("crypto:PEPE", etherscan=CONTRACT, coingecko={"id": "pepe"}), True),
        (token("crypto:UNI", coingecko={"id": "unicorn-token"}), False),
        (token("crypto:UNI", defillama={"coin": "ethereum:0xabc"}), False),
        (token("crypto:ZETA", coingecko={"id": "zetachain"}), False),
        (token("crypto:ZETA", coingecko={"id": "zetachain"}, kraken={"asset": "ZETA"}), False),
        (token("crypto:DOGE", kraken={"asset": "XXDG"}), True),
        (token("crypto:ABC", kraken={"asset": "XYZ"}), False),
        (token("crypto:LUNA", binance={"asset": "LUNC"}), True),
        (token("crypto:BLK", binance={"asset": "../x"}), False),
        (token("crypto:BLK", scam=0.5, binance={"asset": "BLK"}), False),
    ],
)
def test_a_symbol_is_used_only_where_it_is_enough(bench, asset, covered):
    assert bench.adapter("binance").covers(asset) is covered
    if not covered:
        answers = (
            bench.current("binance", asset),
            bench.daily("binance", asset, "2024-06-01", "2024-06-02"),
            bench.price_at("binance", asset, "2024-06-01T10:00:00Z"),
        )
        assert ({kind(answer) for answer in answers}, bench.calls) == ({"NotCovered"}, [])


def test_a_coin_named_like_a_kraken_code_does_not_take_its_price(bench):
    bench.kraken.price("ETH", "USD", "3000")
    assert kind(bench.current("kraken", token("crypto:XETH"))) == "NoData"
    assert rows(bench.current("kraken", token("crypto:E", kraken={"asset": "XETH"}))) == [f"E/USD 3000 {NOW}"]


def test_a_coin_called_usd_is_not_the_dollar_as_a_base(bench):
    bench.kraken.price("BTC", "USD", "70000")
    assert kind(bench.current("kraken", BTC, ["crypto:USD"])) == "NotCovered"


def test_correcting_the_provider_id_changes_the_fingerprint(bench):
    assets = [
        token("crypto:A"),
        token("crypto:A", kraken={"asset": "B"}),
        token("crypto:A", kraken={"asset": "C"}),
    ]
    assert len({bench.adapter("kraken").fingerprint(asset) for asset in assets}) == 3


@each_exchange
def test_a_close_carries_the_end_of_its_day_and_the_unfinished_one_is_dropped(bench, name):
    bench[name].closes("BTC", "USD", every_day("2024-06-02", 4))
    history = bench.daily(name, BTC, "2024-06-03", "2024-06-09")
    assert rows(history) == ["BTC/USD 101 2024-06-03T23:59:59.999Z", "BTC/USD 102 2024-06-04T23:59:59.999Z"]
    assert history.value.span == span("2024-06-03", "2024-06-04")


@each_exchange
def test_a_single_day_can_be_asked_for(bench, name):
    bench[name].closes("BTC", "USD", every_day("2024-06-01", 4))
    assert rows(bench.daily(name, BTC, "2024-06-02", "2024-06-02")) == [
        "BTC/USD 101 2024-06-02T23:59:59.999Z"
    ]


@pytest.mark.parametrize(("name", "pages"), [("coinbase", 6), ("binance", 2), ("kucoin", 2), ("okx", 6)])
def test_history_is_paged_to_the_limit_with_no_day_lost(bench, name, pages):
    bench[name].closes("BTC", "USD", every_day("2020-01-01", 1600))
    history = bench.daily(name, BTC, "2020-01-01", "2024-05-18").value
    assert [row.price for row in history.prices] == list(range(100, 1700))
    assert len(bench.calls) == 1 + pages


def test_okx_loses_no_day_to_a_smaller_page(bench):
    bench.okx.page_size = 100
    bench.okx.closes("BTC", "USD", every_day("2023-01-01", 365))
    assert len(rows(bench.daily("okx", BTC, "2023-01-01", "2023-12-31"))) == 365


def test_a_failed_page_fails_the_whole_answer(bench):
    bench.coinbase.price("BTC", "USD", "1")
    pages = iter([[[1672531200, 1, 1, 1, 5, 1]], "<html>"])
    bench.coinbase.reply("candles", lambda call: next(pages))
    assert kind(bench.daily("coinbase", BTC, "2023-01-01", "2023-12-31")) == "Unavailable"


def test_kraken_vouches_only_for_the_candles_that_it_keeps(bench):
    bench.kraken.closes("BTC", "USD", every_day("2020-01-01", 1617))
    history = bench.daily("kraken", BTC, "2020-01-01", "2024-06-04").value
    assert (len(history.prices), history.span) == (719, span("2022-06-17", "2024-06-04"))
    assert kind(bench.daily("kraken", BTC, "2020-01-01", "2022-06-16")) == "NotCovered"


@each_exchange
def test_an_empty_range_is_no_data_for_the_settled_days_only(bench, name):
    bench[name].price("BTC", "USD", "1")
    outcome = bench.daily(name, BTC, "2024-06-01", "2024-06-30")
    assert isinstance(outcome, NoData) and outcome.span == span("2024-06-01", "2024-06-04")
    assert kind(bench.daily(name, BTC, "2024-06-05", "2024-06-05")) == "NotCovered"


def test_a_close_that_is_minutes_late_is_not_vouched_missing(bench):
    bench.now = millis("2024-06-05T00:10:00Z")
    bench.binance.closes("BTC", "USD", {"2024-06-03": "1"})
    assert bench.daily("binance", BTC, "2024-06-03", "2024-06-04").value.span == span(
        "2024-06-03", "2024-06-03"
    )


def test_todays_candle_is_not_taken_for_an_old_day(bench):
    bench.coinbase.price("BTC", "USD", "1")
    bench.coinbase.reply("candles", [[millis("2024-06-04") // 1000, 1, 1, 1, 70000, 5]])
    assert kind(bench.daily("coinbase", BTC, "2016-01-01", "2016-01-31")) == "NoData"


def test_history_comes_in_the_first_base_that_has_any_even_if_delisted(bench):
    bench.binance.price("BTC", "USD", "1")
    bench.binance.closes("BTC", "USDT", {"2019-01-01": "3800"})
    bench.binance.delist("BTC", "USDT")
    history = bench.daily("binance", BTC, "2019-01-01", "2019-01-02")
    assert rows(history) == ["BTC/USDT 3800 2019-01-01T23:59:59.999Z"]
    assert kind(bench.daily("binance", BTC, "2019-01-01", "2019-01-02", [EUR])) == "NotCovered"


def test_candles_of_another_length_are_not_closes(bench):
    bench.coinbase.price("BTC", "USD", "1")
    bench.coinbase.reply("candles", [[millis("2024-06-01T16:00:00Z") // 1000, 1, 1, 1, 70000, 5]])
    assert kind(bench.daily("coinbase", BTC, "2024-06-01", "2024-06-04")) == "Unavailable"


@each_exchange
def test_the_price_at_an_instant_is_the_last_minute_that_had_closed(bench, name):
    for at, price in (("09:58:30", "1"), ("09:59:30", "2"), ("10:00:10", "3"), ("10:00:50", "4")):
        bench[name].tick("BTC", "USD", f"2024-06-05T{at}Z", price)
    outcome = bench.price_at(name, BTC, "2024-06-05T10:00:20Z")
    assert rows(outcome) == ["BTC/USD 2 2024-06-05T10:00:20.000Z"]
    assert outcome.value.granularity is Granularity.TX_EXACT


@each_exchange
def test_nothing_within_five_minutes_before_the_instant_is_a_miss(bench, name):
    bench[name].tick("BTC", "USD", "2024-06-05T09:54:59Z", "1")
    bench[name].tick("BTC", "USD", "2024-06-05T10:00:01Z", "2")
    assert kind(bench.price_at(name, BTC, "2024-06-05T10:00:00Z")) == "NoData"
    assert kind(bench.price_at(name, BTC, "2024-06-05T09:59:59Z")) == "Found"
    assert kind(bench.price_at(name, BTC, bench.now + MINUTE)) == "NotCovered"


def test_kraken_pages_through_trades_for_an_older_instant(bench):
    at = millis("2021-03-01T10:00:00Z")
    for step in range(-1500, 5):
        bench.kraken.tick("BTC", "USD", at + step * 100, 50000 + step)
    assert rows(bench.price_at("kraken", BTC, at + 50, [USD])) == ["BTC/USD 50000 2021-03-01T10:00:00.050Z"]


@pytest.mark.parametrize(
    ("connect_name", "ticker", "dead"),
    [
        ("kraken_api", "XXBTZUSD", "XETHZUSD"),
        ("kraken_ws", "XBT/USD", "ETH/USD"),
        ("coinbase_ws", "BTC-USD", "ETH-USD"),
        ("coinbase_api", "BTC-USD", "ETH-USD"),
        ("binance_ws", "BTCUSD", "ETHUSD"),
        ("kucoin_ws", "BTC-USD", "ETH-USD"),
        ("okx_ws", "BTC-USD", "ETH-USD"),
    ],
)
def test_quotes_come_in_bulk_and_leave_out_dead_tickers(bench, connect_name, ticker, dead):
    source = bench.providers(*EXCHANGES).quote_source(connect_name)
    bench[source.name].price("BTC", "USD", "70000.5")
    bench[source.name].price("ETH", "USD", "3000")
    bench[source.name].delist("ETH", "USD")
    source.quotes([ticker])
    bench.calls.clear()
    assert source.quotes([ticker, dead, "NOPE"]) == Found({ticker: Quote(Decimal("70000.5"), bench.now)})
    assert len(bench.calls) == 1 + (source.name == "binance")
