"""Listing stored prices."""

import pytest

from tests.support.doors import HttpReply, invoke, sample_event
from tests.support.rows import row, seed

ROWS = [
    row("BTC/EUR", 1, "2024-01-01"),
    row("BTC/EUR", 2, "2024-01-01", "intraday"),
    row("BTC/EUR", 3, "2024-01-02T00:00Z"),
    row("BTC/USD", 4, "2023-01-01"),
    row("EUR/USD", 5, "2024-01-01"),
]


@pytest.fixture
def listed(core, cli):
    seed(core, *ROWS)
    return lambda *flags: "".join(
        price["price"] for price in cli("prices", "list", *flags, "--json").json["prices"]
    )


def test_filters_narrow_the_list_and_a_start_date_includes_its_whole_day(listed):
    assert (listed(), listed("btc"), listed("btc", "usd"), listed("--base", "USD")) == (
        "12345",
        "1234",
        "4",
        "45",
    )
    assert listed("--start", "2024-01-02") == "3"
    assert listed("--token", "BTC", "--end", "2024-01-01", "--granularity", "daily") == "14"


@pytest.mark.both_stores
def test_pages_follow_on_without_gap_or_repeat(core, http):
    seed(core, *ROWS)
    seen, page = [], {"nextCursor": ""}
    while page["nextCursor"] is not None:
        page = http("GET", "/v1/prices", {"limit": 1} | ({"cursor": page["nextCursor"]} if seen else {})).json
        seen += page["prices"]
    assert seen == [price.to_json() for price in ROWS]


@pytest.mark.parametrize("query", [{"cursor": "junk"}, {"cursor": "WyJhIl0"}, {"limit": 0}, {"limit": 1001}])
def test_bad_paging_is_named(http, query):
    assert http("GET", "/v1/prices", query).json["field"] == next(iter(query))


def test_the_sample_event_is_answered(stack, listed):
    assert len(HttpReply.of(invoke("catalog", sample_event("catalog-prices"))).json["prices"]) == 3
