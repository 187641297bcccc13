"""Asking the providers: at creation, from the queue, and weekly."""

from threading import Barrier, Event

import pytest

from pricecore.api.runtime import lambda_core
from pricecore.domain.errors import StoreUnavailable
from pricecore.domain.settings import Settings
from pricecore.services.provider_health import resting
from pricecore.services.tokens import enrichment
from pricecore.services.tokens.creation import ensure_tokens
from tests.support.doors import invoke, sample_event, sqs_event
from tests.support.fake_providers import FakeProviders

A = "0x" + "ab" * 20


def test_a_contract_alone_gives_a_whole_token(add, fake, queued):
    fake.coingecko.coin("foo", "FOO", "Foo Coin", {"ethereum": A}, decimals=6)
    fake.defillama.price(f"ethereum:{A}", "USD", "2")
    token = add(None, contract=A)
    assert (token["id"], token["name"], token["decimals"], token["isVerified"]) == (
        "crypto:FOO",
        "Foo Coin",
        6,
        True,
    )
    assert set(token["providerMetadata"]) == {"coingecko", "defillama", "etherscan"}
    assert queued("backfill") == [{"kind": "new-token", "tokenId": "crypto:FOO"}]


def test_an_id_alone_is_found_in_the_list_when_the_coins_page_is_refused(add, fake):
    fake.coingecko.coin("foo", "FOO", "Foo Coin")
    fake.coingecko.reply("/coins/foo", "No such path", 404)
    token = add(None, coingecko={"id": "foo"})
    assert (token["id"], token["name"], token["pendingProviders"]) == ("crypto:FOO", "Foo Coin", [])


def test_what_the_caller_gave_beats_a_providers_details(add, fake):
    fake.coingecko.coin("foo", "FOO", "Foo Coin", {"ethereum": A}, decimals=6)
    token = add("FOO", contract=A, name="FOO", decimals=8)
    assert (token["name"], token["decimals"]) == ("FOO", 8)


def test_a_symbol_that_fits_several_coins_is_not_guessed(add, fake):
    for coin, symbol in (("one", "ONE"), ("twin-a", "TWIN"), ("twin-b", "TWIN")):
        fake.coingecko.coin(coin, symbol)
    assert add("ONE")["providerMetadata"]["coingecko"]["id"] == "one"
    twin = add("TWIN")
    assert twin["providerMetadata"] == {}
    assert "coingecko lists 2 coins with that symbol" in twin["warnings"][0]


def test_a_share_is_asked_of_finnhub_alone(add, fake):
    fake.finnhub.company("BLK", "BlackRock")
    assert add("BLK", "public-stock", marketSegment="US")["name"] == "BlackRock"
    assert {call.provider for call in fake.calls} == {"finnhub"}


def test_no_provider_is_ever_asked_about_a_private_company(add, core, fake, http, queued):
    add("META", "private-company")
    http("POST", "/v1/tokens/META/enrich")
    enrichment.handle(core, {"kind": "enrich", "tokenId": "private-company:META"})
    assert (enrichment.refresh_stale(core), fake.calls, queued("backfill"), queued("identity")) == (
        0,
        [],
        [],
        [],
    )


def test_providers_are_asked_at_the_same_time(add, fake):
    both = Barrier(2, timeout=5)

    def once_both_are_asked(body):
        return lambda _call: (both.wait(), body)[1]

    fake.coingecko.reply("/coins/list", once_both_are_asked([{"id": "foo", "symbol": "foo", "name": "Foo"}]))
    fake.kraken.reply("/Assets", once_both_are_asked({"error": [], "result": {"FOO": {"altname": "FOO"}}}))
    assert set(add("FOO")["providerMetadata"]) == {"coingecko", "kraken"}


def test_a_slow_provider_is_left_behind(add, core, fake):
    core.settings = Settings({"PRICECORE_IDENTITY_TIMEOUT": "0s"})
    release = Event()
    fake.coingecko.reply("/coins/list", lambda _call: release.wait(5) and [])
    token = add("FOO", status=[201])
    release.set()
    assert "coingecko" in token["pendingProviders"]


def test_a_provider_that_was_down_is_asked_again_from_the_queue(add, core, fake, http, queued):
    fake.kraken.price("BTC", "USD", "1")
    fake.coingecko.coin("foo", "FOO", contracts={"ethereum": A})
    fake.coingecko.fail(503)
    assert add("FOO", contract=A, status=[201])["pendingProviders"] == ["coingecko"]
    queued("backfill")
    fake.coingecko.recover()
    (job,) = queued("identity")
    enrichment.handle(core, job)
    token = http("GET", "/v1/tokens/FOO").json
    assert (token["providerMetadata"]["coingecko"]["id"], token["pendingProviders"]) == ("foo", [])
    assert (queued("identity"), queued("backfill")) == ([], [{"kind": "new-token", "tokenId": token["id"]}])


def test_a_provider_that_throttles_is_left_alone_for_as_long_as_it_asks(add, clock, core, fake, queued):
    fake.finnhub.company("MSFT", "Microsoft")
    fake.finnhub.fail(429, headers={"Retry-After": "120"}, times=1)
    add("AAPL", "public-stock")
    assert add("MSFT", "public-stock")["pendingProviders"] == ["finnhub"]
    assert (len(fake.calls), resting(core, "finnhub").retry_after) == (1, 120_000)
    clock.advance("2m")
    for job in queued("identity"):
        enrichment.handle(core, job)
    assert add("MSFT", "public-stock")["name"] == "Microsoft"


def test_a_provider_that_stays_down_is_left_to_the_weekly_run(add, core, fake, queued):
    fake.finnhub.fail(503)
    add("AAPL", "public-stock")
    for attempt in (1, 2, 3, 4):
        (job,) = queued("identity")
        assert job["attempt"] == attempt
        enrichment.handle(core, job)
    assert (queued("identity"), enrichment.refresh_stale(core)) == ([], 1)


def test_a_missing_key_is_not_retried_until_the_weekly_run(add, core, fake, queued):
    core.providers = fake.providers("finnhub", FINNHUB_API_KEY="")
    assert add("AAPL", "public-stock")["pendingProviders"] == ["finnhub"]
    assert (queued("identity"), enrichment.refresh_stale(core)) == ([], 1)


@pytest.mark.parametrize(("age", "due"), [("1d", []), ("7d", ["UNLISTED"]), ("31d", ["LISTED", "UNLISTED"])])
def test_incomplete_tokens_are_refreshed_weekly_and_complete_ones_monthly(
    add, clock, core, fake, queued, age, due
):
    fake.kraken.price("LISTED", "USD", "1")
    fake.coingecko.coin("listed", "LISTED")
    add("LISTED"), add("UNLISTED")
    clock.advance(age)
    enrichment.refresh_stale(core)
    assert sorted(job["tokenId"].removeprefix("crypto:") for job in queued("identity")) == due


def test_a_failure_to_queue_does_not_fail_a_creation(add, core):
    class Down:
        def send(self, *_):
            raise StoreUnavailable("SQS is down.")

    core.queues = Down()
    assert "backfill job was not queued" in add("FOO", status=[201])["warnings"][0]
    assert ensure_tokens(core, ["crypto:BAR"]) == ["crypto:BAR"]


def test_the_function_turns_a_schedule_into_jobs_and_jobs_into_identities(clock, http, stack):
    fake = FakeProviders(clock)
    fake.coingecko.coin("chainlink", "LINK")
    http("POST", "/v1/tokens", body={"symbol": "LINK", "typeId": "crypto"})
    lambda_core().providers = fake.providers("coingecko")
    assert invoke("identity", sample_event("identity-weekly")) == {"queued": 1}
    assert invoke("identity", stack.receive("identity")) == {"batchItemFailures": []}
    assert http("GET", "/v1/tokens/LINK").json["providerMetadata"]["coingecko"]["id"] == "chainlink"


def test_one_bad_message_fails_alone(clock):
    event = sqs_event("{", [], {"kind": "other"}, queue="identity")
    event["Records"].append(sample_event("identity-enrich")["Records"][0] | {"messageId": "good"})
    failures = invoke("identity", event)["batchItemFailures"]
    assert [failure["itemIdentifier"] for failure in failures] == ["0", "1", "2"]


def test_a_conflict_met_while_joining_a_contract_is_logged(add, fake, caplog):
    fake.coingecko.coin("tether", "USDT", contracts={"base": A})
    joined = add("USDT", contract=A, chain=8453)
    assert (joined["id"], joined["providerMetadata"]["etherscan"]["chainId"]) == ("crypto:USDT", 1)
    assert (
        "crypto:USDT keeps etherscan.chainId '1', which came first; '8453' was not stored." in caplog.messages
    )
