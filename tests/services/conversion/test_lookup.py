"""What a `PriceLookup` holds, and what it leaves to the store."""

import pickle
from concurrent.futures import ThreadPoolExecutor
from datetime import date, datetime, timedelta
from pathlib import Path
from zoneinfo import ZoneInfo

import pytest

import pricecore
from pricecore.domain.instants import DAY, HOUR, MINUTE, iso
from pricecore.store import preload
from pricecore.store.sqlite.prices import SqlitePrices
from tests.support.rows import at, row, seed


@pytest.fixture
def prices(core, location):
    seed(
        core,
        row("BTC/USD", 100, "2023-06-01"),
        row("BTC/USD", 200, "2024-06-05"),
        row("BTC/USD", 300, "2024-07-05"),
        row("public-stock:OCDO:L/GBP", 4, "2024-06-03"),
        row("EUR/GBP", "0.8", "2024-06-03"),
        row("EUR/USD", 2, "2024-06-03"),
    )
    with pricecore.connect(location) as opened:
        yield opened


def test_what_a_lookup_covers_is_answered_without_the_store(prices):
    lookup = prices.lookup(["BTC", "ocdo", "SOL"], "2024-06-01", "2024-06-30")
    prices.close()
    assert prices.convert(1, "btc", "USD", "2024-06-02", lookup=lookup).amount == 100
    assert (
        prices.convert(1, "public-stock:OCDO:L", "USD", "2024-06-04", lookup=lookup).path
        == "two-hop-fiat:GBP-fiat:EUR"
    )
    assert prices.convert(1, "SOL", "USD", "2024-06-04", lookup=lookup) is None
    assert prices.convert_many([(1, "BTC", "EUR", date(2024, 6, 5))], lookup=lookup)[0].amount == 100
    assert prices.series("BTC", "USD", "2024-06-05", "2024-06-05", lookup=lookup)[0].amount == 200
    assert prices.value({"BTC": 1, "OCDO": 1}, "GBP", "2024-06-05", lookup=lookup)[0].total == 84


def test_loaded_and_empty_is_not_the_same_as_not_loaded(core, prices):
    lookup = prices.lookup(["SOL"], "2024-06-01", "2024-06-30")
    assert prices.convert(1, "ETH", "USD", "2024-06-10", lookup=lookup) is None
    seed(core, row("SOL/USD", 5, "2024-06-09"), row("ETH/USD", 7, "2024-06-09"))
    assert prices.convert(1, "SOL", "USD", "2024-06-10", lookup=lookup) is None
    assert prices.convert(1, "SOL", "USD", "2024-07-01", lookup=lookup).amount == 5
    assert prices.convert(1, "ETH", "USD", "2024-06-10", lookup=lookup).amount == 7
    assert prices.value({"ETH": 1}, "USD", "2024-06-10", lookup=lookup)[0].total == 7


def test_now_and_today_are_not_frozen_by_a_lookup(core, prices, clock):
    lookup = prices.lookup(["BTC"], end="2030-01-01")
    assert prices.convert(1, "BTC", "USD", "2026-06-15", lookup=lookup).amount == 300
    clock.advance("1h")
    seed(core, row("BTC/USD", 400, "2026-06-15T12:30Z"))
    for when in (None, "2026-06-15"):
        assert prices.convert(1, "BTC", "USD", when, lookup=lookup).amount == 400


def test_the_hour_that_clocks_repeat_is_two_different_times(core, prices):
    seed(core, row("BTC/USD", 1, "2024-10-27T00:00Z"), row("BTC/USD", 2, "2024-10-27T01:00Z"))
    twice = [
        (1, "BTC", "USD", datetime(2024, 10, 27, 2, 30, fold=n, tzinfo=ZoneInfo("Europe/Berlin")))
        for n in (0, 1)
    ]
    for lookup in (None, prices.lookup(["BTC"])):
        assert [result.amount for result in prices.convert_many(twice, lookup=lookup)] == [1, 2]


def test_minor_units_are_scaled_every_time(prices):
    items = [(200, "GBp", "EUR", "2024-06-04")] * 2
    for lookup in (None, prices.lookup(["GBP"])):
        assert [result.amount for result in prices.convert_many(items, lookup=lookup)] == [2.5, 2.5]


def test_a_daily_valuation_does_not_read_through_minute_rows(core, prices, monkeypatch):
    start, tick = at("2024-08-01T00:00Z"), row("BTC/USD", 1, "2024-08-01T00:00Z")
    days = [date(2024, 8, 1) + timedelta(n) for n in range(7)]
    seed(core, *(tick._replace(timestamp=start + n * MINUTE) for n in range(7 * 1440)))
    seed(core, *(row("BTC/USD", 2, str(day)) for day in days[:4]))
    read, page = [], SqlitePrices._select
    monkeypatch.setattr(SqlitePrices, "_select", lambda *a, **k: read.extend(rows := page(*a, **k)) or rows)
    points = prices.value({"BTC": 1}, "USD", start=days[0], end=days[-1])
    assert [point.total for point in points] == [2, 2, 2, 2, 2, 1, 1]
    assert len(read) < 1_200


def test_a_daily_valuation_leaves_hourly_rows_alone_while_every_day_has_a_close(core, prices, monkeypatch):
    start, tick = at("2024-01-01T00:00Z"), row("ETH/USD", 1, "2024-01-01T00:00Z")
    seed(core, *(tick._replace(timestamp=start + n * HOUR) for n in range(200 * 24)))
    seed(core, *(row("ETH/USD", 2, iso(start + n * DAY)[:10]) for n in range(200)))
    read, page = [], SqlitePrices._select
    monkeypatch.setattr(SqlitePrices, "_select", lambda *a, **k: read.extend(rows := page(*a, **k)) or rows)
    points = prices.value({"ETH": 1}, "USD", start="2024-01-01", end="2024-07-18")
    assert [point.total for point in points] == [2] * 200
    assert len(read) < 1_400


def test_threads_may_share_a_lookup(prices):
    names = ("BTC", "OCDO", "GBP", "USD")
    items = [(n, a, b, f"2024-06-0{n}") for a in names for b in names for n in range(1, 8)]
    singles, lookup = [prices.convert(*item) for item in items], prices.lookup(names)
    with ThreadPoolExecutor(8) as pool:
        assert list(pool.map(lambda _: prices.convert_many(items, lookup=lookup), range(8))) == [singles] * 8


def test_a_lookup_answers_only_for_its_own_store(prices, location, tmp_path):
    lookup = prices.lookup(["BTC"])
    with pricecore.connect(location) as same, pricecore.connect(tmp_path / "other.db") as other:
        assert same.convert(1, "BTC", "USD", "2024-06-05", lookup=lookup).amount == 200
        with pytest.raises(pricecore.InvalidInput, match=r"This lookup is of .*, not of .*other\.db"):
            other.convert(1, "BTC", "USD", "2024-06-05", lookup=lookup)


@pytest.mark.parametrize(
    ("field", "mistake"),
    [
        ("holdings", lambda prices: prices.value("BTC", "USD")),
        ("holdings", lambda prices: prices.value(None, "USD")),
        ("holdings", lambda prices: prices.value(["BTC", "OP"], "USD")),
        ("holdings", lambda prices: prices.value([(["BTC"], 1)], "USD")),
        ("items", lambda prices: prices.convert_many(None)),
        ("items", lambda prices: prices.convert_many({"BTC": 1})),
        ("hubs", lambda prices: prices.convert(1, "BTC", "EUR", hubs=5)),
        ("hubs", lambda prices: prices.convert(1, "BTC", "EUR", hubs={"USD", "GBP"})),
        ("lookup", lambda prices: prices.convert(1, "BTC", "EUR", lookup=["BTC"])),
        ("lookup", lambda prices: prices.series("BTC", "EUR", "2024-06-01", lookup={})),
        ("tokens", lambda prices: prices.lookup(None)),
        ("store", lambda prices: pricecore.connect(5)),
    ],
)
def test_an_argument_of_the_wrong_type_is_named(prices, field, mistake):
    with pytest.raises(pricecore.InvalidInput) as raised:
        mistake(prices)
    assert raised.value.details["field"] == field


def test_a_lookup_and_a_batch_show_only_their_api(prices):
    def public(thing):
        return {name for name in dir(thing) if not name.startswith("_")}

    assert public(prices.lookup(["BTC"])) == set()
    assert public(prices.convert_many([])) == {"count", "errors", "index", "to_json"}


def test_pairs_past_the_preloads_bound_fall_through(prices, monkeypatch):
    monkeypatch.setattr(preload, "MAX_ROWS", 35)
    lookup = prices.lookup(["BTC", "OCDO"], "2024-06-01", "2024-06-30")
    assert prices.convert(1, "BTC", "OCDO", "2024-06-05", lookup=lookup).amount == 20
    prices.close()
    with pytest.raises(pricecore.StoreUnavailable):
        prices.convert(1, "BTC", "OCDO", "2024-06-06", lookup=lookup)


@pytest.mark.parametrize("with_lookup", [False, True])
def test_one_bad_item_does_not_fail_the_rest(prices, with_lookup):
    good = (2, "BTC", "USD", "2024-06-05")
    items = [
        good,
        ("NaN", *good[1:]),
        (1, "NOPE", "USD", None),
        5,
        (1, [], "USD", {}),
        (1, "SOL", "USD", None),
        good,
    ]
    with pytest.warns(UserWarning, match="4 bad item.*Item 1: amount 'NaN'"):
        results = prices.convert_many(iter(items), lookup=prices.lookup(["BTC"]) if with_lookup else None)
    assert [result and result.amount for result in results] == [400, None, None, None, None, None, 400]
    assert {index: error.code for index, error in results.errors.items()} == {
        1: "invalid-input",
        2: "unknown-token",
        3: "invalid-input",
        4: "invalid-input",
    }
    assert results[-1:] == [results[0]]


@pytest.mark.both_stores
def test_a_pickled_lookup_is_the_same_snapshot_and_a_pickled_store_reads_on(core, prices, monkeypatch):
    monkeypatch.setenv("PRICECORE_MAX_INTRADAY_AGE", "1d")
    monkeypatch.setenv("PRICECORE_FINNHUB_KEY", "not-to-be-sent")
    lookup = prices.lookup(["BTC"], "2024-06-01", "2024-06-30")
    results = prices.convert_many([(1, "BTC", "USD", "2024-06-08"), (1, "SOL", "USD", None)], lookup=lookup)
    sent = pickle.dumps((prices, lookup, results))
    assert b"not-to-be-sent" not in sent
    monkeypatch.delenv("PRICECORE_MAX_INTRADAY_AGE")
    seed(core, row("BTC/USD", 250, "2024-06-08"))
    copy, copied_lookup, copied_results = pickle.loads(sent)
    answer = copy.convert(1, "BTC", "USD", "2024-06-08", lookup=copied_lookup)
    assert (answer.amount, answer.stale, copied_results) == (200, True, [answer, None])
    assert copy.convert(1, "BTC", "USD", "2024-06-08").amount == 250
    copy.close()


def test_where_the_file_is_missing_a_pickled_lookup_answers_and_no_empty_store_is_made(prices, location):
    sent = pickle.dumps((prices, prices.lookup(["BTC"], "2024-06-01", "2024-06-30")))
    Path(location).unlink()
    copy, lookup = pickle.loads(sent)
    assert copy.convert_many([(1, "BTC", "USD", "2024-06-08")], lookup=lookup)[0].amount == 200
    with pytest.raises(pricecore.StoreUnavailable, match="is not on this machine"):
        copy.convert(1, "BTC", "USD", "2024-07-08", lookup=lookup)
    assert not Path(location).exists()


def test_a_lookup_needs_a_list_of_known_tokens(prices):
    with pytest.raises(pricecore.InvalidInput, match="is not a list"):
        prices.lookup("BTC")
    with pytest.raises(pricecore.UnknownToken):
        prices.lookup(["NOPE"])
