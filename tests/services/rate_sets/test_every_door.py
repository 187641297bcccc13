"""A set and a zone give the same answers singly and in bulk, and a set changes no answer that did not ask for it."""

import pickle
import random
from datetime import date, datetime, timedelta

import pyarrow as pa
import pytest

import pricecore
from pricecore.domain.rate_sets import RATE_SETS
from tests.services.rate_sets.conftest import publish_to
from tests.support.rows import row, seed

TOKENS = ["USD", "PLN", "EUR", "BTC"]
DAYS = [date(2023, 12, 20) + timedelta(count) for count in range(50)]


def some_rates(chance):
    pairs = ("USD/PLN", "EUR/PLN")
    return [
        f"{p} {day} {chance.randint(2, 99)}" for p in pairs for day in DAYS[3:45] if chance.random() < 0.8
    ]


def some_questions(chance, count):
    times = ["", "", "T12:00", "T22:30Z", "T23:30Z", "T03:00Z"]
    return [
        (3, *chance.sample(TOKENS, 2), f"{chance.choice(DAYS)}{chance.choice(times)}") for _ in range(count)
    ]


def documents(conversions):
    return [each and each.to_json() for each in conversions]


@pytest.fixture
def prices(core, location):
    pairs = ["BTC/USD", "EUR/USD", "EUR/PLN"]
    seed(
        core,
        *(row(pair, day.day, f"{day}T15:00Z", "daily", "ecb") for pair in pairs for day in DAYS[5::2]),
    )
    with pricecore.connect(location) as opened:
        yield opened


@pytest.mark.parametrize(
    "options",
    [
        {"rates": "nbp"},
        {"rates": "nbp", "rate_rule": "day-before", "timezone": "Australia/Sydney"},
        {"rates": "boc", "rate_rule": "month-average", "prefer_granularity": "daily"},
        {"rates": "ecb", "rate_rule": "year-average"},
        {"timezone": "America/Los_Angeles"},
    ],
    ids=str,
)
def test_a_batch_a_lookup_and_a_frame_answer_as_single_questions_do(prices, publish, options):
    chance = random.Random(str(options))
    for name in ("nbp", "boc"):
        publish(name, *some_rates(chance), asked=("2023-12-23", "2024-01-31"))
    items = some_questions(chance, 50)
    singly = [prices.convert(*item, **options) for item in items]
    assert sum(map(bool, singly)) > 25
    assert documents(pickle.loads(pickle.dumps(prices.convert_many(items, **options)))) == documents(singly)
    lookup = pickle.loads(pickle.dumps(prices.lookup(TOKENS, **options)))
    for given, expected in ((options, singly), ({}, prices.convert_many(items))):
        assert documents(prices.convert(*item, lookup=lookup, **given) for item in items) == documents(
            expected
        )
    table = pa.table(list(zip(*items, strict=True)), names=["amount", "asset", "into", "date"])
    frame = prices.convert_frame(table, "into", **options).to_pydict()
    assert frame["effective_at"] == [each and each.effective_at for each in singly]
    assert frame["stale"] == [each and each.stale for each in singly]


@pytest.mark.parametrize("name", [*(name for name in RATE_SETS if name != "ecb"), "budget"])
def test_loading_a_set_changes_nothing_that_did_not_ask_for_it(prices, core, cli, name):
    chance = random.Random(name)
    items = some_questions(chance, 150)

    def everything():
        options = ({}, {"routing": "strict"}, {"rates": "ecb"})
        commands = ("export", "export --format ledger", "prices list --json", "convert 1 CHF PLN --json")
        return [documents(prices.convert_many(items, **each)) for each in options], [
            cli(*command.split()).out for command in commands
        ]

    before = everything()
    publish_to(core, name, *some_rates(chance), "CHF/PLN 2024-01-02 5", asked=("2023-12-01", "2024-02-01"))
    assert everything() == before
    assert prices.convert(1, "CHF", "PLN", "2024-01-02", rates=name).amount == 5


def test_every_route_takes_the_options(http, publish):
    publish("nbp", "USD/PLN 2024-06-07 3.94", "USD/PLN 2024-06-10 3.95")
    options = {"rates": "nbp", "rateRule": "day-before", "timezone": "Europe/Warsaw"}
    item = {"amount": "1", "from": "USD", "to": "PLN", "at": "2024-06-10"}
    span = {"start": "2024-06-10", "end": "2024-06-10"}
    held = {"holdings": {"USD": "1"}, "currency": "PLN"}
    answers = [
        http("GET", "/v1/convert", item | options).json,
        http("POST", "/v1/convert", body={"items": [item], **options}).json["results"][0],
        http("GET", "/v1/series", {"from": "USD", "to": "PLN", **span, **options}).json["points"][0],
        http("POST", "/v1/valuations", body=held | span | options).json["points"][0],
    ]
    assert {(each["at"], each.get("amount") or each["total"]) for each in answers} == {
        ("2024-06-10T21:59:59.999Z", "3.94")
    }


@pytest.mark.parametrize(
    ("start", "end", "step", "times"),
    [
        ("2024-03-30", "2024-03-31", "1d", ["03-30 22:59", "03-31 21:59"]),
        ("2024-03-30T09:00", "2024-03-31", "1d", ["03-30 08:00", "03-31 07:00"]),
        ("2024-02-01", "2024-04-29", "1mo", ["02-29 22:59", "03-31 21:59"]),
    ],
)
def test_steps_follow_the_zones_calendar(prices, start, end, step, times):
    points = prices.series("USD", "USD", start, end, step, timezone="Europe/Warsaw")
    assert [f"{point.at:%m-%d %H:%M}" for point in points] == times


def test_a_valuation_takes_calendar_steps(cli, tmp_path):
    (holdings := tmp_path / "holdings.csv").write_text("token,amount\nUSD,1\n")
    flags = [
        "--in",
        "USD",
        "--start",
        "2024-01-01",
        "--end",
        "2024-07-15",
        "--timezone",
        "Australia/Sydney",
        "--json",
        "--step",
    ]
    answer = cli("value", holdings, *flags, "1q").json
    assert [each["at"] for each in answer["points"]] == [
        "2024-03-31T12:59:59.999Z",
        "2024-06-30T13:59:59.999Z",
    ]
    assert (answer["warnings"], cli("value", holdings, *flags, "1h").code) == ([], 2)


def test_a_time_with_no_offset_is_in_the_zone_in_batches_and_frames(prices):
    at, zone = datetime.fromisoformat("2024-01-10T09:00"), {"timezone": "America/Los_Angeles"}
    table = pa.table({"amount": [1], "asset": ["USD"], "date": [at]})
    assert prices.convert_many([(1, "USD", "USD", at)], **zone)[0].at.hour == 17
    assert prices.convert_frame(table, "USD", **zone)["effective_at"][0].as_py().hour == 17
