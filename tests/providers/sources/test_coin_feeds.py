from decimal import Decimal

import pytest

from pricecore.domain.errors import InvalidInput
from pricecore.domain.instants import DAY, MINUTE
from pricecore.providers.protocols import Quote
from tests.support.fake_providers_base import millis
from tests.support.fake_providers_cases import EUR, HUBS, USDT, Bench, every_day, kind, rows, span, token

BTC = token("crypto:BTC")
NOW = "2024-06-05T12:00:00.000Z"
KEYS = {"coingecko": "bitcoin", "defillama": "coingecko:bitcoin"}
ADDRESS = "0x" + "ab" * 20

each_feed = pytest.mark.parametrize(("name", "key"), KEYS.items())


@pytest.fixture
def bench():
    return Bench(NOW)


@each_feed
def test_a_price_keeps_its_digits_and_its_own_time(bench, name, key):
    bench[name].price(key, "USD", "0.0000123456789012345678901", at="2024-06-05T11:58:00Z")
    assert rows(bench.current(name, BTC)) == ["BTC/USD 0.0000123456789012345678901 2024-06-05T11:58:00.000Z"]


@each_feed
@pytest.mark.parametrize(
    ("price", "age", "expected"),
    [("0", 0, "NoData"), ("-1", 0, "NoData"), ("5", 2 * DAY, "NoData"), ("5", -DAY, "Unavailable")],
)
def test_a_zero_frozen_or_future_price_is_not_a_price(bench, name, key, price, age, expected):
    bench[name].price(key, "USD", price, at=bench.now - age)
    assert kind(bench.current(name, BTC)) == expected


def test_a_clock_a_little_ahead_does_not_hide_the_price(bench):
    bench.coingecko.price("bitcoin", "USD", "5", at=bench.now + MINUTE)
    assert rows(bench.current("coingecko", BTC)) == [f"BTC/USD 5 {NOW}"]


@each_feed
def test_a_dollar_price_is_not_a_tether_price(bench, name, key):
    assert (kind(bench.current(name, BTC, [USDT])), bench.calls) == ("NotCovered", [])


@each_feed
def test_a_feed_never_prices_by_symbol_nor_a_share(bench, name, key):
    assets = (token("crypto:BLK"), token("public-stock:BLK:US", coingecko={"id": "blackcoin"}))
    assert not any(bench.adapter(name).covers(asset) for asset in assets)


@pytest.mark.parametrize(("stem", "calls"), [("c", 2), ("a-bridged-and-wrapped-coin-with-a-long-name-", 8)])
def test_a_thousand_coingecko_tokens_take_few_calls(bench, stem, calls):
    coins = [token(f"crypto:C{n}", coingecko={"id": f"{stem}{n}"}) for n in range(1000)]
    for n in range(1, 1000):
        bench.coingecko.price(f"{stem}{n}", "EUR", n)
    outcomes = bench.adapter("coingecko").current(coins, HUBS)
    assert kind(outcomes.pop("crypto:C0")) == "NoData"
    assert [outcome.value[0].price for outcome in outcomes.values()] == list(range(1, 1000))
    assert len(bench.calls) == calls


def test_defillama_prices_contracts_in_batches(bench):
    coins = [token(f"crypto:C:evm-8453-0x{n:040x}") for n in range(300)]
    for n in range(300):
        bench.defillama.price(f"base:0x{n:040x}", "USD", n + 1)
    outcomes = bench.adapter("defillama").current(coins, HUBS)
    assert ([outcome.value[0].price for outcome in outcomes.values()], len(bench.calls)) == (
        [*range(1, 301)],
        3,
    )


def test_defillama_drops_a_price_that_it_doubts(bench):
    bench.defillama.coin("coingecko:bitcoin", "BTC", confidence=Decimal("0.5"))
    bench.defillama.price("coingecko:bitcoin", "USD", "5")
    bench.defillama.closes("coingecko:bitcoin", "USD", {"2024-06-01": "5"})
    assert kind(bench.current("defillama", BTC)) == "NoData"
    assert kind(bench.daily("defillama", BTC, "2024-06-01", "2024-06-01")) == "NoData"


@each_feed
def test_a_midnight_snapshot_is_the_previous_days_close(bench, name, key):
    bench[name].closes(key, "USD", every_day("2024-06-01", 5))
    history = bench.daily(name, BTC, "2024-06-03", "2024-06-05")
    assert rows(history) == ["BTC/USD 102 2024-06-03T23:59:59.999Z", "BTC/USD 103 2024-06-04T23:59:59.999Z"]
    assert history.value.span == span("2024-06-03", "2024-06-04")


def test_samples_round_to_the_nearest_midnight_or_are_dropped(bench):
    for at, price in (("01T23:58", "1"), ("03T00:03", "2"), ("04T09:00", "3")):
        bench.defillama.tick("coingecko:bitcoin", "USD", f"2024-06-{at}:00Z", price)
    history = bench.daily("defillama", BTC, "2024-06-01", "2024-06-04")
    assert rows(history) == ["BTC/USD 1 2024-06-01T23:59:59.999Z", "BTC/USD 2 2024-06-02T23:59:59.999Z"]


@pytest.mark.parametrize("now", ["2024-06-04T23:50:00Z", "2024-06-05T00:10:00Z"])
def test_the_live_point_that_ends_a_chart_is_not_a_close(bench, now):
    bench.now = millis(now)
    bench.coingecko.reply("range", {"prices": [[millis("2024-06-04"), 1], [bench.now, 2]]})
    assert rows(bench.daily("coingecko", BTC, "2024-06-01", "2024-06-05")) == [
        "BTC/USD 1 2024-06-03T23:59:59.999Z"
    ]


def test_coingecko_vouches_only_for_the_year_that_its_plan_allows(bench):
    bench.coingecko.closes("bitcoin", "EUR", every_day("2023-01-01", 600))
    history = bench.daily("coingecko", BTC, "2020-01-01", "2024-06-04", [EUR]).value
    assert (len(history.prices), history.span) == (365, span("2023-06-06", "2024-06-04"))
    assert len(rows(bench.daily("coingecko", BTC, "2020-01-01", "2023-06-07", [EUR]))) == 2
    assert kind(bench.daily("coingecko", BTC, "2020-01-01", "2023-06-05", [EUR])) == "NotCovered"
    assert len(bench.calls) == 2


def test_a_paid_coingecko_plan_sends_its_own_header_and_reaches_further(bench):
    bench.adapter("coingecko", COINGECKO_PLAN="analyst", COINGECKO_API_KEY="k")
    bench.coingecko.plan_days = 36_500
    bench.coingecko.closes("bitcoin", "USD", {"2015-01-01": "314"})
    assert len(rows(bench.daily("coingecko", BTC, "2015-01-01", "2015-01-02"))) == 1
    assert bench.calls[0].headers["x-cg-pro-api-key"] == "k"


def test_an_unknown_coingecko_plan_is_an_error(bench):
    with pytest.raises(InvalidInput, match="demo, basic, analyst"):
        bench.providers("coingecko", COINGECKO_PLAN="gold")


def test_defillama_history_is_paged(bench):
    bench.defillama.closes("coingecko:bitcoin", "USD", every_day("2021-01-01", 1095))
    history = bench.daily("defillama", BTC, "2021-01-01", "2023-12-31").value
    assert ([row.price for row in history.prices], len(bench.calls)) == (list(range(100, 1195)), 3)


@each_feed
def test_the_price_at_an_instant_is_never_a_later_point_however_near(bench, name, key):
    bench[name].tick(key, "USD", "2024-06-05T09:57:00Z", "1")
    bench[name].tick(key, "USD", "2024-06-05T10:00:05Z", "2")
    assert rows(bench.price_at(name, BTC, "2024-06-05T10:00:00Z")) == ["BTC/USD 1 2024-06-05T10:00:00.000Z"]
    assert kind(bench.price_at(name, BTC, "2024-06-05T09:56:59Z")) == "NoData"


def test_todays_quote_is_no_answer_to_a_question_about_2000(bench):
    point = {"price": 70000, "timestamp": bench.now // 1000}
    bench.defillama.fail(200, {"coins": {"coingecko:bitcoin": point}})
    assert kind(bench.price_at("defillama", BTC, "2000-01-03T10:00:00Z")) == "NoData"


def test_coingecko_quotes_take_connects_ticker_form(bench):
    bench.coingecko.price("bitcoin", "USD", "70000", at=bench.now - MINUTE)
    quotes = (
        bench.providers("coingecko").quote_source("coingecko_api").quotes(["bitcoin/usd", "x/usd", "BTCUSD"])
    )
    assert quotes.value == {"bitcoin/usd": Quote(Decimal(70000), bench.now - MINUTE)}
