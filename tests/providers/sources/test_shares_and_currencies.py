from datetime import time
from decimal import Decimal

import pytest

from pricecore.domain.prices import Granularity
from tests.support.fake_providers_base import millis
from tests.support.fake_providers_cases import Bench, every_day, kind, rows, span, token

AAPL = token("public-stock:AAPL:US")
NOW = "2024-06-05T18:00:00.000Z"

each_feed = pytest.mark.parametrize("name", ["finnhub", "yahoo"])


@pytest.fixture
def bench():
    return Bench(NOW)


@each_feed
def test_a_share_is_priced_in_its_listing_currency_whatever_was_wanted(bench, name):
    bench[name].price("SHOP.TO", "CAD", "83.5")
    assert rows(bench.current(name, token("public-stock:SHOP:TO"))) == [f"SHOP/CAD 83.5 {NOW}"]
    assert kind(bench.current(name, token("public-stock:NOPE:US"))) == "NoData"


@each_feed
def test_a_share_feed_never_prices_the_coin_or_the_company_of_the_same_symbol(bench, name):
    assert not any(bench.adapter(name).covers(token(each)) for each in ("crypto:BLK", "private-company:META"))


def test_yahoo_refuses_a_ticker_that_is_another_kind_of_asset(bench):
    bench.yahoo.price("BLK-USD", "USD", "0.03")
    bench.yahoo.listing("BLK-USD", kind="CRYPTOCURRENCY")
    assert kind(bench.current("yahoo", token("public-stock:BLK-USD"))) == "NoData"


@each_feed
def test_pence_are_scaled_to_pounds(bench, name):
    bench[name].price("FUND.L", "GBp", "243.08")
    fund = token("public-stock:FUND:L", finnhub={"symbol": "FUND.L", "currency": "GBp"})
    assert rows(bench.current(name, fund)) == [f"FUND/GBP 2.4308 {NOW}"]


@each_feed
@pytest.mark.parametrize(
    ("ticker", "asset"),
    [
        ("ACME", token("public-stock:ACME")),
        ("ACME.L", token("public-stock:ACME:L")),
        ("ACME", token("public-stock:ACME:DE", finnhub={"symbol": "ACME"}, yahoo={"symbol": "ACME"})),
        ("ACME-U.TO", token("public-stock:ACME-U:TO")),
    ],
)
def test_a_quote_whose_currency_nothing_settles_is_refused(bench, name, ticker, asset):
    bench[name].price(ticker, None, "10")
    outcome = bench.current(name, asset)
    assert (kind(outcome), "names no currency" in outcome.reason) == ("NotCovered", True)


@pytest.mark.parametrize(("name", "ticker"), [("finnhub", "BRK.B"), ("yahoo", "BRK-B")])
def test_a_share_class_is_spelled_as_the_provider_spells_it(bench, name, ticker):
    bench[name].price(ticker, "USD", "410")
    assert rows(bench.current(name, token("public-stock:BRK.B:NYSE"))) == [f"BRK.B/USD 410 {NOW}"]


@each_feed
def test_a_delisted_shares_last_price_is_frozen(bench, name):
    bench[name].price("AAPL", "USD", "94", at="2023-10-12T20:00:00Z")
    assert kind(bench.current(name, AAPL)) == "NoData"


@each_feed
def test_every_later_split_is_undone_even_after_the_range(bench, name):
    bench[name].closes("AAPL", "USD", {"2020-08-28": "75", "2020-08-31": "76"})
    bench[name].split("AAPL", "2020-08-31", 4)
    assert rows(bench.daily(name, AAPL, "2020-08-28", "2020-08-28")) == [
        "AAPL/USD 300 2020-08-28T20:00:00.000Z"
    ]
    bench[name].split("AAPL", "2023-01-03", 1, 10)
    assert [row.split()[1] for row in rows(bench.daily(name, AAPL, "2020-08-28", "2020-08-31"))] == [
        "30",
        "7.6",
    ]


@pytest.mark.parametrize("status", [403, 404])
def test_without_a_list_of_splits_finnhub_keeps_the_closes_that_its_minutes_bear_out(bench, status):
    closes = {"2020-08-27": "74", "2020-08-28": "75", "2020-08-31": "76", "2020-09-01": "77"}
    bench.finnhub.closes("AAPL", "USD", closes)
    for day, traded in zip(closes, ("296", "300", "76.1", "77"), strict=True):
        bench.finnhub.tick("AAPL", "USD", f"{day}T19:59:30Z", traded)
        bench.finnhub.tick("AAPL", "USD", f"{day}T22:00:00Z", "74")
    bench.finnhub.reply("split", {"error": "no"}, status)
    kept = rows(bench.daily("finnhub", AAPL, "2020-08-27", "2020-09-01"))
    assert [row.split()[1] for row in kept] == ["76", "77"]
    before = bench.daily("finnhub", AAPL, "2020-08-27", "2020-08-28")
    assert (kind(before), before.needs_setup, before.rest_provider) == ("Unavailable", True, False)


def test_an_outage_of_finnhubs_splits_is_waited_out(bench):
    bench.finnhub.closes("AAPL", "USD", {"2020-08-28": "75"})
    bench.finnhub.tick("AAPL", "USD", "2020-08-28T19:59:30Z", "75")
    bench.finnhub.reply("split", "", 503)
    assert kind(bench.daily("finnhub", AAPL, "2020-08-28", "2020-08-28")) == "Unavailable"


@each_feed
def test_a_session_in_progress_has_no_close_and_a_weekend_is_vouched_empty(bench, name):
    bench[name].closes("AAPL", "USD", {"2024-06-04": "194", "2024-06-05": "196"})
    assert rows(bench.daily(name, AAPL, "2024-06-04", "2024-06-05")) == [
        "AAPL/USD 194 2024-06-04T20:00:00.000Z"
    ]
    assert bench.daily(name, AAPL, "2024-06-01", "2024-06-02").span == span("2024-06-01", "2024-06-02")


def test_a_sydney_bar_stamped_on_sunday_is_mondays_close(bench):
    bench.yahoo.listing("BHP.AX", zone="Australia/Sydney", opens=time(10))
    bench.yahoo.closes("BHP.AX", "AUD", {"2024-01-08": "48.599998474121094"})
    share = token("public-stock:BHP:AX")
    assert rows(bench.daily("yahoo", share, "2024-01-07", "2024-01-08")) == [
        "BHP/AUD 48.6 2024-01-08T05:12:00.000Z"
    ]
    bench.now = millis("2024-01-08T03:00:00Z")
    assert kind(bench.daily("yahoo", share, "2024-01-07", "2024-01-08")) == "NoData"


@each_feed
def test_a_shares_price_at_an_instant_is_the_last_closed_minute(bench, name):
    bench[name].tick("AAPL", "USD", "2024-06-04T14:59:30Z", "194")
    bench[name].tick("AAPL", "USD", "2024-06-04T15:00:40Z", "195")
    assert rows(bench.price_at(name, AAPL, "2024-06-04T15:00:20Z")) == [
        "AAPL/USD 194 2024-06-04T15:00:20.000Z"
    ]


def test_yahoos_minutes_are_not_used_across_a_split_or_past_a_month(bench):
    bench.yahoo.tick("AAPL", "USD", "2024-06-03T14:59:30Z", "48")
    bench.yahoo.split("AAPL", "2024-06-04", 4)
    assert kind(bench.price_at("yahoo", AAPL, "2024-06-03T15:00:00Z")) == "NotCovered"
    assert kind(bench.price_at("yahoo", AAPL, "2024-04-03T15:00:00Z")) == "NotCovered"


def test_finnhubs_refusal_of_candles_does_not_rest_its_quotes(bench):
    bench.finnhub.free_plan = True
    outcome = bench.daily("finnhub", AAPL, "2024-06-03", "2024-06-04")
    assert (kind(outcome), outcome.rest_provider, outcome.needs_setup) == ("Unavailable", False, True)


def test_yahoo_prices_a_currency_that_the_ecb_lacks(bench):
    bench.yahoo.listing("AED=X", kind="CURRENCY", zone="Europe/London", opens=time(0))
    bench.yahoo.closes("AED=X", "AED", {"2024-06-03": "3.6725"})
    history = bench.daily("yahoo", token("fiat:AED"), "2024-06-03", "2024-06-03")
    assert rows(history) == ["USD/AED 3.6725 2024-06-03T23:59:59.999Z"]


def test_ecb_rates_price_the_euro_at_four_in_frankfurt(bench):
    bench.ecb.closes("EUR", "GBP", {"2024-01-05": "0.8621", "2024-06-05": "0.8505"})
    bench.ecb.closes("EUR", "USD", {"2024-06-05": "1.0872"})
    bench.ecb.closes("EUR", "HRK", {"2022-12-30": "7.5365"})
    assets = [token(f"fiat:{code}") for code in ("GBP", "EUR", "HRK", "AED")] + [token("crypto:GBP")]
    pound, euro, *others = bench.adapter("ecb").current(assets, ["fiat:USD"]).values()
    assert rows(pound) + rows(euro) == [
        "EUR/GBP 0.8505 2024-06-05T14:00:00.000Z",
        "EUR/USD 1.0872 2024-06-05T14:00:00.000Z",
    ]
    assert pound.value[0].granularity is Granularity.DAILY
    assert ([kind(each) for each in others], len(bench.calls)) == (["NoData", "NotCovered", "NotCovered"], 1)
    assert rows(bench.daily("ecb", assets[0], "2024-01-01", "2024-01-31")) == [
        "EUR/GBP 0.8621 2024-01-05T15:00:00.000Z"
    ]


def test_ecb_history_vouches_for_weekends_and_is_downloaded_once(bench):
    for code in ("GBP", "JPY"):
        bench.ecb.closes("EUR", code, {"2024-01-05": "1", "2024-05-31": "2"})
    for code in ("GBP", "JPY"):
        old = bench.daily("ecb", token(f"fiat:{code}"), "2024-01-01", "2024-01-07")
        recent = bench.daily("ecb", token(f"fiat:{code}"), "2024-05-31", "2024-06-05")
        assert old.value.span == span("2024-01-01", "2024-01-07")
        assert recent.value.span == span("2024-05-31", "2024-06-04")
    assert [call.path.rpartition("/")[2] for call in bench.calls] == [
        "eurofxref-hist.xml",
        "eurofxref-hist-90d.xml",
    ]


def test_the_ecb_has_no_price_for_an_instant(bench):
    assert kind(bench.price_at("ecb", token("fiat:GBP"), "2024-06-04T14:01:00Z")) == "NotCovered"


def test_xml_that_defines_entities_is_refused(bench):
    cube = "<Cube time='2024-06-05'><Cube currency='GBP' rate='&a;'/></Cube>"
    bench.ecb.fail(200, f"<!DOCTYPE Cube [<!ENTITY a '1'>]>{cube}")
    assert kind(bench.current("ecb", token("fiat:GBP"))) == "Unavailable"


def closes_of(bench, name, asset, first="2024-05-01"):
    return [row.split()[1] for row in rows(bench.daily(name, asset, first, "2024-06-04"))]


def from_may(*closes):
    return {f"2024-05-{day:02}": close for day, close in enumerate(closes, 1)}


@pytest.mark.parametrize(
    ("shown", "new", "old", "traded"),
    [
        ("20960 20710 4206 4161", 5, 1, "20960 20710 21030 4161"),
        ("20960 20710 21030 4161", 5, 1, "20960 20710 21030 4161"),
        ("4192 20710 4206 4161", 5, 1, "20960 20710 21030 4161"),
        ("4192 4142 4206 4161", 5, 1, "20960 20710 21030 4161"),
        ("0.5 0.52 0.48 4.1", 1, 10, "0.5 0.52 0.48 4.1"),
        ("90 91 90 61", 3, 2, "90 91 90 61"),
        ("105 104 105 100", 21, 20, "110.25 109.2 110.25 100"),
        ("50 51 50 41", 2, 1, "100 102 100 41"),
    ],
)
def test_a_split_is_undone_only_where_yahoo_has_applied_it(bench, shown, new, old, traded):
    bench.yahoo.closes("AAPL", "USD", from_may(*shown.split()))
    bench.yahoo.split("AAPL", "2024-05-04", new, old)
    assert closes_of(bench, "yahoo", AAPL) == traded.split()
    assert rows(bench.daily("yahoo", AAPL, "2024-05-02", "2024-05-02"))[0].split()[1] == traded.split()[1]


def test_a_crash_long_before_a_split_is_not_taken_for_that_split(bench):
    bench.yahoo.closes("AAPL", "USD", {"2024-02-29": 200} | every_day("2024-03-01", 90))
    bench.yahoo.split("AAPL", "2024-05-20", 2)
    assert closes_of(bench, "yahoo", AAPL, "2024-02-29")[:2] == ["400", "200"]


@pytest.mark.parametrize("name", ["finnhub", "tiingo", "yahoo"])
def test_a_shares_bars_that_repeat_the_last_close_with_no_volume_are_dropped(bench, name):
    bench[name].closes("AAPL", "USD", from_may(10, 10, 10, 11, 11, 12))
    bench[name].no_volume("AAPL", "2024-05-02", "2024-05-03", "2024-05-06")
    assert closes_of(bench, name, AAPL) == ["10", "11", "11", "12"]
    assert kind(bench.daily(name, AAPL, "2024-05-02", "2024-05-03")) == "NoData"


@pytest.mark.parametrize("name", ["finnhub", "tiingo", "yahoo"])
@pytest.mark.parametrize(
    ("ticker", "yahoo_kind", "values"), [("CASHX", "MUTUALFUND", "1 1 1"), ("NAV", "ETF", "5 5 6")]
)
def test_a_fund_has_no_volume_and_keeps_every_value(bench, name, ticker, yahoo_kind, values):
    bench.yahoo.listing(ticker, kind=yahoo_kind)
    bench[name].closes(ticker, "USD", from_may(*values.split()))
    bench[name].no_volume(ticker, *from_may(*values.split()))
    assert closes_of(bench, name, token(f"public-stock:{ticker}:US")) == values.split()


def test_a_currencys_close_that_is_its_open_closes_the_day_before(bench):
    lists = {
        "open": [80, 81, 82, 84],
        "close": [80, Decimal("81.01"), 83, 84],
        "high": [85] * 4,
        "low": [79] * 4,
    }
    result = {
        "meta": {"currency": "INR", "instrumentType": "CURRENCY", "exchangeTimezoneName": "Europe/London"},
        "timestamp": [millis(f"2024-01-{day}") // 1000 for day in (16, 17, 18, 19)],
        "indicators": {"quote": [lists | {"volume": [0] * 4}]},
    }
    bench.yahoo.reply("INR=X", {"chart": {"result": [result]}})
    assert rows(bench.daily("yahoo", token("fiat:INR"), "2024-01-15", "2024-01-19")) == [
        "USD/INR 80 2024-01-15T23:59:59.999Z",
        "USD/INR 81 2024-01-16T23:59:59.999Z",
        "USD/INR 83 2024-01-18T23:59:59.999Z",
    ]
