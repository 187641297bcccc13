"""Backfills as jobs: over HTTP, through the queue, and into the dead-letter queue."""

import pytest

from pricecore.api.catalog.backfills import Backfill
from pricecore.domain.errors import StoreUnavailable
from pricecore.services.jobs.backfill import jobs
from tests.services.jobs.harness import add, days, prices, token
from tests.support.doors import Context, HttpReply, invoke, sample_event, sqs_event
from tests.support.rows import at

MAY = {"start": "2026-05-01", "end": "2026-05-03"}
LAST_MOMENT = Context(remaining_millis=1)


@pytest.fixture
def post(http):
    return lambda **body: http("POST", "/v1/backfills", body=body).json["id"]


@pytest.fixture
def job(http):
    def read(job_id):
        document = http("GET", f"/v1/backfills/{job_id}").json
        Backfill.model_validate(document)
        return document

    return read


def test_a_posted_job_is_queued_and_its_progress_can_be_read(core, fake, bus, job):
    fake.use("coinbase")
    fake.coinbase.closes("BTC", "USD", days("2024-06-01", 10, None, 12))
    posted = HttpReply.of(invoke("catalog", sample_event("catalog-backfill")))
    assert (posted.status, posted.json["status"], fake.calls) == (202, "queued", [])
    bus.drain()
    done = job(posted.json["id"])
    assert (done["status"], done["progress"]) == ("done", {"done": 1, "total": 1})
    assert (done["tokens"][0]["pricedDays"], done["tokens"][0]["missingDays"]) == (2, 1)


def test_an_instant_can_be_a_job_and_reaches_the_base_asked_for(http, fake, bus, post, job):
    fake.use("ecb", "coinbase")
    fake.coinbase.tick("BTC", "USD", "2026-05-04T09:58:00Z", 100)
    fake.ecb.closes("EUR", "USD", {"2026-04-30": "1.25"})
    posted = post(token="BTC", base="EUR", at="2026-05-04T10:00Z")
    bus.drain()
    assert job(posted)["tokens"][0]["price"]["granularity"] == "tx-exact"
    question = {"amount": 1, "from": "BTC", "to": "EUR", "at": "2026-05-04T10:00Z"}
    assert http("GET", "/v1/convert", question).json["amount"] == "80"


@pytest.mark.parametrize(
    ("body", "status"),
    [
        (MAY, 422),
        ({"token": "BTC"}, 422),
        ({"token": "BTC", "strat": "2026-05-01"}, 422),
        ({"token": "NOPE", **MAY}, 404),
        ({"tokens": ["BTC"] * 201, **MAY}, 413),
    ],
)
def test_a_bad_request_queues_nothing(http, bus, body, status):
    assert (http("POST", "/v1/backfills", body=body).status, bus.history) == (status, [])


@pytest.mark.parametrize("job_id", ["0" * 16, "x" * 2000])
def test_an_unknown_job_is_not_found(http, job_id):
    assert http("GET", f"/v1/backfills/{job_id}").json["code"] == "not-found"


def test_a_job_that_cannot_be_queued_is_not_left_looking_queued(http, bus, monkeypatch):
    def refuse(*_):
        raise StoreUnavailable("No queue.")

    monkeypatch.setattr(bus, "send", refuse)
    assert http("POST", "/v1/backfills", body={"token": "BTC", **MAY}).status == 503
    assert http("GET", "/v1/status").json["jobs"]["active"]["count"] == 0


def test_a_job_short_of_time_continues_between_tokens_and_between_providers(core, fake, bus, post, job):
    fake.use("kraken", "coinbase")
    for coin in ("BTC", "ETH"):
        fake.kraken.closes(coin, "USD", days("2026-05-01", 10))
        fake.coinbase.closes(coin, "USD", days("2026-05-01", 20, 21, 22))
    posted, seen = post(tokens=["BTC", "ETH"], **MAY), []
    while bus.waiting:
        bus.deliver(bus.waiting[0], LAST_MOMENT)
        seen.append((job(posted)["status"], job(posted)["progress"]["done"]))
    assert seen == [("running", 0), ("running", 1), ("running", 1), ("done", 2)]
    assert prices(core, "BTC/USD") == prices(core, "ETH/USD") == ["10", "21", "22"]


def test_hops_are_capped(fake, bus, post, job, monkeypatch):
    monkeypatch.setattr(jobs, "MAX_HOPS", 1)
    fake.use("none")
    posted = post(tokens=["BTC", "ETH", "SOL"], **MAY)
    bus.drain(LAST_MOMENT)
    assert (job(posted)["status"], job(posted)["progress"]["done"], len(bus.history)) == ("failed", 2, 2)


def test_a_job_waits_out_a_throttled_provider(core, fake, bus, post, job):
    fake.use("kraken")
    fake.kraken.closes("BTC", "USD", days("2026-05-01", 10, 11, 12))
    fake.kraken.fail(429, headers={"Retry-After": "300"}, times=1)
    posted = post(token="BTC", **MAY)
    bus.drain()
    assert job(posted)["status"] == "waiting"
    bus.drain(wait=True)
    assert (job(posted)["status"], len(fake.calls), prices(core, "BTC/USD")) == (
        "done",
        3,
        ["10", "11", "12"],
    )


def test_a_hopeless_job_dies_is_marked_failed_and_can_be_retried(core, http, fake, bus, post, job):
    fake.use("coingecko")
    for coin in ("bitcoin", "ethereum"):
        fake.coingecko.closes(coin, "USD", days("2026-05-01", 10))
    fake.coingecko.reply("/bitcoin/market_chart/range", {"prices": 5})
    posted = post(tokens=["BTC", "ETH"], **MAY)
    bus.drain(wait=True)
    assert (len(bus.bodies("backfill-dead")), prices(core, "ETH/USD")) == (1, ["10"])
    [failed] = http("GET", "/v1/status").json["jobs"]["failed"]["items"]
    assert failed["error"] == "crypto:BTC: coingecko sent a reply of an unexpected shape (TypeError)"

    fake.coingecko.reply("/bitcoin/market_chart/range", {"prices": [[at("2026-05-01") + 1, 10]]})
    assert http("POST", f"/v1/backfills/{posted}/retry").json["status"] == "queued"
    bus.put("backfill-dead", bus.history[-2].body)
    bus.deliver(bus.waiting[-1])
    assert job(posted)["status"] == "queued"
    bus.drain(wait=True)
    assert (job(posted)["status"], prices(core, "BTC/USD")) == ("done", ["10"])


def test_a_missing_key_fails_a_job_at_once(core, fake, bus, post, job, monkeypatch):
    fake.use("finnhub")
    monkeypatch.delenv("PRICECORE_FINNHUB_API_KEY")
    posted = post(token=add(core, "public-stock:ACME:US"), **MAY)
    bus.drain(wait=True)
    assert (job(posted)["status"], "PRICECORE_FINNHUB_API_KEY" in job(posted)["error"]) == ("failed", True)
    assert len(bus.history) == 1


def test_a_defect_met_on_one_token_does_not_stop_the_others(core, fake, bus, post, job, monkeypatch):
    fake.use("coingecko")
    fake.coingecko.closes("ethereum", "USD", days("2026-05-01", 10))
    monkeypatch.setattr(
        "pricecore.services.jobs.fetching.failure_cache.cooldown_end",
        lambda _, token: {"ETH": None}[token.symbol],
    )
    posted = post(tokens=["BTC", "ETH"], **MAY)
    bus.drain()
    assert [step["result"] for step in job(posted)["tokens"]] == ["unavailable", "priced"]


@pytest.mark.parametrize(("depth", "expected"), [("", ["2", "3"]), ("30d", ["3"])])
def test_a_new_token_gets_five_years_and_a_live_price(core, fake, bus, monkeypatch, depth, expected):
    fake.use("coinbase")
    monkeypatch.setenv("PRICECORE_BACKFILL_DEPTH", depth)
    fake.coinbase.closes("BTC", "USD", {"2021-06-13": "1", "2021-06-15": "2", "2026-06-14": "3"})
    fake.coinbase.price("BTC", "USD", 4)
    invoke("backfill", sample_event("backfill-new-token"))
    bus.drain()
    assert prices(core, "BTC/USD") == [*expected, "4"]


def test_no_job_is_made_for_a_token_that_is_private_or_inactive(core, fake, bus):
    fake.use()
    ids = [add(core, "private-company:META"), add(core, "OFF", active=False)]
    reply = invoke("backfill", sqs_event(*({"kind": "new-token", "tokenId": each} for each in ids)))
    assert (reply["batchItemFailures"], bus.history, fake.calls) == ([], [], [])


@pytest.mark.parametrize("meanwhile", ["nothing", "a price", "a corrected id", "eight days"])
def test_the_failure_cache_starts_a_cooldown_only_if_it_is_still_deserved(
    cli, core, fake, bus, post, clock, meanwhile
):
    fake.use("coingecko")
    post(token=add(core, "FOO", coingecko={"id": "foo"}), **MAY)
    bus.deliver(bus.waiting[0])
    assert ([sent.queue for sent in bus.waiting], token(core, "FOO").unpriceable_until) == (
        ["failures"],
        None,
    )
    if meanwhile == "a price":
        fake.coingecko.price("foo", "USD", 1)
        cli("sync", "FOO")
    if meanwhile == "a corrected id":
        add(core, "FOO", coingecko={"id": "other"})
    clock.advance("8d" if meanwhile == "eight days" else "1m")
    bus.drain()
    assert token(core, "FOO").unpriceable_until == (
        at("2026-06-22T12:00Z") if meanwhile == "nothing" else None
    )


def test_a_miss_has_a_dynamodb_ttl_that_is_checked_on_read_too(stack, cli, fake, clock):
    fake.use("kraken")
    fake.kraken.price("BTC", "USD", 1)
    invoke("failure_cache", sample_event("failure_cache-misses"))
    assert (cli("sync", "BTC").code, fake.calls) == (1, [])
    clock.advance("90m")
    assert cli("sync", "BTC").code == 0
    key = {"pk": {"S": "miss"}, "sk": {"S": "crypto:BTC#current"}}
    item = stack.dynamodb.get_item(TableName="test-records", Key=key)["Item"]
    assert int(item["ttl"]["N"]) == at("2026-06-15T13:30Z") // 1000


def test_a_dead_message_that_is_no_job_is_kept_and_can_be_sent_again(cli, fake, bus):
    invoke("failure_cache", sample_event("failure_cache-dead"))
    [letter] = cli("status", "--json").json["deadMessages"]["items"]
    assert cli("retry", "nonsense").code == 1
    assert cli("retry", letter["id"]).out == "Retried 0 jobs and 1 message.\n"
    assert bus.bodies("backfill") == [{"kind": "new-token", "tokenId": "crypto:BTC"}]
    assert cli("status", "--json").json["deadMessages"]["count"] == 0
