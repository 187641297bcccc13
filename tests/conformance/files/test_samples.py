"""Every vendor's sample imports with the right prices and stamps."""

from pathlib import Path

import pytest

END = "T23:59:59.999Z"
BTC = "--token BTC --base USD"

# The file, its flags, how many prices it holds, and one of them: token, base, timestamp, price.
SAMPLES = [
    (
        "yahoo_TSLA.csv",
        "--token TSLA --type public-stock --base USD",
        5,
        f"TSLA USD 2021-01-04{END} 729.77002",
    ),
    (
        "yahoo_IBM_null_row.csv",
        "--token public-stock:IBM:US --base USD",
        2,
        "IBM USD 2021-01-05T21:00:00.000Z 126.139999",
    ),
    ("yahoo_EURUSD.csv", "--token EUR --base USD", 59, f"EUR USD 2023-02-02{END} 1.101285"),
    (
        "yfinance_AET-L_100x.csv",
        "--token public-stock:AET --base GBP",
        23,
        f"AET GBP 2022-06-06{END} 0.14550000429153442",
    ),
    ("coingecko_btc-usd-max.csv", "", 59, f"BTC USD 2013-04-28{END} 141.96"),
    ("coinmarketcap_BTC_daily.csv", "--token BTC", 59, f"BTC USD 2025-05-10{END} 104696.3272911721"),
    ("coinmarketcap_BTC_chart_monthly.csv", BTC, 59, f"BTC USD 2013-05-31{END} 129"),
    ("ecb_eurofxref-hist.csv", "", 1711, "EUR USD 2026-01-19T15:00:00.000Z 1.1631"),
    ("ecb_eurofxref_one_day.csv", "", 29, "EUR ZAR 2026-04-13T14:00:00.000Z 19.3849"),
    ("kraken_XBTUSD_1440.csv", "", 60, f"BTC USD 2013-10-08{END} 124.18"),
    ("binance_LINKUSDT-1m-2026-02.csv", "", 59, "LINK USDT 2026-02-01T00:00:59.999Z 9.987"),
    ("investing_BTC_us_dates.csv", BTC, 59, f"BTC USD 2024-01-19{END} 41903.5"),
    ("investing_BTC_month_names.csv", BTC, 59, f"BTC USD 2023-08-17{END} 28420.3"),
    ("investing_USDBRL_pt_monthly.csv", "--token USD --base BRL", 59, f"USD BRL 2022-09-30{END} 5.4154"),
    ("pricehist_EURAUD.csv", "", 5, "EUR AUD 2021-01-04T15:00:00.000Z 1.5928"),
    ("ledger_pricehist_EURAUD.ledger", "", 5, f"EUR AUD 2021-01-04{END} 1.5928"),
    ("ledger_pricehist_symbols.ledger", "--base AUD", 5, f"EUR AUD 2021-01-08{END} 1.5758"),
    (
        "ledger_manual_example.ledger",
        "--base USD --type public-stock",
        5,
        "AAPL USD 2004-06-21T02:18:02.000Z 32.91",
    ),
    ("beancount_pricehist_EURUSD.bean", "", 60, f"EUR USD 2024-01-03{END} 1.0941757"),
    (
        "beancount_mixed.bean",
        "--type public-stock --map ETH=crypto:ETH",
        7,
        f"GBP USD 2024-02-20{END} 1.25876415",
    ),
    (
        "../data/crypto_daily_usd_coinmetrics_2016_2021.csv",
        "--base USD --type crypto",
        8234,
        f"ETH USD 2016-01-01{END} 0.92037",
    ),
    (
        "../data/equities_daily_usd_2016_2024.csv",
        "--base USD --type public-stock",
        13458,
        f"SPY USD 2024-11-29{END} 602.5499877929688",
    ),
]


@pytest.mark.parametrize(
    ("name", "flags", "count", "known"), SAMPLES, ids=[Path(sample[0]).stem for sample in SAMPLES]
)
def test_a_sample_imports(shared, cli, name, flags, count, known):
    assert cli("import", shared / "pricefiles" / name, *flags.split(), "--json").json["added"] == count
    token, base, timestamp, price = known.split()
    (leg,) = cli("convert", 1, token, base, "--at", timestamp, "--json").json["legs"]
    assert (leg["timestamp"], leg["price"], leg["inverted"]) == (timestamp, price, False)


def test_no_sample_is_left_out(shared):
    names = {path.name for path in (shared / "pricefiles").iterdir() if path.suffix != ".md"}
    assert names <= {sample[0] for sample in SAMPLES}


def test_the_flips_between_pounds_and_pence_are_reported(shared, cli):
    path = shared / "pricefiles" / "yfinance_AET-L_100x.csv"
    jumps = cli("import", path, "--token", "public-stock:AET", "--base", "GBP", "--json").json["jumps"]
    assert [jump["timestamp"][:10] for jump in jumps] == ["2022-05-09", "2022-05-20"]
