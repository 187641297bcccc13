"""The deployed stack on moto: every step is a handler, and every message crosses a real SQS queue."""

import json

import pytest

from tests.services.jobs.harness import FUNCTIONS, days
from tests.support.doors import HttpReply, http_event, invoke, sample_event


def call(function, *request, **more):
    return HttpReply.of(invoke(function, http_event(*request, **more)))


@pytest.fixture
def deliver(stack):
    def until_empty(*queues):
        delivered = []
        while event := next((each for each in map(stack.receive, queues) if each["Records"]), None):
            queue = event["Records"][0]["eventSourceARN"].rpartition(":test-")[2]
            assert invoke(FUNCTIONS[queue], event) == {"batchItemFailures": []}
            delivered += (json.loads(record["body"])["kind"] for record in event["Records"])
        return delivered

    return until_empty


def test_a_token_added_over_the_api_gets_its_history_and_its_live_price(
    stack, fake, clock, deliver, monkeypatch
):
    # moto holds a delayed message back by the real clock.
    monkeypatch.setattr("pricecore.store.queues.sqs._LONGEST_DELAY_SECONDS", 0)
    fake.use("ecb", "coingecko")
    fake.ecb.closes("EUR", "USD", {"2026-01-02": "1.25", "2026-06-12": "1.5"})
    fake.coingecko.coin("chainlink", "LINK")
    fake.coingecko.closes("chainlink", "USD", days("2026-01-01", 9, 10))
    fake.coingecko.price("chainlink", "USD", 14)

    fake.coingecko.fail(503)
    added = call("catalog", "POST", "/v1/tokens", body={"symbol": "LINK", "typeId": "crypto"})
    assert (added.status, added.json["providerMetadata"]) == (201, {})
    fake.coingecko.recover()
    clock.advance("5m")
    assert {"enrich", "new-token", "job", "sync"} <= set(deliver("backfill", "identity", "sync", "failures"))

    clock.advance("1h")
    fake.coingecko.price("chainlink", "USD", 15)
    invoke("provider_sync", sample_event("provider_sync-schedule"))
    question = {"amount": 10, "from": "LINK", "to": "EUR"}
    assert call("convert", "GET", "/v1/convert", question).json["amount"] == "100"
    assert call("convert", "GET", "/v1/convert", question | {"at": "2026-01-02"}).json["amount"] == "80"
    assert call("catalog", "GET", "/v1/status").json["jobs"]["done"]["items"][0]["trigger"] == "new-token"


def test_the_redrive_policy_takes_a_job_to_the_failure_cache(stack, deliver):
    job = call("catalog", "POST", "/v1/backfills", body={"token": "BTC", "start": "2026-01-01"}).json["id"]
    # A consumer that crashes each time never deletes its message.
    for _ in range(6):
        stack.sqs.receive_message(QueueUrl=stack.values["BackfillQueue"], VisibilityTimeout=0)
    assert deliver("backfill-dead") == ["job"]
    assert call("catalog", "GET", f"/v1/backfills/{job}").json["status"] == "failed"
