"""Splits: scaling, quantities, and storing those that providers and files report."""

import pytest

import pricecore
from pricecore.domain.instants import iso
from tests.support.rows import row, seed

SHARE = "public-stock:ACME:US"
WEEK = {"start": "2020-08-28", "end": "2020-08-31"}


@pytest.fixture
def split(core, do):
    seed(core, row(f"{SHARE}/USD", 500, "2020-08-28"), row(f"{SHARE}/USD", 129, "2020-08-31T20:00Z", "daily"))
    return do("splits", "add", "ACME", "4:1", "--on", "2020-08-31")["changeId"]


@pytest.fixture
def stored(do):
    return lambda: [" ".join(each.values()) for each in do("splits", "list", SHARE)["splits"]]


def test_a_price_from_before_a_split_is_scaled_and_the_leg_says_so(split, ask, worth, cli, do, clock):
    morning = "2020-08-31T09:00Z"
    [leg] = ask(1, "ACME", "USD", morning)["legs"]
    assert (leg["price"], leg["tradedPrice"], leg["splits"][0]["ratio"]) == ("125", "500", "4:1")
    assert (
        "(500 before ACME's split 4:1 on 2020-08-31)" in cli("convert", 1, "ACME", "USD", "--at", morning).out
    )
    assert [worth("ACME", at) for at in ("2020-08-30", morning, "2020-08-31")] == ["500", "125", "129"]
    assert (worth("USD", morning, to="ACME"), worth("ACME", morning, "--routing", "strict")) == (
        "0.008",
        "500",
    )
    filed = iso(clock())
    do("changes", "undo", split)
    assert (worth("ACME", morning), worth("ACME", morning, "--known-at", filed)) == ("500", "125")


@pytest.mark.parametrize(
    ("held_at", "totals"),
    [("2020-08-31", ["1250", "1250", "1250", "1290"]), ("2020-08-30", ["5000", "5000", "5000", "5160"])],
)
def test_held_at_takes_the_cliff_out_of_a_valuation_at_every_door(
    split, cli, http, location, tmp_path, held_at, totals
):
    (tmp_path / "held.csv").write_text("token,amount\nACME,10\n")
    command = "value", tmp_path / "held.csv", "--in", "USD", "--start", WEEK["start"], "--end", WEEK["end"]
    body = {"holdings": {"ACME": "10"}, "currency": "USD", **WEEK}
    for document in (
        cli(*command, "--held-at", held_at, "--json").json,
        http("POST", "/v1/valuations", body=body | {"heldAt": held_at}).json,
    ):
        assert ([point["total"] for point in document["points"]], document.get("warnings") or None) == (
            totals,
            None,
        )
    assert "--held-at" in cli(*command).err
    assert "4:1 on 2020-08-31" in cli(*command, "--json").json["warnings"][0]
    assert "heldAt" in http("POST", "/v1/valuations", {"format": "csv"}, body).headers["Pricecore-Warning"]
    assert "warnings" not in http("POST", "/v1/valuations", body=body | {"end": "2020-08-30"}).json
    with pricecore.connect(location) as prices:
        points = prices.value({"ACME": 10}, "USD", held_at=held_at, lookup=prices.lookup(["ACME"]), **WEEK)
        assert [point.total for point in points] == list(map(int, totals))
        with pytest.warns(UserWarning, match="held_at"):
            prices.value({"ACME": 10}, "USD", **WEEK)


def test_a_split_counts_under_a_later_name_too(split, link, http):
    link(SHARE, "public-stock:APEX:US", "successor", "2021-01-04")
    body = {"holdings": {"APEX": "10"}, "currency": "USD", "at": "2020-08-28", "heldAt": "2022-01-01"}
    assert http("POST", "/v1/valuations", body=body).json["points"][0]["total"] == "1250"


@pytest.mark.parametrize("provider", ["yahoo", "finnhub", "tiingo"])
def test_a_providers_split_is_stored_once_and_stays_away_once_removed(core, fake, do, stored, provider):
    seed(core, row(f"{SHARE}/USD", 300, "2026-05-01"))
    fake.use(provider)
    source = getattr(fake, provider)
    source.closes(
        "ACME", "USD", {"2026-06-01": "300" if provider == "tiingo" else "100", "2026-06-02": "101"}
    )
    source.split("ACME", "2026-06-02", 3)
    backfill = "backfill", SHARE, "--start", "2026-06-01", "--end", "2026-06-02", "--force"
    do(*backfill)
    assert (do(*backfill)["changeId"], stored()) == (None, [f"2026-06-02 3:1 {provider}"])
    do("splits", "remove", SHARE, "--on", "2026-06-02")
    do(*backfill)
    assert stored() == []


def test_two_files_that_report_one_split_store_it_once_and_each_can_be_undone(do, stored, tmp_path):
    changes = []
    for day, ratio in ("2021-08-02", "0.333333"), ("2021-08-03", "0.33333333"):
        path = tmp_path / f"{day}.csv"
        path.write_text(f"Date,Close,Adj Close,Stock Splits\n2021-07-30,90,90,0\n{day},91,91,{ratio}\n")
        do("import", path, "--token", SHARE, "--base", "USD", "--dry-run")
        changes.append(do("import", path, "--token", SHARE, "--base", "USD")["changeId"])
        assert do("import", path, "--token", SHARE, "--base", "USD")["changeId"] is None
    assert stored() == ["2021-08-02 1:3 yahoo"]
    do("changes", "undo", changes[0])
    assert stored() == ["2021-08-03 1:3 yahoo"]
    do("splits", "add", SHARE, "1:3", "--on", "2021-08-02")
    assert stored() == ["2021-08-02 1:3 manual"]


@pytest.mark.parametrize(
    "body",
    [
        {"ratio": "0:1"},
        {"ratio": "-4:1"},
        {"ratio": "2:2"},
        {"ratio": "4"},
        {"on": "2020-08-31T10:00Z"},
        {"on": "0001-01-01"},
    ],
)
def test_a_bad_split_is_refused(http, body):
    assert (
        http("POST", "/v1/tokens/BTC/splits", body={"ratio": "4:1", "on": "2020-08-31"} | body).status == 422
    )
    assert http("GET", "/v1/tokens/BTC/splits").json["splits"] == []


@pytest.mark.parametrize("ratios", [["1e40"], ["1.5"] * 101])
def test_a_file_with_impossible_splits_is_refused_whole(cli, tmp_path, ratios):
    lines = [f"{1900 + index}-01-04,9,9,{ratio}" for index, ratio in enumerate(ratios)]
    (tmp_path / "odd.csv").write_text("\n".join(["Date,Close,Adj Close,Stock Splits", *lines]))
    assert cli("import", tmp_path / "odd.csv", "--token", SHARE, "--base", "USD").code == 2
    assert cli("prices", "list", "--json").json["prices"] == []


def test_a_quote_is_not_held_for_the_jump_of_a_known_split(core, fake, do, worth):
    seed(core, row(f"{SHARE}/USD", 5000, "2026-06-01"))
    do("splits", "add", SHARE, "100:1", "--on", "2026-06-02")
    fake.use("tiingo")
    fake.tiingo.closes("ACME", "USD", {"2026-06-02": "51"})
    do("backfill", SHARE, "--start", "2026-06-02", "--end", "2026-06-02")
    assert worth(SHARE, "2026-06-02") == "51"


def test_west_of_utc_the_day_before_a_split_is_before_it_until_it_ends(split, worth, cli, tmp_path):
    zone = "--timezone", "America/New_York"
    assert [worth("ACME", at, *zone) for at in ("2020-08-30", "2020-08-31T00:00", "2020-08-31")] == [
        "500",
        "125",
        "129",
    ]
    (held := tmp_path / "held.csv").write_text("token,amount\nACME,10\n")
    days = "--start", "2020-08-30", "--end", "2020-08-31", "--held-at", "2020-08-30"
    points = cli("value", held, "--in", "USD", *days, *zone, "--json").json["points"]
    assert [point["total"] for point in points] == ["5000", "5160"]
