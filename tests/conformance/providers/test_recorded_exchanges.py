"""The exchanges' adapters on public response bodies."""

import json
from collections import defaultdict

import pytest

from pricecore.providers.identity import IdentityQuery
from pricecore.providers.outcomes import Span
from pricecore.providers.registry import quote_adapter_name
from tests.support.fake_providers_cases import EUR, USD, USDT, Bench, kind, rows, token

BTC, ETH = token("crypto:BTC"), token("crypto:ETH")
LISTINGS = {
    "kraken": {"AssetPairs": "asset_pairs.json"},
    "coinbase": {"/products": "products.json"},
    "binance": {"exchangeInfo": "exchange_info.json"},
    "kucoin": {"symbols": "symbols.json"},
    "okx": {"instruments": "instruments.json"},
}


def prices(outcome):
    return [row.rpartition(" ")[0] for row in rows(outcome)]


@pytest.mark.parametrize(
    ("name", "path", "file", "symbol", "expected"),
    [
        ("kraken", "Ticker", "ticker_all.json", "BTC", ["BTC/USD 77268.8"]),
        ("kraken", "Ticker", "ticker_all.json", "ETH", ["ETH/USDT 2467.59", "ETH/EUR 2126.82"]),
        ("kraken", "Ticker", "ticker_all.json", "DOGE", ["DOGE/USD 0.0840878"]),
        ("kraken", "Ticker", "ticker_all.json", "ACX", None),
        ("kraken", "Ticker", "ticker_batch.json", "BTC", ["BTC/USD 64547.2"]),
        ("coinbase", "stats", "products_stats.json", "BTC", ["BTC/USD 77267.23"]),
        ("coinbase", "stats", "products_stats.json", "MATIC", None),
        ("binance", "price", "ticker_price_all_2023.json", "BTC", ["BTC/USDT 18229.9"]),
        ("binance", "price", "ticker_price_all_2023.json", "BCC", None),
        ("binance", "price", "ticker_price_batch_example.json", "ETH", ["ETH/BTC 0.079466"]),
    ],
)
def test_current_prices(replay, name, path, file, symbol, expected):
    bench = replay(name, "2026-09-11", LISTINGS[name] | {path: file})
    outcome = bench.current(name, token(f"crypto:{symbol}"), [USD, USDT, EUR, "crypto:BTC"])
    assert prices(outcome) == expected if expected else kind(outcome) == "NoData"


def test_kucoin_prices_carry_the_snapshots_time(replay):
    files = {"symbols": "symbols_v2_example.json", "allTickers": "all_tickers_example.json"}
    outcome = replay("kucoin", "2024-10-17T14:00:00Z", files).current("kucoin", BTC)
    assert rows(outcome) == ["BTC/USDT 67193 2024-10-17T13:53:27.043Z"]


def test_kucoins_idle_pairs_are_frozen(replay):
    bench = replay("kucoin", "2019-02-21T07:11:00Z", {"allTickers": "all_tickers_2019.json"})
    bench.kucoin.price("LOOM", "BTC", "1")
    bench.kucoin.price("DCR", "ETH", "1")
    assert list(bench.adapter("kucoin").quotes(["LOOM-BTC", "DCR-ETH"]).value) == ["LOOM-BTC"]


def test_okx_prices(replay):
    bench = replay("okx", "2026-07-27T10:00:00Z", {"tickers": "tickers.json"})
    bench.okx.price("NEAR", "USDT", "1")
    assert rows(bench.current("okx", token("crypto:NEAR"))) == ["NEAR/USDT 1.848 2026-07-27T09:52:18.266Z"]


def test_a_renamed_kucoin_asset_is_asked_for_by_its_old_symbol(replay):
    bench = replay("kucoin", "2026-06-01", LISTINGS["kucoin"] | {"candles": "candles_empty.json"})
    assert kind(bench.daily("kucoin", token("crypto:BSV"), "2026-05-01", "2026-05-02")) == "NoData"
    assert bench.calls[-1].params["symbol"] == "BCHSV-USDT"


def test_a_tokenised_share_on_kraken_is_not_a_coin(replay):
    bench = replay("kraken", "2026-06-01", {"AssetPairs": "asset_pairs_tokenized.json"})
    assert list(bench.adapter("kraken").markets()) == []


@pytest.mark.parametrize(
    ("name", "path", "file", "now", "pair", "start", "count", "last"),
    [
        ("kraken", "OHLC", "ohlc_1d.json", "2026-08-18", (BTC, USD), "2026-08-01", 9, "62819.1 2026-08-16"),
        (
            "coinbase",
            "candles",
            "candles_1d.json",
            "2026-08-18",
            (BTC, USD),
            "2026-08-01",
            10,
            "63911.88 2026-08-10",
        ),
        (
            "coinbase",
            "candles",
            "candles_1d_eur_2021.json",
            "2021-02-01",
            (BTC, EUR),
            "2021-01-02",
            6,
            "32120.19 2021-01-07",
        ),
        (
            "coinbase",
            "candles",
            "candles_1d_unfinished.json",
            "2026-09-29T03:00",
            (ETH, USD),
            "2026-09-01",
            3,
            "2687.41 2026-09-28",
        ),
        (
            "binance",
            "klines",
            "klines_1d.json",
            "2021-02-15T12:00",
            (BTC, USDT),
            "2020-09-01",
            167,
            "48577.79 2021-02-14",
        ),
    ],
)
def test_daily_closes(replay, name, path, file, now, pair, start, count, last):
    bench = replay(name, now, LISTINGS[name] | {path: file})
    closes = rows(bench.daily(name, pair[0], start, "2030-01-01", [pair[1]]))
    assert (len(closes), closes[-1].partition(" ")[2]) == (count, f"{last}T23:59:59.999Z")


def test_kucoins_daily_row(replay, shared):
    row = (shared / "providers/recorded/kucoin/candle_1d_row_only.json").read_text()
    bench = replay("kucoin", "2026-10-20", LISTINGS["kucoin"])
    bench.kucoin.reply("candles", f'{{"code": "200000", "data": [{row}]}}')
    assert rows(bench.daily("kucoin", BTC, "2026-10-18", "2026-10-18")) == [
        "BTC/USDT 82111.6 2026-10-18T23:59:59.999Z"
    ]


@pytest.mark.parametrize(
    ("name", "path", "file", "at", "hours_later", "price"),
    [
        ("kraken", "OHLC", "ohlc_1m.json", 1762809970, 4, "105624.8"),
        ("kraken", "Trades", "trades.json", 1762820000, 24, "105872.3"),
        ("coinbase", "candles", "candles_1m.json", 1790644230, 1, "82997.79"),
        ("binance", "klines", "klines_1m.json", 1588740250, 1, "9012"),
        ("binance", "klines", "klines_1m_single.json", 1588636860, 1, "8887.62"),
        ("kucoin", "candles", "candles_1m.json", 1792390290, 0, "82764.1"),
        ("okx", "history-candles", "history_candles_1m.json", 1637161990, 1, "42.07"),
    ],
)
def test_the_price_at_an_instant(replay, name, path, file, at, hours_later, price):
    bench = replay(name, (at + hours_later * 3600) * 1000, {path: file})
    bench[name].price("BTC", "USDT", "1")
    assert prices(bench.price_at(name, BTC, at * 1000)) == [f"BTC/USDT {price}"]


def test_krakens_tradeless_minutes_do_not_freshen_a_price(replay):
    bench = replay("kraken", "2025-11-11T01:00", {"OHLC": "ohlc_1m.json"})
    bench.kraken.price("BTC", "USDT", "1")
    market = next(each for each in bench.adapter("kraken").markets() if each.asset == "BTC")
    ticks = dict(bench.adapter("kraken").ticks(market, Span(1762809720_000, 1762810080_000)))
    assert (1762809839_999 in ticks, 1762809899_999 in ticks) == (True, False)


@pytest.mark.parametrize(
    ("name", "path", "file", "now"),
    [
        ("kraken", "OHLC", "ohlc_1h_since.json", "2024-05-26"),
        ("kucoin", "candles", "candles_1h.json", "2024-02-01"),
        ("okx", "history-candles", "candles_1h.json", "2026-08-22"),
    ],
)
def test_hourly_candles_are_never_taken_for_days(replay, name, path, file, now):
    bench = replay(name, now, {path: file})
    bench[name].price("BTC", "USDT", "1")
    assert kind(bench.daily(name, BTC, "2024-01-01", now)) == "Unavailable"


@pytest.mark.parametrize(
    ("name", "path", "file", "status", "expected"),
    [
        ("kraken", "OHLC", "error_unknown_pair.json", 200, "NoData"),
        ("coinbase", "candles", "candles_empty.json", 200, "NoData"),
        ("coinbase", "candles", "error_not_found.json", 404, "NoData"),
        ("coinbase", "candles", "error_delisted.json", 400, "NoData"),
        ("coinbase", "candles", "error_end_too_old.json", 400, "NotCovered"),
        ("coinbase", "candles", "error_start_after_end.json", 400, "Unavailable"),
        ("binance", "klines", "error_invalid_symbol_example.json", 400, "NoData"),
        ("binance", "klines", "error_418.json", 418, "Unavailable"),
        ("binance", "klines", "error_451.json", 451, "Unavailable"),
        ("kucoin", "candles", "error_unsupported_pair.json", 200, "NoData"),
        ("kucoin", "candles", "error_bad_candle_type.json", 200, "Unavailable"),
        ("kucoin", "candles", "level1_unknown_pair.json", 200, "Unavailable"),
        ("kucoin", "candles", "error_429.json", 429, "Unavailable"),
        ("okx", "history-candles", "error_unknown_instrument.json", 200, "NoData"),
    ],
)
def test_errors(replay, name, path, file, status, expected):
    bench = replay(name, "2026-06-15", {path: file}, status)
    bench[name].price("BTC", "USD", "1")
    assert kind(bench.daily(name, BTC, "2026-06-01", "2026-06-02")) == expected


def test_okx_lists_a_market_before_it_opens(replay):
    markets = replay("okx", "2026-06-15", LISTINGS["okx"]).adapter("okx").markets()
    assert [market.id for market in markets if not market.live] == ["USDG-SGD"]


@pytest.mark.parametrize(
    ("file", "symbols"),
    [
        ("assets_2017.json", {"XXBT": "BTC", "XXDG": "DOGE", "ZUSD": "USD", "XZEC": "ZEC", "DASH": "DASH"}),
        ("assets_example.json", {"XXBT": "BTC", "ZEUR": "EUR"}),
    ],
)
def test_kraken_codes(replay, file, symbols):
    kraken = replay("kraken", "2026-06-15", {"Assets": file}).adapter("kraken")
    queries = {code: IdentityQuery("crypto", metadata={"kraken": {"asset": code}}) for code in symbols}
    assert {code: kraken.identify(query).value.symbol for code, query in queries.items()} == symbols


def test_every_ticker_of_connects_core_map_on_our_exchanges_is_quoted(shared):
    markets = json.loads((shared / "data/marketmap_connect_core.json").read_text())["markets"]
    bench, tickers = Bench(), defaultdict(set)
    kraken_pairs = {"XXBTZUSD": "BTC", "XETHZUSD": "ETH", "XLTCZUSD": "LTC", "XXLMZUSD": "XLM"}
    kraken_pairs |= {"XXRPZUSD": "XRP", "USDTZUSD": "USDT", "XDGUSD": "DOGE"}
    for config in (config for market in markets.values() for config in market["provider_configs"]):
        if name := quote_adapter_name(config["name"]):
            ticker = config["off_chain_ticker"]
            quote = next(each for each in ("USDT", "USDC", "USD") if ticker.endswith(each))
            asset = kraken_pairs.get(ticker) or ticker.removesuffix(quote).rstrip("-")
            bench[name].price(asset, quote, "2")
            tickers[name].add(ticker)
    assert {name: set(bench.adapter(name).quotes(asked).value) for name, asked in tickers.items()} == tickers
    assert sorted(tickers) == ["binance", "coinbase", "kraken", "kucoin", "okx"]


def test_krakens_thin_markets_give_no_price(replay):
    bench = replay("kraken", "2026-06-24", {"Ticker": "ticker_thin_markets.json"})
    names = [f"{coin}/{quote}" for coin in ("BADGER", "LSSOL", "UNITE", "ETH") for quote in ("USD", "EUR")]
    pairs = {name: dict(zip(("base", "quote"), name.split("/"), strict=True)) for name in names}
    bench.kraken.reply("AssetPairs", {"error": [], "result": pairs})
    assert list(bench.adapter("kraken").quotes(names).value) == ["BADGER/USD", "ETH/USD"]
    assert (
        "last traded at 49, far under the bid of 70.2"
        in bench.current("kraken", token("crypto:LSSOL")).reason
    )
