"""The Python methods that write."""

import pickle
from datetime import date, timedelta
from decimal import Decimal

import pytest

import pricecore


@pytest.fixture
def prices(location, clock, fake):
    fake.use("kraken", "ecb")
    with pricecore.connect(location) as opened:
        yield opened


def test_fetch_gets_the_days_and_what_connects_them_once(prices, fake):
    days = ("2025-06-02", "2025-06-03")
    fake.kraken.closes("LINK", "USD", dict(zip(days, ("10", "20"), strict=True)))
    fake.ecb.closes("EUR", "USD", dict.fromkeys(days, "1.25"))
    fake.ecb.closes("EUR", "GBP", dict.fromkeys(days, "0.75"))
    report = prices.fetch(["LINK", "GBP"], date(2025, 6, 3), "2025-06-03", type="crypto")
    assert (report.new_tokens, report.written, bool(report.change_id)) == (["crypto:LINK"], 6, True)
    assert [prices.convert(1, "LINK", "GBP", at).amount for at in ("2025-06-03T09:00Z", "2025-06-03")] == [
        6,
        12,
    ]
    fake.calls.clear()
    assert (prices.fetch(["LINK", "GBP"], "2025-06-03", "2025-06-03").change_id, fake.calls) == (None, [])


def test_fetch_warns_of_what_it_could_not_get(prices, fake):
    fake.kraken.fail(503)
    with pytest.warns(UserWarning, match="crypto:BTC: kraken"):
        report = prices.fetch(["BTC"], "2025-06-03", "2025-06-03")
    assert report.to_json()["missing"][0]["result"] == "unavailable"


def test_an_import_takes_the_commands_flags_and_can_be_undone(prices, cli, tmp_path):
    (file := tmp_path / "p.csv").write_text("when;bid;ask\n03/06/2024;1,250;9\n")
    flags = {
        "token": "ACME",
        "type": "public-stock",
        "base": "EUR",
        "date_order": "dmy",
        "decimal_mark": "comma",
    }
    flags |= {"date_column": 1, "price_column": "bid"}
    assert prices.import_file(file, dry_run=True, **flags).change_id is None
    report = prices.import_file(file, **flags)
    assert (report.written, prices.convert(2, "ACME", "EUR", "2024-06-03").amount) == (1, Decimal("2.5"))
    cli("changes", "undo", report.change_id)
    assert prices.convert(2, "ACME", "EUR", "2024-06-03") is None


def test_record_stores_any_number_of_rows_as_one_change(prices, cli):
    token = prices.add_token("acme", "public-stock", segment="L", name="Acme plc")
    report = prices.record((token, "GBp", date(2020, 1, 1) + timedelta(days), "420") for days in range(1001))
    assert (token, report.written) == ("public-stock:ACME:L", 1001)
    assert prices.convert(10, "ACME", "GBP", "2021-01-01").amount == 42
    assert [change["id"] for change in cli("changes", "list", "--json").json["changes"]] == [report.change_id]


def test_a_pickled_copy_does_not_write(prices):
    with pytest.raises(pricecore.InvalidInput, match="only reads"):
        pickle.loads(pickle.dumps(prices)).record([("BTC", "USD", "2024-06-03", 1)])


@pytest.mark.parametrize(
    ("method", "arguments", "keywords", "message"),
    [
        ("fetch", ("BTC", "2025-06-03"), {}, "not a list of tokens"),
        ("fetch", (["LINK"], "2025-06-03"), {}, "not a known token"),
        ("fetch", (["LINK"], "2099-01-01"), {"type": "crypto"}, "start"),
        ("import_file", ("p.csv",), {"date_order": "dym"}, "not one of dmy"),
        ("import_file", ("p.csv",), {"force": "no"}, "wrong type"),
        (
            "record",
            ([("crypto:NEW", "USD", "2024-06-03", "1"), ("BTC", "USD", "2024-06-03", 0.5)],),
            {},
            "prices.1",
        ),
        ("record", ([("BTC", "USD", "1")],), {}, "token, base, at, price"),
        ("record", ([("private-company:A", "USD", "2024-06-03", 1)],), {}, "pricecore prices set"),
        ("add_token", ("LINK", "crypto"), {"providers": "coingecko"}, "not a mapping"),
    ],
)
def test_bad_input_is_refused_and_writes_nothing(prices, cli, method, arguments, keywords, message):
    with pytest.raises(pricecore.InvalidInput, match=message):
        getattr(prices, method)(*arguments, **keywords)
    assert cli("tokens", "list", "--added", "--json").json["tokens"] == []
