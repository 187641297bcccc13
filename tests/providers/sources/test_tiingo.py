import pytest

from pricecore.domain.errors import InvalidInput
from pricecore.domain.instants import HOUR
from tests.support.fake_providers_cases import Bench, kind, rows, token

AAPL = token("public-stock:AAPL:US")


@pytest.fixture
def bench():
    return Bench("2024-06-05T18:00:00Z")


def test_closes_are_as_traded_and_stamped_when_new_york_closes(bench):
    bench.tiingo.closes("AAPL", "USD", {"2021-01-04": "129.41", "2021-06-01": "124.28"})
    assert rows(bench.daily("tiingo", AAPL, "2021-01-01", "2021-12-31")) == [
        "AAPL/USD 129.41 2021-01-04T21:00:00.000Z",
        "AAPL/USD 124.28 2021-06-01T20:00:00.000Z",
    ]
    assert [call.headers["authorization"] for call in bench.calls] == ["Token fake-key"]


def test_the_current_price_is_the_last_finished_close_of_a_fortnight(bench):
    bench.tiingo.closes("AAPL", "USD", {"2024-06-03": "193", "2024-06-04": "194", "2024-06-05": "196"})
    bench.tiingo.closes("GONE", "USD", {"2024-05-17": "3"})
    assert rows(bench.current("tiingo", AAPL)) == ["AAPL/USD 194 2024-06-04T20:00:00.000Z"]
    assert {kind(bench.current("tiingo", token(f"public-stock:{each}:US"))) for each in ("GONE", "NOPE")} == {
        "NoData"
    }


@pytest.mark.parametrize(
    ("asset", "ticker"),
    [
        (token("public-stock:BRK.B:NYSE"), "BRK-B"),
        (token("public-stock:FB:US", tiingo={"symbol": "meta"}), "META"),
        (token("public-stock:AAPL", tiingo={"symbol": "AAPL"}), "AAPL"),
        (token("public-stock:AAPL", finnhub={"symbol": "AAPL", "exchange": "US"}), "AAPL"),
        (token("public-stock:AAPL"), None),
        (token("public-stock:SAP:DE"), None),
        (token("public-stock:SAP:DE", tiingo={"symbol": "SAP"}), None),
        (token("public-stock:MOUTAI", tiingo={"symbol": "600519"}), None),
        (token("public-stock:A/B:US"), None),
        (token("crypto:AAPL", tiingo={"symbol": "AAPL"}), None),
    ],
)
def test_only_us_listings_are_asked_for_since_no_reply_names_a_currency(bench, asset, ticker):
    assert bench.adapter("tiingo").fingerprint(asset) == ticker


@pytest.mark.parametrize(
    ("status", "body"),
    [
        (429, {"detail": "Error: later"}),
        (200, {"detail": "Error: hourly allocation"}),
        (200, "Over your limit."),
    ],
)
def test_being_over_the_limit_rests_it_for_an_hour_under_any_status(bench, status, body):
    bench.tiingo.fail(status, body)
    assert bench.current("tiingo", AAPL).retry_after == HOUR


def test_a_refused_key_needs_setting_up_and_a_failure_is_not_retried(bench):
    bench.tiingo.fail(403, {"detail": "No."})
    assert bench.current("tiingo", AAPL).needs_setup
    bench.tiingo.fail(503)
    assert (kind(bench.current("tiingo", AAPL)), len(bench.calls)) == ("Unavailable", 2)


def test_an_unknown_plan_is_an_error(bench):
    with pytest.raises(InvalidInput, match="PRICECORE_TIINGO_PLAN"):
        bench.providers("tiingo", TIINGO_PLAN="gold")
