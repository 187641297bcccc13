"""Batches, series and valuations over HTTP and at the command line."""

import json
from dataclasses import replace

import pytest

import pricecore
from pricecore.store.repositories.tokens import update_token
from pricecore.store.sqlite.prices import SqlitePrices
from tests.support.doors import HttpReply, invoke, sample_event
from tests.support.rows import row, seed

WEEKEND = {"from": "EUR", "to": "USD", "start": "2024-06-02", "end": "2024-06-03"}


@pytest.fixture(autouse=True)
def _rates(core):
    seed(
        core,
        row("EUR/USD", "1.0885", "2024-05-31T14:00Z", "daily"),
        row("EUR/USD", "1.0904", "2024-06-03T14:00Z", "daily"),
        row("BTC/EUR", 60000, "2024-06-01"),
        row("BTC/EUR", 61000, "2024-06-01T23:00Z"),
    )


def test_a_batch_answers_in_order_and_explains_each_failure(http):
    good = {"amount": "2", "from": "BTC", "to": "USD", "at": "2024-06-03"}
    bad = [
        {**good, "amount": "x"},
        {**good, "to": "NOPE"},
        {**good, "to": "JPY"},
        {**good, "date": 1},
        {"amount": 1},
        7,
    ]
    results = http("POST", "/v1/convert", body={"items": [good, *bad, good], "maxAge": "1h"}).json["results"]
    single = http("GET", "/v1/convert", {**good, "maxAge": "1h"}).json
    assert http("POST", "/v1/convert", body={"items": [good], "maxAge": "1h", "legs": True}).json[
        "results"
    ] == [single]
    del single["legs"]
    assert results[0] == results[-1] == single
    codes = [result["code"] for result in results[1:-1]]
    assert codes == [
        "invalid-input",
        "unknown-token",
        "no-route",
        "invalid-input",
        "invalid-input",
        "invalid-input",
    ]
    assert results[3]["detail"].startswith("No prices for fiat:JPY")


def test_a_manual_price_supersedes_in_a_batch_whatever_else_the_batch_asks(core, location):
    firm = "private-company:FIRM"
    edits = [("CHF", "2024-01-01"), ("USD", "2024-02-01"), ("CHF", "2024-03-01")]
    rows = (row(f"{firm}/{base}", 2, day, origin="manual") for base, day in edits)
    seed(core, *rows, row(f"other:OPTION/{firm}", 3, "2024-01-01", origin="manual"))
    questions = [(1, "other:OPTION", "USD", day) for day in ("2024-03-02", "2024-01-02")]
    questions.append((1, "CHF", "EUR", "2024-01-02"))
    with pricecore.connect(location) as prices:
        assert prices.convert_many(questions) == [prices.convert(*each) for each in questions] == [None] * 3


def test_json_numbers_never_pass_through_a_float(http):
    items = [
        f'{{"amount": {number}, "from": "EUR", "to": "EUR"}}'
        for number in ("0.1000000000000000000001", "NaN")
    ]
    body = f'{{"items": [{", ".join(items)}]}}'
    exact, nan = http("POST", "/v1/convert", body=body).json["results"]
    assert (exact["amount"], nan["code"]) == ("0.1000000000000000000001", "invalid-input")


@pytest.mark.parametrize(
    "body",
    ["", "{", "[]", "[" * 100_000, '{"items": 5}', '{"items": [], "maxDepth": 1.5}'],
    ids=lambda b: b[:12],
)
def test_a_malformed_body_is_a_422(http, body):
    assert http("POST", "/v1/convert", body=body).json["code"] == "invalid-input"


def test_ten_thousand_items_fit_a_lambda_reply_and_one_more_is_refused(http):
    items = [{"amount": "1234.5678", "from": "USD", "to": "BTC", "at": "2024-06-03"}] * 10_000
    reply = http("POST", "/v1/convert", body={"items": items})
    assert (reply.status, len(reply.json["results"])) == (200, 10_000)
    assert len(json.dumps(reply.text)) < 4_000_000
    assert http("POST", "/v1/convert", body={"items": [*items, items[0]]}).json["code"] == "too-large"
    assert http("POST", "/v1/convert", {"legs": "true"}, {"items": items}).status == 413


def test_reading_stops_before_the_gateway_would_time_out(http, clock, monkeypatch):
    history = SqlitePrices.daily_history
    monkeypatch.setattr(SqlitePrices, "daily_history", lambda *a: clock.advance("19s") or history(*a))
    reply = http("GET", "/v1/series", {**WEEKEND, "from": "BTC"})
    assert (reply.status, reply.json["detail"][:31]) == (413, "This needs more than 18 seconds")


def test_a_series_over_a_weekend_is_two_single_questions(http, cli):
    series = http("GET", "/v1/series", {**WEEKEND, "legs": "true"}).json
    assert [(point["rate"], point["stale"]) for point in series["points"]] == [
        ("1.0885", False),
        ("1.0904", False),
    ]
    assert series["points"] == [
        cli("convert", 1, "EUR", "USD", "--at", f"2024-06-0{n}", "--json").json for n in (2, 3)
    ]
    assert (
        cli("series", "EUR", "USD", "--start", "2024-06-02", "--end", "2024-06-03", "--legs", "--json").json
        == series
    )


@pytest.mark.parametrize(
    ("query", "times"),
    [
        ({"start": "2026-06-14"}, ["2026-06-14T23:59:59.999Z", "2026-06-15T12:00:00.000Z"]),
        ({"start": "2026-06-15", "end": "2027-01-01"}, ["2026-06-15T12:00:00.000Z"]),
        ({"start": "2026-06-15", "step": "7h"}, ["2026-06-15T00:00:00.000Z", "2026-06-15T07:00:00.000Z"]),
        ({"start": "2026-06-14T09:00Z"}, ["2026-06-14T09:00:00.000Z", "2026-06-15T09:00:00.000Z"]),
        ({"start": "2026-06-02", "step": "1w"}, ["2026-06-02T23:59:59.999Z", "2026-06-09T23:59:59.999Z"]),
        (
            {"start": "2024-01-15", "end": "2024-03-15", "step": "1mo"},
            ["2024-01-31T23:59:59.999Z", "2024-02-29T23:59:59.999Z"],
        ),
        (
            {"start": "2024-01-01", "end": "2024-03-31", "step": "2MO"},
            ["2024-01-31T23:59:59.999Z", "2024-03-31T23:59:59.999Z"],
        ),
        (
            {"start": "2025-11-01T09:00Z", "step": "1q"},
            ["2025-12-31T23:59:59.999Z", "2026-03-31T23:59:59.999Z"],
        ),
        (
            {"start": "2023-12-31", "end": "2024-12-31T09:00Z", "step": "1y"},
            ["2023-12-31T23:59:59.999Z", "2024-12-31T09:00:00.000Z"],
        ),
    ],
)
def test_where_the_points_of_a_series_fall(http, query, times):
    assert http("GET", "/v1/series", {"from": "EUR", "to": "USD", **query}).json["times"] == times


@pytest.mark.parametrize(
    ("query", "status"),
    [
        ({"step": "0d"}, 422),
        ({"step": "0mo"}, 422),
        ({"step": "1y"}, 422),
        ({"end": "2024-06-01"}, 422),
        ({"step": "1s"}, 413),
        ({"format": "xml"}, 422),
    ],
)
def test_a_bad_series_is_refused(http, query, status):
    assert http("GET", "/v1/series", WEEKEND | query).status == status


def test_a_step_of_1M_is_a_minute_and_every_door_says_so(http, cli, location):
    query = {**WEEKEND, "start": "2024-06-03T00:00Z", "end": "2024-06-03T00:02Z", "step": "1M"}
    reply, quiet = (
        http("GET", "/v1/series", query).json,
        http("GET", "/v1/series", query | {"step": "1m"}).json,
    )
    assert "1mo" in reply.pop("warnings")[0]
    assert (reply, len(reply["points"])) == (quiet, 3)
    assert "1mo" in http("GET", "/v1/series", query | {"format": "csv"}).headers["Pricecore-Warning"]
    assert (
        "1mo"
        in cli("series", "EUR", "USD", "--start", query["start"], "--end", query["end"], "--step", "1M").err
    )
    with pricecore.connect(location) as prices, pytest.warns(UserWarning, match="1mo"):
        assert len(prices.series(*query.values())) == 3


def test_a_series_marks_gaps_in_json_csv_and_the_table(http, cli):
    query = {**WEEKEND, "start": "2024-05-30", "end": "2024-05-31"}
    assert http("GET", "/v1/series", query).json["points"][0] is None
    reply = http("GET", "/v1/series", query, headers={"accept": "text/csv"})
    assert reply.headers["Content-Type"].startswith("text/csv")
    assert reply.text.splitlines() == [
        "at,from,to,amount,rate,effectiveAt,path,stale",
        "2024-05-30T23:59:59.999Z,fiat:EUR,fiat:USD,,,,no-route,",
        "2024-05-31T23:59:59.999Z,fiat:EUR,fiat:USD,1.0885,1.0885,2024-05-31T14:00:00.000Z,direct,false",
    ]
    command = ("series", "EUR", "USD", "--start", "2024-05-30", "--end", "2024-05-31")
    assert cli(*command, "--format", "csv").out == reply.text
    assert cli(*command).out.splitlines()[1].split() == ["2024-05-30T23:59:59.999Z", "no-route"]


def test_a_series_with_no_answer_at_all_says_why_and_exits_1(cli):
    outcome = cli("series", "JPY", "USD", "--start", "2024-06-01", "--end", "2024-06-02", "--json")
    assert (outcome.code, outcome.json["points"]) == (1, [None, None])
    assert outcome.err.startswith("No prices for fiat:JPY")


def valued(http, holdings, **when):
    points = http("POST", "/v1/valuations", body={"holdings": holdings, "currency": "EUR", **when}).json[
        "points"
    ]
    return [(p["total"], p["coverageQuality"], p["stale"], p["unpriced"], p["excluded"]) for p in points]


def test_coverage_says_how_far_to_trust_a_total(http):
    btc, sol = ["crypto:BTC"], ["crypto:SOL"]
    assert valued(http, {"BTC": 1, "EUR": "5"}, at="2024-06-02") == [("60005", "full", [], [], [])]
    assert valued(http, {"BTC": 1}, at="2024-07-02") == [("60000", "stale", btc, [], [])]
    assert valued(http, {"BTC": 1, "SOL": 1}, at="2024-07-02") == [("60000", "partial", btc, sol, [])]
    assert valued(http, {"SOL": 1}) == [(None, "none", [], sol, [])]


@pytest.mark.parametrize("flag", [{"is_active": False}, {"is_scam_probability": 0.35}])
def test_an_excluded_holding_is_listed_and_still_converts(core, http, flag):
    update_token(core.store, "crypto:BTC", lambda token: replace(token, **flag))
    assert valued(http, {"BTC": 1, "EUR": 5}, at="2024-06-02") == [("5", "full", [], [], ["crypto:BTC"])]
    assert http("GET", "/v1/convert", {"amount": 1, "from": "BTC", "to": "EUR"}).json["amount"] == "60000"


def test_a_range_takes_closes_except_today(core, http):
    seed(core, row("ETH/EUR", 1, "2026-06-14T20:00Z", "daily"), row("ETH/EUR", 2, "2026-06-14T22:00Z"))
    holdings = [{"token": "ETH", "amount": 1}, {"token": "crypto:eth", "amount": 2}]
    assert [point[0] for point in valued(http, holdings, start="2026-06-14")] == ["3", "6"]


@pytest.mark.parametrize(
    ("options", "at_once", "as_a_range"),
    [
        ({}, "stale", "stale"),
        ({"preferGranularity": "daily"}, "full", "full"),
        ({"routing": "strict"}, "stale", "full"),
    ],
)
def test_only_the_user_lengthens_the_age_limit_in_auto_routing(core, http, options, at_once, as_a_range):
    seed(core, row("EUR/RUB", 117, "2022-03-01T15:00Z", "daily"))
    assert valued(http, {"RUB": 117}, at="2022-03-31", **options)[0][:2] == ("1", at_once)
    assert valued(http, {"RUB": 117}, start="2022-03-31", end="2022-03-31", **options)[0][:2] == (
        "1",
        as_a_range,
    )


def test_a_valuation_as_csv(http):
    body = {"holdings": {"BTC": "-1", "SOL": 1, "ETH": 1}, "currency": "EUR", "at": "2024-06-02"}
    assert http("POST", "/v1/valuations", {"format": "csv"}, body).text.splitlines() == [
        "at,total,currency,coverageQuality,stale,unpriced,excluded",
        "2024-06-02T23:59:59.999Z,-60000,fiat:EUR,partial,,crypto:SOL crypto:ETH,",
    ]


@pytest.mark.parametrize(
    ("body", "code"),
    [
        ({"at": "2024-06-02", "start": "2024-06-01"}, "invalid-input"),
        ({"end": "2024-06-02"}, "invalid-input"),
        ({"holdings": {"BTC": "lots"}}, "invalid-input"),
        ({"holdings": {"NOPE": 1}}, "unknown-token"),
        ({"start": "1900-01-01"}, "too-large"),
        ({"holdings": {f"T{n}": 1 for n in range(501)}}, "too-large"),
    ],
)
def test_a_bad_valuation_is_refused(http, body, code):
    assert (
        http("POST", "/v1/valuations", body={"holdings": {"BTC": 1}, "currency": "EUR", **body}).json["code"]
        == code
    )


def test_the_sample_events_are_answered_on_dynamodb(stack):
    replies = {
        name: HttpReply.of(invoke("convert", sample_event(f"convert-{name}"))).json
        for name in ("batch", "series", "valuation")
    }
    assert [result["amount"] for result in replies["batch"]["results"]] == ["30000", "109.04"]
    assert [point["rate"] for point in replies["series"]["points"]] == ["1.0885", "1.0904"]
    assert [point["total"] for point in replies["valuation"]["points"]] == ["32763.85", "32821.04"]


def test_no_depth_of_nesting_is_a_server_error(http):
    for depth in (70, *range(800, 1000, 7)):
        body = '{"items": [{"amount": ' + "[" * depth + "]" * depth + ', "from": "EUR", "to": "EUR"}]}'
        assert http("POST", "/v1/convert", body=body).json["detail"] == "The body is nested too deeply."
