"""Live prices, from the command line and from the schedule. Now is Monday 2026-06-15, 12:00 UTC."""

import json

import httpx
import pytest

from pricecore.domain.token_ids import key_of
from pricecore.domain.tokens import Token
from pricecore.services.jobs.sync.runs import sync_message
from pricecore.store.records import Record
from pricecore.store.repositories.tokens import record_key
from tests.services.jobs.harness import add, prices, stamped, token
from tests.support.doors import Context, invoke, sample_event, sqs_event
from tests.support.rows import row, seed


def results(outcome):
    return {each["tokenId"]: each["result"] for each in outcome.json["tokens"]}


def gecko_coins(core, fake, count):
    coins = [Token.bare(key_of(f"crypto:C{n}")) for n in range(count)]
    metadata = [{"providerMetadata": {"coingecko": {"id": f"coin-number-{n}"}}} for n in range(count)]
    core.store.records.put_many(
        Record(record_key(coin.id), coin.to_json() | more) for coin, more in zip(coins, metadata, strict=True)
    )
    for n in range(count):
        fake.coingecko.price(f"coin-number-{n}", "USD", n + 1)


def test_with_no_keys_fiat_and_the_major_coins_convert(cli, fake, monkeypatch):
    fake.use()
    monkeypatch.delenv("PRICECORE_FINNHUB_API_KEY")
    fake.ecb.price("EUR", "GBP", "0.8")
    fake.kraken.price("BTC", "EUR", "50000")
    assert cli("sync").code == 0
    assert cli("convert", 1, "BTC", "GBP", "--json").json["amount"] == "40000"


def test_a_coin_is_stored_in_every_hub_that_its_first_provider_quotes(cli, core, fake):
    fake.use("kraken", "coinbase")
    for quote, price in {"USD": 60000, "USDT": 60010, "EUR": 55000, "GBP": 47000}.items():
        fake.kraken.price("BTC", quote, price)
    assert cli("sync", "BTC").out.splitlines()[-2] == "Priced 1 of 1 token; wrote 3 prices."
    assert [prices(core, f"BTC/{base}") for base in ("USD", "USDT", "EUR", "GBP")] == [
        ["60000"], ["60010"], ["55000"], []
    ]  # fmt: skip
    assert fake.coinbase.calls == []
    assert token(core, "BTC").last_pricing_attempt_at == core.now()


def test_a_failing_provider_is_passed_over_and_then_left_alone(cli, core, fake):
    fake.use("kraken", "coinbase")
    fake.kraken.fail(429, headers={"Retry-After": "600"})
    fake.coinbase.price("BTC", "USD", 60000)
    assert (cli("sync", "BTC").code, cli("sync", "BTC").code) == (0, 0)
    assert stamped(core, "BTC/USD") == [("2026-06-15T12:00:00.000Z", "60000", "coinbase")]
    assert len(fake.kraken.calls) == 1


@pytest.mark.parametrize(
    "fault",
    [
        (429, ""),
        (503, ""),
        (httpx.ReadTimeout("slow"), ""),
        (200, '{"error": ["EService:Unavailable"]}'),
        (200, "<html>Hello</html>"),
        (200, '{"error": [], "result": {"XXBT'),
    ],
)
def test_try_later_stores_nothing_exits_1_and_is_never_a_miss(cli, core, fake, clock, fault):
    fake.use("kraken")
    fake.kraken.price("BTC", "USD", 60000)
    fake.kraken.fail(*fault)
    for command in (["sync", "BTC"], ["backfill", "BTC", "--start", "2026-06-01"]):
        failed = cli(*command)
        assert (failed.code, "crypto:BTC: unavailable: kraken " in failed.err) == (1, True)
        clock.advance("2m")
    assert (prices(core, "BTC/USD"), token(core, "BTC").unpriceable_until) == ([], None)
    fake.kraken.recover()
    assert cli("sync", "BTC").code == 0


def test_a_coin_and_a_share_of_one_symbol_keep_their_own_prices(cli, core, fake):
    fake.use("kraken", "finnhub")
    add(core, "crypto:BLK"), add(core, "public-stock:BLK:US"), add(core, "private-company:BLK")
    fake.kraken.price("BLK", "USD", "0.02")
    fake.finnhub.price("BLK", "USD", "800")
    assert "private-company:BLK" not in results(cli("sync", "--json"))
    assert (prices(core, "crypto:BLK/USD"), prices(core, "public-stock:BLK:US/USD")) == (["0.02"], ["800"])
    assert "priced by hand" in cli("sync", "private-company:BLK").err


def test_unknown_delisted_and_inactive_tokens_do_not_fail_the_batch(cli, core, fake):
    fake.use("kraken")
    add(core, "NOPE"), add(core, "ZERO"), add(core, "GONE"), add(core, "OFF", active=False)
    for symbol, price in {"BTC": 60000, "ZERO": 0, "GONE": 5, "OFF": 1}.items():
        fake.kraken.price(symbol, "USD", price)
    fake.kraken.delist("GONE", "USD")
    outcome = cli("sync", "NOPE", "ZERO", "GONE", "OFF", "BTC", "--json")
    assert list(results(outcome).values()) == ["no-data", "no-data", "no-data", "not-covered", "priced"]
    assert (outcome.code, outcome.json["written"]) == (0, 1)


def test_pence_become_pounds_and_a_quote_in_no_known_currency_is_refused(cli, core, fake):
    fake.use("finnhub")
    fund = add(core, "public-stock:FUND:L", finnhub={"symbol": "FUND.L", "currency": "GBp"})
    unsettled = add(core, "public-stock:WHO:L")
    fake.finnhub.price("FUND.L", "GBp", "243.08")
    fake.finnhub.price("WHO.L", "GBp", "100")
    assert results(cli("sync", "--json")) == {fund: "priced", unsettled: "not-covered"}
    assert prices(core, f"{fund}/GBP") == ["2.4308"]


def test_a_miss_spares_the_provider_until_it_expires_and_starts_no_cooldown(cli, core, fake, clock):
    fake.use("coingecko")
    add(core, "FOO", coingecko={"id": "foo"})
    calls = []
    for wait in ("0m", "89m", "1m"):
        clock.advance(wait)
        cli("sync", "FOO")
        calls.append(len(fake.calls))
    assert (calls, token(core, "FOO").unpriceable_until) == ([1, 1, 2], None)
    fake.coingecko.price("foo", "USD", 2)
    assert cli("sync", "FOO", "--force").code == 0


def test_a_corrected_id_is_asked_about_despite_a_cached_miss(cli, core, fake):
    fake.use("coingecko")
    fake.coingecko.price("foo", "USD", 2)
    add(core, "FOO", coingecko={"id": "typo"})
    assert cli("sync", "FOO").code == 1
    add(core, "FOO", coingecko={"id": "foo"})
    assert cli("sync", "FOO").code == 0


def test_currencies_that_nobody_uses_are_not_asked_about_one_by_one(cli, core, fake):
    fake.use("ecb", "yahoo")
    fake.ecb.price("EUR", "USD", "1.1")
    seed(core, row("USD/AED", "3.67", "2026-06-01"))
    reported = results(cli("sync", "--type", "fiat", "--json"))
    assert reported == {"fiat:AED": "no-data", "fiat:EUR": "priced", "fiat:USD": "priced"}
    assert len(fake.calls) == 2


def test_a_spike_is_held_and_reported_and_the_old_price_stands(cli, core, fake, clock):
    fake.use("kraken")
    for price in (525, "5.26", 524, "5.25"):
        clock.advance("1h")
        fake.kraken.price("BTC", "USD", price)
        outcome = cli("sync", "BTC")
    assert prices(core, "BTC/USD") == ["525", "524"]
    assert (
        "5.25 fiat:USD at 2026-06-15T16:00:00.000Z from kraken is held back; its neighbour is 524"
        in outcome.err
    )


def test_the_next_reading_confirms_a_real_crash(cli, core, fake, clock):
    fake.use("kraken")
    for price in (500, 25, 24):
        clock.advance("1h")
        fake.kraken.price("BTC", "USD", price)
        cli("sync", "BTC")
        cli("sync", "BTC")
        assert cli("status", "--json").json["heldPrices"]["count"] == (price == 25)
    assert prices(core, "BTC/USD") == ["500", "25", "24"]


@pytest.mark.parametrize(("second", "stored", "held"), [("5.3", "5.3", 0), ("524", "524", 1)])
def test_another_provider_confirms_or_replaces_a_held_price(cli, core, fake, second, stored, held):
    fake.use("kraken", "coinbase")
    seed(core, row("BTC/USD", 525, "2026-06-14"))
    fake.kraken.price("BTC", "USD", "5.26")
    fake.coinbase.price("BTC", "USD", second)
    assert len(cli("sync", "BTC", "--json").json["tokens"][0]["held"]) == held
    assert prices(core, "BTC/USD") == ["525", stored]
    assert cli("status", "--json").json["heldPrices"]["count"] == held


def test_a_thousand_coingecko_tokens_take_at_most_ten_calls_when_shared_out(core, fake, bus):
    fake.use()
    fake.kraken.price("BTC", "USD", 60000)
    gecko_coins(core, fake, 1000)
    add(core, "ETH", active=False), add(core, "SOL", active=False)
    add(core, "USDT", active=False), add(core, "USDC", active=False)
    invoke("provider_sync", sample_event("provider_sync-schedule"))
    assert (len(fake.calls), sorted(len(body["tokenIds"]) for body in bus.bodies("sync"))) == (
        0,
        [1, 31, 500, 500],
    )
    bus.drain()
    assert len(fake.calls) <= 10
    assert all(prices(core, f"C{n}/USD") == [str(n + 1)] for n in range(1000))


def test_a_sync_short_of_time_hands_over_and_loses_no_token(core, fake, bus, monkeypatch):
    monkeypatch.setattr("pricecore.services.jobs.sync.runs.TOKENS_PER_MESSAGE", 100)
    fake.use("finnhub")
    shares = [add(core, f"public-stock:S{n}:US") for n in range(12)]
    for n in range(12):
        fake.finnhub.price(f"S{n}", "USD", 7)
    invoke("provider_sync", sample_event("provider_sync-schedule"), Context(remaining_millis=1))
    bus.drain(Context(remaining_millis=1))
    assert [prices(core, f"{share}/USD") for share in shares] == [["7"]] * 12
    assert len(fake.calls) == 12
    assert [len(body["tokenIds"]) for body in bus.bodies("sync") if body["kind"] == "sync"] == [12, 7, 2]


def test_a_scheduled_sync_tries_a_throttled_provider_again_but_not_for_ever(core, fake, bus):
    fake.use("kraken")
    fake.kraken.fail(429)
    invoke("provider_sync", sample_event("provider_sync-share"))
    bus.drain(wait=True)
    assert len(fake.calls) == 4


def test_bad_messages_and_bad_ids_fail_only_themselves(core, fake, bus):
    fake.use("kraken")
    fake.kraken.price("BTC", "USD", 60000)
    good = json.loads(sample_event("provider_sync-share")["Records"][0]["body"])
    good["tokenIds"] += [7, "", "crypto:", "crypto:UNKNOWN"]
    reply = invoke("provider_sync", sqs_event("{", good, {"kind": "sync"}, queue="sync"))
    assert reply == {"batchItemFailures": [{"itemIdentifier": "0"}, {"itemIdentifier": "2"}]}
    assert prices(core, "BTC/USD") == ["60000"]


def test_a_miss_that_is_delivered_late_expires_as_if_it_had_come_at_once(cli, core, fake, bus, clock):
    fake.use("coingecko")
    add(core, "FOO", coingecko={"id": "foo"})
    bus.send("sync", [sync_message(["crypto:FOO"], clock())])
    bus.deliver(bus.waiting[0])
    clock.advance("1h")
    bus.drain()
    calls = []
    for wait in ("29m", "1m"):
        clock.advance(wait)
        cli("sync", "FOO")
        calls.append(len(fake.calls))
    assert calls == [1, 2]
