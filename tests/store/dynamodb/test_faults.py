"""The doors on a DynamoDB that throttles, fails or loses replies. Each area's own faults are beside its tests."""

import json
import random
from itertools import count

import pytest

from pricecore.store.dynamodb import table
from tests.support.doors import sample_event
from tests.support.dynamodb_calls import failure, intercepted, one_at_a_time
from tests.support.exhaustive import exhaustive
from tests.support.rows import row, seed

WRITES = ("PutItem", "BatchWriteItem", "TransactWriteItems")
ACME = "private-company:ACME"


@pytest.fixture(autouse=True)
def _no_pauses(monkeypatch):
    monkeypatch.setattr(table, "_FIRST_PAUSE_SECONDS", 0)


@pytest.mark.parametrize("applied", [exhaustive(False), True], ids=["request lost", "reply lost"])
def test_a_crash_at_each_write_of_a_manual_edit_keeps_price_and_history_together(stack, cli, applied):
    cli("prices", "set", ACME, 1, "USD", "--at", "2024-01-01")
    for crash_at in count():
        writes = count()

        def crashing(operation, arguments, send, writes=writes, crash_at=crash_at):
            position = next(writes) if operation in WRITES else -1
            if position >= crash_at:
                if applied and position == crash_at:
                    send(arguments)
                raise failure("InternalServerError", operation)
            return send(arguments)

        # A new currency each time, so that the directory has to be written too.
        base = ("EUR", "GBP", "CHF", "JPY", "SEK", "NOK", "DKK", "PLN", "CZK", "HUF", "CAD", "AUD")[crash_at]
        with intercepted(crashing):
            outcome = cli("prices", "set", ACME, 10 + crash_at, base, "--at", "2024-01-01")
        edits = cli("prices", "edits", ACME, "--json").json["edits"]
        last = edits[-1]
        assert [edit["previousPrice"] for edit in edits] == [None, *(edit["newPrice"] for edit in edits[:-1])]
        assert [price["price"] for price in cli("prices", "list", ACME, "--json").json["prices"]] == [
            last["newPrice"]
        ]
        series = cli(
            "series", ACME, last["baseTokenId"], "--start", "2024-01-01", "--end", "2024-01-01", "--json"
        )
        assert series.json["points"][0]["amount"] == last["newPrice"]
        assert outcome.code == 1 or last["newPrice"] == str(10 + crash_at)
        if next(writes) <= crash_at:
            break
    assert crash_at >= 4


def test_work_under_throttling_ends_as_a_clean_run_does(stack, cli, tmp_path):
    chance = random.Random(9)
    prices, trades = tmp_path / "prices.csv", tmp_path / "trades.jsonl"
    lines = [
        f"{token},USD,{2022 + n % 3}-01-{n + 1:02},{n + 1}"
        for token in ("BTC", "crypto:NEW")
        for n in range(9)
    ]
    prices.write_text("\n".join(["token,base,timestamp,price", *lines, "USDC,USD,2026-06-15T11:00Z,1"]))
    (trade,) = json.loads(sample_event("dex_index-trades")["Records"][0]["body"])["trades"]
    trades.write_text(json.dumps(trade))
    work = [("import", prices), ("trades", "import", trades), ("index", "run")]
    throttled = []

    def throttling(operation, arguments, send):
        if operation in WRITES and len(throttled) < 6 and chance.random() < 0.3:
            throttled.append(operation)
            raise failure("ProvisionedThroughputExceededException", operation)
        return one_at_a_time(operation, arguments, send)

    with intercepted(throttling):
        for command in work:
            assert 0 in (cli(*command).code for _ in range(7))
    clean = ("--store", tmp_path / "clean.db")
    assert [cli(*command, *clean).code for command in work] == [0, 0, 0]
    assert len(throttled) >= 3
    for question in (
        ("prices", "list"),
        ("series", "NEW", "BTC", "--start", "2023-01-01", "--end", "2023-01-09"),
    ):
        assert cli(*question, "--json").json == cli(*question, *clean, "--json").json
    assert "dex-index" in cli("prices", "list").out


BODIES = {
    "/v1/backfills": {"token": "BTC", "start": "2024-01-01"},
    "/v1/convert": {"items": [{"amount": "1", "from": "BTC", "to": "EUR"}]},
    "/v1/valuations": {"holdings": {"BTC": "1"}, "currency": "EUR"},
}
QUERIES = {
    "/v1/prices/history": {"token": "BTC", "base": "EUR", "at": "2024-01-01"},
    "/v1/convert": {"amount": "1", "from": "BTC", "to": "EUR"},
    "/v1/series": {"from": "BTC", "to": "EUR", "start": "2026-06-01"},
}


def test_every_read_answers_503_during_an_outage(stack, core, http):
    def down(operation, arguments, send):
        raise failure("ServiceUnavailable", operation)

    seed(core, row("BTC/EUR", 1, "2024-01-01"))
    routes = http("GET", "/openapi.json").json["paths"]
    reads = [path for path in routes if "get" in routes[path] and path != "/openapi.json"]
    job = http("POST", "/v1/backfills", body=BODIES["/v1/backfills"]).json["id"]
    ids = {"backfills": job, "changes": "0" * 20}
    with intercepted(down):
        replies = {
            path: http("GET", path.replace("{id}", ids.get(path.split("/")[2], "BTC")), QUERIES.get(path))
            for path in reads
        }
        replies |= {f"POST {path}": http("POST", path, body=body) for path, body in BODIES.items()}
    assert len(replies) > 15
    assert {path: reply.json["code"] for path, reply in replies.items()} == dict.fromkeys(
        replies, "store-unavailable"
    )
    assert {reply.status for reply in replies.values()} == {503}
