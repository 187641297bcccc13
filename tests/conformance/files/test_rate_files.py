"""Central banks' own downloads import with no flags: the right way up, per one unit, and stamped when published."""

import pytest

# The file, its flags, and one stored row: token, base, timestamp, price and source.
SAMPLES = [
    ("ratefiles/rba_f11.1.csv", "", "AUD USD 2023-01-03T05:00:00.000Z 0.6828 rba"),
    ("ratefiles/nbp_archiwum_tab_a_2019.csv", "", "JPY PLN 2019-01-02T11:15:00.000Z 0.034523 nbp"),
    ("ratefiles/boc_FX_RATES_DAILY.csv", "", "USD CAD 2017-01-03T21:30:00.000Z 1.3435 boc"),
    ("ratefiles/fed_FRB_H10.csv", "", "GBP USD 1971-01-04T17:00:00.000Z 2.3938 fed"),
    ("ratefiles/fred_DEXJPUS.csv", "", "USD JPY 1971-01-04T17:00:00.000Z 357.73 fed"),
    ("ratefiles/cnb_denni_kurz.txt", "", "JPY CZK 2025-05-30T12:30:00.000Z 0.15305 cnb"),
    (
        "ratefiles/amfi_NAVAll.txt",
        "--type public-stock --base INR",
        "119551 INR 2025-05-16T23:59:59.999Z 107.0688 import",
    ),
    (
        "ratefiles/aapl_us_d.csv",
        "--type public-stock --base USD",
        "AAPL USD 2020-08-28T23:59:59.999Z 121.699 stooq-adjusted",
    ),
    ("providers/recorded/rba/f11.1-data.csv", "", "AUD XDR 2023-01-03T05:00:00.000Z 0.5131 rba"),
    ("providers/recorded/fed/fredgraph_DEXUSEU_2025.csv", "", "EUR USD 2025-01-06T21:15:00.004Z 1.0292 fed"),
    (
        "providers/recorded/fed/fredgraph_DEXUSEU_old_form.csv",
        "",
        "EUR USD 2015-06-01T20:15:00.004Z 1.0994 fed",
    ),
    ("providers/recorded/cnb/daily_cs_sunday_2000.txt", "", "HUF CZK 2000-04-21T12:30:00.000Z 0.14054 cnb"),
    ("providers/recorded/cnb/daily_en.txt", "", "AUD CZK 2025-06-20T12:30:00.000Z 13.987 cnb"),
    (
        "providers/recorded/cnb/other_currencies_2025-05.txt",
        "",
        "fiat:ALL CZK 2025-05-30T12:30:00.000Z 0.2541 cnb",
    ),
    (
        "providers/recorded/hmrc/spot_csv_2025-12.csv",
        "--date 2025-12-31",
        "GBP JPY 2025-12-31T23:59:59.999Z 210.7194 import",
    ),
]


@pytest.mark.parametrize(("name", "flags", "known"), SAMPLES, ids=[sample[0] for sample in SAMPLES])
def test_a_sample_imports(shared, cli, name, flags, known):
    report = cli("import", shared / name, *flags.split(), "--json").json
    assert not [token for token in report["newTokens"] if not token.startswith("public-stock:")]
    token, base, timestamp, price, source = known.split()
    (leg,) = cli("convert", 1, token, base, "--at", timestamp, "--json").json["legs"]
    assert (leg["timestamp"], leg["price"], leg["source"], leg["inverted"]) == (
        timestamp,
        price,
        source,
        False,
    )


@pytest.mark.parametrize(
    ("name", "cause"), [("fed/ddp_h10_monthly.csv", "averages"), ("hmrc/average_csv_2025-12.csv", "--date")]
)
def test_a_table_that_is_not_of_days_is_refused(shared, cli, name, cause):
    outcome = cli("import", shared / "providers" / "recorded" / name)
    assert (outcome.code, cause in outcome.err) == (2, True)


def test_no_sample_is_left_out(shared):
    names = {f"ratefiles/{path.name}" for path in (shared / "ratefiles").iterdir() if path.suffix != ".md"}
    assert names <= {sample[0] for sample in SAMPLES}
