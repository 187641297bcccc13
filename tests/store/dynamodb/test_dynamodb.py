"""What only DynamoDB does: partial batches, request counts, tables and formats."""

import threading
from unittest.mock import ANY

import boto3
import pytest

import pricecore
from pricecore.domain.instants import MINUTE
from pricecore.store import preload
from pricecore.store.dynamodb import table
from pricecore.store.record_access import get
from pricecore.store.records import Key, Put, Record
from tests.support.doors import HttpReply, invoke, sample_event
from tests.support.dynamodb_calls import failure, intercepted, one_at_a_time, recorded
from tests.support.rows import row, seed
from tests.support.stack import resources


@pytest.fixture(autouse=True)
def _no_pauses(monkeypatch):
    monkeypatch.setattr(table, "_FIRST_PAUSE_SECONDS", 0)


def test_unprocessed_items_are_sent_again(stack, core):
    rows = [row("BTC/EUR", n + 1, f"2024-01-01T00:{n:02}Z") for n in range(30)]
    with intercepted(one_at_a_time):
        seed(core, *rows)
        assert core.store.prices.get_many(price.key for price in rows) == {price.key: price for price in rows}


def test_a_batch_that_never_progresses_is_an_outage(stack, core):
    def refusing(operation, arguments, send):
        return (
            {"UnprocessedItems": arguments["RequestItems"]}
            if operation == "BatchWriteItem"
            else send(arguments)
        )

    with intercepted(refusing), pytest.raises(pricecore.StoreUnavailable, match="throttling"):
        seed(core, row("BTC/EUR", 1, "2024-01-01"))


@pytest.mark.parametrize("broken", ["BatchGetItem", "Query"])
def test_an_outage_is_a_503_and_never_no_route(stack, core, cli, broken):
    def down(operation, arguments, send):
        if operation == broken:
            raise failure("InternalServerError", operation)
        return send(arguments)

    seed(core, row("BTC/EUR", 1, "2024-01-01"), row("EUR/USD", 1, "2024-01-01"))
    with intercepted(down):
        for name in ("convert", "convert-batch", "convert-series", "convert-valuation"):
            reply = HttpReply.of(invoke("convert", sample_event(name)))
            assert (reply.status, reply.json["code"]) == (503, "store-unavailable")
        assert cli("convert", 1, "BTC", "EUR").code == 1


def test_a_write_that_is_sent_twice_is_not_a_conflict(stack, core):
    record = Record(Key("things", "a"), {})
    with intercepted(lambda operation, arguments, send: send(arguments) and send(arguments)):
        core.store.commit([Put(record, None)])
    assert get(core.store.records, record.key) == record


def test_items_have_the_published_keys(stack, core):
    seed(core, row("BTC/EUR", "57000.50", "2024-05-31", source="kraken"))
    assert stack.dynamodb.scan(TableName="test-prices")["Items"] == [
        {
            "pk": {"S": "crypto:BTC#fiat:EUR"},
            "sk": {"S": "2024-05-31T23:59:59.999Z#daily"},
            "lane": {"S": "daily#2024-05-31T23:59:59.999Z"},
            "price": {"S": "57000.5"},
            "source": {"S": "kraken"},
            "origin": {"S": "import"},
            "changeId": {"S": ANY},
            "knownAt": {"N": str(core.now())},
        }
    ]


@pytest.mark.parametrize("question", [("BTC", "JPY"), ("USD", "JPY"), ("ocdo", "EUR")])
@pytest.mark.parametrize("prefer", [None, "daily"])
def test_a_one_hop_conversion_takes_at_most_six_requests(stack, core, location, question, prefer):
    pairs = (
        "BTC/EUR",
        "BTC/USD",
        "BTC/USDT",
        "BTC/CHF",
        "USDT/USD",
        "EUR/USD",
        "EUR/JPY",
        "EUR/GBP",
        "public-stock:OCDO:L/GBP",
    )
    seed(core, *(row(pair, 2, when) for pair in pairs for when in ("2024-06-02", "2024-06-03T09:00Z")))
    with pricecore.connect(location) as prices, recorded() as calls:
        assert prices.convert(1, *question, "2024-06-03T10:00Z", prefer_granularity=prefer).path.startswith(
            "one-hop"
        )
    assert len(calls) <= 6


@pytest.mark.parametrize("question", [("BTC", "GBP"), ("AAPL", "EUR"), ("USD", "GBP")])
@pytest.mark.parametrize("prefer", [None, "daily"])
def test_so_does_one_on_a_sunday_among_coins_that_never_rest(stack, core, location, question, prefer):
    coins, share = ("BTC/EUR", "BTC/USD", "BTC/USDT", "USDT/USD", "USDT/EUR"), "public-stock:AAPL:US/USD"
    seed(
        core,
        *(row(pair, 2, when) for pair in coins for when in ("2024-06-01", "2024-06-02T09:00Z")),
        *(row(pair, 2, "2024-05-31T14:00Z", "daily") for pair in ("EUR/USD", "EUR/GBP")),
        row(share, 2, "2024-05-31T19:00Z"),
        row(share, 2, "2024-05-31T20:00Z", "daily"),
    )
    with pricecore.connect(location) as prices, recorded() as calls:
        assert len(prices.convert(1, *question, "2024-06-02T10:00Z", prefer_granularity=prefer).legs) == 2
    assert len(calls) <= 6


def test_a_batch_reads_the_rows_that_it_did_not_load_side_by_side(stack, core, location, monkeypatch):
    monkeypatch.setattr(preload, "MAX_ROWS", 0)
    seed(core, row("BTC/USD", 2, "2024-06-01T00:00Z"))
    both_in_flight = threading.Barrier(2, timeout=10)

    def meet(operation, arguments, send):
        if operation == "Query":
            both_in_flight.wait()
        return send(arguments)

    with pricecore.connect(location) as prices, intercepted(meet):
        results = prices.convert_many([(1, "BTC", "USD", f"2024-06-0{day}") for day in (1, 2)])
    assert [result.amount for result in results] == [2, 2]


def test_preferring_daily_reads_no_minute_rows(stack, core, location):
    tick = row("BTC/EUR", 2, "2024-06-02T00:00Z")
    seed(
        core,
        row("BTC/EUR", 1, "2024-06-01"),
        *(tick._replace(timestamp=tick.timestamp + n * MINUTE) for n in range(50)),
    )
    with pricecore.connect(location) as prices, recorded() as calls:
        assert prices.convert(1, "BTC", "EUR", "2024-06-02T01:00Z", prefer_granularity="daily").amount == 1
    assert sum(len(reply["Items"]) for operation, _, reply in calls if operation == "Query") <= 2


def test_init_creates_the_tables_of_the_template(aws, cli, monkeypatch):
    monkeypatch.setenv("PRICECORE_STORE", "dynamodb://local")
    assert "pricecore init --store dynamodb://local" in cli("convert", 1, "BTC", "EUR").err
    assert (cli("init").code, cli("init").code) == (0, 0)
    assert cli("convert", 1, "BTC", "EUR", "--json").json["code"] == "no-route"
    for name, declared in zip(("prices", "records"), resources("AWS::DynamoDB::Table").values(), strict=True):
        created = boto3.client("dynamodb").describe_table(TableName=f"local-{name}")["Table"]
        assert declared["TableName"] == {"Fn::Sub": f"${{AWS::StackName}}-{name}"}
        assert declared["BillingMode"] == created["BillingModeSummary"]["BillingMode"]
        assert declared["KeySchema"] == created["KeySchema"]
        assert sorted(map(str, declared["AttributeDefinitions"])) == sorted(
            map(str, created["AttributeDefinitions"])
        )
        assert declared.get("LocalSecondaryIndexes", []) == [
            {key: index[key] for key in ("IndexName", "KeySchema", "Projection")}
            for index in created.get("LocalSecondaryIndexes", [])
        ]
        ttl = boto3.client("dynamodb").describe_time_to_live(TableName=f"local-{name}")[
            "TimeToLiveDescription"
        ]
        assert ttl["AttributeName"] == declared["TimeToLiveSpecification"]["AttributeName"]


def test_the_first_write_records_the_format_and_a_newer_one_is_refused(stack, core, cli):
    key = Key("store", "format")
    core.store.prices.put_many([row("BTC/EUR", 1, "2024-01-01")])
    assert get(core.store.records, key).data["version"] == 2
    core.store.records.put_many([Record(key, {"version": 3})])
    outcome = cli("convert", 1, "BTC", "EUR")
    assert (outcome.code, "storage format 3" in outcome.err) == (1, True)
