import gzip
import logging
import threading
from concurrent.futures import ThreadPoolExecutor
from decimal import Decimal

import boto3
import httpx
import pytest

from pricecore.domain.errors import InvalidInput
from pricecore.domain.instants import DAY, MINUTE, SECOND
from pricecore.domain.settings import Settings
from pricecore.providers.outcomes import Found, ProviderFailure
from pricecore.providers.registry import Providers, quote_adapter_name
from pricecore.providers.transport.pacing import RateLimiter
from pricecore.providers.transport.upstream import MEGABYTE, RateLimit
from tests.support.fake_providers_cases import HUBS, Bench, kind, rows, token


@pytest.fixture
def bench():
    bench = Bench()
    for name in ("geckoterminal", "etherscan", "finnhub"):
        bench[name].reply("/x", '{"price": 0.1234567890123456789012345}')
    return bench


def ask(providers, name="geckoterminal"):
    return providers.http(name).get("/x", None, lambda reply: reply["price"])


def on_transport(bench, answer, **settings):
    """With the real hosts' names, but a transport that reaches no socket."""
    environment = {f"PRICECORE_{name}": value for name, value in settings.items()}
    return Providers(Settings(environment), bench.clock, httpx.MockTransport(answer), bench.sleep)


def test_json_numbers_keep_every_digit(bench):
    assert ask(bench.providers()) == Found(Decimal("0.1234567890123456789012345"))


@pytest.mark.parametrize("number", ["NaN", "Infinity", "-Infinity", "1e99999999999999999999"])
def test_a_number_that_is_none_is_refused(bench, number):
    bench.geckoterminal.reply("/x", f'{{"price": {number}}}')
    assert kind(ask(bench.providers())) == "Unavailable"


@pytest.mark.parametrize("fault", [503, httpx.ConnectError("refused")])
def test_a_passing_fault_is_retried_twice_with_growing_pauses(bench, fault):
    bench.geckoterminal.fail(fault, times=2)
    assert kind(ask(bench.providers())) == "Found"
    assert 0.125 <= bench.slept[0] <= 0.25 <= bench.slept[1] <= 0.5
    bench.geckoterminal.fail(fault)
    assert (ask(bench.providers()).rest_provider, len(bench.calls)) == (True, 6)


@pytest.mark.parametrize(("status", "rest_provider"), [(400, False), (404, False), (401, True), (451, True)])
def test_a_refusal_is_not_retried(bench, status, rest_provider):
    bench.geckoterminal.fail(status)
    assert (ask(bench.providers()).rest_provider, len(bench.calls)) == (rest_provider, 1)


@pytest.mark.parametrize(("header", "seconds"), [("2", 2), ("0", 1)])
def test_a_short_retry_after_is_slept(bench, header, seconds):
    bench.geckoterminal.fail(429, headers={"Retry-After": header}, times=1)
    assert kind(ask(bench.providers())) == "Found"
    assert seconds <= bench.slept[0] <= seconds + 0.25


@pytest.mark.parametrize(
    ("header", "wait"),
    [
        ("119", 119 * SECOND),
        ("Wed, 05 Jun 2024 12:10:00 GMT", 10 * MINUTE),
        ("soon", MINUTE),
        ("9" * 30, 3 * DAY),
    ],
)
def test_a_long_retry_after_is_returned_not_slept(bench, header, wait):
    bench.geckoterminal.fail(429, headers={"Retry-After": header})
    assert (ask(bench.providers()).retry_after, bench.slept, len(bench.calls)) == (wait, [], 1)


def test_a_redirect_is_not_followed(bench):
    bench.geckoterminal.fail(302, headers={"Location": f"{bench.origin}/finnhub/x"})
    assert (ask(bench.providers()).reason, bench.finnhub.calls) == ("answered HTTP 302", [])


def test_a_reply_that_drips_is_left_at_the_deadline(bench):
    released = threading.Event()

    def drip():
        yield b"{"
        released.wait(10)
        yield b"}"

    # The clock is read for the deadline, and then shows 10 ms left.
    readings = iter([0, 19_990])
    settings = Settings(bench.environment("geckoterminal"))
    transport = httpx.MockTransport(lambda _: httpx.Response(200, content=drip()))
    try:
        assert ask(Providers(settings, lambda: next(readings, 20_000), transport)).reason == "timed out"
    finally:
        released.set()


@pytest.mark.parametrize(
    ("body", "reason"),
    [
        (gzip.compress(b'{"price": 1}'), None),
        (gzip.compress(b'{"price": 1}')[:-6], "could not be reached (DecodingError)"),
        (b"plain", "could not be reached (DecodingError)"),
        (gzip.compress(bytes(17 * MEGABYTE), 1), "sent more than 16,777,216 bytes"),
    ],
    ids=["whole", "cut", "mislabelled", "huge"],
)
def test_a_compressed_reply_is_checked_and_capped_once_inflated(bench, body, reason):
    headers = {"Content-Encoding": "gzip"}
    outcome = ask(on_transport(bench, lambda _: httpx.Response(200, headers=headers, content=iter([body]))))
    assert getattr(outcome, "reason", None) == reason


def test_a_key_in_the_url_stays_out_of_logs_and_reasons(bench, caplog):
    caplog.set_level(logging.DEBUG)
    providers = bench.providers(ETHERSCAN_API_KEY="s3cret")
    assert kind(ask(providers, "etherscan")) == "Found"
    assert bench.calls[0].params["apikey"] == "s3cret"
    bench.etherscan.fail(httpx.ConnectError("no route to /x?apikey=s3cret"))
    assert "s3cret" not in caplog.text + repr(ask(providers, "etherscan"))
    assert "apikey=***" in caplog.text


@pytest.mark.parametrize(
    ("key", "reason"),
    [("", "needs an API key in PRICECORE_FINNHUB_API_KEY"), ("a\nb", "character no key has")],
)
def test_a_provider_without_a_usable_key_makes_no_request(bench, key, reason):
    outcome = ask(bench.providers(FINNHUB_API_KEY=key), "finnhub")
    assert (reason in outcome.reason, outcome.needs_setup, bench.calls) == (True, True, [])


def test_keys_come_from_parameter_store_and_a_new_one_is_seen_in_five_minutes(bench, aws):
    def put(value):
        boto3.client("ssm").put_parameter(
            Name="/pricecore/prod/finnhub", Value=value, Type="SecureString", Overwrite=True
        )

    providers = bench.providers(KEYS_PATH="/pricecore/prod/", FINNHUB_API_KEY="", ETHERSCAN_API_KEY="")
    put("first")
    ask(providers, "finnhub")
    put("second")
    ask(providers, "finnhub")
    bench.now += 5 * MINUTE
    ask(providers, "finnhub")
    assert [call.headers["X-Finnhub-Token"] for call in bench.calls] == ["first", "first", "second"]
    assert ask(providers, "etherscan").reason == "needs an API key in /pricecore/prod/etherscan"


def test_real_hosts_are_paced_and_loopback_is_not(bench):
    local = bench.providers()
    assert ([kind(ask(local)) for _ in range(5)], bench.slept) == (["Found"] * 5, [])
    providers = on_transport(bench, lambda request: httpx.Response(200, json={"price": 1}))
    for _ in range(5):
        ask(providers)
    assert bench.slept == [6, 6]


def test_the_pace_is_a_setting(bench):
    providers = bench.providers(GECKOTERMINAL_CALLS_PER_MINUTE="120")
    assert ([kind(ask(providers)) for _ in range(3)], bench.slept) == (["Found"] * 3, [0.5, 0.5])


def test_threads_get_separate_turns_and_a_long_queue_is_declined():
    waits, everyone = [], threading.Barrier(20, timeout=10)
    pacer = RateLimiter(lambda: 0, lambda seconds: (waits.append(seconds), everyone.wait()))

    def take_turn(_):
        try:
            pacer.wait(RateLimit(60))
        except ProviderFailure as declined:
            everyone.wait()
            return declined.failure.retry_after
        return None

    pacer.wait(RateLimit(60))
    with ThreadPoolExecutor(20) as pool:
        declined = list(filter(None, pool.map(take_turn, range(20))))
    assert (sorted(waits), declined) == (list(range(1, 16)), [16 * SECOND] * 5)


def test_a_url_setting_replaces_scheme_and_host_and_keeps_the_path(bench):
    asked = []
    providers = on_transport(
        bench,
        lambda request: asked.append(str(request.url)) or httpx.Response(404),
        KRAKEN_URL="http://127.0.0.1:0/",
    )
    providers.price_providers("crypto")[0].current([token("crypto:BTC")], HUBS)
    assert asked == ["http://127.0.0.1:0/0/public/AssetPairs"]


def test_prices_arrive_over_a_loopback_socket_despite_a_proxy_setting(bench, monkeypatch):
    monkeypatch.setenv("http_proxy", "http://127.0.0.1:0")
    monkeypatch.setenv("no_proxy", "")
    bench.kraken.price("BTC", "EUR", "64000")
    with bench.serve():
        providers = Providers(Settings(bench.environment("kraken")), bench.clock)
        outcomes = providers.price_providers()[0].current([token("crypto:BTC")], HUBS)
        providers.close()
    assert rows(outcomes["crypto:BTC"]) == ["BTC/EUR 64000 2024-06-05T12:00:00.000Z"]


@pytest.mark.parametrize(
    ("asset", "names"),
    [
        ("crypto:BTC", "kraken coinbase coingecko defillama binance okx kucoin"),
        ("fiat:JPY", "ecb"),
        ("public-stock:AAPL:US", "finnhub tiingo"),
        ("private-company:META", ""),
    ],
)
def test_each_token_type_has_a_default_order_without_yahoo(bench, asset, names):
    assert [provider.name for provider in bench.providers().covering(token(asset))] == names.split()


def test_the_providers_setting_chooses_and_orders(bench):
    assert bench.providers("Yahoo", "solana", "ecb", "jupiter").names == ("yahoo", "jupiter", "ecb")
    nobody = bench.providers("none")
    assert (nobody.names, nobody.http("geckoterminal"), nobody.quote_source("okx_ws")) == ((), None, None)
    identifying = bench.providers().identity_providers("crypto")
    assert [each.namespace for each in identifying] == [
        "kraken",
        "coingecko",
        "defillama",
        "etherscan",
        "solana",
    ]


@pytest.mark.parametrize(
    ("setting", "value"),
    [("PROVIDERS", "krakken"), ("PROVIDERS", "none,ecb"), ("KRAKEN_URL", "kraken.local")],
)
def test_a_bad_setting_is_an_error_that_names_it(bench, setting, value):
    with pytest.raises(InvalidInput, match=f"PRICECORE_{setting}"):
        bench.providers(**{setting: value})


def test_connects_provider_names_map_to_adapters():
    names = ("coinbase_ws", "coinbase_api", "kraken_api", "mexc_ws", "uniswapv3_api-base", "ecb_api")
    assert list(map(quote_adapter_name, names)) == ["coinbase", "coinbase", "kraken", None, None, None]
