"""Python, the command line, HTTP and the Lambda handler give one answer, and refuse the same mistakes."""

import decimal
import pickle
from datetime import UTC, date, datetime, timedelta, timezone
from decimal import Decimal

import pytest

import pricecore
from tests.support.doors import HttpReply, http_event, invoke, sample_event
from tests.support.rows import row, seed

ANSWER = {
    "amount": "57000",
    "rate": "57000",
    "from": "crypto:BTC",
    "to": "fiat:EUR",
    "at": "2024-06-01T00:00:00.000Z",
    "effectiveAt": "2024-05-31T23:59:59.999Z",
    "path": "direct",
    "stale": False,
    "legs": [
        {
            "tokenId": "crypto:BTC",
            "baseTokenId": "fiat:EUR",
            "price": "57000",
            "inverted": False,
            "timestamp": "2024-05-31T23:59:59.999Z",
            "granularity": "daily",
            "source": "kraken",
        }
    ],
}
FLAGS = {
    "at": "--at",
    "preferGranularity": "--prefer",
    "maxDepth": "--max-depth",
    "hubs": "--hubs",
    "displayBase": "--display-base",
    "maxAge": "--max-age",
    "routing": "--routing",
}


@pytest.fixture
def prices(core, location):
    seed(
        core,
        row("BTC/EUR", 57000, "2024-05-31", source="kraken"),
        row("BTC/EUR", 58000, "2024-06-01T09:00Z"),
        row("EUR/USD", "1.0852", "2024-05-31T14:00Z", "daily"),
        row("EUR/JPY", "170.52", "2024-05-31T14:00Z", "daily"),
    )
    with pricecore.connect(location) as opened:
        yield opened


def on_the_command_line(cli, query):
    flags = [part for name, flag in FLAGS.items() if name in query for part in (flag, query[name])]
    return cli("convert", query["amount"], query["from"], query["to"], *flags, "--json")


def test_the_handler_gives_the_command_lines_answers(stack, prices, cli):
    for query, status in [
        ({"from": "BTC", "to": "JPY", "at": "2024-06-01"}, 200),
        ({"from": "usd", "to": "btc", "at": "2024-06-01", "preferGranularity": "daily", "maxAge": "1h"}, 200),
        ({"from": "USD", "to": "JPY", "hubs": "USDT,usd", "displayBase": "EUR", "routing": "strict"}, 200),
        ({"from": "USD", "to": "JPY", "maxDepth": "1"}, 404),
        ({"from": "NOPE", "to": "JPY"}, 404),
    ]:
        query["amount"] = "-2.5"
        reply = HttpReply.of(invoke("convert", http_event("GET", "/v1/convert", query)))
        assert (reply.status, reply.json) == (status, on_the_command_line(cli, query).json)


def test_the_sample_event_is_answered(stack, prices):
    assert HttpReply.of(invoke("convert", sample_event("convert"))).json == ANSWER


def test_each_json_member_has_a_snake_case_attribute(prices):
    conversion = prices.convert(1, "BTC", "EUR", "2024-06-01T00:00Z", prefer_granularity="daily")
    assert conversion.to_json() == ANSWER
    assert (conversion.amount, conversion.rate, conversion.path, conversion.stale) == (
        57000,
        57000,
        "direct",
        False,
    )
    assert (conversion.from_, getattr(conversion, "from"), conversion.to) == (
        "crypto:BTC",
        "crypto:BTC",
        "fiat:EUR",
    )
    assert conversion.at - conversion.effective_at == timedelta(milliseconds=1)
    (leg,) = conversion.legs
    assert (leg.token_id, leg.base_token_id, leg.price, leg.inverted) == (
        "crypto:BTC",
        "fiat:EUR",
        57000,
        False,
    )
    assert (leg.timestamp, leg.granularity, leg.source) == (conversion.effective_at, "daily", "kraken")
    assert pickle.loads(pickle.dumps(conversion)) == conversion


@pytest.mark.parametrize(
    ("when", "instant"),
    [
        (date(2024, 6, 1), "2024-06-01T23:59:59.999Z"),
        (datetime(2024, 6, 1, 8, 0, 0, 999_999), "2024-06-01T08:00:00.999Z"),  # noqa: DTZ001
        (datetime(2024, 6, 1, 9, tzinfo=timezone(timedelta(hours=9))), "2024-06-01T00:00:00.000Z"),
        (datetime(2024, 6, 1, tzinfo=UTC), "2024-06-01T00:00:00.000Z"),
        ("2024-06-01 12:00-02:00", "2024-06-01T14:00:00.000Z"),
        ("2026-06-15", "2026-06-15T12:00:00.000Z"),
        (None, "2026-06-15T12:00:00.000Z"),
    ],
)
def test_times_are_utc_and_today_means_now(prices, when, instant):
    assert prices.convert(1, "BTC", "EUR", when).to_json()["at"] == instant


def test_no_route_is_none(prices):
    assert prices.convert(1, "ETH", "EUR") is None


def test_the_callers_decimal_context_changes_nothing(prices):
    with decimal.localcontext(prec=3, rounding=decimal.ROUND_UP, traps=[decimal.Inexact]):
        document = prices.convert(Decimal(100), "USD", "JPY").to_json()
    assert document["amount"] == "15713.232583855510504976041282712863988"


def test_extreme_amounts_have_no_exponent(prices):
    assert prices.convert("1e-30", "BTC", "EUR").to_json()["amount"] == "0." + "0" * 25 + "58"
    assert prices.convert("1e30", "BTC", "EUR").to_json()["amount"] == "58" + "0" * 33


def test_python_refuses_floats_and_unknown_options(prices):
    with pytest.raises(pricecore.InvalidInput, match=r"amount '0\.1' is a float"):
        prices.convert(0.1, "BTC", "EUR")
    with pytest.raises(TypeError, match="unknown option 'prefer'"):
        prices.convert(1, "BTC", "EUR", prefer="daily")


@pytest.mark.parametrize(
    ("field", "value"),
    [
        *(("amount", bad) for bad in ("NaN", "-inf", "1e999999", "1,000", "1_000", "", "٣", "9" * 5000)),
        *(("at", bad) for bad in ("2024-02-30", "yesterday", "20240601", "0001-01-01T00:00+14:00", "")),
        ("preferGranularity", "hourly"),
        ("maxDepth", "0"),
        ("maxDepth", "6"),
        ("maxAge", "10"),
        ("routing", "fast"),
        ("from", "B\x1bTC"),
        ("to", "X" * 41),
        ("to", "GBp"),
    ],
    ids=lambda value: value[:20],
)
def test_bad_input_is_named(cli, http, field, value):
    query = {"amount": "1", "from": "BTC", "to": "EUR", field: value}
    outcome, reply = on_the_command_line(cli, query), http("GET", "/v1/convert", query)
    assert (outcome.code, reply.status, reply.headers["Content-Type"]) == (2, 422, "application/problem+json")
    assert outcome.json == reply.json
    assert (reply.json["code"], reply.json["field"]) == ("invalid-input", field)
    assert reply.json["detail"].startswith(field)


def test_http_names_missing_misspelt_and_mistyped_parameters(http):
    question = {"amount": "1", "from": "BTC", "to": "EUR"}
    assert http("GET", "/v1/convert", {"amount": "1", "to": "EUR"}).json["field"] == "from"
    assert http("GET", "/v1/convert", {**question, "date": "2024-01-01"}).json["field"] == "date"
    assert http("GET", "/v1/convert", {**question, "maxDepth": "two"}).json["field"] == "maxDepth"
    assert http("GET", "/v1/nothing", {"a": "b"}).json["code"] == "not-found"


def test_a_usage_mistake_is_a_problem_document_under_json(cli):
    outcome = cli("convert", 1, "BTC", "--json")
    assert (outcome.code, outcome.json["code"], outcome.json["detail"]) == (
        2,
        "invalid-input",
        "Missing argument 'TO'.",
    )
    assert "No such option" in cli("convert", 1, "BTC", "EUR", "--date", "2024-01-01").err


def test_the_openapi_document_describes_answers_and_errors(http):
    responses = http("GET", "/openapi.json").json["paths"]["/v1/convert"]["get"]["responses"]
    assert sorted(responses) == ["200", "404", "409", "413", "422", "503"]
    assert list(responses["422"]["content"]) == ["application/problem+json"]
