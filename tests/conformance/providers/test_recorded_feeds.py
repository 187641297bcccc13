"""The other adapters on public response bodies."""

import json
from decimal import Decimal

import pytest

from pricecore.providers.identity import Contract, IdentityQuery
from pricecore.providers.sources.coingecko import CURRENCIES
from tests.support.fake_providers_cases import USD, kind, rows, token

BTC, ETH, AAPL = token("crypto:BTC"), token("crypto:ETH"), token("public-stock:AAPL:US")
POUND = token("fiat:GBP")
WETH = Contract.evm(1, "0xc02aaa39b223fe8d0a0e5c4f27ead9083c756cc2")


def on_llama(key):
    return token("crypto:X", defillama={"coin": key})


def share(ticker):
    return token("public-stock:X", yahoo={"symbol": ticker})


@pytest.mark.parametrize(
    ("name", "file", "now", "asset", "expected"),
    [
        ("coingecko", "simple_price_batch.json", "2025-03-06", BTC, "BTC/USD 88927 2025-03-06T00:00"),
        ("coingecko", "simple_price_in_eth.json", "2025-01-22", BTC, "BTC/ETH 31.906046 2025-01-22T00:00"),
        ("coingecko", "simple_price_pro_host.json", "2024-10-11", ETH, "ETH/BTC 0.03950436 2024-10-11T00:00"),
        (
            "coingecko",
            "simple_price_last_updated.json",
            "2026-10-29",
            ETH,
            "ETH/USD 2357.43 2026-10-28T23:44",
        ),
        ("coingecko", "doc_simple_price_all_flags.json", "2026-05-19", BTC, "BTC/USD 76975 2026-05-18T08:17"),
        ("coingecko", "simple_price_ids_dropped.json", "2021-05-15", ETH, None),
        ("coingecko", "simple_price_unknown_currency.json", "2021-05-15", BTC, None),
        (
            "defillama",
            "current_coingecko_ids.json",
            "2026-06-25",
            BTC,
            "BTC/USD 60580.28121336298 2026-06-24T15:40",
        ),
        (
            "defillama",
            "current_evm.json",
            "2025-01-21",
            on_llama("bsc:0x55d398326f99059fF775485246999027B3197955"),
            "X/USD 0.998786 2025-01-20T13:19",
        ),
        (
            "defillama",
            "current_lower_confidence.json",
            "2024-09-12",
            on_llama("base:0xB79DD08EA68A908A97220C76d19A6aA9cBDE4376"),
            "X/USD 0.9997628728045895 2024-09-11T11:03",
        ),
        (
            "defillama",
            "current_solana.json",
            "2026-04-02",
            token("crypto:X:solana-J1toso1uCk3RLmjorhTtrVwY9HJ7X8V9yYac6Y7kGCPn"),
            "X/USD 105.7915480553925 2026-04-01T14:59",
        ),
        ("defillama", "current_unknown.json", "2025-05-26", BTC, None),
        ("ecb", "eurofxref-daily.xml", "2018-06-12", POUND, "EUR/GBP 0.8818 2018-06-11T14:00"),
        ("finnhub", "quote.json", "2026-05-24", AAPL, "AAPL/USD 308.82 2026-05-22T20:00"),
        ("finnhub", "quote_unknown.json", "2026-05-24", AAPL, None),
        ("yahoo", "daily_london_pence.json", "2025-02-21", share("OCDO.L"), "X/GBP 3.053 2025-02-20T11:32"),
        ("yahoo", "daily_btc_usd.json", "2025-02-21", BTC, "BTC/USD 97208.17 2025-02-20T11:44"),
        ("yahoo", "daily_btc_usd.json", "2025-02-21", share("BTC-USD"), None),
        ("yahoo", "daily_mutual_fund.json", "2025-02-21", share("0P0000XTS7"), None),
    ],
)
def test_current_prices(replay, name, file, now, asset, expected):
    outcome = replay(name, now, {"": file}).current(name, asset, [USD, "crypto:BTC", "crypto:ETH"])
    if expected:
        assert [row[: len(expected)] for row in rows(outcome)] == [expected]
    else:
        assert kind(outcome) == "NoData"


@pytest.mark.parametrize(
    ("name", "file", "now", "asset", "day", "expected"),
    [
        (
            "coingecko",
            "market_chart_daily.json",
            "2021-05-15T15:00",
            BTC,
            "2021-02-14",
            "BTC/USD 48607.8745224845 23:59",
        ),
        (
            "coingecko",
            "market_chart_hourly.json",
            "2021-05-15T15:00",
            BTC,
            "2021-05-12",
            "BTC/USD 50004.76218313686 23:59",
        ),
        ("ecb", "eurofxref-hist-90d.xml", "2018-06-12", POUND, "2018-06-11", "EUR/GBP 0.8818 14:00"),
        ("ecb", "eurofxref-hist.xml", "2026-01-01", POUND, "2021-01-08", "EUR/GBP 0.90128 15:00"),
        (
            "yahoo",
            "daily_aapl_split_dividend.json",
            "2025-02-20",
            AAPL,
            "2020-08-31",
            "AAPL/USD 129.04 20:00",
        ),
        (
            "yahoo",
            "daily_london_pence.json",
            "2025-02-20",
            share("OCDO.L"),
            "2020-01-02",
            "X/GBP 12.595 16:30",
        ),
        ("yahoo", "daily_xetra.json", "2025-02-20", share("WSU.DE"), "2023-08-04", "X/EUR 34.45 15:30"),
        ("yahoo", "daily_sydney.json", "2022-01-14", share("ALL.AX"), "2022-01-12", "X/AUD 44.15 05:12"),
        ("yahoo", "daily_sydney.json", "2022-01-14", share("ALL.AX"), "2022-01-13", "X/AUD 44.05 05:12"),
        (
            "yahoo",
            "daily_mutual_fund.json",
            "2025-02-21",
            share("0P0000XTS7"),
            "2024-09-13",
            "X/USD 11892.19 20:00",
        ),
        ("yahoo", "range_msft.json", "2025-10-30", share("MSFT"), "2025-10-29", "X/USD 541.55 20:00"),
        ("yahoo", "daily_btc_usd.json", "2025-02-20", BTC, "2020-01-02", "BTC/USD 6985.47 23:59"),
        (
            "yahoo",
            "daily_fx_eurusd.json",
            "2025-02-20",
            token("fiat:EUR"),
            "2020-01-02",
            "EUR/USD 1.117081 23:59",  # The next day's open: this day's own close, 1.122083, is from its start.
        ),
        (
            "yahoo",
            "daily_fx_with_null.json",
            "2024-09-14",
            token("fiat:INR"),
            "2017-07-12",
            "USD/INR 64.5256 23:59",
        ),
    ],
)
def test_daily_closes(replay, name, file, now, asset, day, expected):
    price, _, clock_time = expected.rpartition(" ")
    (close,) = rows(replay(name, now, {"": file}).daily(name, asset, day, day))
    assert close.startswith(f"{price} {day}T{clock_time}")


def test_coingeckos_point_for_the_present_moment_is_no_close(replay):
    bench = replay("coingecko", "2021-05-15T15:00", {"": "market_chart_daily.json"})
    closes = rows(bench.daily("coingecko", BTC, "2021-01-01", "2021-05-15"))
    assert (len(closes), closes[-1][-24:]) == (90, "2021-05-14T23:59:59.999Z")


def test_finnhubs_daily_bars_close_in_new_york(replay):
    bench = replay("finnhub", "2019-10-01", {"candle": "doc_candle_daily.json"})
    assert rows(bench.daily("finnhub", AAPL, "2019-09-25", "2019-09-25")) == [
        "AAPL/USD 221.03 2019-09-25T20:00:00.000Z"
    ]


@pytest.mark.parametrize(
    ("file", "day", "split", "traded"),
    [
        ("daily_aapl.json", "2020-01-02", (1598880600, 4), "300.35"),
        ("daily_nvda_split.json", "2021-02-01", (1718026200, 10), "529.48"),
    ],
)
def test_yahoos_closes_come_back_to_the_traded_price(replay, shared, file, day, split, traded):
    # These bodies end before the latest split. The adapter asks up to today, and would be told of it.
    body = json.loads((shared / "providers/recorded/yahoo" / file).read_text(), parse_float=Decimal)
    splits = body["chart"]["result"][0].setdefault("events", {}).setdefault("splits", {})
    splits["later"] = {"date": split[0], "numerator": split[1], "denominator": 1}
    bench = replay("yahoo", "2025-02-20", {})
    bench.yahoo.reply("", body)
    assert bench.daily("yahoo", AAPL, day, day).value.prices[0].price == Decimal(traded)
    assert bench.calls[0].params["period2"] == str(bench.now // 1000)


@pytest.mark.parametrize(
    ("name", "file", "asset", "at", "price"),
    [
        ("coingecko", "market_chart_5min.json", BTC, 1621076390, None),
        ("coingecko", "market_chart_5min.json", BTC, 1621076300, "48291.6850823484"),
        ("coingecko", "doc_market_chart_range.json", BTC, 1779028199, "77953.82550382407"),
        ("defillama", "historical.json", on_llama("coingecko:matic-network"), 1726451200, "0.383261"),
        (
            "defillama",
            "historical_no_confidence.json",
            on_llama("coingecko:binancecoin"),
            1604437979,
            "26.765469766407215",
        ),
        ("finnhub", "candle_no_data.json", AAPL, 1762270000, None),
        ("yahoo", "empty_window.json", AAPL, 1738400000, None),
    ],
)
def test_the_price_at_an_instant(replay, name, file, asset, at, price):
    bench = replay(name, (at + 3600) * 1000, {"": file})
    outcome = bench.price_at(name, asset, at * 1000)
    assert rows(outcome)[0].split()[1] == price if price else kind(outcome) == "NoData"


def test_defillamas_points_far_from_midnight_are_no_closes(replay):
    coin = on_llama("hyperliquid:0x" + "5" * 40)
    bench = replay("defillama", "2026-07-12", {"": "chart_hourly.json"})
    assert kind(bench.daily("defillama", coin, "2026-07-08", "2026-07-09")) == "NoData"


@pytest.mark.parametrize(
    ("name", "file", "status", "expected"),
    [
        ("coingecko", "error_404_coin_not_found.json", 404, "NoData"),
        ("coingecko", "error_401_range_too_old.json", 401, "NotCovered"),
        ("coingecko", "error_400_wrong_host.json", 400, "rest, set up"),
        ("coingecko", "error_401_bad_demo_key.json", 401, "rest, set up"),
        ("coingecko", "error_401_key_missing.json", 401, "rest, set up"),
        ("coingecko", "error_422_missing_parameter.json", 422, "this request"),
        ("coingecko", "error_429.json", 429, "rest"),
        ("coingecko", "error_429_edge.txt", 429, "rest"),
        ("defillama", "error_400_too_many_points.json", 400, "this request"),
        ("finnhub", "error_401_invalid_key.json", 401, "rest, set up"),
        ("finnhub", "error_403_candle_free_plan.json", 403, "this request, set up"),
        ("yahoo", "error_400_before_listing.json", 400, "NoData"),
        ("yahoo", "error_404_unknown_symbol.json", 404, "NoData"),
        ("yahoo", "error_429.txt", 429, "rest"),
    ],
)
def test_errors(replay, name, file, status, expected):
    asset = AAPL if name in ("finnhub", "yahoo") else BTC
    bench = replay(name, "2026-06-15", {"": file}, status)
    assert verdict(bench.daily(name, asset, "2026-06-01", "2026-06-02")) == expected


def verdict(outcome):
    if kind(outcome) != "Unavailable":
        return kind(outcome)
    return ("rest" if outcome.rest_provider else "this request") + (", set up" if outcome.needs_setup else "")


def test_coingecko_quotes_in_every_currency_that_we_ask_for(shared):
    history = json.loads((shared / "providers/recorded/coingecko/coin_history.json").read_text())
    assert set(CURRENCIES.values()) <= set(history["market_data"]["current_price"])


def test_coingecko_identities(replay):
    files = {"list": "coins_list.json", "yearn-finance": "coin_detail_platforms.json"}
    files |= {WETH.address: "doc_contract_lookup.json", "asset_platforms": "asset_platforms.json"}
    bench = replay("coingecko", "2026-06-15", files)
    identify = bench.adapter("coingecko").identify
    assert identify(IdentityQuery("crypto", "ZRX")).value.entry == {"id": "0x", "symbol": "zrx"}
    assert identify(IdentityQuery("crypto", "GIB")).value.entry["id"] == "_"
    assert identify(IdentityQuery("crypto", "USDC")).reason == "lists 69 coins with that symbol"
    weth = identify(IdentityQuery("crypto", contract=WETH)).value
    assert (weth.symbol, weth.decimals, weth.contracts, weth.verified) == ("WETH", 18, (WETH,), True)
    yearn = identify(IdentityQuery("crypto", metadata={"coingecko": {"id": "yearn-finance"}})).value
    assert {contract.chain_id for contract in yearn.contracts} == {1, 10, 100, 137, 250, 8453, 42161, 43114}
    identify(IdentityQuery("crypto", contract=Contract.evm(128, WETH.address)))
    assert "/huobi-token/contract/" in bench.calls[-1].path


def test_defillamas_symbol_under_a_coingecko_id_is_not_passed_on(replay):
    llama = replay("defillama", "2026-06-15", {"": "historical.json"}).adapter("defillama")
    found = llama.identify(IdentityQuery("crypto", metadata={"coingecko": {"id": "matic-network"}})).value
    assert (found.entry, found.symbol) == ({"coin": "coingecko:matic-network"}, None)


@pytest.mark.parametrize(
    ("file", "text"),
    [("eth_call_name.json", "USD Coin"), ("eth_call_symbol.json", "yyDAI+yUSDC+yUSDT+yTUSD")],
)
def test_etherscans_strings(replay, file, text):
    etherscan = replay("etherscan", "2026-06-15", {"": file}).adapter("etherscan")
    assert etherscan.identify(IdentityQuery("crypto", contract=WETH)).value.name == text


@pytest.mark.parametrize(
    ("file", "expected"),
    [
        ("error_chain_not_free.json", "this request, set up"),
        ("error_free_tier_paused.json", "rest"),
        ("error_missing_key.json", "rest, set up"),
        ("doc_error_rate_limit.json", "rest"),
    ],
)
def test_etherscans_errors(replay, file, expected):
    etherscan = replay("etherscan", "2026-06-15", {"": file}).adapter("etherscan")
    assert verdict(etherscan.identify(IdentityQuery("crypto", contract=WETH))) == expected


@pytest.mark.parametrize(
    ("file", "mint", "facts"),
    [
        ("doc_tokens_search_verified.json", "JUPyiwrYJFskUPiHa7hkeR8VUtAeFoSYbKedZNsDvCN", ("JUP", 6, True)),
        ("tokens_search_unverified.json", "8ZCmwpW3MtC5UpNcZf7U4HMvRNTo71syU11BDiAFpump", ("Gary", 6, False)),
    ],
)
def test_jupiters_identities(replay, file, mint, facts):
    jupiter = replay("jupiter", "2026-06-15", {"": file}).adapter("jupiter")
    found = jupiter.identify(IdentityQuery("crypto", contract=Contract.solana(mint))).value
    assert (found.symbol, found.decimals, found.verified) == facts


@pytest.mark.parametrize(
    ("profile", "ticker", "name"),
    [
        ("profile2.json", "AAPL", "Apple Inc"),
        ("profile2_unknown.json", "APLE", "Apple Hospitality REIT Inc"),
        ("profile2_unknown.json", "APPLE", None),
    ],
)
def test_finnhubs_identities(replay, profile, ticker, name):
    finnhub = replay("finnhub", "2026-06-15", {"profile2": profile, "search": "search.json"}).adapter(
        "finnhub"
    )
    outcome = finnhub.identify(IdentityQuery("public-stock", ticker))
    assert outcome.value.name == name if name else kind(outcome) == "NoData"
